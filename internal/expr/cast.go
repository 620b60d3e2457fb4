package expr

import (
	"fmt"

	"github.com/steledb/stele/internal/vec"
)

// Cast returns CAST(e AS t).
func Cast(e *Expr, t vec.Type) (*Expr, error) {
	switch {
	case isEpochCast(e.Type, t):
		return nil, fmt.Errorf("cannot cast %s to %s; to_timestamp takes seconds since 1970", e.Type, t)
	case !castable(e.Type, t) && !e.isNullConst():
		return nil, fmt.Errorf("cannot cast %s to %s", e.Type, t)
	}
	return coerce(e, t)
}

// Assign returns e as the value of a column of type t. Unlike Cast it does not
// parse TEXT, and it takes an integer for a timestamp, as epoch time in the
// unit of the timestamp's precision. Bytes for a TEXT, such as a Go []byte of
// JSON, are its text and not their hexadecimal spelling.
func Assign(e *Expr, t vec.Type) (*Expr, error) {
	from := e.Type
	switch {
	case from.Kind == vec.Bytea && t.Kind == vec.Text:
		return Call("convert_from", e, Const(vec.TextValue("UTF8")))
	case from == t || from.Kind == vec.Unknown || t.Kind == vec.Text || e.isNullConst():
	case !castable(from, t):
		return nil, fmt.Errorf("a value of type %s cannot be stored as %s", from, t)
	case from.Kind == vec.Text || from.Kind == vec.Boolean || t.Kind == vec.Boolean:
		return nil, fmt.Errorf("a value of type %s cannot be stored as %s without a cast; write CAST(... AS %[2]s)", from, t)
	}
	return coerce(e, t)
}

func isEpochCast(from, to vec.Type) bool { return from.IsInteger() && to.IsTimestamp() }

// castable reports whether converter has a kernel for the two types.
func castable(from, to vec.Type) bool {
	if to.Kind == vec.Unknown {
		return from == to
	}
	return from == to || from.Kind == vec.Unknown || from.Kind == vec.Text || to.Kind == vec.Text ||
		from.IsNumber() && to.IsNumber() || isTime(from) && isTime(to) || isEpochCast(from, to) ||
		from.Kind == vec.Boolean && to.IsInteger() || from.IsInteger() && to.Kind == vec.Boolean
}

// coerce casts e to a type that it is castable to. A literal that is no value
// of that type is an error even where no row would reach it.
func coerce(e *Expr, t vec.Type) (*Expr, error) {
	cast := castNode(e, t)
	if e.IsConst() && e.Type.Kind == vec.Unknown && !cast.IsConst() {
		if _, err := cast.Eval(); err != nil {
			return nil, err
		}
	}
	return cast, nil
}

func coerceAll(args []*Expr, types []vec.Type) ([]*Expr, error) {
	coerced := make([]*Expr, len(args))
	for i, arg := range args {
		var err error
		if coerced[i], err = coerce(arg, types[i]); err != nil {
			return nil, err
		}
	}
	return coerced, nil
}

func castNode(e *Expr, t vec.Type) *Expr {
	if e.Type == t {
		return e
	}
	return simplify(&Expr{Op: OpCast, Type: t, Args: []*Expr{e}})
}

// widens reports whether every value of one type is a value of the other, so
// that a cast neither fails nor rounds.
func widens(from, to vec.Type) bool {
	switch {
	case from.IsInteger() && to.IsInteger(), from.IsFloat() && to.IsFloat():
		return from.Kind <= to.Kind
	case isExact(from) && to.IsInteger():
		return from.Scale == 0 && wholeDigits(from) < wholeDigits(to)
	case isExact(from) && isExact(to):
		return from.Scale <= to.Scale && wholeDigits(from) <= wholeDigits(to)
	case isTime(from) && to.IsTimestamp():
		return from.Precision <= to.Precision
	}
	return from.Kind == vec.Unknown && to.Kind == vec.Text
}

func castCanFail(from, to vec.Type) bool {
	safe := widens(from, to) || isExact(from) && to.IsFloat() || isTime(from) && isTime(to) ||
		to.Kind == vec.Text && from.Kind != vec.Bytea || !from.IsBytes() && (from.Kind == vec.Boolean || to.Kind == vec.Boolean)
	return !safe
}
