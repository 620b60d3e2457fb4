package bind

import (
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

// A result is a bound query. Its node yields exactly the select list.
type result struct {
	node rel.Node
	// untyped has, by position, the NULLs, quoted literals and parameters that the
	// node yields as TEXT but that an INSERT or a UNION may give another type.
	untyped map[int]*expr.Expr
}

// values returns an expression for each column, with no type where it has none yet.
func (r result) values() []*expr.Expr {
	values := rel.Exprs(r.node.Columns())
	for i, e := range r.untyped {
		values[i] = e
	}
	return values
}

func (s *scope) query(q *parse.Query) result {
	if s.depth++; s.depth > fault.MaxNesting {
		s.check(q.Pos, fault.Limitf("nesting of queries and views is deeper than %d levels", fault.MaxNesting))
	}
	defer func() { s.depth-- }()

	s = s.with(q.With)
	var r result
	if sel, ok := q.Rows.(*parse.Select); ok {
		r = s.selectFrom(s.from(sel.From), sel, q.OrderBy)
	} else if r = s.rows(q.Rows); q.OrderBy != nil {
		all := &parse.Select{Pos: q.Pos, Items: []parse.Item{{Expr: &parse.Star{Pos: q.Pos}}}}
		r.node = s.selectFrom(sourceOf("", r.node), all, q.OrderBy).node
	}
	count, offset := s.rowCount("LIMIT", q.Limit), s.rowCount("OFFSET", q.Offset)
	if q.WithTies {
		s.keepRanks(q.Pos, r.node, count, offset)
		count = nil
	}
	if count != nil || offset != nil {
		r.node = &rel.Limit{Input: r.node, Count: count, Offset: offset}
	}
	return r
}

// keepRanks has the Sort of a query drop the rows that rank after the first offset + count.
func (b *binder) keepRanks(pos parse.Pos, node rel.Node, count, offset *expr.Expr) {
	sort, ok := node.(*rel.Sort)
	if !ok {
		sort = node.Inputs()[0].(*rel.Sort)
	}
	must, zero := b.at(pos), expr.Const(vec.BigIntValue(0))
	rank := rel.WindowFunc{Col: b.newColumn("rank", vec.BigIntType), Name: "rank", Frame: rel.Frame{End: rel.FrameBound{Kind: rel.CurrentRow}}}
	place := rank.Col.Expr()
	if offset != nil {
		place = must(expr.Call("-", place, must(expr.Coalesce(offset, zero))))
	}
	within := []*expr.Expr{must(expr.Compare(expr.OpGt, count, zero)), must(expr.Compare(expr.OpLe, place, count))}
	ranked := &rel.Window{Input: sort.Input, OrderBy: sort.Keys, Funcs: []rel.WindowFunc{rank}}
	sort.Input = rel.Keep(rel.Where(ranked, within), sort.Columns())
}

func (s *scope) rows(rows parse.Rows) result {
	switch rows := rows.(type) {
	case *parse.Select:
		return s.selectFrom(s.from(rows.From), rows, nil)
	case *parse.Values:
		return result{node: s.values(rows)}
	case *parse.SetOp:
		return result{node: s.setOp(rows)}
	default:
		return s.query(rows.(*parse.Query))
	}
}

// rowCount binds a number of rows, or nil.
func (b *binder) rowCount(clauseName string, e parse.Expr) *expr.Expr {
	if e == nil {
		return nil
	}
	count := b.constant(clauseName, e)
	if !count.Type.IsNumber() && count.Type.Kind != vec.Unknown {
		b.failf(e.At(), "%s takes a number, not %s", clauseName, count.Type)
	}
	count = b.at(e.At())(expr.Cast(count, vec.BigIntType))
	if count.Op == expr.OpConst && count.Value.Word < 0 {
		b.failf(e.At(), "%s must not be negative", clauseName)
	}
	return count
}

// typed makes TEXT of an expression that nothing has given a type.
func (b *binder) typed(pos parse.Pos, e *expr.Expr) *expr.Expr {
	if e.Type.Kind == vec.Unknown {
		return b.at(pos)(expr.Cast(e, vec.TextType))
	}
	return e
}
