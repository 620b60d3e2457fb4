package exec

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync/atomic"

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

var errTooManyRows = fault.Limitf("a sort or a join holds at most %d rows", math.MaxInt32)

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
	// overflow, if it is set, takes a worker's rows away when memory is short.
	overflow func(context.Context, []*vec.Batch) error
	// patient puts off the first overflow for as long as is safe.
	patient    bool
	overflowed atomic.Bool
}

func newCollector(memory *mem.Account) *collector { return &collector{memory: memory} }

func (c *collector) NewWriter() (flow.Writer, error) {
	return c.writers.add(&collectWriter{collector: c, lease: c.memory.Lease()}), nil
}

type collectWriter struct {
	*collector
	pieces []piece
	size   int64
	lease  mem.Lease
}

func (w *collectWriter) Push(ctx context.Context, morsel int, batch *vec.Batch) error {
	kept := new(vec.Batch)
	kept.Shape(len(batch.Cols))
	for i, v := range batch.Cols {
		kept.Cols[i].Borrow(len(v.Words))
	}
	kept.CopyFrom(batch)
	w.pieces = append(w.pieces, piece{morsel, kept})
	w.size += heldBy(kept)
	if w.overflow == nil {
		return w.lease.Resize(w.size)
	}
	// To make room, the rows are first copied into one batch and ordered.
	w.size += heldBy(kept) + dictionaryBytes(kept) + int64(kept.Rows)*sorting.BytesPerRow
	resize := w.lease.ResizeOrSpill
	if w.patient && !w.overflowed.Load() {
		resize = w.lease.ResizeOrSpillLate
	}
	if mustSpill, err := resize(w.size); !mustSpill {
		return err
	}
	w.overflowed.Store(true)
	return w.spill(ctx)
}

// dictionaryBytes returns about what the text of a batch's dictionary vectors takes once they are joined.
func dictionaryBytes(batch *vec.Batch) (size int64) {
	for _, v := range batch.Cols {
		if v.Dict != nil {
			size += int64(len(v.Dict.Data)) * int64(min(batch.Rows, v.Dict.Len())) / int64(v.Dict.Len())
		}
	}
	return size
}

func (w *collectWriter) spill(ctx context.Context) error {
	defer w.lease.Release()
	batches := batchesOf(w.pieces)
	if w.pieces, w.size = nil, 0; len(batches) == 0 {
		return nil
	}
	return w.overflow(ctx, batches)
}

// empty hands all the rows that are left to overflow.
func (c *collector) empty(ctx context.Context, workers flow.Workers) error {
	return workers.Each(ctx, len(c.writers.all), func(ctx context.Context, _, i int) error { return c.writers.all[i].spill(ctx) })
}

func (w *collectWriter) Finish(context.Context) error { return nil }

func (c *collector) count() (rows int) {
	for _, w := range c.writers.all {
		for _, p := range w.pieces {
			rows += p.batch.Rows
		}
	}
	return rows
}

func (c *collector) batches() []*vec.Batch {
	var pieces []piece
	for _, w := range c.writers.all {
		pieces = append(pieces, w.pieces...)
	}
	sortPieces(pieces)
	return batchesOf(pieces)
}

func batchesOf(pieces []piece) []*vec.Batch {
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
	all := &vec.Batch{Cols: make([]*vec.Vector, len(types)), Rows: countRows(batches)}
	if all.Rows > math.MaxInt32 {
		return nil, errTooManyRows
	}
	err := r.workersFor(all.Rows).Each(ctx, len(types), func(ctx context.Context, _, i int) (err error) {
		lease := r.Memory.Lease()
		if err := lease.Resize(8 * int64(all.Rows)); err != nil {
			return err
		}
		all.Cols[i], err = joinColumns(batches, i, types[i], func(size int64) error { return cmp.Or(ctx.Err(), lease.Resize(size)) })
		return err
	})
	for _, batch := range batches {
		batch.Recycle()
	}
	c.release()
	return all, err
}

func (c *collector) release() {
	for _, w := range c.writers.all {
		w.pieces = nil
		w.lease.Release()
	}
}

func countRows(batches []*vec.Batch) (rows int) {
	for _, batch := range batches {
		rows += batch.Rows
	}
	return rows
}

// joinColumns returns column i of all the batches, and tells grown of its size on the way.
func joinColumns(batches []*vec.Batch, i int, t vec.Type, grown func(size int64) error) (*vec.Vector, error) {
	column := new(sorting.Column)
	column.Reset(t)
	column.Borrow(countRows(batches))
	for _, batch := range batches {
		column.Append(batch.Cols[i])
		if err := grown(column.MemorySize()); err != nil {
			return nil, err
		}
	}
	return column.Values(), nil
}

// joinBatches is concat on one worker, for rows whose copy has been counted
// already. It takes the batches apart as it goes.
func joinBatches(ctx context.Context, batches []*vec.Batch, types []vec.Type) (all *vec.Batch, err error) {
	all = &vec.Batch{Cols: make([]*vec.Vector, len(types)), Rows: countRows(batches)}
	for i, t := range types {
		if all.Cols[i], err = joinColumns(batches, i, t, func(int64) error { return ctx.Err() }); err != nil {
			return nil, err
		}
		for _, batch := range batches {
			batch.Cols[i] = nil
		}
	}
	return all, nil
}

// materialize returns all of f as one batch.
func (r *run) materialize(ctx context.Context, f feed, types []vec.Type) (*vec.Batch, error) {
	rows := newCollector(r.Memory)
	if err := r.drain(ctx, f, rows); err != nil {
		return nil, err
	}
	return r.concat(ctx, rows, types)
}
