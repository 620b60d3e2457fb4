package bind

import (
	"errors"
	"maps"
	"slices"

	"github.com/steledb/stele/internal/agg"
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

// windows is the window functions of a SELECT.
type windows struct {
	named []parse.NamedWindow
	// nodes has one Window, without Input, for each way of partitioning and ordering.
	nodes []*rel.Window
	// keys computes the columns by which they do.
	keys  rel.Project
	joins []*rel.Join // the subqueries in them
}

// A windowFunc checks and casts a call's arguments, and returns its type.
type windowFunc func(args []*expr.Expr) ([]*expr.Expr, vec.Type, error)

var windowFuncs = map[string]windowFunc{
	"row_number":   ranking(vec.BigIntType),
	"rank":         ranking(vec.BigIntType),
	"dense_rank":   ranking(vec.BigIntType),
	"percent_rank": ranking(vec.DoubleType),
	"cume_dist":    ranking(vec.DoubleType),
	"ntile":        bindNtile,
	"lag":          bindShift,
	"lead":         bindShift,
	"first_value":  bindEdge,
	"last_value":   bindEdge,
	"nth_value":    bindNth,
}

func windowFuncNames() []string { return slices.Collect(maps.Keys(windowFuncs)) }

func ranking(t vec.Type) windowFunc {
	return func(args []*expr.Expr) ([]*expr.Expr, vec.Type, error) {
		if len(args) > 0 {
			return nil, t, errors.New("takes no arguments")
		}
		return nil, t, nil
	}
}

func asCount(e *expr.Expr) (*expr.Expr, error) {
	if !e.Type.IsInteger() && e.Type.Kind != vec.Unknown {
		return nil, errors.New("counts in integers, not " + e.Type.String())
	}
	return expr.Cast(e, vec.BigIntType)
}

func bindNtile(args []*expr.Expr) ([]*expr.Expr, vec.Type, error) {
	if len(args) != 1 {
		return nil, vec.Type{}, errors.New("takes the number of groups")
	}
	groups, err := asCount(args[0])
	return []*expr.Expr{groups}, vec.BigIntType, err
}

func bindEdge(args []*expr.Expr) ([]*expr.Expr, vec.Type, error) {
	if len(args) != 1 {
		return nil, vec.Type{}, errors.New("takes one value")
	}
	return args, args[0].Type, nil
}

func bindNth(args []*expr.Expr) ([]*expr.Expr, vec.Type, error) {
	if len(args) != 2 {
		return nil, vec.Type{}, errors.New("takes a value and a position")
	}
	position, err := asCount(args[1])
	return []*expr.Expr{args[0], position}, args[0].Type, err
}

func bindShift(given []*expr.Expr) ([]*expr.Expr, vec.Type, error) {
	if len(given) < 1 || len(given) > 3 {
		return nil, vec.Type{}, errors.New("takes a value, and optionally an offset and a default")
	}
	args := []*expr.Expr{nil, expr.Const(vec.BigIntValue(1)), expr.Const(vec.NullValue(given[0].Type))}
	copy(args, given)
	t, err := expr.CommonType(args[0], args[2])
	if err != nil {
		return nil, t, err
	}
	value, valueErr := expr.Cast(args[0], t)
	offset, offsetErr := asCount(args[1])
	fallback, fallbackErr := expr.Cast(args[2], t)
	return []*expr.Expr{value, offset, fallback}, t, errors.Join(valueErr, offsetErr, fallbackErr)
}

func (s *scope) windowCall(c *parse.Call) *expr.Expr {
	if !s.clause.windows {
		s.failf(c.Pos, "window functions are not allowed in %s; compute it in a subquery", s.clause.name)
	}
	defer s.enter(clause{name: "a window function", aggregates: true, joins: &s.windows.joins})()
	def := s.inherit(c.Over, len(s.windows.named))
	node := s.windowNode(def)
	frame := s.frame(def.Frame, node)
	emit := func(f rel.WindowFunc, t vec.Type) *expr.Expr {
		f.Frame = frame
		if at := slices.IndexFunc(node.Funcs, func(other rel.WindowFunc) bool { return sameWindowFunc(f, other) }); at >= 0 {
			return node.Funcs[at].Col.Expr()
		}
		f.Col = s.newColumn(f.Name, t)
		node.Funcs = append(node.Funcs, f)
		s.checkWidth(c.Pos, len(node.Funcs)/2)
		return f.Col.Expr()
	}
	if agg.IsAggregate(c.Name) {
		return s.callParts(c).expand(s.binder, c, func(call *agg.Call) *expr.Expr {
			return emit(rel.WindowFunc{Name: call.Func.Name, Agg: call}, call.Type)
		})
	}
	args := s.exprs(c.Args)
	if len(args) > 0 && c.Name != "ntile" {
		args[0] = s.typed(c.Pos, args[0])
	}
	args, t, err := windowFuncs[c.Name](args)
	if err != nil {
		s.failf(c.Pos, "%s: %w", c.Name, err)
	}
	return emit(rel.WindowFunc{Name: c.Name, Args: args}, t)
}

func sameWindowFunc(a, b rel.WindowFunc) bool {
	sameBound := func(x, y rel.FrameBound) bool {
		return x.Kind == y.Kind && (x.Offset == nil || sameValue(x.Offset, y.Offset))
	}
	return a.Name == b.Name && slices.EqualFunc(a.Args, b.Args, sameValue) && (a.Agg == nil || sameCall(a.Agg, b.Agg)) &&
		a.Frame.Unit == b.Frame.Unit && sameBound(a.Frame.Start, b.Frame.Start) && sameBound(a.Frame.End, b.Frame.End)
}

// inherit fills in what w takes from one of the first visible windows of the WINDOW clause.
func (s *scope) inherit(w *parse.Window, visible int) parse.Window {
	if w.Base.Text == "" {
		return *w
	}
	var known []string
	for i, named := range s.windows.named[:visible] {
		if known = append(known, named.Name.Text); !matches(w.Base, named.Name.Text) {
			continue
		}
		s.spend(w.Pos, i)
		def := s.inherit(named.Window, i)
		if w.PartitionBy != nil || w.OrderBy != nil && def.OrderBy != nil || w.Frame != nil && def.Frame != nil {
			s.failf(w.Pos, "a window that extends %q can only add an ORDER BY or a frame that it lacks", w.Base.Text)
		}
		if w.OrderBy != nil {
			def.OrderBy = w.OrderBy
		}
		if w.Frame != nil {
			def.Frame = w.Frame
		}
		return def
	}
	s.failf(w.Base.Pos, "window %q does not exist%s", w.Base.Text, fault.Suggest(w.Base.Text, known))
	return parse.Window{}
}

func (s *scope) windowNode(def parse.Window) *rel.Window {
	node := &rel.Window{}
	for _, e := range def.PartitionBy {
		node.PartitionBy = append(node.PartitionBy, s.windowKey(e))
	}
	slices.Sort(node.PartitionBy)
	node.PartitionBy = slices.Compact(node.PartitionBy)
	for _, item := range def.OrderBy {
		node.OrderBy = append(node.OrderBy, rel.SortKey{Column: s.windowKey(item.Expr), Order: orderOf(item)})
	}
	for _, other := range s.windows.nodes {
		if slices.Equal(node.PartitionBy, other.PartitionBy) && slices.Equal(node.OrderBy, other.OrderBy) {
			return other
		}
	}
	s.windows.nodes = append(s.windows.nodes, node)
	s.spend(def.Pos, len(s.windows.nodes)*len(s.windows.nodes))
	return node
}

func (s *scope) windowKey(e parse.Expr) expr.ColumnID {
	keys := &s.windows.keys
	value := s.typed(e.At(), s.expr(e))
	at := slices.IndexFunc(keys.Exprs, func(other *expr.Expr) bool { return sameValue(value, other) })
	if at < 0 {
		at = len(keys.Cols)
		keys.Cols, keys.Exprs = append(keys.Cols, s.newColumn(s.nameOf(e), value.Type)), append(keys.Exprs, value)
	}
	return keys.Cols[at].ID
}

func (s *scope) applyWindows(pos parse.Pos, node rel.Node) rel.Node {
	w := &s.windows
	node = rel.Extend(s.attach(pos, node, w.joins...), w.keys.Cols, w.keys.Exprs)
	for _, window := range w.nodes {
		window.Input, node = node, window
	}
	return node
}
