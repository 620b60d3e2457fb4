package bind

import (
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

// conditions is a bound WHERE, ON or HAVING. Its plain conjuncts come before
// its subqueries, so that those run for as few rows as can be.
type conditions struct {
	pos   parse.Pos
	plain []*expr.Expr
	steps []step
}

// A step is one conjunct with subqueries. It has no cond if its last join filters by itself.
type step struct {
	joins []*rel.Join
	conds []*expr.Expr
}

// filter returns the rows of node that meet cond, which may be nil.
func (s *scope) filter(node rel.Node, clauseName string, cond parse.Expr) rel.Node {
	return s.conditions(clause{name: clauseName}, cond).apply(s.binder, node)
}

func (s *scope) conditions(c clause, cond parse.Expr) *conditions {
	bound := &conditions{}
	if cond != nil {
		bound.pos = cond.At()
		defer s.enter(c)()
		bound.plain = s.conjuncts(bound, nil, cond)
	}
	return bound
}

// conjuncts appends those of e to plain, or to bound's steps if they have subqueries.
func (s *scope) conjuncts(bound *conditions, plain []*expr.Expr, e parse.Expr) []*expr.Expr {
	if and, ok := e.(*parse.Logic); ok && !and.Or {
		if and.Args.Long() {
			return append(plain, s.gather(and, func(arg parse.Expr) []*expr.Expr { return s.conjuncts(bound, nil, arg) })...)
		}
		for _, arg := range and.Args.First {
			plain = s.conjuncts(bound, plain, arg)
		}
		return plain
	}
	var st step
	s.clause.joins = &st.joins
	if !s.semiJoin(e) {
		st.conds = expr.Conjuncts(s.condition(e))
	}
	if st.joins == nil {
		return append(plain, st.conds...)
	}
	bound.steps = append(bound.steps, st)
	return plain
}

func (c *conditions) apply(b *binder, node rel.Node) rel.Node {
	node = rel.Where(node, c.plain)
	for _, st := range c.steps {
		node = rel.Where(b.attach(c.pos, node, st.joins...), st.conds)
	}
	return node
}

// condition binds an expression that must be BOOLEAN.
func (s *scope) condition(e parse.Expr) *expr.Expr {
	cond := s.expr(e)
	if cond.Type.Kind != vec.Boolean && cond.Type.Kind != vec.Unknown {
		s.failf(e.At(), "a condition must be BOOLEAN, not %s", cond.Type)
	}
	return s.at(e.At())(expr.Cast(cond, vec.BooleanType))
}

func (b *binder) all(pos parse.Pos, conds []*expr.Expr) *expr.Expr {
	if len(conds) == 1 {
		return conds[0]
	}
	return b.at(pos)(expr.And(conds...))
}

func (b *binder) some(pos parse.Pos, conds []*expr.Expr) *expr.Expr {
	if len(conds) == 1 {
		return conds[0]
	}
	return b.at(pos)(expr.Or(conds...))
}
