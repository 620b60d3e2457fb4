package expr

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/steledb/stele/internal/calendar"
	"github.com/steledb/stele/internal/vec"
)

// Compare returns a op b, where op is a comparison or OpSame. Where b is a
// constant, a is left uncast if it can be, and b then has a's type unless
// both are floats or timestamps.
func Compare(op Op, a, b *Expr) (*Expr, error) {
	args, err := comparands([]*Expr{a, b})
	if err != nil {
		return nil, err
	}
	return simplify(predicate(op, args...)), nil
}

// In returns e IN (list...).
func In(e *Expr, list []*Expr) (*Expr, error) {
	if len(list) == 0 {
		return nil, errors.New("IN needs at least one value")
	}
	args, err := comparands(append([]*Expr{e}, list...))
	if err != nil {
		return nil, err
	}
	return simplify(predicate(OpIn, args...)), nil
}

// comparands casts args to one layout and scale.
func comparands(args []*Expr) ([]*Expr, error) {
	common, err := commonType(args, vec.NarrowPrecision)
	if err != nil {
		return nil, fmt.Errorf("cannot compare: %w", err)
	}
	switch {
	case common.IsInteger():
		common = vec.BigIntType
	case common.Kind == vec.Real && slices.ContainsFunc(args, func(arg *Expr) bool { return isExact(arg.Type) }):
		common = vec.DoubleType
	}
	types := make([]vec.Type, len(args))
	for i, arg := range args {
		if types[i] = common; sameLayout(arg.Type, common) {
			types[i] = arg.Type
		}
	}
	return coerceAll(args, types)
}

// sameLayout reports whether the words of two types compare, and hash, alike.
func sameLayout(a, b vec.Type) bool {
	return a.IsInteger() && b.IsInteger() || a.IsFloat() && b.IsFloat() || a.IsTimestamp() && b.IsTimestamp() ||
		a.Kind == b.Kind && a.Scale == b.Scale && a.MayBeWide() == b.MayBeWide()
}

// uncast returns what is under the casts that only make e comparable: those
// that keep every value, or that fail only for want of a 39th digit.
func uncast(e *Expr) *Expr {
	for e.Op == OpCast {
		from, to := e.Args[0].Type, e.Type
		capped := isExact(from) && to.Kind == vec.Numeric && to.Precision == vec.MaxPrecision && from.Scale <= to.Scale
		if from.IsBytes() || !widens(from, to) && !capped {
			break
		}
		e = e.Args[0]
	}
	return e
}

// subject returns what to compare with the constants in place of e.
func subject(e *Expr, constants []*Expr) *Expr {
	e = uncast(e)
	if e.Op != OpCast || e.Type.Kind != vec.Double || !e.Args[0].Type.IsInteger() {
		return e
	}
	// Below 2^53 an integer's rounding to a float cannot change a comparison.
	for _, c := range constants {
		if f := c.Value.Float(); math.IsNaN(f) || math.Abs(f) >= 1<<53 {
			return e
		}
	}
	return uncast(e.Args[0])
}

// A place is where a constant lies among the values of a type.
type place uint8

const (
	atValue place = iota
	afterValue
	belowAll
	aboveAll
)

// locate returns the greatest value of t that is not above v, and v's place.
// v is not NULL, and compares with t as subject and uncast allow.
func locate(v vec.Value, t vec.Type) (vec.Value, place) {
	var floor vec.Int128
	exact, ok := true, true
	switch {
	case t.Kind == vec.Date && v.Type.IsTimestamp():
		days, clock := calendar.Split(v.Word)
		floor, exact = vec.Int128Of(days), clock == 0
	case !isExact(t):
		return v, atValue
	case v.Type.IsFloat():
		whole := math.Floor(v.Float())
		exact = whole == v.Float()
		floor, ok = shiftDigits(vec.Int128Of(int64(whole)), int(t.Scale), roundDown)
		v = vec.BigIntValue(int64(whole))
	default:
		shift := int(t.Scale) - int(v.Type.Scale)
		floor, ok = shiftDigits(digitsOf(v), shift, roundDown)
		if shift < 0 {
			back, _ := shiftDigits(floor, -shift, roundDown)
			exact = back == digitsOf(v)
		}
	}
	switch {
	case !ok || !limitsOf(t).hold(floor):
		if digitsOf(v).Hi < 0 {
			return v, belowAll
		}
		return v, aboveAll
	case exact:
		return valueOf(t, floor), atValue
	}
	return valueOf(t, floor), afterValue
}

func digitsOf(v vec.Value) vec.Int128 {
	if v.Type.Kind == vec.Numeric {
		return v.Digits()
	}
	return vec.Int128Of(v.Word)
}

func valueOf(t vec.Type, digits vec.Int128) vec.Value {
	if t.Kind == vec.Numeric {
		return vec.NumericValue(t, digits)
	}
	return vec.WordValue(t, int64(digits.Lo))
}

// convertExactly casts the constants that are most common, without a Program.
func convertExactly(v vec.Value, t vec.Type) (vec.Value, bool) {
	switch {
	case isExact(v.Type) && isExact(t):
		value, at := locate(v, t)
		return value, at == atValue
	case v.Type.Kind == vec.Unknown && t.Kind == vec.Text:
		return vec.TextValue(v.Str), true
	}
	return v, false
}

// always returns a condition that is NULL where e is, and truth elsewhere.
func always(e *Expr, truth bool) *Expr {
	greatest := Const(valueOf(e.Type, limitsOf(e.Type).hi))
	if truth {
		return predicate(OpLe, e, greatest)
	}
	return predicate(OpGt, e, greatest)
}

// simplifyComparison puts a constant on the right, and moves it to the type of
// the other side instead of the reverse, so that a scan can prune by it.
func simplifyComparison(e *Expr) *Expr {
	if uncast(e.Args[0]).IsConst() && !uncast(e.Args[1]).IsConst() {
		e = predicate(e.Op.Mirror(), e.Args[1], e.Args[0])
	}
	c := uncast(e.Args[1])
	switch {
	case !c.IsConst():
		return e
	case c.Value.Null:
		return IsNull(e.Args[0]) // only OpSame gets here with a NULL
	}
	op, left := e.Op, subject(e.Args[0], []*Expr{c})
	if left == e.Args[0] && left.Type == c.Type && c == e.Args[1] {
		return e
	}
	value, at := locate(c.Value, left.Type)
	switch {
	case at == atValue:
		e = predicate(op, left, Const(value))
	case op == OpSame:
		return Const(vec.BoolValue(false))
	case op == OpEq || op == OpNe:
		e = always(left, op == OpNe)
	case at != afterValue:
		e = always(left, (op == OpLt || op == OpLe) == (at == aboveAll))
	case op == OpLt || op == OpLe:
		e = predicate(OpLe, left, Const(value))
	default:
		e = predicate(OpGt, left, Const(value))
	}
	if left.IsConst() {
		return fold(e)
	}
	return e
}

// simplifyIn is simplifyComparison for a list of constants.
func simplifyIn(e *Expr) *Expr {
	if len(e.Args) == 2 {
		return simplify(predicate(OpEq, e.Args...))
	}
	list := make([]*Expr, len(e.Args)-1)
	for i, arg := range e.Args[1:] {
		if list[i] = uncast(arg); !list[i].IsConst() {
			return e
		}
	}
	left := subject(e.Args[0], list)
	args := append(make([]*Expr, 0, len(e.Args)), left)
	for _, c := range list {
		if c.Value.Null {
			args = append(args, null(left.Type))
		} else if value, at := locate(c.Value, left.Type); at == atValue {
			args = append(args, Const(value))
		}
	}
	switch e = predicate(OpIn, args...); {
	case len(args) == 1:
		return simplify(always(left, false))
	case len(args) == 2 || left.IsConst():
		return simplify(e)
	}
	return e
}
