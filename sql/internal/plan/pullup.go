package plan

import (
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/sql/internal/rel"
)

// joinDirectly decorrelates j by making its subquery's correlated conditions
// its own. It returns nil, having changed nothing, if they cannot be raised so far.
func (p *planner) joinDirectly(j *rel.Join) rel.Node {
	pl := puller{p, rel.Free(j.Build)}
	if total, ok := j.Build.(*rel.Aggregate); ok && len(total.Keys) == 0 && j.Kind == rel.Inner {
		groups, conds, ok := pl.grouped(total)
		if !ok {
			return nil
		}
		groups.Input = p.decorrelate(groups.Input)
		return rel.Where(p.withEmptyGroups(j.Probe, groups, and(conds)), expr.Conjuncts(j.Residual))
	}
	build, conds, ok := pl.pull(j.Build)
	if !ok {
		return nil
	}
	j.Build, j.Residual = p.decorrelate(build), and(append(conds, expr.Conjuncts(j.Residual)...))
	return refresh(j)
}

// A puller raises the conditions that refer to outer columns.
type puller struct {
	*planner
	outer rel.Set
}

// usesAny reports whether n itself refers to any of cols.
func usesAny(n rel.Node, cols rel.Set) (found bool) {
	rel.EachExpr(n, func(e *expr.Expr) { found = found || cols.Touches(e) })
	return found
}

// mentions reports whether n or a node below it refers to any of cols.
func mentions(n rel.Node, cols rel.Set) bool {
	return usesAny(n, cols) || slices.ContainsFunc(n.Inputs(), func(input rel.Node) bool { return mentions(input, cols) })
}

// pull returns a tree without outer columns that, filtered by conds, has the rows of n.
func (pl puller) pull(n rel.Node) (pulled rel.Node, conds []*expr.Expr, ok bool) {
	if !mentions(n, pl.outer) {
		return n, nil, true
	}
	switch n := n.(type) {
	case *rel.Filter:
		input, conds, ok := pl.pull(n.Input)
		own, rest := partition(normalize(n.Conds), pl.outer.Touches)
		return rel.Where(input, rest), append(conds, own...), ok
	case *rel.Project:
		input, conds, ok := pl.pull(n.Input)
		if !ok || usesAny(n, pl.outer) {
			return nil, nil, false
		}
		carried := rel.Set{}
		for _, cond := range conds {
			carried.Add(cond)
		}
		for _, c := range n.Cols {
			delete(carried, c.ID)
		}
		extra := pick(input.Columns(), wanted(input.Columns(), carried))
		return &rel.Project{Input: input, Cols: slices.Concat(n.Cols, extra), Exprs: slices.Concat(n.Exprs, rel.Exprs(extra))}, conds, true
	case *rel.Aggregate:
		if len(n.Keys) > 0 {
			return pl.grouped(n)
		}
	case *rel.Join:
		return pl.join(n)
	}
	return nil, nil, false
}

func (pl puller) join(n *rel.Join) (rel.Node, []*expr.Expr, bool) {
	j := *n
	probe, conds, ok := pl.pull(j.Probe)
	if !ok || j.Kind == rel.Full {
		return nil, nil, false
	}
	if j.Probe = probe; j.Kind != rel.Inner {
		return refresh(&j), conds, !usesAny(&j, pl.outer) && !mentions(j.Build, pl.outer)
	}
	build, buildConds, ok := pl.pull(j.Build)
	if !ok {
		return nil, nil, false
	}
	own, rest := partition(expr.Conjuncts(j.Residual), pl.outer.Touches)
	j.Build, j.Residual = build, and(rest)
	return refresh(&j), slices.Concat(conds, buildConds, own), true
}

// grouped pulls equalities through an aggregate, by grouping on their inner sides too.
func (pl puller) grouped(n *rel.Aggregate) (*rel.Aggregate, []*expr.Expr, bool) {
	input, conds, ok := pl.pull(n.Input)
	if !ok || usesAny(n, pl.outer) {
		return nil, nil, false
	}
	var keys []*expr.Expr
	var cols []rel.Column
	for i, cond := range conds {
		if volatile(cond) {
			return nil, nil, false
		}
		if pl.outer.Covers(cond) {
			continue
		}
		outer, inner, ok := sides(cond, pl.outer.Covers, func(e *expr.Expr) bool { return !pl.outer.Touches(e) })
		if !ok || !isEquality(cond) {
			return nil, nil, false
		}
		col := pl.newColumn(nameOf(inner, input.Columns()), inner.Type)
		keys, cols = append(keys, inner), append(cols, col)
		conds[i] = must(expr.Compare(cond.Op, outer, col.Expr()))
	}
	return &rel.Aggregate{Input: input, Keys: slices.Concat(keys, n.Keys), Calls: n.Calls, Cols: slices.Concat(cols, n.Cols)}, conds, true
}

func nameOf(e *expr.Expr, cols []rel.Column) string {
	if at := slices.IndexFunc(cols, func(c rel.Column) bool { return handsOn(c, e) }); at >= 0 {
		return cols[at].Name
	}
	return "key"
}

func isEquality(cond *expr.Expr) bool { return cond.Op == expr.OpEq || cond.Op == expr.OpSame }

// sides returns the operands of a comparison, in the order in which they pass the two tests.
func sides(cond *expr.Expr, first, second func(*expr.Expr) bool) (a, b *expr.Expr, ok bool) {
	if !cond.Op.IsComparison() && cond.Op != expr.OpSame {
		return nil, nil, false
	}
	if a, b = cond.Args[0], cond.Args[1]; first(a) && second(b) {
		return a, b, true
	}
	return b, a, first(b) && second(a)
}
