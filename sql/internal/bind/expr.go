package bind

import (
	"errors"
	"slices"

	"github.com/steledb/stele/internal/agg"
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

// expr binds e in the current clause.
func (s *scope) expr(e parse.Expr) *expr.Expr {
	bound := s.asGroupKey(s.plainExpr(e))
	s.countExpr(e.At(), bound)
	return bound
}

func (s *scope) exprs(list []parse.Expr) []*expr.Expr {
	bound := make([]*expr.Expr, len(list))
	for i, e := range list {
		bound[i] = s.expr(e)
	}
	return bound
}

func bindEach(list parse.List[parse.Expr], bind func(parse.Expr) *expr.Expr) []*expr.Expr {
	bound := make([]*expr.Expr, 0, len(list.First))
	for run := range list.Runs() {
		for _, e := range run {
			bound = append(bound, bind(e))
		}
	}
	return bound
}

func (s *scope) plainExpr(e parse.Expr) *expr.Expr {
	must := s.at(e.At())
	switch e := e.(type) {
	case *parse.Literal:
		return expr.Const(s.literal(e))
	case *parse.Column:
		return s.column(e)
	case *parse.Param:
		if e.Index >= len(s.env.Params) {
			s.failf(e.Pos, "there is no value for parameter $%d", e.Index+1)
		}
		return expr.Param(e.Index, s.env.Params[e.Index])
	case *parse.Operator:
		return s.operator(e)
	case *parse.Logic:
		return s.logic(e)
	case *parse.Not:
		return must(expr.Not(s.condition(e.Arg)))
	case *parse.Compare:
		return s.compareRows(e.Pos, e.Op, s.exprs(itemsOf(e.Left)), s.exprs(itemsOf(e.Right)))
	case *parse.Is:
		return s.is(e)
	case *parse.Between:
		return s.between(e)
	case *parse.In:
		return s.inList(e)
	case *parse.Case:
		return s.caseExpr(e)
	case *parse.Cast:
		return s.cast(e)
	case *parse.Call:
		return s.call(e)
	case *parse.Subquery:
		return s.scalarSubquery(e.Query)
	case *parse.Exists:
		return s.mark(&rel.Join{Kind: rel.Exists, Build: s.subquery(e.Query, 0).node})
	case *parse.Any:
		return s.quantified(e)
	case *parse.AnyOf:
		return s.anyOf(e)
	case *parse.Row:
		s.lacks(e.Pos, "a row of values outside a comparison or IN")
	case *parse.Default:
		s.failf(e.Pos, "DEFAULT stands only for a whole value in INSERT .. VALUES or UPDATE .. SET")
	}
	return must(nil, errors.New("* stands only in a select list, or in count(*)"))
}

func (s *scope) operator(e *parse.Operator) *expr.Expr {
	must, args := s.at(e.Pos), make([]*expr.Expr, len(e.Args))
	for i, arg := range e.Args {
		if cast, ok := arg.(*parse.Cast); ok && e.Name == "*" && cast.Type.Args == nil && s.typeOf(cast.Type).Kind == vec.Numeric {
			args[i] = s.factor(cast)
		} else {
			args[i] = s.expr(arg)
		}
	}
	if e.Name == "/" && args[0].Type.IsInteger() && args[1].Type.IsInteger() && slices.ContainsFunc(e.Args, isDatePart) {
		args[0] = must(expr.Cast(args[0], vec.DoubleType))
	}
	return must(expr.Call(e.Name, args...))
}

// factor binds a cast to NUMERIC without digits that is multiplied. An exact number
// keeps its own places, since those of a product add up and would soon leave no room.
func (s *scope) factor(e *parse.Cast) *expr.Expr {
	must, arg, t := s.at(e.Pos), s.expr(e.Arg), s.typeOf(e.Type)
	value := must(expr.Cast(arg, t))
	if key := s.asGroupKey(value); key != value || !arg.Type.IsInteger() && arg.Type.Kind != vec.Numeric {
		return key
	}
	return must(expr.Cast(arg, vec.NumericType(int(t.Precision), int(arg.Type.Scale))))
}

// isDatePart reports whether e is EXTRACT, or arithmetic on it. That is an
// integer here but not in PostgreSQL, so dividing it must keep the fraction.
func isDatePart(e parse.Expr) bool {
	switch e := e.(type) {
	case *parse.Call:
		return e.Name == "extract" || e.Name == "date_part" ||
			slices.Contains([]string{"sum", "min", "max", "abs", "coalesce", "nullif"}, e.Name) && slices.ContainsFunc(e.Args, isDatePart)
	case *parse.Operator:
		return slices.Contains([]string{"+", "-", "*", "%"}, e.Name) && slices.ContainsFunc(e.Args, isDatePart)
	}
	return false
}

// is binds IS NULL, IS TRUE or IS FALSE. A row IS NULL if all its values are.
func (s *scope) is(e *parse.Is) *expr.Expr {
	if e.What != parse.Null {
		return s.at(e.Pos)(expr.Compare(expr.OpSame, s.condition(e.Arg), expr.Const(vec.BoolValue(e.What == parse.True))))
	}
	nulls := s.exprs(itemsOf(e.Arg))
	for i, value := range nulls {
		nulls[i] = expr.IsNull(value)
	}
	return s.all(e.Pos, nulls)
}

// cast binds a cast, which cuts text to the length that its type gives.
func (s *scope) cast(e *parse.Cast) *expr.Expr {
	must := s.at(e.Pos)
	value := must(expr.Cast(s.expr(e.Arg), s.typeOf(e.Type)))
	if value.Type.Kind == vec.Text && e.Type.Args != nil {
		return must(expr.Call("left", value, expr.Const(vec.BigIntValue(int64(e.Type.Args[0])))))
	}
	return value
}

func (b *binder) typeOf(name parse.TypeName) vec.Type {
	t, err := expr.ParseType(name.Name, name.Args)
	b.check(name.Pos, err)
	return t
}

func (s *scope) logic(e *parse.Logic) *expr.Expr {
	var args []*expr.Expr
	if s.gathers(e.Args) {
		args = s.gather(e, func(arg parse.Expr) []*expr.Expr { return []*expr.Expr{s.condition(arg)} })
	} else {
		args = bindEach(e.Args, s.condition)
	}
	if e.Or {
		return s.some(e.Pos, args)
	}
	return s.all(e.Pos, args)
}

// reused returns e for one more use in a larger expression. Each is paid for,
// since nested uses double the tree that later passes walk.
func (b *binder) reused(pos parse.Pos, e *expr.Expr) *expr.Expr {
	nodes := 0
	e.Walk(func(*expr.Expr) bool {
		nodes++
		return true
	})
	if nodes > 1 {
		b.spend(pos, nodes)
	}
	return e
}

// specialFuncs are written like scalar functions, but the binder gives them their meaning.
var specialFuncs = []string{"coalesce", "grouping", seriesName}

func (s *scope) call(c *parse.Call) *expr.Expr {
	isAggregate := agg.IsAggregate(c.Name)
	isScalar := slices.Contains(specialFuncs, c.Name) || expr.IsFunction(c.Name)
	switch {
	case !isScalar && slices.Contains(tableFuncs, c.Name):
		s.failf(c.Pos, "%s gives rows, so it stands only in FROM", c.Name)
	case lackingFuncs[c.Name] != "":
		s.lacks(c.Pos, c.Name+" (use "+lackingFuncs[c.Name]+")")
	case !isAggregate && !isScalar && windowFuncs[c.Name] == nil:
		known := slices.Concat(expr.FunctionNames(), agg.Names(), windowFuncNames(), specialFuncs)
		s.failf(c.Pos, "function %q does not exist%s", c.Name, fault.Suggest(c.Name, known))
	case c.WithinGroup && windowFuncs[c.Name] != nil:
		s.lacks(c.Pos, c.Name+" with WITHIN GROUP")
	case !isAggregate && (c.Star || c.Distinct || c.OrderBy != nil || c.Filter != nil):
		s.failf(c.Pos, "%s is not an aggregate function, so it takes no *, DISTINCT, ORDER BY or FILTER", c.Name)
	case c.Over != nil && (isAggregate || !isScalar):
		return s.windowCall(c)
	case c.Over != nil:
		s.failf(c.Pos, "%s is not a window or aggregate function, so it takes no OVER", c.Name)
	case isAggregate:
		return s.aggregateCall(c)
	case !isScalar:
		s.failf(c.Pos, "%s is a window function, and needs OVER", c.Name)
	}
	switch c.Name {
	case "coalesce", "ifnull":
		return s.coalesce(c)
	case "grouping":
		return s.groupingCall(c)
	case seriesName:
		return s.seriesCall(c)
	}
	args := s.exprs(c.Args)
	if c.Name == "nullif" && len(args) > 0 {
		s.reused(c.Pos, args[0])
	}
	return s.at(c.Pos)(expr.Call(c.Name, args...))
}
