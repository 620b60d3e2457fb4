// Package schema holds the definitions of tables and views.
package schema

import (
	"slices"
	"strings"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
)

// A TableID names a table for life, through renames. It is never used again.
type TableID uint64

// A Table is a table's definition. It never changes: ALTER TABLE makes another.
type Table struct {
	ID        TableID
	Name      string
	Dimension bool // declared DIMENSION rather than FACT; both are stored alike
	Columns   []Column
	// Key is the primary index: the order of rows in a tablet.
	Key         []expr.ColumnID
	PartitionBy []Formula
	// NextColumn is above every column id that the table has ever had.
	NextColumn expr.ColumnID
	// Indexes are its aggregating indexes, oldest first.
	Indexes []*Index
}

// A Column is one column of a table. Tablets know it only by ID.
type Column struct {
	ID      expr.ColumnID
	Name    string
	Type    vec.Type
	NotNull bool
	// Default has a nil Expr if the default is NULL.
	Default Formula
	// Fill is the column's value in tablets written before it was added.
	Fill vec.Value
}

// A Formula is a stored expression over a table's column ids, with its SQL.
type Formula struct {
	Expr *expr.Expr
	SQL  string
}

// A View is a named query, bound anew at each use.
type View struct {
	Name    string
	Columns []string // names given to the query's columns, if any
	SQL     string
	// External is not 0 for an external table, and tells it from any other, even
	// of the same name. SQL is then its whole CREATE EXTERNAL TABLE.
	External uint64
}

// Fold returns the form under which names are unique and unquoted names match.
func Fold(name string) string { return strings.ToLower(name) }

// Position returns where the column id stands in t.Columns, or -1.
func (t *Table) Position(id expr.ColumnID) int {
	return slices.IndexFunc(t.Columns, func(c Column) bool { return c.ID == id })
}

// Column returns the column id, which t has.
func (t *Table) Column(id expr.ColumnID) *Column { return &t.Columns[t.Position(id)] }

// Types returns the type of each column.
func (t *Table) Types() []vec.Type {
	types := make([]vec.Type, len(t.Columns))
	for i, c := range t.Columns {
		types[i] = c.Type
	}
	return types
}

// KeyTypes returns the type of each column of the primary index.
func (t *Table) KeyTypes() []vec.Type {
	types := make([]vec.Type, len(t.Key))
	for i, id := range t.Key {
		types[i] = t.Column(id).Type
	}
	return types
}
