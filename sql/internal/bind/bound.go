package bind

import (
	"context"

	"github.com/steledb/stele/internal/bucket"
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/formats"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

// An Env is what a statement is bound against.
type Env struct {
	Catalog Catalog
	// Params has each parameter's type: Unknown for Go strings and nil.
	Params []vec.Type
	// System has the columns of each table of information_schema, by its
	// lower-case name. Only their names and types count.
	System map[string][]rel.Column
	// Archive, if not nil, finds the older rows of such a table. A statement that
	// is given any depends on who asks, so it must not be cached.
	Archive func(name string) Archive
	// OpenFiles is formats.Open under the database's file_access. The result of a
	// statement that calls it depends on the files, so it must not be cached.
	OpenFiles func(ctx context.Context, path string, options formats.Options) (*formats.Files, error)
	// Keys returns the credentials that this process was given for an external table, or nil.
	Keys    func(*schema.View) *bucket.Credentials
	Workers flow.Workers
	// Memory, if not nil, pays for the trees and constants of a long statement.
	Memory *mem.Account
	// Now is the transaction's time in microseconds. ADD COLUMN fills old rows from a default that uses it.
	Now int64
}

// A Catalog finds definitions by name in any letter case, or returns nil.
type Catalog interface {
	Table(name string) *schema.Table
	View(name string) *schema.View
	// Index returns an aggregating index with its table. Indexes have names of their own.
	Index(name string) (*schema.Table, *schema.Index)
	// Names returns the names of all tables and views.
	Names() []string
	// HasLoaded reports whether COPY has loaded a file into a table.
	HasLoaded(table schema.TableID, file string) bool
}

// A Bound is a statement with its names resolved and its types checked: a
// pointer to one of the structs below. Its trees must pass through
// plan.Optimize before they run.
type Bound interface{ bound() }

type statement struct{}

func (statement) bound() {}

// A Nothing is a statement whose IF EXISTS or IF NOT EXISTS leaves nothing to do.
type Nothing struct{ statement }

// A Query returns the rows of Root, under the names of its columns.
type Query struct {
	statement
	Root rel.Node
}

// An Insert is INSERT, COPY FROM or CREATE TABLE AS.
type Insert struct {
	statement
	Table *schema.Table
	// Source yields all the table's columns, of its types.
	Source rel.Node
	// NullDefaulted has the positions of the columns left out whose default is NULL.
	NullDefaulted []int
	// Create says that Table is to be created first, and has no ID yet.
	Create bool
	// Copied is the files of a COPY FROM, whose FinishLoad is to follow the last row.
	Copied *formats.Files
}

// A Delete removes the rows whose RowID is Source's only column. None comes twice.
type Delete struct {
	statement
	Table  *schema.Table
	Source rel.Node
}

// An Update replaces rows. Source yields a RowID and then the whole new row.
// With UPDATE .. FROM a RowID may come twice, which is the statement's error.
type Update struct {
	statement
	Table  *schema.Table
	Source rel.Node
}

// A CreateTable adds a table whose name is free. Def has no ID yet.
type CreateTable struct {
	statement
	Def *schema.Table
}

// An AlterTable gives the table Def.ID a new definition, and perhaps a new name.
type AlterTable struct {
	statement
	Def *schema.Table
}

// A CreateView adds a view. With Replace, one of that name is to be dropped first.
type CreateView struct {
	statement
	View    *schema.View
	Replace bool
}

// A Drop removes tables and views, all of which exist.
type Drop struct {
	statement
	Tables []*schema.Table
	Views  []*schema.View
}

// A DropPartition removes the tablets of one partition.
type DropPartition struct {
	statement
	Table *schema.Table
	// Values has a constant or parameter for each of Table.PartitionBy, of its type.
	Values []*expr.Expr
}

// A Truncate removes all the rows of a table.
type Truncate struct {
	statement
	Table *schema.Table
}

// An Explain describes Inner: a Query, Insert, Delete, Update or Nothing.
type Explain struct {
	statement
	Analyze bool
	Inner   Bound
}
