package index

import (
	"context"
	"errors"
	"slices"

	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/sorting"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/tablet"
)

// tallyShare is the part of the memory limit past which the groups so far
// become a segment. A group may then have a row in several.
const tallyShare = 16

// A Keeper builds and amends the pieces of one table's aggregating indexes. It
// is safe for concurrent use. The segments that it returns are durable, and the
// caller's to commit or remove; when it fails it leaves none.
type Keeper struct {
	Table  *schema.Table
	Store  *tablet.Store
	Memory *mem.Account
	// InlineBelow is the size under which a segment gets no file of its own.
	InlineBelow int
	// Hurried puts off the work that can wait, for a caller that others wait for.
	Hurried bool
}

// Pieces returns a piece of each index for a tablet that is being written. Its
// rows are those of columns that chosen lists, or all if that is nil. columns
// has a place for each of the table's, which may be nil unless an index uses it.
// An index that cannot take the rows gets no piece, so no write fails for it.
// sorter only lends its buffers.
func (k *Keeper) Pieces(ctx context.Context, columns *vec.Batch, chosen []int32, sorter *sorting.Sorter) ([]tablet.Segment, error) {
	rows := hand{k.Table, columns, chosen}
	return k.piecesOf(ctx, k.Table.Indexes, func(ctx context.Context, p *Part, piece *[]tablet.Segment) error {
		switch sparse, err := rarelyFolds(ctx, p, rows); {
		case err != nil:
			return err
		case sparse:
			return k.sortPart(ctx, p, rows, sorter, piece)
		}
		return k.hashPart(ctx, p, rows.all, piece)
	})
}

// Missing returns the pieces that m lacks, of the indexes that can take its rows.
func (k *Keeper) Missing(ctx context.Context, m *tablet.Meta) ([]tablet.Segment, error) {
	c, err := openCursor(ctx, k.Store, k.Table, m)
	if err != nil {
		return nil, err
	}
	return k.piecesOf(ctx, slices.DeleteFunc(slices.Clone(k.Table.Indexes), func(x *schema.Index) bool { return m.HasPiece(x.ID) }), k.hashing(c.all))
}

// Lacks reports whether m lacks a piece of any of the table's indexes.
func Lacks(table *schema.Table, m *tablet.Meta) bool {
	return slices.ContainsFunc(table.Indexes, func(x *schema.Index) bool { return !m.HasPiece(x.ID) })
}

// Build returns m's piece of x, or why x cannot take its rows.
func (k *Keeper) Build(ctx context.Context, x *schema.Index, m *tablet.Meta) ([]tablet.Segment, error) {
	c, err := openCursor(ctx, k.Store, k.Table, m)
	if err != nil {
		return nil, err
	}
	return k.piece(ctx, x, k.hashing(c.all))
}

// A partBuilder adds the segments of one part to piece.
type partBuilder func(ctx context.Context, p *Part, piece *[]tablet.Segment) error

func (k *Keeper) hashing(rows rowSource) partBuilder {
	return func(ctx context.Context, p *Part, piece *[]tablet.Segment) error {
		return k.hashPart(ctx, p, rows, piece)
	}
}

func (k *Keeper) piecesOf(ctx context.Context, indexes []*schema.Index, build partBuilder) (all []tablet.Segment, _ error) {
	for _, x := range indexes {
		piece, err := k.piece(ctx, x, build)
		if err != nil && !isUnfit(err) {
			return nil, k.abandon(ctx, all, err)
		}
		all = append(all, piece...)
	}
	return all, nil
}

func isUnfit(err error) bool { return errors.As(err, new(unfitError)) }

// abandon removes segments, and returns the cause.
func (k *Keeper) abandon(ctx context.Context, segments []tablet.Segment, cause error) error {
	if err := k.Store.Remove(ctx, tablet.TabletsOf(segments)...); err != nil {
		return errors.Join(cause, err)
	}
	return cause
}

func (k *Keeper) piece(ctx context.Context, x *schema.Index, build partBuilder) (piece []tablet.Segment, _ error) {
	parts, err := Parts(x)
	if err != nil {
		return nil, err
	}
	for _, p := range parts {
		if err := build(ctx, p, &piece); err != nil {
			return nil, k.abandon(ctx, piece, err)
		}
	}
	return piece, nil
}

// hashPart adds the segments of one part to piece. It groups the rows, and then sorts the groups.
func (k *Keeper) hashPart(ctx context.Context, p *Part, rows rowSource, piece *[]tablet.Segment) error {
	lease := k.Memory.Lease()
	defer lease.Release()
	inputs, t := newEvaluation(slices.Concat(p.Keys, p.arguments())), newTally(p)
	flush := func() error {
		groups, err := t.finish(ctx)
		if err != nil {
			return err
		}
		return k.write(ctx, p, groups, piece)
	}
	err := rows(ctx, inputs.columns, func(in *vec.Batch) (err error) {
		if in, err = inputs.run(in); err != nil {
			return err
		}
		if err := t.addRows(in); err != nil {
			return err
		}
		if size := t.memorySize(); size <= k.room() && lease.Resize(size) == nil {
			return nil
		}
		err = flush()
		t = newTally(p)
		return err
	})
	if err != nil || t.groups.Len() == 0 {
		return err
	}
	return flush()
}

// room returns the most memory that the making of one segment may take.
func (k *Keeper) room() int64 { return k.Memory.Pool().Limit() / tallyShare }

// write sorts groups, and adds them to segments as one more.
func (k *Keeper) write(ctx context.Context, p *Part, groups *vec.Batch, segments *[]tablet.Segment) error {
	keys := groups.Cols[:len(p.Keys)]
	order, err := orderOf(ctx, keys, groups.Rows)
	if err != nil {
		return err
	}
	return k.writeSorted(ctx, p, groups.Rows, ordered{keys, order}, ordered{groups.Cols[len(keys):], order}, segments)
}

// ordered is the rows of columns that order lists, or all if that is nil.
type ordered struct {
	columns []*vec.Vector
	order   []int32
}

func (k *Keeper) writeSorted(ctx context.Context, p *Part, groups int, keys, measures ordered, segments *[]tablet.Segment) error {
	w := k.Store.NewWriter(tablet.Layout{Rows: groups, Effort: tablet.Compact, InlineBelow: k.InlineBelow})
	defer w.Abort()
	w.SetKeys(keys.columns, keys.order)
	next := p.Table.Columns
	for _, some := range [...]ordered{keys, measures} {
		for _, values := range some.columns {
			if err := w.WriteColumn(ctx, next[0].ID, values, some.order); err != nil {
				return err
			}
			next = next[1:]
		}
	}
	m, err := w.Finish(ctx)
	if err == nil {
		*segments = append(*segments, tablet.Segment{Index: p.Index.ID, Part: p.Number, Rows: m})
	}
	return err
}

// orderOf returns the order of rows by keys, or nil if they are in it.
func orderOf(ctx context.Context, keys []*vec.Vector, rows int) ([]int32, error) {
	if len(keys) == 0 || rows == 1 {
		return nil, nil
	}
	by := make([]sorting.Key, len(keys))
	for i, values := range keys {
		by[i].Values = values
	}
	order, sorted, err := new(sorting.Sorter).Sort(ctx, by, rows)
	if sorted {
		return nil, err
	}
	return order, err
}
