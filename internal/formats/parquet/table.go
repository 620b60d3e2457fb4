// Package parquet reads Parquet files into vectors, a row group to a morsel.
//
// parquet-go decodes the footer and the page headers. The pages themselves are
// read here, so that each size a file states is checked and counted before it
// is allocated, and values go straight into words.
package parquet

import (
	"cmp"
	"context"
	"fmt"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/vec"
)

// A Table is Parquet files with the same column names.
type Table struct {
	names []string
	// files have their columns in the order of names.
	files []*file
}

// Open reads the footers of files, of which there is at least one.
func Open(ctx context.Context, files []input.File) (*Table, error) {
	workers := flow.Workers(1)
	if files[0].Fetch != nil {
		workers = input.MaxRequests
	}
	// Files are taken in order and none is interrupted, so the first failure is always found.
	read, failures := make([]*file, len(files)), make([]error, len(files))
	err := workers.Each(ctx, len(files), func(_ context.Context, _, i int) error {
		read[i], failures[i] = readFooter(ctx, files[i])
		return failures[i]
	})
	if err != nil {
		return nil, cmp.Or(cmp.Or(failures...), err)
	}
	t := new(Table)
	for _, f := range read {
		if err := t.add(f); err != nil {
			return nil, err
		}
	}
	return t, nil
}

func (t *Table) add(f *file) error {
	given := make([]string, len(f.columns))
	for i, col := range f.columns {
		given[i] = col.name
	}
	names, err := input.Names(f.Name, given)
	if err != nil {
		return err
	}
	if t.files = append(t.files, f); len(t.files) == 1 {
		t.names = names
	}
	order, err := input.Match(t.files[0].Name, t.names, f.Name, names)
	if err != nil {
		return err
	}
	columns := make([]*column, len(order))
	for i, place := range order {
		columns[i] = f.columns[place]
	}
	f.columns = columns
	return nil
}

// Names returns the names of the top-level columns.
func (t *Table) Names() []string { return t.names }

// HasHeader is always true: Parquet names its columns.
func (t *Table) HasHeader() bool { return true }

// EstimateRows returns the exact number of rows.
func (t *Table) EstimateRows() int64 {
	var rows int64
	for _, f := range t.files {
		for _, group := range f.groups {
			rows += group.rows
		}
	}
	return rows
}

// DetectTypes returns the types that the files state, widened where they differ.
func (t *Table) DetectTypes(context.Context, flow.Workers) ([]vec.Type, error) {
	types := make([]vec.Type, len(t.names))
	for i, name := range t.names {
		types[i] = t.files[0].columns[i].typ
		for _, f := range t.files[1:] {
			other := f.columns[i].typ
			if other == types[i] {
				continue
			}
			common, err := expr.CommonType(expr.Column(0, types[i]), expr.Column(1, other))
			if err != nil {
				return nil, fmt.Errorf("column %q is %s in %s but %s in the files before it; create the table first, or read the files one at a time",
					name, other, f.Name, types[i])
			}
			types[i] = common
		}
	}
	return types, nil
}
