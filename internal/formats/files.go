// Package formats reads files, here or in a bucket, as a flow.Source, and writes them.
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

// Files is a list of files with the same columns. Once its types are known it
// never changes, and may be scanned many times until it is closed.
type Files struct {
	location string
	files    []listed
	table    table
	onlyNew  bool
	declared []Field // see Declare
	remote   *remote // nil for local files

	log       *input.Log
	errorFile *errorFile // nil if there is none
}

// Open lists the files at location, which is a file, a folder or a glob, here
// or in a bucket, and learns their format and the names of their columns.
// ctx governs all reading from a bucket, until Close.
func Open(ctx context.Context, location string, opts Options) (*Files, error) {
	f := &Files{onlyNew: opts.OnlyNew, location: location}
	err := f.list(ctx, opts)
	if err == nil {
		err = f.startLog(ctx, opts)
	}
	if err == nil {
		err = f.open(ctx, opts)
	}
	if err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

func (f *Files) open(ctx context.Context, opts Options) (err error) {
	if len(f.files) == 0 {
		f.table = emptyTable(opts.Target)
		return nil
	}
	files := make([]input.File, len(f.files))
	for i, file := range f.files {
		files[i] = file.File
	}
	if f.remote != nil {
		f.remote.blocks.serve(files, opts.Memory)
	}
	f.table, err = f.openTable(ctx, files, opts)
	return err
}

// Close ends any fetching, once all scans are closed.
func (f *Files) Close() {
	if f.remote != nil {
		f.remote.close()
	}
}

// readWhole says that more than the start of each file will be read.
func (f *Files) readWhole() {
	if f.remote != nil {
		f.remote.blocks.scanning.Store(true)
	}
}

// OnlyNew reports whether files that were loaded before have been left out.
func (f *Files) OnlyNew() bool { return f.onlyNew }

// IDs returns for each file a name that is the same however a location spells it.
func (f *Files) IDs() []string {
	ids := make([]string, len(f.files))
	for i, file := range f.files {
		ids[i] = file.id
	}
	return ids
}

// Location returns what Open was given.
func (f *Files) Location() string { return f.location }

// Count returns the number of files.
func (f *Files) Count() int { return len(f.files) }

// Names returns the columns' names, none empty and no two alike. The caller must not change them.
func (f *Files) Names() []string { return f.table.Names() }

// HasHeader reports whether the names come from the files, and are not made up.
func (f *Files) HasHeader() bool { return f.table.HasHeader() }

// EstimateRows returns about how many rows the files hold.
func (f *Files) EstimateRows() int64 { return f.table.EstimateRows() }

// DetectTypes returns for each column a type that holds all its values. It
// reads every row of files that do not state their types.
func (f *Files) DetectTypes(ctx context.Context, workers flow.Workers) ([]vec.Type, error) {
	f.readWhole()
	return f.table.DetectTypes(ctx, workers)
}

// Scan starts a reading of the given fields of all rows, whose buffers count against memory.
func (f *Files) Scan(fields []Field, memory *mem.Account) *Scan {
	return f.Plan(fields, nil).Scan(memory)
}
