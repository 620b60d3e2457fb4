package main

import (
	"bufio"
	"bytes"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql"
)

// csvFormat does without encoding/csv, which cannot tell NULL from the empty string.
type csvFormat struct {
	rowsOnly
	out         *bufio.Writer
	line, field []byte
}

func (f *csvFormat) begin(columns []sql.Column) {
	if len(columns) == 0 {
		return
	}
	f.line = f.line[:0]
	for _, column := range columns {
		f.line = append(appendCSV(f.line, []byte(column.Name)), ',')
	}
	_ = f.endLine() // the writer keeps it
}

func (f *csvFormat) row(batch *vec.Batch, row int) error {
	f.line = f.line[:0]
	for _, column := range batch.Cols {
		if !column.IsNull(row) {
			f.field = expr.AppendText(f.field[:0], column, row)
			f.line = appendCSV(f.line, f.field)
		}
		f.line = append(f.line, ',')
	}
	return f.endLine()
}

func (f *csvFormat) endLine() error {
	f.line[len(f.line)-1] = '\n'
	_, err := f.out.Write(f.line)
	return err
}

func appendCSV(dst, field []byte) []byte {
	if len(field) > 0 && !bytes.ContainsAny(field, ",\"\r\n") {
		return append(dst, field...)
	}
	dst = append(dst, '"')
	for _, c := range field {
		if c == '"' {
			dst = append(dst, '"')
		}
		dst = append(dst, c)
	}
	return append(dst, '"')
}
