package plan

import (
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

// decorrelate rewrites each join whose build side refers to its probe side into
// one that does not. It works from the top, so n itself refers to nothing outside.
func (p *planner) decorrelate(n rel.Node) rel.Node {
	p.poll()
	j, ok := n.(*rel.Join)
	if !ok {
		return mapInputs(n, p.decorrelate)
	}
	j.Probe = p.decorrelate(unsorted(j.Probe))
	trimBuild(j)
	if len(rel.Free(j.Build)) == 0 {
		j.Build = p.decorrelate(j.Build)
		return p.independent(j)
	}
	finish := p.raiseSelectList(j)
	if settleSingle(j); len(rel.Free(j.Build)) > 0 {
		if joined := p.joinDirectly(j); joined != nil {
			return finish(joined)
		}
		p.joinByDomain(j)
	}
	j.Build = p.decorrelate(j.Build)
	return finish(refresh(j))
}

func unsorted(n rel.Node) rel.Node {
	switch n := n.(type) {
	case *rel.Sort:
		return unsorted(n.Input)
	case *rel.Project:
		n.Input = unsorted(n.Input)
	}
	return n
}

// asksOnlyWhether reports whether all that counts for a join is whether a probe row has a match.
func asksOnlyWhether(kind rel.JoinKind) bool {
	return kind == rel.Semi || kind == rel.Anti || kind == rel.Exists
}

// trimBuild removes from the top of j's build side what cannot change the join's result.
func trimBuild(j *rel.Join) {
	for j.Build = unsorted(j.Build); asksOnlyWhether(j.Kind); j.Build = unsorted(j.Build) {
		switch top := j.Build.(type) {
		case *rel.Project:
			values := definitions(top.Cols, top.Exprs)
			if !values.allowsNode(j) {
				return
			}
			values.applyNode(j)
			j.Build = top.Input
		case *rel.Aggregate:
			if len(top.Calls) > 0 {
				return
			}
			j.Build = &rel.Project{Input: top.Input, Cols: top.Cols, Exprs: top.Keys}
		case *rel.Limit:
			if count, ok := rel.ConstantCount(top.Count); !ok || count == 0 || top.Offset != nil || j.Residual != nil {
				return
			}
			j.Build = top.Input
		default:
			return
		}
	}
}

// settleSingle gives a Single join that cannot fail a kind that is freer to move.
func settleSingle(j *rel.Join) {
	if j.Kind != rel.Single {
		return
	}
	switch atLeastOne, atMostOne := rel.RowBounds(j.Build); {
	case atMostOne && atLeastOne:
		j.Kind = rel.Inner
	case atMostOne:
		j.Kind = rel.Left
	}
}

// independent makes an uncorrelated scalar subquery an inner join with one row,
// whose value can then serve as a key and prune the other side.
func (p *planner) independent(j *rel.Join) rel.Node {
	if j.Kind == rel.Single {
		if atLeastOne, atMostOne := rel.RowBounds(j.Build); !atLeastOne || !atMostOne {
			j.Build = rel.NewJoin(rel.Single, rel.OneRow(), j.Build, nil)
		}
		j.Kind = rel.Inner
	}
	return refresh(j)
}

// raiseSelectList takes the projection off a scalar subquery, and returns what
// puts it on the join. It then sees the outer columns, and only rows that match.
func (p *planner) raiseSelectList(j *rel.Join) (finish func(rel.Node) rel.Node) {
	project, ok := j.Build.(*rel.Project)
	if !ok || j.Kind != rel.Single {
		return func(n rel.Node) rel.Node { return n }
	}
	j.Build = project.Input
	inner, values := rel.SetOf(j.Build.Columns()), slices.Clone(project.Exprs)
	if always, _ := rel.RowBounds(j.Build); !always {
		for i, value := range values {
			if value.Op == expr.OpColumn && inner[value.Column] {
				continue
			}
			matched := p.newColumn("matched", vec.BooleanType)
			j.Build = rel.Extend(j.Build, []rel.Column{matched}, []*expr.Expr{expr.Const(vec.BoolValue(true))})
			values[i] = must(expr.Cast(must(expr.Case([]*expr.Expr{matched.Expr()}, []*expr.Expr{value}, nil)), value.Type))
		}
	}
	return func(n rel.Node) rel.Node { return rel.Extend(n, project.Cols, values) }
}

// withEmptyGroups returns the left join of some rows with the groups of an
// aggregate that had no keys. A row without a group must get what the
// aggregate gives for no rows, which for a count is 0 and not NULL.
func (p *planner) withEmptyGroups(rows rel.Node, groups *rel.Aggregate, on *expr.Expr) rel.Node {
	groups.Cols = slices.Clone(groups.Cols)
	var counts []rel.Column
	var values []*expr.Expr
	for i, call := range groups.Calls {
		if col := &groups.Cols[len(groups.Keys)+i]; call.Func.ZeroForNoRows() {
			counts = append(counts, *col)
			*col = p.newColumn(col.Name, col.Type)
			values = append(values, must(expr.Coalesce(col.Expr(), expr.Const(vec.WordValue(col.Type, 0)))))
		}
	}
	return rel.Extend(rel.NewJoin(rel.Left, rows, groups, on), counts, values)
}
