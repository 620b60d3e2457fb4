package plan

import (
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/sql/internal/rel"
)

// pushJoin is push for a join.
func (p *planner) pushJoin(j *rel.Join, conds []*expr.Expr) rel.Node {
	strengthen(j, conds)
	if isPlainInner(j) {
		conds = append(gather(j), conds...)
		return p.distribute(j, append(conds, carry(conds, conds)...))
	}
	if j.Kind == rel.Full {
		return rel.Where(mapInputs(j, func(input rel.Node) rel.Node { return p.push(input, nil) }), conds)
	}
	probeCols, buildCols := rel.SetOf(j.Probe.Columns()), rel.SetOf(j.Build.Columns())
	toProbe, above := partition(conds, probeCols.Covers)
	on, steady := partition(normalize([]*expr.Expr{j.Residual}), volatile)
	if j.Kind == rel.Semi {
		var own []*expr.Expr
		own, steady = partition(steady, probeCols.Covers)
		toProbe = append(toProbe, own...)
	}
	toBuild, both := partition(steady, buildCols.Covers)
	carried, _ := partition(carry(both, slices.Concat(toProbe, both)), buildCols.Covers)
	toBuild = slices.Concat(toBuild, carried, implied(both, buildCols))
	strengthenBelow(j.Build, both)

	j.Probe, j.Build = p.push(j.Probe, append(toProbe, implied(above, probeCols)...)), p.push(j.Build, toBuild)
	j.Residual = and(append(both, on...))
	return rel.Where(refresh(j), above)
}

func isPlainInner(n rel.Node) bool {
	j, ok := n.(*rel.Join)
	return ok && j.Kind == rel.Inner && (j.Residual == nil || !volatile(j.Residual))
}

// gather takes the conditions out of a tree of inner joins and filters, the lowest first.
func gather(j *rel.Join) (conds []*expr.Expr) {
	mapInputs(j, func(input rel.Node) rel.Node {
		var own []*expr.Expr
		for {
			filter, ok := input.(*rel.Filter)
			if !ok || slices.ContainsFunc(filter.Conds, volatile) {
				break
			}
			own, input = append(normalize(filter.Conds), own...), filter.Input
		}
		if isPlainInner(input) {
			conds = append(conds, gather(input.(*rel.Join))...)
		}
		conds = append(conds, own...)
		return input
	})
	conds = append(conds, normalize([]*expr.Expr{j.Residual})...)
	j.Residual = nil
	return conds
}

// distribute puts conds back into a tree that gather has emptied.
func (p *planner) distribute(j *rel.Join, conds []*expr.Expr) rel.Node {
	p.poll()
	probeCols, buildCols := rel.SetOf(j.Probe.Columns()), rel.SetOf(j.Build.Columns())
	toProbe, rest := partition(conds, probeCols.Covers)
	toBuild, both := partition(rest, buildCols.Covers)
	side := func(n rel.Node, conds []*expr.Expr) rel.Node {
		if isPlainInner(n) && n.(*rel.Join).Residual == nil {
			return p.distribute(n.(*rel.Join), conds)
		}
		return p.push(n, conds)
	}
	strengthenBelow(j.Probe, both)
	strengthenBelow(j.Build, both)
	j.Probe = side(j.Probe, append(toProbe, implied(both, probeCols)...))
	j.Build = side(j.Build, append(toBuild, implied(both, buildCols)...))
	j.Residual = and(distinctConds(both))
	return refresh(j)
}
