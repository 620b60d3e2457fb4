// Package formatstest gives the tests of the file readers their files and their rows.
package formatstest

import (
	"bytes"
	"context"
	"fmt"
	"strings"
	"sync"

	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/text"
	"github.com/steledb/stele/internal/vec"
)

// Null is how Rows shows NULL.
const Null = "∅"

// File returns a file held in memory.
func File(name string, data []byte) input.File {
	open := func(context.Context) (input.Handle, error) { return handle{bytes.NewReader(data)}, nil }
	return input.File{Name: name, Size: int64(len(data)), Open: open}
}

// Files returns files in memory that are called 1, 2 and so on, with an extension.
func Files(extension string, contents ...string) []input.File {
	files := make([]input.File, len(contents))
	for i, content := range contents {
		files[i] = File(fmt.Sprintf("%d.%s", i+1, extension), []byte(content))
	}
	return files
}

type handle struct{ *bytes.Reader }

func (handle) Close() error { return nil }

// Fields asks for the first columns, by their names, as types.
func Fields(names []string, types ...vec.Type) []input.Field {
	fields := make([]input.Field, len(types))
	for i, t := range types {
		fields[i] = input.Field{Index: i, Type: t, Name: names[i]}
	}
	return fields
}

// A Table is some files with named columns.
type Table interface {
	Names() []string
	Scan(fields []input.Field, memory *mem.Account) input.Source
}

// Describe reads table as types, and returns its columns and rows as "a BIGINT, b TEXT: 1|x; 2|y".
// A column called "required" is NOT NULL.
func Describe(ctx context.Context, table Table, types []vec.Type) (string, error) {
	fields, columns := Fields(table.Names(), types...), make([]string, len(types))
	for i, field := range fields {
		columns[i], fields[i].NotNull = field.Name+" "+field.Type.String(), field.Name == "required"
	}
	src := table.Scan(fields, nil)
	defer src.Close()
	rows, err := Rows(ctx, input.InOrder(src), 3)
	return strings.Join(columns, ", ") + ": " + Join(rows), err
}

// Rows reads all of src, and returns each value as text.
func Rows(ctx context.Context, src flow.Source, workers flow.Workers) ([][]string, error) {
	sink := &collector{morsels: map[int][][]string{}}
	if err := flow.Run(ctx, workers, src, sink); err != nil {
		return nil, err
	}
	var rows [][]string
	for morsel := range sink.end {
		rows = append(rows, sink.morsels[morsel]...)
	}
	return rows, nil
}

// Join puts rows on one line, as "a|b; c|d".
func Join(rows [][]string) string {
	lines := make([]string, len(rows))
	for i, row := range rows {
		lines[i] = strings.Join(row, "|")
	}
	return strings.Join(lines, "; ")
}

// Show returns a value as Rows does.
func Show(v vec.Value) string {
	switch {
	case v.Null:
		return Null
	case v.Type.Kind == vec.Bytea:
		return string(text.AppendBytea(nil, []byte(v.Str)))
	case v.Type.IsBytes():
		return v.Str
	}
	return string(text.Append(nil, v.Type, v.Word, v.Hi))
}

type collector struct {
	mu      sync.Mutex
	morsels map[int][][]string
	end     int
}

func (c *collector) NewWriter() (flow.Writer, error) { return c, nil }

func (c *collector) Finish(context.Context) error { return nil }

func (c *collector) Push(_ context.Context, morsel int, batch *vec.Batch) error {
	rows := make([][]string, batch.Rows)
	for i := range rows {
		for _, col := range batch.Cols {
			rows[i] = append(rows[i], Show(col.Value(i)))
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.morsels[morsel], c.end = append(c.morsels[morsel], rows...), max(c.end, morsel+1)
	return nil
}
