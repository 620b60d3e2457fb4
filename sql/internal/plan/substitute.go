package plan

import (
	"slices"

	"github.com/steledb/stele/internal/agg"
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/sql/internal/rel"
)

// A substitution has the expression that is to stand for each of some columns.
type substitution map[expr.ColumnID]*expr.Expr

// maxInlined bounds an expression that definitions are put into. Without it, a
// stack of projections could double the size of one at each level.
const maxInlined = 500

func definitions(cols []rel.Column, exprs []*expr.Expr) substitution {
	s := make(substitution, len(exprs))
	for i, e := range exprs {
		s[cols[i].ID] = e
	}
	return s
}

// allows reports whether e means the same after apply, and stays of a fair size.
func (s substitution) allows(e *expr.Expr) bool {
	own, added, steady := 0, 0, true
	e.Walk(func(n *expr.Expr) bool {
		own++
		if value := s[n.Column]; n.Op == expr.OpColumn && value != nil && added <= maxInlined {
			steady = steady && !volatile(value)
			added += size(value) - 1
		}
		return true
	})
	return steady && (added == 0 || own+added <= maxInlined)
}

// allowsNode reports whether s allows every expression of n.
func (s substitution) allowsNode(n rel.Node) bool {
	all := true
	rel.EachExpr(n, func(e *expr.Expr) { all = all && s.allows(e) })
	return all
}

func size(e *expr.Expr) (nodes int) {
	e.Walk(func(*expr.Expr) bool {
		nodes++
		return nodes <= maxInlined
	})
	return nodes
}

func (s substitution) apply(e *expr.Expr) *expr.Expr {
	if e == nil {
		return nil
	}
	return e.Replace(func(n *expr.Expr) *expr.Expr {
		if n.Op == expr.OpColumn {
			return s[n.Column]
		}
		return nil
	})
}

func (s substitution) applyAll(exprs []*expr.Expr) []*expr.Expr {
	applied := slices.Clone(exprs)
	for i, e := range exprs {
		applied[i] = s.apply(e)
	}
	return applied
}

func (s substitution) applyCall(call *agg.Call) *agg.Call {
	if call == nil {
		return nil
	}
	c := *call
	c.Args, c.Filter, c.OrderBy = s.applyAll(c.Args), s.apply(c.Filter), slices.Clone(c.OrderBy)
	for i, key := range c.OrderBy {
		c.OrderBy[i].Expr = s.apply(key.Expr)
	}
	return &c
}

// applyNode rewrites the expressions of the operator n itself.
func (s substitution) applyNode(n rel.Node) {
	switch n := n.(type) {
	case *rel.Filter:
		n.Conds = s.applyAll(n.Conds)
	case *rel.Project:
		n.Exprs = s.applyAll(n.Exprs)
	case *rel.Unroll:
		n.Start, n.Stop, n.Step = s.apply(n.Start), s.apply(n.Stop), s.apply(n.Step)
	case *rel.Aggregate:
		n.Keys, n.Calls = s.applyAll(n.Keys), slices.Clone(n.Calls)
		for i, call := range n.Calls {
			n.Calls[i] = s.applyCall(call)
		}
	case *rel.Join:
		n.Residual, n.Keys = s.apply(n.Residual), slices.Clone(n.Keys)
		for i, key := range n.Keys {
			n.Keys[i].Probe, n.Keys[i].Build = s.apply(key.Probe), s.apply(key.Build)
		}
	case *rel.Window:
		n.Funcs = slices.Clone(n.Funcs)
		for i, f := range n.Funcs {
			n.Funcs[i].Args, n.Funcs[i].Agg = s.applyAll(f.Args), s.applyCall(f.Agg)
		}
	}
}
