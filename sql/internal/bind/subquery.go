package bind

import (
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

// attach puts the joins of subqueries on top of node.
func (b *binder) attach(pos parse.Pos, node rel.Node, joins ...*rel.Join) rel.Node {
	for _, j := range joins {
		j.Probe = node
		j.Cols = j.AllColumns()
		b.spend(pos, len(j.Cols))
		node = j
	}
	return node
}

// subquery binds q, which must have width columns unless width is 0.
func (s *scope) subquery(q *parse.Query, width int) result {
	if s.clause.joins == nil {
		s.lacks(q.Pos, "a subquery in "+s.clause.name)
	}
	r := s.query(q)
	if got := len(r.node.Columns()); width > 0 && got != width {
		s.failf(q.Pos, "the subquery has %d columns, and must have %d", got, width)
	}
	return r
}

func (s *scope) addJoin(j *rel.Join) { *s.clause.joins = append(*s.clause.joins, j) }

// mark adds a join of kind Exists or In, and returns its answer.
func (s *scope) mark(j *rel.Join) *expr.Expr {
	j.Mark = s.newColumn(j.Kind.String(), vec.BooleanType)
	s.addJoin(j)
	return j.Mark.Expr()
}

func (s *scope) scalarSubquery(q *parse.Query) *expr.Expr {
	node := s.whereReached(q.Pos, s.subquery(q, 1).node)
	s.addJoin(&rel.Join{Kind: rel.Single, Build: node})
	return node.Columns()[0].Expr()
}

// semiJoin binds a conjunct that a join can apply by itself, and reports whether e is one.
func (s *scope) semiJoin(e parse.Expr) bool {
	kind := rel.Semi
	if not, ok := e.(*parse.Not); ok {
		kind, e = rel.Anti, not.Arg
	}
	switch e := e.(type) {
	case *parse.Exists:
		s.addJoin(&rel.Join{Kind: kind, Build: s.subquery(e.Query, 0).node})
		return true
	case *parse.Any:
		left := itemsOf(e.Left)
		if kind == rel.Anti || e.Op != "=" {
			return false
		}
		values := s.exprs(left)
		sub := s.subquery(e.Query, len(left))
		s.addJoin(&rel.Join{Kind: kind, Build: sub.node, Residual: s.compareRows(e.Pos, e.Op, values, sub.values())})
		return true
	}
	return false
}

// quantified binds IN and ANY with a subquery: TRUE if some comparison is, else NULL if some is.
func (s *scope) quantified(e *parse.Any) *expr.Expr {
	left := s.exprs(itemsOf(e.Left))
	if len(left) > 1 {
		return s.anyRow(e, left)
	}
	must := s.at(e.Pos)
	sub := s.subquery(e.Query, 1)
	right := sub.values()[0]
	must(expr.Compare(comparisons[e.Op], left[0], right))
	t, err := expr.CommonType(left[0], right)
	s.check(e.Pos, err)
	if right.Type.Kind == vec.Unknown {
		right = must(expr.Cast(right, t))
	}
	if e.Op != "=" {
		return s.anyByExtremes(e, left[0], sub.node, right)
	}
	key := rel.JoinKey{Probe: must(expr.Cast(left[0], t)), Build: must(expr.Cast(right, t))}
	return s.mark(&rel.Join{Kind: rel.In, Build: sub.node, Keys: []rel.JoinKey{key}})
}

// anyByExtremes binds an inequality with ANY, for which only the least and greatest values count.
func (s *scope) anyByExtremes(e *parse.Any, left *expr.Expr, sub rel.Node, right *expr.Expr) *expr.Expr {
	must := s.at(e.Pos)
	summary := &rel.Aggregate{Input: sub}
	call := func(name string, args ...*expr.Expr) *expr.Expr { return s.addCall(e.Pos, summary, name, args...) }
	rows := call("count")
	hasNull := must(expr.Compare(expr.OpNe, rows, call("count", right)))
	answers := []*expr.Expr{must(expr.And(hasNull, expr.Const(vec.NullValue(vec.BooleanType))))}
	if e.Op != "<" && e.Op != "<=" {
		answers = append(answers, must(expr.Compare(comparisons[e.Op], s.reused(e.Pos, left), call("min", right))))
	}
	if e.Op != ">" && e.Op != ">=" {
		answers = append(answers, must(expr.Compare(comparisons[e.Op], left, call("max", right))))
	}
	s.addJoin(&rel.Join{Kind: rel.Single, Build: summary})
	return must(expr.And(must(expr.Compare(expr.OpGt, rows, expr.Const(vec.BigIntValue(0)))), s.some(e.Pos, answers)))
}

// anyRow binds ANY for a row. A comparison is NULL only if one of its rows holds
// a NULL, so only those rows are tried against all of the other side.
func (s *scope) anyRow(e *parse.Any, left []*expr.Expr) *expr.Expr {
	must := s.at(e.Pos)
	exists := func(on func(compare *expr.Expr, right []*expr.Expr) *expr.Expr) *expr.Expr {
		sub := s.subquery(e.Query, len(left))
		right := sub.values()
		return s.mark(&rel.Join{Kind: rel.Exists, Build: sub.node, Residual: on(s.compareRows(e.Pos, e.Op, left, right), right)})
	}
	unknown := func(compare *expr.Expr, row []*expr.Expr) *expr.Expr {
		nulls := make([]*expr.Expr, len(row))
		for i, value := range row {
			nulls[i] = expr.IsNull(value)
		}
		return must(expr.And(s.some(e.Pos, nulls), expr.IsNull(compare)))
	}
	found := exists(func(compare *expr.Expr, _ []*expr.Expr) *expr.Expr { return compare })
	byLeft := exists(func(compare *expr.Expr, _ []*expr.Expr) *expr.Expr { return unknown(compare, left) })
	byRight := exists(unknown)
	return must(expr.Or(found, must(expr.And(must(expr.Or(byLeft, byRight)), expr.Const(vec.NullValue(vec.BooleanType))))))
}
