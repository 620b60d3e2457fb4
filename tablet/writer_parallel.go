package tablet

import (
	"context"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/vec"
)

// A Source is the values of one column of a tablet.
type Source struct {
	ID     expr.ColumnID
	Values *vec.Vector
}

// An encodedColumn is a column that waits in a worker's workspace for those before it.
type encodedColumn struct {
	blocks, fields []byte
	meta           ColumnMeta
}

// WriteColumns is WriteColumn for each of columns. Several workers write the
// same bytes as one does, but hold them all in memory first.
func (w *Writer) WriteColumns(ctx context.Context, workers flow.Workers, columns []Source, order []int32) error {
	for _, c := range columns {
		if workers <= 1 {
			_ = w.WriteColumn(ctx, c.ID, c.Values, order) // w keeps the error
		} else {
			w.accepts(c.Values, order)
		}
	}
	if workers > 1 && w.err == nil {
		if err := w.writeInParallel(ctx, workers, columns, order); err != nil {
			w.stop(err)
		}
	}
	return w.err
}

func (w *Writer) writeInParallel(ctx context.Context, workers flow.Workers, columns []Source, order []int32) error {
	spaces, encoded := make([]*workspace, min(int(workers), len(columns))), make([]encodedColumn, len(columns))
	for i := range spaces {
		spaces[i] = w.store.takeWorkspace(w.encoder.effort)
		defer w.store.releaseWorkspace(spaces[i])
	}
	err := workers.Each(ctx, len(columns), func(ctx context.Context, worker, i int) error {
		space := spaces[worker]
		blocks, fields := len(space.encoder.Buf), len(space.columnFields.Buf)
		if err := space.encodeColumn(columns[i].ID, columns[i].Values, order, w.meta.Rows, ctx.Err); err != nil {
			return err
		}
		encoded[i] = encodedColumn{space.encoder.Buf[blocks:], space.columnFields.Buf[fields:], space.columns[len(space.columns)-1]}
		return nil
	})
	for i := 0; i < len(encoded) && err == nil; i++ {
		w.encoder.Raw(encoded[i].blocks)
		w.columnFields.Raw(encoded[i].fields)
		w.columns = append(w.columns, encoded[i].meta)
		err = w.flushIfFull(ctx)
	}
	return err
}
