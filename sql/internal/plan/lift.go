package plan

import (
	"slices"

	"github.com/steledb/stele/sql/internal/rel"
)

// lift raises the projections that stand between joins, so that the joins of
// views and subqueries are ordered together with those around them.
func lift(n rel.Node) rel.Node {
	switch n := absorb(mapInputs(n, lift)).(type) {
	case *rel.Filter:
		return liftFrom(n, &n.Input)
	case *rel.Join:
		switch n.Kind {
		case rel.Full:
			return n
		case rel.Inner:
			return liftFrom(n, &n.Probe, &n.Build)
		}
		return liftFrom(n, &n.Probe)
	default:
		return n
	}
}

func liftFrom(n rel.Node, inputs ...*rel.Node) rel.Node {
	cols := n.Columns()
	exprs, lifted := rel.Exprs(cols), false
	for _, input := range inputs {
		project, ok := (*input).(*rel.Project)
		if !ok || !isJoined(project.Input) || slices.ContainsFunc(project.Exprs, volatile) {
			continue
		}
		if values := definitions(project.Cols, project.Exprs); values.allowsNode(n) {
			values.applyNode(n)
			exprs, *input, lifted = values.applyAll(exprs), project.Input, true
		}
	}
	if !lifted {
		return n
	}
	if j, ok := n.(*rel.Join); ok {
		refresh(j)
	}
	return &rel.Project{Input: n, Cols: cols, Exprs: exprs}
}

// isJoined reports whether n is a join, perhaps filtered.
func isJoined(n rel.Node) bool {
	if filter, ok := n.(*rel.Filter); ok {
		return isJoined(filter.Input)
	}
	_, ok := n.(*rel.Join)
	return ok
}
