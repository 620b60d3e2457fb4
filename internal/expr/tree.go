package expr

import (
	"context"
	"slices"

	"github.com/steledb/stele/internal/vec"
)

// Equal reports whether e and o are the same tree.
func (e *Expr) Equal(o *Expr) bool {
	if e == o || e == nil || o == nil {
		return e == o
	}
	return e.sameNode(o) && slices.EqualFunc(e.Args, o.Args, (*Expr).Equal)
}

// sameNode is Equal without the arguments.
func (e *Expr) sameNode(o *Expr) bool {
	if e.Members != nil && o.Members != nil {
		return e.Members.equal(o.Members)
	}
	return e.Op == o.Op && e.Type == o.Type && e.Column == o.Column && e.Param == o.Param && e.Func == o.Func && e.Value == o.Value
}

// Walk visits e and, where visit returns true, the nodes below.
func (e *Expr) Walk(visit func(*Expr) bool) {
	if visit(e) {
		for _, arg := range e.Args {
			arg.Walk(visit)
		}
	}
}

// Columns visits each reference to a column.
func (e *Expr) Columns(visit func(ColumnID)) {
	e.Walk(func(n *Expr) bool {
		if n.Op == OpColumn {
			visit(n.Column)
		}
		return true
	})
}

// Replace returns e with each node for which with returns another, of the same
// type, replaced, and the nodes above it folded again. It looks below only the
// nodes for which with returns nil, and returns e itself if nothing changes.
func (e *Expr) Replace(with func(*Expr) *Expr) *Expr {
	if replaced := with(e); replaced != nil {
		return replaced
	}
	var args []*Expr
	for i, arg := range e.Args {
		replaced := arg.Replace(with)
		if replaced == arg {
			continue
		}
		if args == nil {
			args = slices.Clone(e.Args)
		}
		args[i] = replaced
	}
	if args == nil {
		return e
	}
	return simplify(&Expr{Op: e.Op, Type: e.Type, Func: e.Func, Members: e.Members, Args: args})
}

// Conjuncts returns the conditions that e joins with AND. It returns none for nil.
func Conjuncts(e *Expr) []*Expr {
	switch {
	case e == nil:
		return nil
	case e.Op == OpAnd:
		return slices.Clone(e.Args) // And leaves no AND directly below another
	}
	return []*Expr{e}
}

// An Env holds what is fixed for one run of a statement.
type Env struct {
	Params []vec.Value
	Now    int64 // microseconds since 1970
}

// Resolve returns e with its parameters and now() as constants, or e itself if it has none.
func (e *Expr) Resolve(env Env) *Expr {
	return e.Replace(func(n *Expr) *Expr {
		switch {
		case n.Op == OpParam && n.Param < len(env.Params):
			return env.param(n)
		case n.Op == OpCall && n.Func.is(stable):
			return Const(vec.WordValue(n.Type, env.Now))
		}
		return nil
	})
}

func (env Env) param(p *Expr) *Expr {
	switch value := env.Params[p.Param]; {
	case value.Null:
		return null(p.Type)
	case p.Type.Kind == vec.Unknown:
		return Const(vec.Value{Str: FormatValue(value)})
	case castable(value.Type, p.Type):
		return castNode(Const(value), p.Type)
	}
	return nil
}

// Eval returns the value of an expression without columns or parameters.
func (e *Expr) Eval() (vec.Value, error) {
	if e.Op == OpConst {
		return e.Value, nil
	}
	f := newFrame(nil, &effort{ctx: context.Background()})
	f.begin(&vec.Batch{Rows: 1})
	v, err := f.compile(e).value(f)
	if err != nil {
		return vec.Value{}, err
	}
	return v.Value(0), nil
}
