// Package formats reads CSV and Parquet files as a flow.Source.
//
// Open lists the files and learns their columns; Scan reads the columns asked
// for, as the types asked for. Each format is a subpackage that offers a table.
package formats

import (
	"context"

	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/vec"
)

// A Field is one column to read.
type Field = input.Field

// A Column is a column of the table that rows are meant for.
type Column = input.Column

// A table is some files of one format that agree on their columns.
type table interface {
	Names() []string
	HasHeader() bool
	EstimateRows() int64
	DetectTypes(ctx context.Context, workers flow.Workers) ([]vec.Type, error)
	Scan(fields []Field, memory *mem.Account) input.Source
}

// Files is a list of files with the same columns. It holds nothing open, never
// changes, and may be scanned many times.
type Files struct {
	location string
	count    int
	table    table
}

// Open lists the files at location, which is a file, a folder or a glob, and
// learns their format and the names of their columns.
func Open(ctx context.Context, location string, opts Options) (*Files, error) {
	files, err := list(ctx, location, opts)
	if err != nil {
		return nil, err
	}
	f := &Files{location: location, count: len(files)}
	if f.table, err = openTable(ctx, files, opts); err != nil {
		return nil, err
	}
	return f, nil
}

// Location returns what Open was given.
func (f *Files) Location() string { return f.location }

// Count returns the number of files.
func (f *Files) Count() int { return f.count }

// Names returns the columns' names, none empty and no two alike. The caller must not change them.
func (f *Files) Names() []string { return f.table.Names() }

// HasHeader reports whether the names come from the files, and are not made up.
func (f *Files) HasHeader() bool { return f.table.HasHeader() }

// EstimateRows returns about how many rows the files hold.
func (f *Files) EstimateRows() int64 { return f.table.EstimateRows() }

// DetectTypes returns for each column a type that holds all its values. It
// reads every row of files that do not state their types.
func (f *Files) DetectTypes(ctx context.Context, workers flow.Workers) ([]vec.Type, error) {
	return f.table.DetectTypes(ctx, workers)
}

// A Scan is a flow.Source of the files' rows, in order. If rows are bad, its
// error is about the first of them, however many workers read it.
type Scan struct {
	flow.Source
	close func()
}

// Scan starts a reading of the given fields, whose buffers count against memory.
func (f *Files) Scan(fields []Field, memory *mem.Account) *Scan {
	named := make([]Field, len(fields))
	for i, field := range fields {
		if named[i] = field; field.Name == "" {
			named[i].Name = f.Names()[field.Index]
		}
	}
	src := f.table.Scan(named, memory)
	return &Scan{Source: input.InOrder(src), close: src.Close}
}

// Close frees what the scan holds, once its readers have stopped.
func (s *Scan) Close() { s.close() }
