package rel

import (
	"maps"

	"github.com/steledb/stele/internal/agg"
	"github.com/steledb/stele/internal/expr"
)

// A Set is some columns.
type Set map[expr.ColumnID]bool

// SetOf returns the ids of cols.
func SetOf(cols []Column) Set {
	set := make(Set, len(cols))
	for _, c := range cols {
		set[c.ID] = true
	}
	return set
}

// Add adds the columns that e refers to.
func (s Set) Add(e *expr.Expr) { e.Columns(func(id expr.ColumnID) { s[id] = true }) }

// Touches reports whether e refers to any column of s.
func (s Set) Touches(e *expr.Expr) (found bool) {
	e.Columns(func(id expr.ColumnID) { found = found || s[id] })
	return found
}

// Covers reports whether e refers to no column outside s.
func (s Set) Covers(e *expr.Expr) bool {
	all := true
	e.Columns(func(id expr.ColumnID) { all = all && s[id] })
	return all
}

// HasColumns reports whether e refers to any column.
func HasColumns(e *expr.Expr) bool { return !Set(nil).Covers(e) }

// Walk visits n and the nodes below it, but not the sources of Shared.
func Walk(n Node, visit func(Node)) {
	visit(n)
	for _, input := range n.Inputs() {
		Walk(input, visit)
	}
}

// EachExpr visits the expressions of n itself.
func EachExpr(n Node, visit func(*expr.Expr)) {
	each := func(exprs ...*expr.Expr) {
		for _, e := range exprs {
			if e != nil {
				visit(e)
			}
		}
	}
	call := func(c *agg.Call) {
		each(c.Args...)
		each(c.Filter)
		for _, key := range c.OrderBy {
			each(key.Expr)
		}
	}
	switch n := n.(type) {
	case *Scan:
		each(n.Filters...)
	case *Values:
		for _, row := range n.Rows {
			each(row...)
		}
	case *Series:
		each(n.Start, n.Stop, n.Step)
	case *Unroll:
		each(n.Start, n.Stop, n.Step)
	case *Filter:
		each(n.Conds...)
	case *Project:
		each(n.Exprs...)
	case *Limit:
		each(n.Count, n.Offset)
	case *Aggregate:
		each(n.Keys...)
		for _, c := range n.Calls {
			call(c)
		}
	case *Join:
		for _, key := range n.Keys {
			each(key.Probe, key.Build)
		}
		each(n.Residual)
	case *Window:
		for _, f := range n.Funcs {
			each(f.Args...)
			each(f.Frame.Key, f.Frame.Start.Offset, f.Frame.End.Offset)
			if f.Agg != nil {
				call(f.Agg)
			}
		}
	}
}

// AddUses adds the columns that n itself refers to.
func (s Set) AddUses(n Node) {
	EachExpr(n, s.Add)
	var keys []SortKey
	switch n := n.(type) {
	case *Sort:
		keys = n.Keys
	case *Window:
		keys = n.OrderBy
		for _, id := range n.PartitionBy {
			s[id] = true
		}
	}
	for _, key := range keys {
		s[key.Column] = true
	}
}

// Free returns the columns that the tree n refers to and must get from outside:
// those by which a subquery is correlated.
func Free(n Node) Set {
	free := Set{}
	inputs := n.Inputs()
	if len(inputs) == 0 {
		return free
	}
	free.AddUses(n)
	if j, ok := n.(*Join); ok {
		maps.Copy(free, Free(j.Build))
		free.remove(j.Build)
		inputs = inputs[:1]
	}
	for _, input := range inputs {
		free.remove(input)
	}
	for _, input := range inputs {
		maps.Copy(free, Free(input))
	}
	return free
}

func (s Set) remove(n Node) {
	if len(s) > 0 {
		for _, c := range n.Columns() {
			delete(s, c.ID)
		}
	}
}

// StateBytes returns about what one worker takes to run the expressions in the tree root.
func StateBytes(root Node) (size int64) {
	seen := map[*SharedSource]bool{}
	var visit func(Node)
	visit = func(n Node) {
		switch n := n.(type) {
		case *Values: // no worker runs them
		case *Shared:
			if !seen[n.Source] {
				seen[n.Source] = true
				Walk(n.Source.Input, visit)
			}
		default:
			EachExpr(n, func(e *expr.Expr) {
				e.Walk(func(part *expr.Expr) bool {
					size += part.StateBytes()
					return true
				})
			})
		}
	}
	Walk(root, visit)
	return size
}
