package plan

import (
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

// mapInputs replaces each input of n by f of it, and returns n.
func mapInputs(n rel.Node, f func(rel.Node) rel.Node) rel.Node {
	switch n := n.(type) {
	case *rel.Filter:
		n.Input = f(n.Input)
	case *rel.Project:
		n.Input = f(n.Input)
	case *rel.Aggregate:
		n.Input = f(n.Input)
	case *rel.Sort:
		n.Input = f(n.Input)
	case *rel.Limit:
		n.Input = f(n.Input)
	case *rel.Window:
		n.Input = f(n.Input)
	case *rel.Unroll:
		n.Input = f(n.Input)
	case *rel.Recursive:
		n.Start, n.Step = keeping(n.Start, f), keeping(n.Step, f)
	case *rel.Join:
		n.Probe = f(n.Probe)
		n.Build = f(n.Build)
		refresh(n)
	case *rel.UnionAll:
		for i, branch := range n.Branches {
			n.Branches[i] = keeping(branch, f)
		}
	}
	return n
}

// refresh makes j yield all that its inputs now have.
func refresh(j *rel.Join) *rel.Join {
	j.Cols = j.AllColumns()
	return j
}

// keeping returns pass(n) with the columns that n had.
func keeping(n rel.Node, pass func(rel.Node) rel.Node) rel.Node {
	cols := n.Columns()
	return exactly(pass(n), cols)
}

// exactly returns cols of n, in that order.
func exactly(n rel.Node, cols []rel.Column) rel.Node {
	project, ok := n.(*rel.Project)
	if !ok || slices.Equal(project.Cols, cols) {
		return rel.Keep(n, cols)
	}
	values := definitions(project.Cols, project.Exprs)
	exprs := make([]*expr.Expr, len(cols))
	for i, c := range cols {
		exprs[i] = values[c.ID]
	}
	return &rel.Project{Input: project.Input, Cols: cols, Exprs: exprs}
}

// pick returns the items at positions.
func pick[T any](items []T, positions []int) []T {
	picked := make([]T, len(positions))
	for i, at := range positions {
		picked[i] = items[at]
	}
	return picked
}

// partition parts items into those that pass test and those that do not.
func partition[T any](items []T, test func(T) bool) (pass, fail []T) {
	for _, item := range items {
		if test(item) {
			pass = append(pass, item)
		} else {
			fail = append(fail, item)
		}
	}
	return pass, fail
}

// and returns the conjunction of conds, or nil if there are none.
func and(conds []*expr.Expr) *expr.Expr {
	switch len(conds) {
	case 0:
		return nil
	case 1:
		return conds[0]
	}
	return must(expr.And(conds...))
}

func volatile(e *expr.Expr) bool { return e.Volatility() == expr.Volatile }

func isTrue(e *expr.Expr) bool { return e.Op == expr.OpConst && !e.Value.Null && e.Value.Word != 0 }

// identicalIfEqual reports whether nothing can tell two equal values of t apart.
func identicalIfEqual(t vec.Type) bool { return !t.IsFloat() && t.Kind != vec.Interval }
