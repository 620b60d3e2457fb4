package bind

import (
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/sql/internal/parse"
)

var comparisons = map[string]expr.Op{
	"=": expr.OpEq, "<>": expr.OpNe, "<": expr.OpLt, "<=": expr.OpLe, ">": expr.OpGt, ">=": expr.OpGe, parse.Same: expr.OpSame,
}

// maxOrderedRow bounds the depth of the expression that orders two rows.
const maxOrderedRow = 64

// itemsOf returns the values of a row, or e as a row of one.
func itemsOf(e parse.Expr) []parse.Expr {
	if row, ok := e.(*parse.Row); ok {
		return row.Items
	}
	return []parse.Expr{e}
}

func (b *binder) compareRows(pos parse.Pos, op string, left, right []*expr.Expr) *expr.Expr {
	if len(left) != len(right) {
		b.failf(pos, "cannot compare a row of %d values with one of %d", len(left), len(right))
	}
	must := b.at(pos)
	if op != "=" && op != "<>" && op != parse.Same {
		return b.orderRows(pos, op, left, right)
	}
	pairs := make([]*expr.Expr, len(left))
	for i := range pairs {
		pairs[i] = must(expr.Compare(comparisons[op], left[i], right[i]))
	}
	if op == "<>" {
		return b.some(pos, pairs)
	}
	return b.all(pos, pairs)
}

// orderRows compares by the first values that differ.
func (b *binder) orderRows(pos parse.Pos, op string, left, right []*expr.Expr) *expr.Expr {
	must := b.at(pos)
	switch {
	case len(left) == 1:
		return must(expr.Compare(comparisons[op], left[0], right[0]))
	case len(left) > maxOrderedRow:
		b.check(pos, fault.Limitf("rows compared by %s may have %d values", op, maxOrderedRow))
	}
	before := must(expr.Compare(comparisons[op[:1]], left[0], right[0]))
	equal := b.reused(pos, must(expr.Compare(expr.OpEq, left[0], right[0])))
	return must(expr.Or(before, must(expr.And(equal, b.orderRows(pos, op, left[1:], right[1:])))))
}

func (b *binder) reusedRow(pos parse.Pos, row []*expr.Expr) []*expr.Expr {
	for _, e := range row {
		b.reused(pos, e)
	}
	return row
}

func (s *scope) between(e *parse.Between) *expr.Expr {
	arg, low, high := s.exprs(itemsOf(e.Arg)), s.exprs(itemsOf(e.Low)), s.exprs(itemsOf(e.High))
	within := func(low, high []*expr.Expr) *expr.Expr {
		return s.at(e.Pos)(expr.And(s.compareRows(e.Pos, ">=", arg, low), s.compareRows(e.Pos, "<=", s.reusedRow(e.Pos, arg), high)))
	}
	if e.Symmetric {
		return s.at(e.Pos)(expr.Or(within(low, high), s.reused(e.Pos, within(high, low))))
	}
	return within(low, high)
}

func (s *scope) inList(e *parse.In) *expr.Expr {
	switch left := s.exprs(itemsOf(e.Arg)); {
	case len(left) > 1:
		return s.some(e.Pos, bindEach(e.List, func(row parse.Expr) *expr.Expr {
			s.need += int64(len(left)+1) * conditionBytes
			return s.compareRows(row.At(), "=", s.reusedRow(e.Pos, left), s.exprs(itemsOf(row)))
		}))
	case s.gathers(e.List) && left[0].Volatility() != expr.Volatile:
		return s.longIn(e.Pos, left[0], e.List)
	default:
		return s.at(e.Pos)(expr.In(left[0], bindEach(e.List, s.expr)))
	}
}

func (s *scope) anyOf(e *parse.AnyOf) *expr.Expr {
	left := s.expr(e.Left)
	return s.some(e.Pos, bindEach(e.Items, func(item parse.Expr) (test *expr.Expr) {
		s.need += conditionBytes
		must := s.at(item.At())
		if op, ok := comparisons[e.Op]; ok {
			test = must(expr.Compare(op, s.reused(e.Pos, left), s.expr(item)))
		} else {
			test = must(expr.Call(e.Op, s.reused(e.Pos, left), s.expr(item)))
		}
		if e.Negated {
			return must(expr.Not(test))
		}
		return test
	}))
}
