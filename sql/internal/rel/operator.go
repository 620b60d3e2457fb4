package rel

import (
	"github.com/steledb/stele/internal/agg"
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
)

// A Filter keeps the rows for which every one of Conds is TRUE.
type Filter struct {
	Input Node
	Conds []*expr.Expr
}

// A Project yields Exprs[i] as Cols[i], and keeps the order of rows.
type Project struct {
	Input Node
	Cols  []Column
	Exprs []*expr.Expr
}

// An Aggregate yields a row for each distinct value of Keys, or exactly one
// row if there are no Keys. Without Calls it is DISTINCT.
type Aggregate struct {
	Input Node
	Keys  []*expr.Expr
	Calls []*agg.Call
	Cols  []Column // the keys, then the calls
	// Indexing is set by plan if a table under it has aggregating indexes.
	Indexing *Indexing
}

// A Sort orders its input.
type Sort struct {
	Input Node
	Keys  []SortKey
}

// A SortKey is a column of the input and its direction.
type SortKey struct {
	Column expr.ColumnID
	vec.Order
}

// A Limit skips Offset rows and yields at most Count. Each is a BIGINT without
// columns; nil or NULL means that there is none. Directly over a Sort it is a top-N.
type Limit struct {
	Input         Node
	Count, Offset *expr.Expr
}

// A UnionAll yields the rows of all its Branches, whose columns match Cols by position and type.
type UnionAll struct {
	Branches []Node
	Cols     []Column
}

// Columns implements Node.
func (n *Project) Columns() []Column { return n.Cols }

// Columns implements Node.
func (n *Aggregate) Columns() []Column { return n.Cols }

// Columns implements Node.
func (n *UnionAll) Columns() []Column { return n.Cols }

// Columns implements Node.
func (n *Filter) Columns() []Column { return n.Input.Columns() }

// Columns implements Node.
func (n *Sort) Columns() []Column { return n.Input.Columns() }

// Columns implements Node.
func (n *Limit) Columns() []Column { return n.Input.Columns() }

// Inputs implements Node.
func (n *Filter) Inputs() []Node { return []Node{n.Input} }

// Inputs implements Node.
func (n *Project) Inputs() []Node { return []Node{n.Input} }

// Inputs implements Node.
func (n *Aggregate) Inputs() []Node { return []Node{n.Input} }

// Inputs implements Node.
func (n *Sort) Inputs() []Node { return []Node{n.Input} }

// Inputs implements Node.
func (n *Limit) Inputs() []Node { return []Node{n.Input} }

// Inputs implements Node.
func (n *UnionAll) Inputs() []Node { return n.Branches }
