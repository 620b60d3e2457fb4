package bind

import (
	"context"
	"errors"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/parse"
)

// The functions here bind names that a program gave, not a statement. The
// names match as unquoted ones do, and the errors have no line and column.

// TableToFill returns a stored table and the positions of the named columns.
// Nil names all of them.
func TableToFill(ctx context.Context, env Env, name string, columns []string) (table *schema.Table, positions []int, err error) {
	defer dropPlace(&err)
	defer fault.Catch(&err)
	b := &binder{ctx: ctx, env: env}
	var names []parse.Name
	for _, column := range columns {
		names = append(names, parse.Name{Text: column})
	}
	table = b.table(parse.TableName{Name: parse.Name{Text: name}})
	return table, b.positions(table, names), nil
}

// NewTable returns the definition of a table with the given columns.
func NewTable(ctx context.Context, env Env, name string, columns []string, types []vec.Type) (def *schema.Table, err error) {
	defer dropPlace(&err)
	defer fault.Catch(&err)
	b := &binder{ctx: ctx, env: env}
	var nowhere parse.Pos
	b.checkFree(parse.TableName{Name: parse.Name{Text: name}})
	if name == "" || len(columns) == 0 {
		b.failf(nowhere, "a new table needs a name and at least one column")
	}
	def = &schema.Table{Name: name}
	for i, column := range columns {
		if column == "" {
			b.failf(nowhere, "column %d has no name, and a new table needs one", i+1)
		}
		b.addColumn(nowhere, def, schema.Column{Name: column, Type: types[i], Fill: vec.NullValue(types[i])})
	}
	return def, nil
}

func dropPlace(err *error) {
	if placed, ok := errors.AsType[*fault.SQLError](*err); ok {
		*err = placed.Err
	}
}
