package rel

import (
	"github.com/steledb/stele/internal/agg"
	"github.com/steledb/stele/internal/expr"
)

// A Window yields its input's columns and then one for each of Funcs, with rows in any order.
type Window struct {
	Input       Node
	PartitionBy []expr.ColumnID
	OrderBy     []SortKey
	Funcs       []WindowFunc
}

// A WindowFunc is an aggregate over a frame, if Agg is set, or else one of:
//
//	row_number, rank, dense_rank    BIGINT
//	percent_rank, cume_dist         DOUBLE PRECISION
//	ntile(n BIGINT)                 BIGINT
//	lag, lead(x, offset BIGINT, default)   always with all three
//	first_value(x), last_value(x), nth_value(x, n BIGINT)
//
// where x and default have the type of Col.
type WindowFunc struct {
	Col   Column
	Name  string
	Args  []*expr.Expr
	Agg   *agg.Call
	Frame Frame
}

// A Frame is the rows of a partition that a function sees from the current one.
type Frame struct {
	Unit       FrameUnit
	Start, End FrameBound
	// Key is set in a Range frame with an offset: the only ORDER BY column, in
	// the layout and scale of the bounds' Offset.
	Key *expr.Expr
}

// A FrameUnit is what a frame's bounds count.
type FrameUnit uint8

// The units of a frame.
const (
	Range FrameUnit = iota
	Rows
	Groups
)

// A FrameBound is one end of a frame, which it includes.
type FrameBound struct {
	Kind BoundKind
	// Offset is set for Preceding and Following. For Rows and Groups it is a BIGINT
	// without columns. For Range it is an expression over the current row: the
	// value of Frame.Key at which the frame ends, direction already applied.
	Offset *expr.Expr
}

// A BoundKind is where a FrameBound lies. The kinds are in order of position.
type BoundKind uint8

// The kinds of bound.
const (
	UnboundedPreceding BoundKind = iota
	Preceding
	CurrentRow
	Following
	UnboundedFollowing
)

// Columns implements Node.
func (n *Window) Columns() []Column {
	cols := append([]Column(nil), n.Input.Columns()...)
	for _, f := range n.Funcs {
		cols = append(cols, f.Col)
	}
	return cols
}

// Inputs implements Node.
func (n *Window) Inputs() []Node { return []Node{n.Input} }
