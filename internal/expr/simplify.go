package expr

import (
	"slices"
	"sync"

	"github.com/steledb/stele/internal/vec"
)

// maxFoldGrowth is how much longer than its arguments a folded value may be.
// A longer one is made at run time, where its memory is bounded.
const maxFoldGrowth = 64 << 10

// simplify returns the plainest form of a new node whose arguments are simplified.
func simplify(e *Expr) *Expr {
	switch e.Op {
	case OpAnd, OpOr:
		return simplifyJunction(e)
	case OpCase:
		return simplifyCase(e)
	case OpCoalesce:
		return simplifyCoalesce(e)
	}
	switch {
	case e.propagatesNull() && slices.ContainsFunc(e.Args, (*Expr).isNullConst), e.Op == OpIn && e.Args[0].isNullConst():
		return null(e.Type)
	case allConst(e.Args) && (e.Op != OpCall || !e.Func.is(stable|volatile)):
		return fold(e)
	case e.Op == OpNot:
		return simplifyNot(e)
	case e.Op == OpIn:
		return simplifyIn(e)
	case e.Op.IsComparison() || e.Op == OpSame:
		return simplifyComparison(e)
	}
	return e
}

func allConst(args []*Expr) bool {
	return !slices.ContainsFunc(args, func(arg *Expr) bool { return !arg.IsConst() })
}

// fold evaluates a node whose arguments are constants. If that fails the node
// stays, since no row may ever reach it.
func fold(e *Expr) *Expr {
	if e.Op == OpCast {
		if value, ok := convertExactly(e.Args[0].Value, e.Type); ok {
			return Const(value)
		}
		if value, ok := convertToWords(e.Args[0].Value, e.Type); ok {
			return Const(value)
		}
	}
	value, err := e.Eval()
	room := maxFoldGrowth
	for _, arg := range e.Args {
		room += len(arg.Value.Str)
	}
	if err != nil || len(value.Str) > room {
		return e
	}
	return Const(value)
}

// castVectors are the argument and the result of a cast of one value.
var castVectors = sync.Pool{New: func() any { return &[2]*vec.Vector{new(vec.Vector), new(vec.Vector)} }}

// convertToWords casts a value that is not NULL to a type that is not bytes. It is Eval
// without the making of a program, which a long VALUES would pay for each date and float.
func convertToWords(v vec.Value, t vec.Type) (vec.Value, bool) {
	const longest = 64 // so that the pool holds nothing large
	if t.IsBytes() || len(v.Str) > longest {
		return v, false
	}
	vectors := castVectors.Get().(*[2]*vec.Vector)
	defer castVectors.Put(vectors)
	arg, out := vectors[0], vectors[1]
	arg.ResetConst(v, 1)
	out.Reset(t, 1)
	if err := converter(v.Type, t)(out, vectors[:1]); err != nil {
		return v, false
	}
	return out.Value(0), true
}

func simplifyJunction(e *Expr) *Expr {
	neutral := vec.BoolValue(e.Op == OpAnd)
	args := make([]*Expr, 0, len(e.Args))
	for _, arg := range e.Args {
		switch {
		case arg.Op == e.Op:
			args = append(args, arg.Args...)
		case !arg.IsConst() || arg.Value.Null:
			args = append(args, arg)
		case arg.Value != neutral:
			return arg
		}
	}
	switch {
	case len(args) == 0:
		return Const(neutral)
	case len(args) == 1 || allConst(args):
		return args[0]
	}
	e.Args = args
	return e
}

func simplifyNot(e *Expr) *Expr {
	switch arg := e.Args[0]; {
	case arg.Op == OpNot:
		return arg.Args[0]
	case arg.Op.IsComparison():
		return predicate(opposites[arg.Op], arg.Args...)
	}
	return e
}

func simplifyCase(e *Expr) *Expr {
	otherwise := e.Args[len(e.Args)-1]
	args := make([]*Expr, 0, len(e.Args))
	for i := 0; i+1 < len(e.Args); i += 2 {
		when, then := e.Args[i], e.Args[i+1]
		if !when.IsConst() {
			args = append(args, when, then)
		} else if when.Value == vec.BoolValue(true) {
			otherwise = then
			break
		}
	}
	if len(args) == 0 {
		return otherwise
	}
	args = append(args, otherwise)
	e.Args = args
	return e
}

func simplifyCoalesce(e *Expr) *Expr {
	args := slices.DeleteFunc(slices.Clone(e.Args), (*Expr).isNullConst)
	if i := slices.IndexFunc(args, (*Expr).IsConst); i >= 0 {
		args = args[:i+1]
	}
	switch len(args) {
	case 0:
		return null(e.Type)
	case 1:
		return args[0]
	}
	e.Args = args
	return e
}
