package plan

import "github.com/steledb/stele/sql/internal/rel"

// merge folds projections into the projection or aggregate above them, and
// raises them over limits, so that a Limit lies directly on its Sort.
func (p *planner) merge(n rel.Node) rel.Node {
	n = mapInputs(n, p.merge)
	p.poll()
	return absorb(n)
}

// absorb is merge for a node whose inputs are done.
func absorb(n rel.Node) rel.Node {
	switch n := n.(type) {
	case *rel.Project:
		inline(n, &n.Input)
	case *rel.Aggregate:
		inline(n, &n.Input)
	case *rel.Limit:
		if project, ok := n.Input.(*rel.Project); ok {
			n.Input = project.Input
			project.Input = absorb(n)
			return project
		}
	}
	return n
}

// inline makes n compute for itself what the projections that it reads do.
func inline(n rel.Node, input *rel.Node) {
	for {
		project, ok := (*input).(*rel.Project)
		if !ok {
			return
		}
		values := definitions(project.Cols, project.Exprs)
		if !values.allowsNode(n) {
			return
		}
		values.applyNode(n)
		*input = project.Input
	}
}
