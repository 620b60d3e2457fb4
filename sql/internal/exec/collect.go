package exec

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/sorting"
	"github.com/steledb/stele/internal/vec"
)

const (
	// vectorOverhead is about what a vector takes besides its buffers, which
	// matters when a selective filter leaves many small batches.
	vectorOverhead = 256
	// parallelRows is the fewest rows worth handing to a second worker.
	parallelRows = 16 * vec.BatchRows
)

// A piece is a copy of a batch, with the morsel that it came from.
type piece struct {
	morsel int
	batch  *vec.Batch
}

func sortPieces(pieces []piece) {
	slices.SortStableFunc(pieces, func(a, b piece) int { return cmp.Compare(a.morsel, b.morsel) })
}

func heldBy(batch *vec.Batch) int64 {
	return batch.MemorySize() + int64(len(batch.Cols)+1)*vectorOverhead
}

// A collector is a sink that keeps all rows, in the order of their source.
type collector struct {
	memory  *mem.Account
	writers roster[*collectWriter]
}

func newCollector(memory *mem.Account) *collector { return &collector{memory: memory} }

func (c *collector) NewWriter() (flow.Writer, error) {
	return c.writers.add(&collectWriter{lease: c.memory.Lease()}), nil
}

type collectWriter struct {
	pieces []piece
	size   int64
	lease  mem.Lease
}

func (w *collectWriter) Push(_ context.Context, morsel int, batch *vec.Batch) error {
	kept := new(vec.Batch)
	kept.CopyFrom(batch)
	w.pieces = append(w.pieces, piece{morsel, kept})
	w.size += heldBy(kept)
	return w.lease.Resize(w.size)
}

func (w *collectWriter) Finish(context.Context) error { return nil }

func (c *collector) batches() []*vec.Batch {
	var pieces []piece
	for _, w := range c.writers.all {
		pieces = append(pieces, w.pieces...)
	}
	sortPieces(pieces)
	batches := make([]*vec.Batch, len(pieces))
	for i, p := range pieces {
		batches[i] = p.batch
	}
	return batches
}

// workersFor returns the workers worth starting for some rows.
func (r *run) workersFor(rows int) flow.Workers {
	if rows < parallelRows {
		return 1
	}
	return r.Workers
}

// concat empties c into one batch, whose vectors are flat or, for text that
// repeats, dictionaries.
func (r *run) concat(ctx context.Context, c *collector, types []vec.Type) (*vec.Batch, error) {
	batches := c.batches()
	all := &vec.Batch{Cols: make([]*vec.Vector, len(types))}
	for _, batch := range batches {
		all.Rows += batch.Rows
	}
	if all.Rows > math.MaxInt32 {
		return nil, fault.Limitf("a sort or a join holds at most %d rows", math.MaxInt32)
	}
	err := r.workersFor(all.Rows).Each(ctx, len(types), func(ctx context.Context, _, i int) error {
		lease := r.Memory.Lease()
		if err := lease.Resize(8 * int64(all.Rows)); err != nil {
			return err
		}
		column := new(sorting.Column)
		column.Reset(types[i])
		column.Reserve(all.Rows)
		for _, batch := range batches {
			column.Append(batch.Cols[i])
			if err := cmp.Or(ctx.Err(), lease.Resize(column.MemorySize())); err != nil {
				return err
			}
		}
		all.Cols[i] = column.Values()
		return nil
	})
	for _, w := range c.writers.all {
		w.pieces = nil
		w.lease.Release()
	}
	return all, err
}

// materialize returns all of f as one batch.
func (r *run) materialize(ctx context.Context, f feed, types []vec.Type) (*vec.Batch, error) {
	rows := newCollector(r.Memory)
	if err := r.drain(ctx, f, rows); err != nil {
		return nil, err
	}
	return r.concat(ctx, rows, types)
}
