package bind

import (
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

// A guard is what must hold for a row to reach a part of a CASE or COALESCE.
// A subquery there runs before the expression does, so it needs the guard in
// order not to fail for a row that never asks for its value.
type guard struct {
	outer  *guard
	passed []*expr.Expr // conditions that are not TRUE
	taken  *expr.Expr   // one that is, or nil
}

// guarded calls bind for the part that follows the conditions passed, and taken if it is not nil.
func (s *scope) guarded(passed []*expr.Expr, taken *expr.Expr, bind func() *expr.Expr) *expr.Expr {
	outer := s.clause.guard
	if passed != nil || taken != nil {
		s.clause.guard = &guard{outer, passed, taken}
	}
	defer func() { s.clause.guard = outer }()
	return bind()
}

// reached returns g as one CASE, whose conditions run in their order.
func (b *binder) reached(pos parse.Pos, g *guard) *expr.Expr {
	no, cond := expr.Const(vec.BoolValue(false)), expr.Const(vec.BoolValue(true))
	for ; g != nil; g = g.outer {
		whens, thens := slices.Clip(g.passed), slices.Repeat([]*expr.Expr{no}, len(g.passed))
		if g.taken != nil {
			whens, thens, cond = append(whens, g.taken), append(thens, cond), no
		}
		cond = b.at(pos)(expr.Case(b.reusedRow(pos, whens), thens, cond))
	}
	return cond
}

// whereReached returns a scalar subquery that has no rows where its guard does not hold.
func (s *scope) whereReached(pos parse.Pos, sub rel.Node) rel.Node {
	if _, atMostOne := rel.RowBounds(sub); s.clause.guard == nil || atMostOne {
		return sub
	}
	cond := s.reached(pos, s.clause.guard)
	if cond.Volatility() == expr.Volatile {
		return sub
	}
	if project, ok := sub.(*rel.Project); ok {
		project.Input = rel.Where(project.Input, []*expr.Expr{cond})
		return project
	}
	return rel.Where(sub, []*expr.Expr{cond})
}

func (s *scope) caseExpr(e *parse.Case) *expr.Expr {
	var operand, otherwise *expr.Expr
	if e.Operand != nil {
		operand = s.expr(e.Operand)
	}
	var whens, thens []*expr.Expr
	for i, when := range e.Whens {
		cond := s.guarded(whens, nil, func() *expr.Expr {
			if operand == nil {
				return s.condition(when)
			}
			return s.at(when.At())(expr.Compare(expr.OpEq, s.reused(e.Pos, operand), s.expr(when)))
		})
		thens = append(thens, s.guarded(whens, cond, func() *expr.Expr { return s.expr(e.Thens[i]) }))
		whens = append(whens, cond)
	}
	if e.Else != nil {
		otherwise = s.guarded(whens, nil, func() *expr.Expr { return s.expr(e.Else) })
	}
	if allBareNulls(thens) && (otherwise == nil || isBareNull(otherwise)) {
		return thens[0]
	}
	return s.at(e.Pos)(expr.Case(whens, thens, otherwise))
}

func (s *scope) coalesce(c *parse.Call) *expr.Expr {
	if len(c.Args) == 0 {
		s.failf(c.Pos, "%s needs an argument", c.Name)
	}
	var args, present []*expr.Expr
	for _, arg := range c.Args {
		value := s.guarded(present, nil, func() *expr.Expr { return s.expr(arg) })
		args, present = append(args, value), append(present, s.at(c.Pos)(expr.Not(expr.IsNull(value))))
	}
	if allBareNulls(args) {
		return args[0]
	}
	return s.at(c.Pos)(expr.Coalesce(args...))
}

// isBareNull reports whether e is a NULL without a type. A choice among such stays one, and so fits anywhere.
func isBareNull(e *expr.Expr) bool { return e.IsConst() && e.Value.Null && e.Type.Kind == vec.Unknown }

func allBareNulls(values []*expr.Expr) bool {
	return !slices.ContainsFunc(values, func(e *expr.Expr) bool { return !isBareNull(e) })
}
