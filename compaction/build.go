package compaction

import (
	"context"
	"slices"

	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/sorting"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/mvcc"
	"github.com/steledb/stele/tablet"
)

// A builder turns ranges into tablets, for one worker. It sorts a range's keys,
// which is faster than merging them row by row through a heap, and then passes
// each column in turn through that order.
type builder struct {
	*merge
	*workspace
	lease mem.Lease
}

// An origin is where a live row is stored.
type origin struct{ input, row int32 }

func (b *builder) build(ctx context.Context, r *keyRange, w *tablet.Writer) error {
	if err := b.lease.Resize(int64(r.size[byMemory] * b.scale.memory)); err != nil {
		return err
	}
	defer b.fetchRange(ctx, r)()
	keys, order, err := b.sortKeys(ctx, r)
	if err != nil {
		return err
	}
	w.SetKeys(keys[:len(b.Table.Key)], order)
	inHand := &vec.Batch{Cols: make([]*vec.Vector, len(b.Table.Columns)), Rows: r.rows}
	for i := range b.Table.Columns {
		column := &b.Table.Columns[i]
		var values *vec.Vector
		if key := slices.Index(b.Table.Key, column.ID); key >= 0 {
			values = keys[key]
		} else if values, err = b.collect(ctx, b.bufferFor(i), r, column); err != nil {
			return err
		}
		if err := w.WriteColumn(ctx, column.ID, values, order); err != nil {
			return err
		}
		inHand.Cols[i] = values
	}
	if b.wantMoves {
		r.moves = b.mapRows(r, order)
		// The map is held twice while the ranges' maps are joined.
		if err := b.Memory.Grow(2 * r.moves.Size()); err != nil {
			return err
		}
	}
	// This comes last, since it overwrites order.
	r.segments, err = b.keeper.Pieces(ctx, inHand, nil, &b.sorter)
	return err
}

// bufferFor returns where to collect a column: apart from the others, if an aggregating index will need it.
func (b *builder) bufferFor(position int) *sorting.Column {
	if b.Table.IndexUsing(b.Table.Columns[position].ID) == nil {
		return &b.other
	}
	b.indexed = vec.Extend(b.indexed, len(b.Table.Columns))
	return &b.indexed[position]
}

// sortKeys returns the key columns of r and their order, which is nil if they are in order.
func (b *builder) sortKeys(ctx context.Context, r *keyRange) ([]*vec.Vector, []int32, error) {
	b.sorted = vec.Extend(b.sorted, len(b.keys))
	values, keys := make([]*vec.Vector, len(b.keys)), make([]sorting.Key, len(b.keys))
	for i, column := range b.keys {
		var err error
		if values[i], err = b.collect(ctx, &b.sorted[i], r, column); err != nil {
			return nil, nil, err
		}
		keys[i].Values = values[i]
	}
	if len(r.pieces) == 1 {
		return values, nil, nil
	}
	b.sorter.Reserve(withSlack(r.rows))
	order, sorted, err := b.sorter.Sort(ctx, keys, r.rows)
	if sorted {
		order = nil
	}
	return values, order, err
}

// withSlack rounds up, so that the buffers of one range serve the next, which is about as long.
func withSlack(rows int) int {
	const step = 4 * tablet.BlockRows
	if rows < step {
		return rows
	}
	return (rows + step - 1) / step * step
}

// collect reads one column of r's live rows into dst, piece after piece.
func (b *builder) collect(ctx context.Context, dst *sorting.Column, r *keyRange, column *schema.Column) (*vec.Vector, error) {
	if b.yield != nil {
		if err := b.yield(ctx); err != nil {
			return nil, err
		}
	}
	dst.Reset(column.Type)
	dst.Reserve(withSlack(r.rows))
	for _, p := range r.pieces {
		if err := b.in.read(ctx, dst, p, column, liveRows); err != nil {
			return nil, err
		}
	}
	return dst.Values(), nil
}

func (b *builder) mapRows(r *keyRange, order []int32) *mvcc.Moves {
	b.origins = slices.Grow(b.origins[:0], withSlack(r.rows))
	for _, p := range r.pieces {
		live := b.in.keep.Sized(p.To - p.From)
		if liveRows(live, p) {
			live = live.All(p.To - p.From)
		}
		for i := range live.Ones() {
			b.origins = append(b.origins, origin{int32(p.input), int32(p.From + i)})
		}
	}
	moves := new(mvcc.Moves)
	for i, from := range b.origins {
		if order != nil {
			from = b.origins[order[i]]
		}
		moves.Add(int(from.input), int(from.row), 1)
	}
	return moves
}
