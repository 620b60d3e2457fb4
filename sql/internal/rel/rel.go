// Package rel holds the relational tree that bind makes, plan rewrites and
// exec runs. It is data, and the ways to walk it.
//
// Columns have ids that are unique in the statement, and expressions name
// their inputs' columns by id, never by position. No node yields one id twice.
// A node that hands a column on unchanged may keep its id, and so may the key
// of an Aggregate that some grouping sets make NULL.
package rel

import (
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
)

// A Node is one operator. An optimized tree never changes, so statements share it.
type Node interface {
	// Columns returns what the node yields, in order. The caller must not change it.
	Columns() []Column
	// Inputs returns the nodes that it reads.
	Inputs() []Node
}

// A Column is one column that a node yields.
type Column struct {
	ID   expr.ColumnID
	Type vec.Type
	Name string
}

// Expr returns a reference to c.
func (c Column) Expr() *expr.Expr { return expr.Column(c.ID, c.Type) }

// IDs returns the id of each column.
func IDs(cols []Column) []expr.ColumnID {
	ids := make([]expr.ColumnID, len(cols))
	for i, c := range cols {
		ids[i] = c.ID
	}
	return ids
}

// Types returns the type of each column.
func Types(cols []Column) []vec.Type {
	types := make([]vec.Type, len(cols))
	for i, c := range cols {
		types[i] = c.Type
	}
	return types
}

// Exprs returns a reference to each column.
func Exprs(cols []Column) []*expr.Expr {
	exprs := make([]*expr.Expr, len(cols))
	for i, c := range cols {
		exprs[i] = c.Expr()
	}
	return exprs
}

// UpTo returns the positions from 0 up to n.
func UpTo(n int) []int {
	numbers := make([]int, n)
	for i := range numbers {
		numbers[i] = i
	}
	return numbers
}
