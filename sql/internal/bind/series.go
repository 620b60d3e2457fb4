package bind

import (
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

// series binds generate_series in FROM.
func (s *scope) series(f *parse.TableFunc) rel.Node {
	if f.Options != nil {
		s.failf(f.Pos, "generate_series takes no named arguments")
	}
	var joins []*rel.Join
	s = s.inner(nil)
	s.clause = clause{name: seriesName, joins: &joins}
	u := s.unroll(f.Pos, f.Args)
	if !slices.ContainsFunc([]*expr.Expr{u.Start, u.Stop, u.Step}, rel.HasColumns) {
		return &rel.Series{Col: u.Col, Start: u.Start, Stop: u.Stop, Step: u.Step}
	}
	u.Input = s.attach(f.Pos, rel.OneRow(), joins...)
	return rel.Keep(u, []rel.Column{u.Col})
}

// seriesCall binds generate_series in a select list, where it repeats each row.
func (s *scope) seriesCall(c *parse.Call) *expr.Expr {
	if !s.clause.windows || s.clause.guard != nil {
		s.failf(c.Pos, "generate_series gives rows, so it stands only in FROM or a select list, and outside CASE")
	}
	u := s.unroll(c.Pos, c.Args)
	if first := s.unrolled; first == nil {
		s.unrolled = u
	} else if !u.Start.Equal(first.Start) || !u.Stop.Equal(first.Stop) || !u.Step.Equal(first.Step) {
		s.lacks(c.Pos, "a second generate_series in a select list (put them in FROM)")
	}
	return s.unrolled.Col.Expr()
}

// applySeries repeats the rows of node as the select list's generate_series says, if it has one.
func (s *scope) applySeries(pos parse.Pos, node rel.Node) rel.Node {
	if s.unrolled == nil {
		return node
	}
	if rel.Free(node)[s.unrolled.Col.ID] {
		s.lacks(pos, "generate_series in a subquery's test (put it in FROM)")
	}
	s.unrolled.Input = node
	return s.unrolled
}

// unroll binds the arguments of generate_series, and leaves its Input nil.
func (s *scope) unroll(pos parse.Pos, given []parse.Expr) *rel.Unroll {
	if len(given) < 2 || len(given) > 3 {
		s.failf(pos, "generate_series takes a start, a stop and optionally a step")
	}
	args := append(s.exprs(given), expr.Const(vec.WordValue(vec.IntegerType, 1)))[:3]
	t, err := expr.CommonType(args[:2]...)
	s.check(pos, err)
	step := vec.IntervalType
	switch timed := t.Kind == vec.Date || t.IsTimestamp() || args[2].Type.Kind == vec.Interval && !t.IsNumber(); {
	case timed && len(given) == 2:
		s.failf(pos, "generate_series over time needs a step, such as INTERVAL '1 day'")
	case t.Kind == vec.TimestampTZ:
		t = vec.TimestampTZType
	case timed:
		t = vec.TimestampType
	default:
		t = s.seriesNumber(pos, args)
		step = t
	}
	must := s.at(pos)
	return &rel.Unroll{
		Col:   s.newColumn(seriesName, t),
		Start: must(expr.Cast(args[0], t)), Stop: must(expr.Cast(args[1], t)), Step: must(expr.Cast(args[2], step)),
	}
}

// seriesNumber returns the type of a series of numbers, whose values each fit in a word.
func (s *scope) seriesNumber(pos parse.Pos, args []*expr.Expr) vec.Type {
	t, err := expr.CommonType(args...)
	s.check(pos, err)
	switch {
	case t.Kind == vec.Numeric && t.Scale < vec.NarrowPrecision:
		return vec.NumericType(vec.NarrowPrecision, int(t.Scale))
	case !t.IsInteger():
		s.failf(pos, "generate_series takes integers, NUMERICs or timestamps, not %s; cast its arguments", t)
	}
	return t
}
