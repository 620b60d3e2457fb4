package plan

import (
	"slices"

	"github.com/steledb/stele/sql/internal/rel"
)

// adopt makes p.root a copy of root, in which a shared source with one reader takes that reader's place.
func (p *planner) adopt(root rel.Node) {
	readers := map[*rel.SharedSource]int{}
	var survey func(rel.Node)
	survey = func(n rel.Node) {
		for _, c := range n.Columns() {
			p.lastID = max(p.lastID, c.ID)
		}
		switch n := n.(type) {
		case *rel.Join:
			p.hasJoins = true
		case *rel.Shared:
			if readers[n.Source]++; readers[n.Source] == 1 {
				rel.Walk(n.Source.Input, survey)
			}
		}
	}
	rel.Walk(root, survey)

	copies := map[*rel.SharedSource]*rel.SharedSource{}
	var copyTree func(rel.Node) rel.Node
	copyTree = func(n rel.Node) rel.Node {
		p.poll()
		shared, ok := n.(*rel.Shared)
		if !ok {
			return mapInputs(copyNode(n), copyTree)
		}
		source := shared.Source
		if readers[source] == 1 {
			return &rel.Project{Input: copyTree(source.Input), Cols: shared.Cols, Exprs: rel.Exprs(pick(source.Input.Columns(), shared.Fields))}
		}
		if copies[source] == nil {
			copies[source] = &rel.SharedSource{Name: source.Name, Input: copyTree(source.Input)}
		}
		return &rel.Shared{Source: copies[source], Cols: shared.Cols, Fields: shared.Fields}
	}
	p.root = copyTree(root)
}

// copyNode returns a node whose fields may be set. Its slices, but for Branches, are still n's.
func copyNode(n rel.Node) rel.Node {
	switch n := n.(type) {
	case *rel.Scan:
		return new(*n)
	case *rel.Values:
		return new(*n)
	case *rel.Files:
		return new(*n)
	case *rel.System:
		return new(*n)
	case *rel.Filter:
		return new(*n)
	case *rel.Project:
		return new(*n)
	case *rel.Aggregate:
		return new(*n)
	case *rel.Sort:
		return new(*n)
	case *rel.Limit:
		return new(*n)
	case *rel.Window:
		return new(*n)
	case *rel.Join:
		return new(*n)
	case *rel.Unroll:
		return new(*n)
	case *rel.Recursive:
		return new(*n)
	case *rel.UnionAll:
		return &rel.UnionAll{Branches: slices.Clone(n.Branches), Cols: n.Cols}
	}
	return n
}

// sourcesOf returns the shared sources under root, each after those that it reads.
func sourcesOf(root rel.Node) []*rel.SharedSource {
	var sources []*rel.SharedSource
	seen := map[*rel.SharedSource]bool{}
	var visit func(rel.Node)
	visit = func(n rel.Node) {
		if shared, ok := n.(*rel.Shared); ok && !seen[shared.Source] {
			seen[shared.Source] = true
			rel.Walk(shared.Source.Input, visit)
			sources = append(sources, shared.Source)
		}
	}
	rel.Walk(root, visit)
	return sources
}
