package plan

import (
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

// A domain is the distinct values of the outer columns that a subquery refers to.
// The subquery runs once for all of them, carrying them as columns of its own,
// and is joined back on them. This works for a subquery of any shape; it is the
// method of Neumann and Kemper's "Unnesting Arbitrary Queries".
type domain struct {
	*planner
	cols   []rel.Column
	ids    rel.Set
	source *rel.SharedSource
}

// joinByDomain removes the references of j's build side to its probe side.
func (p *planner) joinByDomain(j *rel.Join) {
	probeCols := j.Probe.Columns()
	d := domain{planner: p, ids: rel.Free(j.Build)}
	fields := wanted(probeCols, d.ids)
	d.cols = pick(probeCols, fields)

	outer := &rel.SharedSource{Name: "outer rows", Input: j.Probe}
	values := &rel.Shared{Source: outer, Cols: p.fresh(d.cols), Fields: fields}
	d.source = &rel.SharedSource{Name: "outer values", Input: rel.Distinct(values)}
	j.Probe = &rel.Shared{Source: outer, Cols: probeCols, Fields: rel.UpTo(len(probeCols))}

	build, carried := d.push(j.Build)
	j.Build, j.Residual = build, and(append(same(d.cols, carried), expr.Conjuncts(j.Residual)...))
}

func (p *planner) fresh(cols []rel.Column) []rel.Column {
	made := make([]rel.Column, len(cols))
	for i, c := range cols {
		made[i] = p.newColumn(c.Name, c.Type)
	}
	return made
}

func same(a, b []rel.Column) []*expr.Expr {
	conds := make([]*expr.Expr, len(a))
	for i := range a {
		conds[i] = must(expr.Compare(expr.OpSame, a[i].Expr(), b[i].Expr()))
	}
	return conds
}

func (d domain) read() *rel.Shared {
	return &rel.Shared{Source: d.source, Cols: d.fresh(d.cols), Fields: rel.UpTo(len(d.cols))}
}

func (d domain) renaming(carried []rel.Column) substitution {
	return definitions(d.cols, rel.Exprs(carried))
}

// push returns the rows that n has for each value of the domain, and the columns that carry that value.
func (d domain) push(n rel.Node) (rel.Node, []rel.Column) {
	if !mentions(n, d.ids) {
		values := d.read()
		return rel.NewJoin(rel.Inner, n, values, nil), values.Cols
	}
	switch n := n.(type) {
	case *rel.Join:
		return d.join(n)
	case *rel.UnionAll:
		return d.union(n)
	case *rel.Limit:
		return d.limit(n)
	}
	var carried []rel.Column
	mapInputs(n, func(input rel.Node) rel.Node {
		input, carried = d.push(input)
		return input
	})
	d.renaming(carried).applyNode(n)
	switch n := n.(type) {
	case *rel.Project:
		n.Cols, n.Exprs = slices.Concat(n.Cols, carried), slices.Concat(n.Exprs, rel.Exprs(carried))
	case *rel.Window:
		n.PartitionBy = slices.Concat(rel.IDs(carried), n.PartitionBy)
	case *rel.Aggregate:
		total := len(n.Keys) == 0
		n.Cols, n.Keys = slices.Concat(carried, n.Cols), slices.Concat(rel.Exprs(carried), n.Keys)
		if total {
			values := d.read()
			return d.withEmptyGroups(values, n, and(same(values.Cols, carried))), values.Cols
		}
	}
	return n, carried
}

func (d domain) join(j *rel.Join) (rel.Node, []rel.Column) {
	var carried []rel.Column
	switch {
	case j.Kind == rel.Full:
		return d.fullJoin(j)
	case j.Kind == rel.Inner && !mentions(j.Probe, d.ids) && !mentions(j.Build, rel.SetOf(j.Probe.Columns())):
		j.Build, carried = d.push(j.Build)
	default:
		// The build side now refers to the probe side instead, and is decorrelated in its turn.
		j.Probe, carried = d.push(j.Probe)
		rel.Walk(j.Build, d.renaming(carried).applyNode)
	}
	d.renaming(carried).applyNode(j)
	return refresh(j), carried
}

func (d domain) fullJoin(j *rel.Join) (rel.Node, []rel.Column) {
	var left, right []rel.Column
	j.Probe, left = d.push(j.Probe)
	j.Build, right = d.push(j.Build)
	j.Residual = and(append(same(left, right), expr.Conjuncts(d.renaming(left).apply(j.Residual))...))
	either := make([]*expr.Expr, len(left))
	for i := range either {
		either[i] = must(expr.Coalesce(left[i].Expr(), right[i].Expr()))
	}
	carried := d.fresh(d.cols)
	return rel.Extend(refresh(j), carried, either), carried
}

func (d domain) union(n *rel.UnionAll) (rel.Node, []rel.Column) {
	for i, branch := range n.Branches {
		cols := branch.Columns()
		branch, carried := d.push(branch)
		n.Branches[i] = exactly(branch, slices.Concat(cols, carried))
	}
	carried := d.fresh(d.cols)
	n.Cols = slices.Concat(n.Cols, carried)
	return n, carried
}

// limit numbers the rows of each value, and keeps those that the limit would.
func (d domain) limit(n *rel.Limit) (rel.Node, []rel.Column) {
	order := orderOf(n.Input)
	input, carried := d.push(unsorted(n.Input))
	number := d.newColumn("row_number", vec.BigIntType)
	place := number.Expr()
	var conds []*expr.Expr
	if zero := expr.Const(vec.BigIntValue(0)); n.Offset != nil {
		place = must(expr.Call("-", place, must(expr.Coalesce(n.Offset, zero))))
		conds = append(conds, must(expr.Compare(expr.OpGt, place, zero)))
	}
	if n.Count != nil {
		conds = append(conds, must(expr.Or(expr.IsNull(n.Count), must(expr.Compare(expr.OpLe, place, n.Count)))))
	}
	return rel.Where(rel.NumberRows(input, rel.IDs(carried), order, number), conds), carried
}

func orderOf(n rel.Node) []rel.SortKey {
	switch n := n.(type) {
	case *rel.Sort:
		return n.Keys
	case *rel.Limit:
		return orderOf(n.Input)
	case *rel.Filter:
		return orderOf(n.Input)
	}
	return nil
}
