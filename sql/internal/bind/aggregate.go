package bind

import (
	"slices"

	"github.com/steledb/stele/internal/agg"
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

// callParts are the bound arguments and clauses of an aggregate call.
type callParts struct {
	args    []*expr.Expr
	filter  *expr.Expr
	orderBy []agg.SortKey
}

func (s *scope) callParts(c *parse.Call) callParts {
	percentile := c.Name == "percentile_cont" || c.Name == "percentile_disc"
	switch {
	case c.Star && c.Name != "count":
		s.failf(c.Pos, "only count takes *")
	case c.Name == "count" && !c.Star && len(c.Args) != 1:
		s.failf(c.Pos, "count takes * or one argument")
	case c.WithinGroup && c.Name == "mode":
		if len(c.OrderBy) != 1 || c.Args != nil {
			s.failf(c.Pos, "write mode() WITHIN GROUP (ORDER BY value)")
		}
	case c.WithinGroup && !percentile:
		s.failf(c.Pos, "%s takes no WITHIN GROUP; put ORDER BY inside its parentheses", c.Name)
	case c.WithinGroup && (len(c.OrderBy) != 1 || len(c.Args) != 1), percentile && !c.WithinGroup && len(c.Args) == 1:
		s.failf(c.Pos, "write %s(fraction) WITHIN GROUP (ORDER BY value)", c.Name)
	}
	parts := callParts{args: s.aggregateArgs(c)}
	if c.Filter != nil {
		parts.filter = s.condition(c.Filter)
	}
	for _, item := range c.OrderBy {
		key := s.typed(item.Expr.At(), s.expr(item.Expr))
		if c.Distinct && key.Op != expr.OpConst && !slices.ContainsFunc(parts.args, key.Equal) {
			s.failf(item.Expr.At(), "with DISTINCT, an aggregate can be ordered only by its arguments")
		}
		parts.orderBy = append(parts.orderBy, agg.SortKey{Expr: key, Order: orderOf(item)})
	}
	if c.WithinGroup {
		parts.args = append([]*expr.Expr{parts.orderBy[0].Expr}, parts.args...)
	}
	return parts
}

// aggregateArgs binds the arguments. A row to be counted is never NULL, so its values follow one that is not.
func (s *scope) aggregateArgs(c *parse.Call) []*expr.Expr {
	if c.Name != "count" || c.Star {
		return s.exprs(c.Args)
	}
	if _, ok := c.Args[0].(*parse.Star); ok {
		s.lacks(c.Pos, "count(t.*) (count a column of t that is never NULL)")
	}
	if len(itemsOf(c.Args[0])) == 1 {
		return s.exprs(c.Args)
	}
	args := []*expr.Expr{expr.Const(vec.BoolValue(true))}
	for _, e := range itemsOf(c.Args[0]) {
		args = append(args, s.typed(e.At(), s.expr(e)))
	}
	return args
}

// expand types the call, and hands each of the primitive calls that it is made of to emit.
func (p callParts) expand(b *binder, c *parse.Call, emit func(*agg.Call) *expr.Expr) *expr.Expr {
	return b.at(c.Pos)(agg.Expand(c.Name, p.args, func(call *agg.Call) *expr.Expr {
		call.Distinct, call.Filter, call.OrderBy = c.Distinct, p.filter, p.orderBy
		return emit(call)
	}))
}

func (s *scope) aggregateCall(c *parse.Call) *expr.Expr {
	var joins []*rel.Join
	leave := s.enter(clause{name: "another aggregate function", joins: &joins})
	parts := s.callParts(c)
	leave()

	owner := s
	if joins == nil {
		owner = s.ownerOf(parts)
	}
	if !owner.clause.aggregates {
		s.failf(c.Pos, "aggregate functions are not allowed in %s", owner.clause.name)
	}
	g := &owner.grouping
	g.joins = append(g.joins, joins...)
	return parts.expand(s.binder, c, func(call *agg.Call) *expr.Expr {
		at := slices.IndexFunc(g.calls, func(other *agg.Call) bool { return sameCall(call, other) })
		if at < 0 {
			at = len(g.calls)
			s.checkWidth(c.Pos, at/2)
			g.calls, g.callCols = append(g.calls, call), append(g.callCols, s.newColumn(call.Func.Name, call.Type))
		}
		return g.callCols[at].Expr()
	})
}

// ownerOf returns the query that a call aggregates: the nearest whose columns it uses.
func (s *scope) ownerOf(parts callParts) *scope {
	used := rel.Set{}
	for _, arg := range parts.args {
		used.Add(arg)
	}
	if parts.filter != nil {
		used.Add(parts.filter)
	}
	for level := s; level != nil && len(used) > 0; level = level.outer {
		if slices.ContainsFunc(level.columns, func(c column) bool { return used[c.ID] }) {
			if level.clause.name == "" {
				break
			}
			return level
		}
	}
	return s
}

func sameCall(a, b *agg.Call) bool {
	return a.Func == b.Func && a.Distinct == b.Distinct && slices.EqualFunc(a.Args, b.Args, sameValue) &&
		(a.Filter == nil) == (b.Filter == nil) && (a.Filter == nil || sameValue(a.Filter, b.Filter)) &&
		slices.EqualFunc(a.OrderBy, b.OrderBy, func(x, y agg.SortKey) bool { return x.Order == y.Order && sameValue(x.Expr, y.Expr) })
}

func sameValue(a, b *expr.Expr) bool { return a.Equal(b) && a.Volatility() != expr.Volatile }

// addCall has n compute one more aggregate, and returns its result.
func (b *binder) addCall(pos parse.Pos, n *rel.Aggregate, name string, args ...*expr.Expr) *expr.Expr {
	call, err := agg.Resolve(name, args)
	b.check(pos, err)
	col := b.newColumn(name, call.Type)
	n.Calls, n.Cols = append(n.Calls, call), append(n.Cols, col)
	return col.Expr()
}
