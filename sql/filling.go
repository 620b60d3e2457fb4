package sql

import (
	"context"
	"fmt"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
)

// A filling makes whole rows of a table from batches that have some of its
// columns, as INSERT does: it converts their types and adds the defaults.
type filling struct {
	table   *schema.Table
	columns []filledColumn
	// freeBytes is the size of the NULLs that fill a row's gaps, which are not metered.
	freeBytes int64
}

// A filledColumn computes one of a table's columns from those at from up to to
// in a batch: one, or none for a default.
type filledColumn struct {
	value    *expr.Expr
	from, to int
}

// newFilling is for batches whose column i, of types[i], goes to positions[i].
func newFilling(table *schema.Table, positions []int, types []vec.Type, now int64) (*filling, error) {
	f := &filling{table: table, columns: make([]filledColumn, len(table.Columns))}
	for i, at := range positions {
		convert := expr.Assign
		if types[i].Kind == vec.Text {
			convert = expr.Cast // a program's strings are read as its parameters are
		}
		value, err := convert(expr.Column(0, types[i]), table.Columns[at].Type)
		if err != nil {
			return nil, fmt.Errorf("column %q: %w", table.Columns[at].Name, err)
		}
		f.columns[at] = filledColumn{value, i, i + 1}
	}
	for at, column := range table.Columns {
		switch {
		case f.columns[at].value != nil:
		case column.Default.Expr != nil:
			f.columns[at].value = column.Default.Expr.Resolve(expr.Env{Now: now})
		default:
			f.columns[at].value = expr.Const(vec.NullValue(column.Type))
			f.freeBytes += int64(column.Type.MeteredSize())
		}
	}
	return f, nil
}

// into returns a sink that fills its batches out and pushes them to next.
func (f *filling) into(next flow.Sink) flow.Sink { return fillingSink{f, next} }

type fillingSink struct {
	*filling
	next flow.Sink
}

func (s fillingSink) NewWriter() (flow.Writer, error) {
	next, err := s.next.NewWriter()
	w := &fillingWriter{Writer: next, filling: s.filling, rows: vec.Batch{Cols: make([]*vec.Vector, len(s.columns))}}
	for _, column := range s.columns {
		inputs := make([]expr.ColumnID, column.to-column.from)
		w.programs = append(w.programs, expr.NewProgram([]*expr.Expr{column.value}, inputs))
	}
	return w, err
}

type fillingWriter struct {
	flow.Writer
	*filling
	// programs has one for each column, so that an error can name it.
	programs    []*expr.Program
	input, rows vec.Batch
}

func (w *fillingWriter) Push(ctx context.Context, morsel int, batch *vec.Batch) error {
	for at, column := range w.columns {
		w.input = vec.Batch{Cols: batch.Cols[column.from:column.to], Rows: batch.Rows}
		values, err := w.programs[at].Run(&w.input)
		if err != nil {
			return fmt.Errorf("column %q: %w", w.table.Columns[at].Name, err)
		}
		w.rows.Cols[at] = values.Cols[0]
	}
	w.rows.Rows = batch.Rows
	return w.Writer.Push(ctx, morsel, &w.rows)
}
