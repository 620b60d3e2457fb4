package main

import (
	"bufio"
	"fmt"
	"math"
	"unicode/utf8"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/history"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql"
)

// jsonFormat does without encoding/json, to keep the columns' order and every digit of a NUMERIC.
type jsonFormat struct {
	rowsOnly
	out         *bufio.Writer
	keys        [][]byte
	line, field []byte
}

// begin numbers a name that repeats, since a reader would keep only one of its values.
func (f *jsonFormat) begin(columns []sql.Column) {
	f.keys = f.keys[:0]
	taken := map[string]bool{}
	for _, column := range columns {
		name := column.Name
		for n := 2; taken[name]; n++ {
			name = fmt.Sprintf("%s_%d", column.Name, n)
		}
		taken[name] = true
		f.keys = append(f.keys, append(appendJSONString(nil, []byte(name)), ':'))
	}
}

func (f *jsonFormat) row(batch *vec.Batch, row int) error {
	_, err := f.out.Write(f.object(batch, row))
	return err
}

func (f *jsonFormat) object(batch *vec.Batch, row int) []byte {
	f.line = append(f.line[:0], '{')
	for i, column := range batch.Cols {
		f.line = append(f.line, f.keys[i]...)
		switch {
		case column.IsNull(row):
			f.line = append(f.line, "null"...)
		case isJSONLiteral(column, row):
			f.line = expr.AppendText(f.line, column, row)
		default:
			f.field = expr.AppendText(f.field[:0], column, row)
			f.line = appendJSONString(f.line, f.field)
		}
		f.line = append(f.line, ',')
	}
	f.line = append(f.line[:len(f.line)-1], "}\n"...)
	return f.line
}

func isJSONLiteral(column *vec.Vector, row int) bool {
	if column.Type.IsFloat() {
		f := column.Value(row).Float()
		return !math.IsNaN(f) && !math.IsInf(f, 0)
	}
	return column.Type.IsNumber() || column.Type.Kind == vec.Boolean
}

func appendJSONString(dst, text []byte) []byte {
	dst = append(dst, '"')
	for _, r := range string(text) {
		switch {
		case r == '"' || r == '\\':
			dst = append(dst, '\\', byte(r))
		case r == '\n':
			dst = append(dst, `\n`...)
		case r < ' ':
			dst = fmt.Appendf(dst, `\u%04x`, r)
		default:
			dst = utf8.AppendRune(dst, r)
		}
	}
	return append(dst, '"')
}

// statsLine returns a record as its row of engine_query_history.
func statsLine(record *history.Record) []byte {
	var f jsonFormat
	var columns []sql.Column
	batch := &vec.Batch{Rows: 1}
	for _, column := range history.Columns {
		columns = append(columns, sql.Column{Name: column.Name, Type: column.Type})
		values := vec.New(column.Type)
		values.AppendValue(column.Value(record))
		batch.Cols = append(batch.Cols, values)
	}
	f.begin(columns)
	return f.object(batch, 0)
}
