package expr

import (
	"math"
	"slices"

	"github.com/steledb/stele/internal/vec"
)

// A Volatility says how long an expression keeps its value for the same row.
type Volatility uint8

// The volatilities, steadiest first.
const (
	Immutable Volatility = iota // for ever
	Stable                      // for a statement: now()
	Volatile                    // not at all: random()
)

// Volatility returns that of the least steady function in e.
func (e *Expr) Volatility() Volatility {
	v := Immutable
	switch {
	case e.Op != OpCall:
	case e.Func.is(volatile):
		return Volatile
	case e.Func.is(stable):
		v = Stable
	}
	for _, arg := range e.Args {
		v = max(v, arg.Volatility())
	}
	return v
}

// CanFail reports whether some row could make e an error.
func (e *Expr) CanFail() bool {
	switch {
	case e.Op == OpCast && castCanFail(e.Args[0].Type, e.Type):
		return true
	case e.Op == OpCall && e.Func.canFail(e):
		return true
	}
	return slices.ContainsFunc(e.Args, (*Expr).CanFail)
}

// Costly reports whether e does much more for a row than arithmetic does, as
// in searching or building text.
func (e *Expr) Costly() bool { return e.costlyNode() || slices.ContainsFunc(e.Args, (*Expr).Costly) }

func (e *Expr) costlyNode() bool {
	switch e.Op {
	case OpCall:
		return e.Func.is(costly)
	case OpCast:
		return e.Type.IsBytes() || e.Args[0].Type.IsBytes()
	}
	return false
}

// ReadsText reports whether e depends on more of a text column than its length.
func (e *Expr) ReadsText(column ColumnID) bool {
	if e.Op == OpCall && (e.Func.Name == "length" || e.Func.Name == "octet_length") && e.Args[0].Op == OpColumn {
		return false
	}
	return e.Op == OpColumn && e.Column == column || slices.ContainsFunc(e.Args, func(arg *Expr) bool { return arg.ReadsText(column) })
}

// propagatesNull reports whether this node is NULL when any argument is.
func (e *Expr) propagatesNull() bool {
	return e.Op == OpCast || e.Op == OpNot || e.Op.IsComparison() || e.Op == OpCall && !e.Func.is(seesNulls)
}

// Strict reports whether e is sure to be NULL when all the columns in a set are.
func (e *Expr) Strict(inSet func(ColumnID) bool) bool {
	strict := func(arg *Expr) bool { return arg.Strict(inSet) }
	switch e.Op {
	case OpConst:
		return e.Value.Null
	case OpColumn:
		return inSet(e.Column)
	case OpIn:
		return strict(e.Args[0])
	case OpAnd, OpOr, OpCoalesce:
		return every(e.Args, strict)
	}
	return e.propagatesNull() && slices.ContainsFunc(e.Args, strict)
}

// RejectsNulls reports whether the condition e cannot be TRUE when all the
// columns in a set are NULL.
func (e *Expr) RejectsNulls(inSet func(ColumnID) bool) bool {
	rejects := func(arg *Expr) bool { return arg.RejectsNulls(inSet) }
	switch {
	case e.Op == OpAnd:
		return slices.ContainsFunc(e.Args, rejects)
	case e.Op == OpOr:
		return every(e.Args, rejects)
	case e.Op == OpNot && e.Args[0].Op == OpIsNull:
		return e.Args[0].Args[0].Strict(inSet)
	}
	return e.Strict(inSet)
}

func every(args []*Expr, test func(*Expr) bool) bool {
	return !slices.ContainsFunc(args, func(arg *Expr) bool { return !test(arg) })
}

// Monotone reports whether this node never falls as Args[arg] rises, the other
// Args being constants, and maps NULL, and only NULL, to NULL. It may still
// fail for some values, bounds among them.
func (e *Expr) Monotone() (arg int, ok bool) {
	if e.Op == OpCast {
		from, to := e.Args[0].Type, e.Type
		return 0, from.IsNumber() && to.IsNumber() || !from.IsBytes() && isTime(to) || widens(from, to)
	}
	if e.Op != OpCall || e.Func.rises == nil {
		return 0, false
	}
	arg = slices.IndexFunc(e.Args, func(arg *Expr) bool { return !arg.IsConst() })
	if arg < 0 || !allConst(e.Args[arg+1:]) {
		return 0, false
	}
	return arg, e.Func.rises(e, arg)
}

// A rising says whether a call is monotone in its one argument that is not constant.
type rising func(e *Expr, arg int) bool

func risesIn(position int) rising { return func(_ *Expr, arg int) bool { return arg == position } }

// risesBy returns the rising of an operator whose constant operand is finite
// and passes test. Unless it commutes, the constant must be on the right.
func risesBy(commutes bool, test func(vec.Value) bool) rising {
	return func(e *Expr, arg int) bool {
		c := e.Args[1-arg].Value
		finite := !c.Type.IsFloat() || math.Abs(c.Float()) <= math.MaxFloat64
		return (commutes || arg == 0) && finite && test(c)
	}
}

func anyValue(vec.Value) bool { return true }

func positive(v vec.Value) bool {
	if v.Type.IsFloat() {
		return v.Float() > 0
	}
	return digitsOf(v).Compare(vec.Int128{}) > 0
}

// Prefix returns bytes that Args[0] must start with for e, a LIKE or
// starts_with of a constant, to be TRUE, and whether that is also enough.
func (e *Expr) Prefix() (prefix string, enough, ok bool) {
	if e.Op != OpCall || len(e.Args) < 2 || !allConst(e.Args[1:]) {
		return "", false, false
	}
	switch e.Func.Name {
	case "starts_with":
		return e.Args[1].Value.Str, true, true
	case "like":
		if p, err := compileLike(e.Func.constantSettings(e), false); err == nil {
			prefix, enough = p.prefix()
			return prefix, enough, true
		}
	}
	return "", false, false
}
