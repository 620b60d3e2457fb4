package expr

import (
	"errors"
	"math"
	"math/big"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/steledb/stele/internal/vec"
)

// The twin evaluates a row at a time, as plainly as it can: with big.Rat for
// exact numbers, runes for text and package time for calendars. For what it
// does not know, it runs the kernel on that one row, which still checks
// everything that vectors, bounds and dictionaries add.

var errTwin = errors.New("the twin fails")

func twin(e *Expr, row []vec.Value) (vec.Value, error) {
	switch e.Op {
	case OpConst:
		return e.Value, nil
	case OpColumn:
		return row[e.Column], nil
	case OpAnd, OpOr:
		return twinJunction(e.Op == OpOr, e.Args, row)
	case OpIn:
		var equalities []*Expr
		for _, item := range e.Args[1:] {
			equalities = append(equalities, predicate(OpEq, e.Args[0], item))
		}
		return twinJunction(true, equalities, row)
	case OpCase, OpCoalesce:
		return twinChoice(e, row)
	}
	args := make([]vec.Value, len(e.Args))
	for i, arg := range e.Args {
		var err error
		if args[i], err = twin(arg, row); err != nil {
			return vec.Value{}, err
		}
	}
	switch {
	case e.Op == OpIsNull:
		return vec.BoolValue(args[0].Null), nil
	case e.Op == OpSame:
		return vec.BoolValue(args[0].Compare(args[1]) == 0), nil
	case e.propagatesNull() && slices.ContainsFunc(args, func(v vec.Value) bool { return v.Null }):
		return vec.NullValue(e.Type), nil
	case e.Op == OpNot:
		return vec.BoolValue(args[0].Word == 0), nil
	case e.Op.IsComparison():
		return vec.BoolValue(holds(e.Op, args[0].Compare(args[1]))), nil
	}
	if exact := twinExact(e, args); exact != nil {
		return fromRat(exact, e.Type)
	}
	if value, ok := twinOther(e, args); ok {
		return value, nil
	}
	oneRow := *e
	oneRow.Args = nil
	for _, arg := range args {
		oneRow.Args = append(oneRow.Args, Const(arg))
	}
	return oneRow.Eval()
}

func holds(op Op, order int) bool {
	return map[Op]bool{OpEq: order == 0, OpSame: order == 0, OpNe: order != 0, OpLt: order < 0, OpLe: order <= 0, OpGt: order > 0, OpGe: order >= 0}[op]
}

func twinJunction(decisive bool, args []*Expr, row []vec.Value) (vec.Value, error) {
	result := vec.BoolValue(!decisive)
	for _, arg := range args {
		v, err := twin(arg, row)
		if err != nil || v == vec.BoolValue(decisive) {
			return v, err
		}
		if v.Null {
			result = v
		}
	}
	return result, nil
}

func twinChoice(e *Expr, row []vec.Value) (vec.Value, error) {
	args := e.Args
	for len(args) > 1 {
		v, err := twin(args[0], row)
		switch {
		case err != nil || e.Op == OpCoalesce && !v.Null:
			return v, err
		case e.Op == OpCoalesce:
			args = args[1:]
		case v == vec.BoolValue(true):
			return twin(args[1], row)
		default:
			args = args[2:]
		}
	}
	return twin(args[0], row)
}

func toRat(v vec.Value) *big.Rat {
	return new(big.Rat).SetFrac(digitsOf(v).Big(), vec.Pow10(int(v.Type.Scale)).Big())
}

// noNumber is the result of dividing by zero: it fits no type.
var noNumber, _ = new(big.Rat).SetString("1e400")

// fromRat rounds halves away from zero.
func fromRat(x *big.Rat, t vec.Type) (vec.Value, error) {
	switch t.Kind {
	case vec.Double:
		f, _ := x.Float64()
		return vec.DoubleValue(f), nil
	case vec.Real:
		f, _ := x.Float32()
		return vec.WordValue(t, vec.FloatWord(float64(f))), nil
	}
	n, _ := new(big.Int).SetString(strings.Replace(x.FloatString(int(t.Scale)), ".", "", 1), 10)
	digits, ok := vec.Int128FromBig(n)
	if lo, hi := t.Range(); t.Kind == vec.Numeric {
		ok = ok && digits.Fits(int(t.Precision))
	} else {
		ok = ok && n.IsInt64() && n.Int64() >= lo && n.Int64() <= hi
	}
	if !ok {
		return vec.Value{}, errTwin
	}
	return valueOf(t, digits), nil
}

func twinExact(e *Expr, args []vec.Value) *big.Rat {
	counts := func(v vec.Value) bool { return isExact(v.Type) || v.Type.Kind == vec.Date }
	if len(args) == 0 || !counts(args[0]) || !counts(args[len(args)-1]) {
		return nil
	}
	a, b, result := toRat(args[0]), toRat(args[len(args)-1]), new(big.Rat)
	if e.Op == OpCast {
		if !e.Type.IsNumber() {
			return nil
		}
		return a
	}
	floor := func(x *big.Rat) *big.Rat { return new(big.Rat).SetInt(new(big.Int).Div(x.Num(), x.Denom())) }
	switch name := e.Func.Name; {
	case name == "-" && len(args) == 1:
		return result.Neg(a)
	case name == "abs":
		return result.Abs(a)
	case name == "floor":
		return floor(a)
	case name == "ceil":
		return result.Neg(floor(result.Neg(a)))
	case name == "round" && (len(args) == 1 || args[1].Word == int64(e.Type.Scale)):
		return a
	case name == "trunc" && len(args) == 1:
		return result.SetInt(new(big.Int).Quo(a.Num(), a.Denom()))
	case name == "+":
		return result.Add(a, b)
	case name == "-":
		return result.Sub(a, b)
	case name == "*":
		return result.Mul(a, b)
	case name != "/" && name != "%":
		return nil
	case b.Sign() == 0:
		return noNumber
	}
	result.Quo(a, b)
	if result.SetInt(new(big.Int).Quo(result.Num(), result.Denom())); e.Func.Name == "/" {
		return result
	}
	return result.Sub(a, result.Mul(result, b))
}

func toTime(v vec.Value) time.Time {
	if v.Type.Kind == vec.Date {
		return time.Unix(v.Word*86400, 0).UTC()
	}
	return time.UnixMicro(v.Word).UTC()
}

func twinOther(e *Expr, args []vec.Value) (vec.Value, bool) {
	if e.Op != OpCall || len(args) == 0 {
		return vec.Value{}, false
	}
	s, last := args[0].Str, args[len(args)-1]
	switch name := e.Func.Name; {
	case name == "greatest" || name == "least":
		args = slices.DeleteFunc(args, func(v vec.Value) bool { return v.Null })
		if len(args) == 0 {
			return vec.NullValue(e.Type), true
		}
		if name == "least" {
			return slices.MinFunc(args, vec.Value.Compare), true
		}
		return slices.MaxFunc(args, vec.Value.Compare), true
	case name == "nullif" && args[0].Compare(last) == 0:
		return vec.NullValue(e.Type), true
	case name == "nullif":
		return args[0], true
	case args[0].Type.Kind != vec.Text:
	case name == "length":
		return vec.WordValue(e.Type, int64(len([]rune(s)))), true
	case name == "lower":
		return vec.TextValue(strings.ToLower(s)), true
	case name == "upper":
		return vec.TextValue(strings.ToUpper(s)), true
	case name == "starts_with":
		return vec.BoolValue(strings.HasPrefix(s, last.Str)), true
	case name == "ends_with":
		return vec.BoolValue(strings.HasSuffix(s, last.Str)), true
	case name == "contains":
		return vec.BoolValue(strings.Contains(s, last.Str)), true
	case name == "like" && len(args) == 2 && !strings.Contains(last.Str, `\`):
		return vec.BoolValue(twinLike(s, last.Str)), true
	case name == "ilike" && len(args) == 2 && !strings.Contains(last.Str, `\`):
		return vec.BoolValue(twinLike(strings.ToLower(s), strings.ToLower(last.Str))), true
	case name == "substring" && len(args) == 3 && last.Word >= 0:
		var kept []rune
		end := new(big.Int).Add(big.NewInt(args[1].Word), big.NewInt(last.Word))
		for i, c := range []rune(s) {
			if at := int64(i + 1); at >= args[1].Word && big.NewInt(at).Cmp(end) < 0 {
				kept = append(kept, c)
			}
		}
		return vec.TextValue(string(kept)), true
	case name == "extract" && isTime(last.Type) && toTime(last).Year() > 0:
		at := toTime(last)
		n, ok := map[string]int{
			"year": at.Year(), "month": int(at.Month()), "day": at.Day(), "hour": at.Hour(), "minute": at.Minute(),
			"dow": int(at.Weekday()), "doy": at.YearDay(),
		}[s]
		return vec.BigIntValue(int64(n)), ok
	case name == "date_trunc" && s == "month" && math.Abs(float64(toTime(last).Year())) < 200000:
		at := toTime(last)
		return vec.WordValue(e.Type, time.Date(at.Year(), at.Month(), 1, 0, 0, 0, 0, time.UTC).UnixMicro()), true
	}
	return vec.Value{}, false
}

func twinLike(s, pattern string) bool {
	return regexp.MustCompile("(?s)^" + strings.NewReplacer("%", ".*", "_", ".").Replace(regexp.QuoteMeta(pattern)) + "$").MatchString(s)
}
