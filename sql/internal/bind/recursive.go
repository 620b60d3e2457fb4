package bind

import (
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

// recursive binds a query of WITH RECURSIVE that reads itself.
func (s *scope) recursive(def parse.CTE) rel.Node {
	q := def.Query
	union, ok := q.Rows.(*parse.SetOp)
	switch {
	case !ok || union.Op != "UNION":
		s.failf(def.Name.Pos, "%q reads itself, so it must be a first query, UNION [ALL], and the query that reads it", def.Name.Text)
	case q.OrderBy != nil || q.Limit != nil || q.Offset != nil:
		s.lacks(q.Pos, "ORDER BY, LIMIT or OFFSET on a recursive query (put it where the query is read)")
	}
	self := &cte{CTE: def, scope: s, round: &rel.LastRound{Recursion: &rel.Recursion{Name: def.Name.Text}}}
	s = s.inner(nil)
	s.ctes = []*cte{self}
	s = s.with(q.With)

	last := len(union.Arms) - 1
	first := union.Arms[0]
	if last > 1 {
		first = &parse.SetOp{Pos: union.Pos, Op: union.Op, All: union.All, Arms: union.Arms[:last]}
	}
	start := s.rows(first)
	cols := s.fresh(start.node.Columns())
	self.round.Cols = cols
	step := s.rows(union.Arms[last])
	if got := len(step.node.Columns()); got != len(cols) {
		s.failf(union.Arms[last].At(), "this side of UNION has %d columns, but the first has %d", got, len(cols))
	}
	for s.widen(union.Pos, cols, start, step) {
		step = s.rows(union.Arms[last])
	}
	node := &rel.Recursive{
		Recursion: self.round.Recursion, Cols: s.fresh(cols), Distinct: !union.All,
		Start: s.castRows(union.Pos, start, cols), Step: s.castRows(union.Pos, step, cols),
	}
	if len(rel.Free(node)) > 0 {
		s.lacks(def.Name.Pos, "a recursive query that refers to an outer query's columns (carry them as columns of its own)")
	}
	return node
}

// widen gives cols types that hold the step's values too, and reports whether any changed.
// A NUMERIC that needs more digits each round gets all there are; one that needs more places, a float's.
func (b *binder) widen(pos parse.Pos, cols []rel.Column, start, step result) (changed bool) {
	starts, steps := start.values(), step.values()
	for i, col := range cols {
		was := col.Expr()
		if starts[i].Type.Kind == vec.Unknown && col.Type.Kind == vec.Text {
			was = starts[i]
		}
		t := b.commonType(pos, "UNION", i, []*expr.Expr{was, steps[i]})
		switch again := col.Type != start.node.Columns()[i].Type; {
		case t == col.Type:
			continue
		case t.Kind == vec.Numeric && again && t.Scale > col.Type.Scale:
			t = vec.DoubleType
		case t.Kind == vec.Numeric:
			t = vec.NumericType(vec.MaxPrecision, int(t.Scale))
		case t.Kind == vec.Text:
			b.failf(pos, "column %d of UNION has no one type; cast it in the first query", i+1)
		}
		cols[i].Type, changed = t, true
	}
	return changed
}

func (b *binder) castRows(pos parse.Pos, r result, like []rel.Column) rel.Node {
	values := slices.Clone(r.values())
	for i, col := range like {
		values[i] = b.at(pos)(expr.Cast(values[i], col.Type))
	}
	return &rel.Project{Input: r.node, Cols: b.fresh(like), Exprs: values}
}

// lastRound binds the name of a recursive query inside that query.
func (c *cte) lastRound(pos parse.Pos) rel.Node {
	if c.round.Cols == nil {
		c.scope.failf(pos, "%q can read itself only in the last query of its UNION", c.Name.Text)
	}
	return &rel.LastRound{Recursion: c.round.Recursion, Cols: c.scope.fresh(c.round.Cols)}
}
