package formats

import (
	"context"

	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/vec"
)

// An emptyTable stands in where there is no file to read. It has the columns that rows are meant for.
type emptyTable []Column

func (t emptyTable) Names() []string {
	names := make([]string, len(t))
	for i, column := range t {
		names[i] = column.Name
	}
	return names
}

func (t emptyTable) DetectTypes(context.Context, flow.Workers) ([]vec.Type, error) {
	types := make([]vec.Type, len(t))
	for i, column := range t {
		types[i] = column.Type
	}
	return types, nil
}

func (emptyTable) HasHeader() bool { return true }

func (emptyTable) EstimateRows() int64 { return 0 }

func (emptyTable) Scan([]Field, *mem.Account) input.Source { return emptySource{flow.FromBatches()} }

type emptySource struct{ flow.Source }

func (emptySource) Close() {}
