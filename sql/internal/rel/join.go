package rel

import (
	"slices"

	"github.com/steledb/stele/internal/expr"
)

// A JoinKind says which rows a Join yields.
type JoinKind uint8

// The kinds of join.
const (
	Inner     JoinKind = iota
	Left               // also the probe rows without a match
	Right              // also the build rows without a match
	Full               // also both
	Semi               // the probe rows with a match, once each
	Anti               // the probe rows without one
	BuildSemi          // the build rows with a match, once each
	BuildAnti          // the build rows without one
	Single             // Left, but a second match is an error
	Exists             // each probe row, with Mark saying whether it has a match
	// In yields each probe row with a three-valued Mark. The last key is the IN
	// comparison; the keys before it and Residual pick the build rows that it is
	// made with. Mark is TRUE if one is equal, else NULL if one comparison is NULL.
	In
)

var joinNames = [...]string{"inner", "left", "right", "full", "semi", "anti", "build semi", "build anti", "single", "exists", "in"}

// String returns the kind's name in EXPLAIN.
func (k JoinKind) String() string { return joinNames[k] }

// A Join matches the rows of Probe with those of Build, which is held in
// memory. Two rows match if all Keys are equal and Residual, if any, is TRUE.
// Without Keys every pair is tried.
type Join struct {
	Kind         JoinKind
	Probe, Build Node
	Keys         []JoinKey
	Residual     *expr.Expr
	Mark         Column // of Exists and In
	// Cols are the columns needed above: of either side, or Mark.
	Cols []Column
}

// NewJoin returns a join as bind makes them: with all the columns that its kind
// can yield, and its whole condition as Residual. Until plan has run, build may
// refer to the columns of probe.
func NewJoin(kind JoinKind, probe, build Node, on *expr.Expr) *Join {
	j := &Join{Kind: kind, Probe: probe, Build: build, Residual: on}
	j.Cols = j.AllColumns()
	return j
}

// AllColumns returns every column that a join of n's kind and inputs can yield.
func (n *Join) AllColumns() []Column {
	switch n.Kind {
	case Semi, Anti:
		return n.Probe.Columns()
	case BuildSemi, BuildAnti:
		return n.Build.Columns()
	case Exists, In:
		return slices.Concat(n.Probe.Columns(), []Column{n.Mark})
	}
	return slices.Concat(n.Probe.Columns(), n.Build.Columns())
}

// A JoinKey is an expression over each side, of one layout and scale.
type JoinKey struct {
	Probe, Build *expr.Expr
	NullsEqual   bool
}

// Columns implements Node.
func (n *Join) Columns() []Column { return n.Cols }

// Inputs implements Node.
func (n *Join) Inputs() []Node { return []Node{n.Probe, n.Build} }
