package main

import (
	"bufio"

	"github.com/steledb/stele/internal/formats/output"
	"github.com/steledb/stele/internal/history"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql"
)

// A format prints one statement's result. It writes to a bufio.Writer, which
// keeps its first error, so only rows reports one: to stop a long result early.
type format interface {
	rows(batch *vec.Batch) error
	// end follows the rows of a statement that succeeded.
	end(record *history.Record)
}

// A view is where and how results are shown.
type view struct {
	out *bufio.Writer
	// width is the columns of the terminal that out leads to, or 0 if it leads elsewhere.
	width int
	// maxRows is the most rows of a table that are shown; 0 is all.
	maxRows  int
	expanded bool
	// labels replace the names of columns in a table's header.
	labels map[string]string
}

// A result has no columns if its statement returns no rows.
var formats = map[string]func(v view, columns []sql.Column) format{
	"table": newTableFormat,
	"csv": func(v view, columns []sql.Column) format {
		return newLineFormat(v, columns, func(names []string) output.Encoder { return output.NewCSV(names, output.CSVOptions{}) })
	},
	"json": func(v view, columns []sql.Column) format {
		return newLineFormat(v, columns, func(names []string) output.Encoder { return output.NewJSON(names) })
	},
}

// A lineFormat is for programs, which want nothing but rows.
type lineFormat struct {
	view
	encoder output.Encoder
	line    []byte
}

func newLineFormat(v view, columns []sql.Column, newEncoder func(names []string) output.Encoder) format {
	f := &lineFormat{view: v}
	if len(columns) > 0 {
		f.encoder = newEncoder(columnNames(columns))
		_ = f.write(f.encoder.AppendHeader(nil)) // The writer keeps it.
	}
	return f
}

func (f *lineFormat) rows(batch *vec.Batch) (err error) {
	for row := 0; row < batch.Rows && err == nil; row++ {
		f.line = f.encoder.AppendRow(f.line[:0], batch, row)
		err = f.write(f.line)
	}
	return err
}

func (f *lineFormat) write(line []byte) error {
	if f.width > 0 {
		line = []byte(printableLines(string(line)))
	}
	_, err := f.out.Write(line)
	return err
}

func (*lineFormat) end(*history.Record) {}

func columnNames(columns []sql.Column) []string {
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i] = column.Name
	}
	return names
}

// statsLine returns a record as its row of engine_query_history.
func statsLine(record *history.Record) []byte {
	var names []string
	batch := &vec.Batch{Rows: 1}
	for _, column := range history.Columns {
		values := vec.New(column.Type)
		values.AppendValue(column.Value(record))
		names, batch.Cols = append(names, column.Name), append(batch.Cols, values)
	}
	return output.NewJSON(names).AppendRow(nil, batch, 0)
}
