package bind

import (
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

func (s *scope) setOp(op *parse.SetOp) rel.Node {
	arms := s.alignedArms(op)
	switch {
	case op.Op == "UNION" && op.All:
		return s.unionAll(arms)
	case op.Op == "UNION":
		return rel.Distinct(s.unionAll(arms))
	case op.All:
		return s.countRows(op, arms)
	case op.Op == "INTERSECT":
		return rel.Distinct(s.matchRows(op.Pos, rel.Semi, arms[0], arms[1]))
	}
	return rel.Distinct(s.matchRows(op.Pos, rel.Anti, arms[0], arms[1]))
}

func (b *binder) unionAll(arms []rel.Node) rel.Node {
	return &rel.UnionAll{Branches: arms, Cols: b.fresh(arms[0].Columns())}
}

// alignedArms binds the arms, and casts each column to the type that they have in common.
func (s *scope) alignedArms(op *parse.SetOp) []rel.Node {
	projects := make([]*rel.Project, len(op.Arms))
	for i, arm := range op.Arms {
		r := s.rows(arm)
		projects[i] = &rel.Project{Input: r.node, Exprs: r.values()}
		if got, want := len(projects[i].Exprs), len(projects[0].Exprs); got != want {
			s.failf(arm.At(), "this side of %s has %d columns, but the first has %d", op.Op, got, want)
		}
	}
	values := make([]*expr.Expr, len(projects))
	for at, first := range projects[0].Input.Columns() {
		for i, project := range projects {
			values[i] = project.Exprs[at]
		}
		t := s.commonType(op.Pos, op.Op, at, values)
		for i, project := range projects {
			project.Exprs[at] = s.at(op.Arms[i].At())(expr.Cast(values[i], t))
			project.Cols = append(project.Cols, s.newColumn(first.Name, t))
		}
	}
	arms := make([]rel.Node, len(projects))
	for i, project := range projects {
		arms[i] = project
	}
	return arms
}

// commonType returns the type of the column at position at, which has these values.
func (b *binder) commonType(pos parse.Pos, clauseName string, at int, values []*expr.Expr) vec.Type {
	t, err := expr.CommonType(values...)
	if err != nil {
		b.failf(pos, "column %d of %s: %w", at+1, clauseName, err)
	}
	if t.Kind == vec.Unknown {
		return vec.TextType
	}
	return t
}

// matchRows keeps the rows of left that are (Semi) or are not (Anti) in right.
func (s *scope) matchRows(pos parse.Pos, kind rel.JoinKind, left, right rel.Node) rel.Node {
	same := s.compareRows(pos, parse.Same, rel.Exprs(left.Columns()), rel.Exprs(right.Columns()))
	return rel.Keep(s.join(pos, kind, left, right, same), left.Columns())
}

// countRows binds INTERSECT ALL or EXCEPT ALL. It counts how often each side has
// each row, by a grouping, which can spill, and repeats the row as the counts say.
func (s *scope) countRows(op *parse.SetOp, arms []rel.Node) rel.Node {
	must, width := s.at(op.Pos), len(arms[0].Columns())
	marks := [2]vec.Value{vec.BoolValue(true), vec.NullValue(vec.BooleanType)}
	for i, arm := range arms {
		arms[i] = rel.Extend(arm, []rel.Column{s.newColumn("left", vec.BooleanType)}, []*expr.Expr{expr.Const(marks[i])})
	}
	both := s.unionAll(arms)
	cols, mark := both.Columns()[:width:width], both.Columns()[width]
	groups := &rel.Aggregate{Input: both, Keys: rel.Exprs(cols), Cols: cols}
	left := s.addCall(op.Pos, groups, "count", mark.Expr())
	right := must(expr.Call("-", s.addCall(op.Pos, groups, "count"), left))
	times := must(expr.Call("-", left, right))
	if op.Op == "INTERSECT" {
		times = must(expr.Call("least", left, right))
	}
	one := expr.Const(vec.BigIntValue(1))
	return rel.Keep(&rel.Unroll{Input: groups, Col: s.newColumn("copy", vec.BigIntType), Start: one, Stop: times, Step: one}, cols)
}
