package bind

import (
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

// A cte is one query of a WITH. Either its readers share one run of it, or each has its own copy.
type cte struct {
	parse.CTE
	scope  *scope
	shared *rel.SharedSource
	spare  rel.Node // the copy that was bound to check it, until a reader takes it
	// round is set for a recursive query's name inside that query. Its Cols are nil until the first arm is bound.
	round *rel.LastRound
}

// with returns a scope that has the queries of a WITH.
func (s *scope) with(ctes []parse.CTE) *scope {
	if ctes == nil {
		return s
	}
	var bound []*cte
	seen := nameSet{}
	for _, def := range ctes {
		if !seen.add(def.Name.Text) {
			s.failf(def.Name.Pos, "WITH names %q twice", def.Name.Text)
		}
		s.spend(def.Name.Pos, len(bound)/2) // finding a name takes half of them
		c := &cte{CTE: def, scope: s.inner(nil)}
		c.scope.ctes = slices.Clip(bound)
		node := c.bind()
		s.rename(sourceOf("", node), def.Columns)
		if shareable(def, node) {
			c.shared = &rel.SharedSource{Name: def.Name.Text, Input: node}
		} else {
			c.spare = node
		}
		bound = append(bound, c)
	}
	inner := s.inner(nil)
	inner.ctes = bound
	return inner
}

// shareable reports whether a query should run once for all its readers. A plain
// scan should not: each reader's own filters prune it, and it may be huge.
func shareable(def parse.CTE, node rel.Node) bool {
	if len(rel.Free(node)) > 0 {
		return false
	}
	costly, volatile := false, false
	rel.Walk(node, func(n rel.Node) {
		switch n.(type) {
		case *rel.Scan, *rel.Filter, *rel.Project, *rel.Series:
		default:
			costly = true
		}
		rel.EachExpr(n, func(e *expr.Expr) { volatile = volatile || e.Volatility() == expr.Volatile })
	})
	return volatile || def.Materialized || costly && !def.NotMaterialized
}

func (c *cte) bind() rel.Node {
	if c.Recursive {
		return c.scope.recursive(c.CTE)
	}
	return c.scope.query(c.Query).node
}

func (c *cte) read(pos parse.Pos) rel.Node {
	if c.round != nil {
		return c.lastRound(pos)
	}
	if c.shared != nil {
		cols := c.scope.fresh(c.shared.Input.Columns())
		return &rel.Shared{Source: c.shared, Cols: cols, Fields: rel.UpTo(len(cols))}
	}
	node := c.spare
	if c.spare = nil; node == nil {
		node = c.bind()
	}
	return node
}
