package bind

import (
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

func (b *binder) join(pos parse.Pos, kind rel.JoinKind, probe, build rel.Node, on *expr.Expr) rel.Node {
	j := rel.NewJoin(kind, probe, build, on)
	b.spend(pos, len(j.Cols))
	return j
}

func (s *scope) joined(j *parse.Join, before []column) source {
	left := s.source(j.Left, before)
	if j.Kind == parse.InnerJoin || j.Kind == parse.LeftJoin {
		before = slices.Concat(before, left.columns)
	}
	right := s.source(j.Right, before)
	both := s.inner(s.sideBySide(j.Right.At(), left.columns, right.columns))
	switch {
	case j.Natural || j.Using != nil:
		return both.using(j, left, right)
	case j.Kind == parse.InnerJoin:
		return source{both.filter(s.join(j.Pos, rel.Inner, left.node, right.node, nil), "ON", j.On), both.columns}
	}
	var subqueries []*rel.Join
	leave := both.enter(clause{name: "ON", joins: &subqueries})
	on := both.condition(j.On)
	leave()
	return source{s.outerJoin(j, left.node, right.node, on, subqueries), both.columns}
}

// outerJoin joins on a condition with subqueries. That cannot wait until after
// the join, so each subquery runs for the side that it refers to.
func (b *binder) outerJoin(j *parse.Join, left, right rel.Node, on *expr.Expr, subqueries []*rel.Join) rel.Node {
	for i, sub := range subqueries {
		switch usesLeft, usesRight := refersTo(sub, left), refersTo(sub, right); {
		case usesLeft && usesRight && j.Kind == parse.FullJoin:
			b.lacks(j.On.At(), "a subquery in the ON of a FULL JOIN that refers to both sides")
		case usesLeft && usesRight:
			// The side that may be missing becomes LATERAL, and takes the whole condition.
			if j.Kind == parse.RightJoin {
				left, right = right, left
			}
			return b.join(j.Pos, rel.Left, left, rel.Where(b.attach(j.Pos, right, subqueries[i:]...), expr.Conjuncts(on)), nil)
		case usesLeft:
			left = b.attach(j.Pos, left, sub)
		default:
			right = b.attach(j.Pos, right, sub)
		}
	}
	return b.joinAs(j, left, right, on)
}

// refersTo reports whether a subquery's join, not yet attached, needs a column of node.
func refersTo(sub *rel.Join, node rel.Node) bool {
	free := rel.Free(sub.Build)
	free.AddUses(sub)
	return slices.ContainsFunc(node.Columns(), func(c rel.Column) bool { return free[c.ID] })
}

func (b *binder) joinAs(j *parse.Join, left, right rel.Node, on *expr.Expr) rel.Node {
	switch j.Kind {
	case parse.LeftJoin:
		return b.join(j.Pos, rel.Left, left, right, on)
	case parse.RightJoin:
		return b.join(j.Pos, rel.Left, right, left, on)
	case parse.FullJoin:
		return b.join(j.Pos, rel.Full, left, right, on)
	}
	return b.join(j.Pos, rel.Inner, left, right, on)
}

// using binds USING or NATURAL: one column comes first in place of each pair.
func (s *scope) using(j *parse.Join, left, right source) source {
	names := j.Using
	if j.Natural {
		names = commonNames(j.Pos, left.columns, right.columns)
	}
	var (
		first       []column
		added       []rel.Column
		values, ons []*expr.Expr
	)
	replaced := rel.Set{}
	for _, name := range names {
		l, r := s.usingColumn(name, left, "left"), s.usingColumn(name, right, "right")
		if replaced[l.ID] {
			s.failf(name.Pos, "column %q is named twice", name.Text)
		}
		replaced[l.ID], replaced[r.ID] = true, true
		must := s.at(name.Pos)
		ons = append(ons, must(expr.Compare(expr.OpEq, l.Expr(), r.Expr())))
		value := must(expr.Coalesce(l.Expr(), r.Expr()))
		switch j.Kind {
		case parse.InnerJoin, parse.LeftJoin:
			value = must(expr.Cast(l.Expr(), value.Type))
		case parse.RightJoin:
			value = must(expr.Cast(r.Expr(), value.Type))
		}
		col := rel.Column{ID: value.Column, Type: value.Type, Name: l.Name}
		if value.Op != expr.OpColumn {
			col = s.newColumn(l.Name, value.Type)
			added, values = append(added, col), append(values, value)
		}
		first = append(first, column{Column: col})
	}
	for i, c := range s.columns {
		s.columns[i].merged = c.merged || replaced[c.ID]
	}
	var on *expr.Expr
	if ons != nil {
		on = s.all(j.Pos, ons)
	}
	return source{rel.Extend(s.joinAs(j, left.node, right.node, on), added, values), append(first, s.columns...)}
}

func commonNames(pos parse.Pos, left, right []column) []parse.Name {
	var names []parse.Name
	for _, c := range left {
		if name := (parse.Name{Pos: pos, Text: c.Name}); !c.merged && !c.hidden && find(right, parse.Name{}, name) != nil {
			names = append(names, name)
		}
	}
	return names
}

func (b *binder) usingColumn(name parse.Name, side source, which string) column {
	found := find(side.columns, parse.Name{}, name)
	switch {
	case found == nil:
		b.failf(name.Pos, "column %q does not exist on the %s of the join", name.Text, which)
	case len(found) > 1:
		b.failf(name.Pos, "column %q is ambiguous on the %s of the join; use ON", name.Text, which)
	}
	return found[0]
}
