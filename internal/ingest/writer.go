package ingest

import (
	"context"
	"fmt"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/vec"
)

const (
	// bufferPercent is the share of the memory limit for all of a load's
	// buffers. It is well under half because the collector lets a heap double.
	bufferPercent = 30
	// A buffer grows by doubling up to trialRows or trialBytes, which show how
	// wide a row is, and then at once to its full size.
	trialRows  = 8 * vec.BatchRows
	trialBytes = 8 << 20
)

// A writer is one worker's side of a Load.
type writer struct {
	*buffer
	load       *Load
	partitions *expr.Program // nil if the table has none
	lease      mem.Lease
	budget     int64 // bytes
	capacity   int   // rows; 0 until the trial ends
	runRows    int   // the most that capacity was allowed to be
}

func newWriter(l *Load) *writer {
	table := l.config.Table
	w := &writer{buffer: newBuffer(table), load: l, lease: l.config.Memory.Lease()}
	w.budget = w.share()
	if len(table.PartitionBy) > 0 {
		formulas, ids := make([]*expr.Expr, len(table.PartitionBy)), make([]expr.ColumnID, len(table.Columns))
		for i, formula := range table.PartitionBy {
			formulas[i] = formula.Expr
		}
		for i := range table.Columns {
			ids[i] = table.Columns[i].ID
		}
		w.partitions = expr.NewProgram(formulas, ids)
	}
	return w
}

func (w *writer) Push(ctx context.Context, morsel int, batch *vec.Batch) error {
	if err := w.checkNulls(batch); err != nil {
		return err
	}
	if w.capacity > 0 && w.rows+batch.Rows > w.capacity || w.usedSize() > w.budget {
		if err := w.flush(ctx); err != nil {
			return err
		}
	}
	if w.rows == 0 && w.reserved == 0 && batch.Rows >= mediumRows && w.budget >= 4*mediumBufferBytes {
		w.recycle()
		w.buffer = bufferFrom(&mediumBuffers, w.load.config.Table)
	}
	var partition []*vec.Vector
	if w.partitions != nil {
		values, err := w.partitions.Run(batch)
		if err != nil {
			return err
		}
		partition = values.Cols
	}
	w.add(morsel, batch, partition)
	if w.capacity == 0 && (w.rows >= trialRows || w.usedSize() >= trialBytes) {
		w.chooseCapacity()
	}
	if w.lease.Resize(w.memorySize()) == nil {
		return nil
	}
	return w.shrink(ctx)
}

func (w *writer) checkNulls(batch *vec.Batch) error {
	table := w.load.config.Table
	for i, values := range batch.Cols {
		if column := &table.Columns[i]; column.NotNull && values.Nulls.Any() {
			return fmt.Errorf("column %q of table %q is NOT NULL, but a row has NULL there; give it a value, or declare the column without NOT NULL", column.Name, table.Name)
		}
	}
	return nil
}

func (w *writer) chooseCapacity() {
	w.runRows = w.load.runs.nextRows()
	// The eighth is what a column leaves spare for text longer than that so far.
	rowSize := (w.usedSize()+w.usedSize()/8)/int64(w.rows) + 1
	w.capacity = max(w.rows, int(min(int64(w.runRows), w.budget/rowSize)))
	w.reserve(w.capacity)
}

// share returns the bytes that the buffer may take, as things stand.
func (w *writer) share() int64 {
	pool, workers := w.load.config.Memory.Pool(), int64(max(w.load.config.Workers, 1))
	return min(pool.Limit()/100*bufferPercent/workers, (pool.Spare()/workers+w.memorySize())/2)
}

// shrink starts again with a smaller buffer, when others have taken the memory that it counted on.
func (w *writer) shrink(ctx context.Context) error {
	if err := w.lease.Resize(w.usedSize()); err != nil && len(w.morsels) == 1 {
		return err // Not even one batch fits.
	}
	if err := w.load.runs.write(ctx, w.buffer); err != nil {
		return err
	}
	w.lease.Release()
	w.buffer, w.capacity = newBuffer(w.load.config.Table), 0
	w.budget = w.share()
	return nil
}

// flush writes the buffer as a run, and empties it.
func (w *writer) flush(ctx context.Context) error {
	if w.rows == 0 {
		return nil
	}
	if err := w.load.runs.write(ctx, w.buffer); err != nil {
		return err
	}
	narrowed := w.capacity < trialRows && w.usedSize() < w.budget/4 // since the trial
	w.reset(w.load.config.Table)
	if share := w.share(); narrowed || share > 2*w.budget || w.runRows != w.load.runs.nextRows() {
		w.budget, w.capacity = max(w.budget, share), 0
	}
	w.reserve(w.capacity)
	return nil
}

// Finish keeps the rows while no worker has written a run: the load may need none.
func (w *writer) Finish(ctx context.Context) error {
	if !w.load.runs.begun() {
		return nil
	}
	return w.flush(ctx)
}

func (w *writer) release() {
	w.recycle()
	w.buffer = nil
	w.lease.Release()
}
