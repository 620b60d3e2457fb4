package rel

import (
	"slices"

	"github.com/steledb/stele/internal/expr"
)

// An Unroll is a Series whose bounds vary: it repeats each row of Input for
// each value of that row's series, and yields the value after its columns.
type Unroll struct {
	Input             Node
	Col               Column
	Start, Stop, Step *expr.Expr
}

// Columns implements Node.
func (n *Unroll) Columns() []Column { return slices.Concat(n.Input.Columns(), []Column{n.Col}) }

// Inputs implements Node.
func (n *Unroll) Inputs() []Node { return []Node{n.Input} }
