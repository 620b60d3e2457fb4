package bind

import (
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

func (s *scope) setOp(op *parse.SetOp) rel.Node {
	arms := s.alignedArms(op)
	var node rel.Node
	switch op.Op {
	case "UNION":
		node = &rel.UnionAll{Branches: arms, Cols: s.fresh(arms[0].Columns())}
	case "INTERSECT":
		node = s.matchRows(op, rel.Semi, arms[0], arms[1])
	default:
		node = s.matchRows(op, rel.Anti, arms[0], arms[1])
	}
	if op.All {
		return node
	}
	return rel.Distinct(node)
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
// With ALL, equal rows are numbered, so that each matches at most one.
func (s *scope) matchRows(op *parse.SetOp, kind rel.JoinKind, left, right rel.Node) rel.Node {
	cols := left.Columns()
	if op.All {
		left = rel.NumberRows(left, rel.IDs(cols), nil, s.newColumn("row_number", vec.BigIntType))
		right = rel.NumberRows(right, rel.IDs(right.Columns()), nil, s.newColumn("row_number", vec.BigIntType))
	}
	same := s.compareRows(op.Pos, parse.Same, rel.Exprs(left.Columns()), rel.Exprs(right.Columns()))
	return rel.Keep(s.join(op.Pos, kind, left, right, same), cols)
}
