package expr

import (
	"cmp"
	"math"
	"slices"

	"github.com/steledb/stele/internal/calendar"
	"github.com/steledb/stele/internal/vec"
)

// A rounding says which way the digits that are dropped move the rest.
type rounding uint8

const (
	roundHalfAway rounding = iota
	roundToZero
	roundDown
	roundUp
)

func roundFuncs() []Func {
	return slices.Concat(
		rounder("round", roundHalfAway, math.Round, 1),
		rounder("trunc", roundToZero, math.Trunc, 1),
		rounder("floor", roundDown, math.Floor, 0),
		rounder("ceil", roundUp, math.Ceil, 0),
		[]Func{{Name: "sign", takes: signSignature, kernel: computing(sign), traits: total}},
	)
}

// rounder returns the forms of a function that may take a number of places if takesPlaces is 1.
func rounder(name string, mode rounding, f func(float64) float64, takesPlaces int) []Func {
	floats := optional(takesPlaces, double, []vec.Type{double, bigint}[:1+takesPlaces]...)
	exact := func(args []*Expr) ([]vec.Type, vec.Type, bool) {
		params, _, ok := floats(args)
		if !ok || !isExact(args[0].Type) {
			return nil, vec.Type{}, false
		}
		params[0] = args[0].Type
		return params, roundedType(args), true
	}
	return []Func{
		{Name: name, takes: exact, kernel: roundExact(mode), traits: keepsConst, rises: risesIn(0)},
		{Name: name, takes: floats, kernel: roundFloat(f), traits: keepsConst, rises: risesIn(0)},
	}
}

// roundedType has as many places as are asked for, if that is known, and a digit for the carry.
func roundedType(args []*Expr) vec.Type {
	t := args[0].Type
	whole, scale := wholeDigits(t), int(t.Scale)
	if len(args) == 1 {
		scale = 0
	} else if places := castNode(args[1], bigint); places.IsConst() {
		scale = int(max(min(places.Value.Word, int64(max(vec.MaxPrecision-whole, scale))), 0))
	}
	return numericOf(whole+1, scale)
}

// carry returns what rounding adds to a quotient that was cut toward zero,
// given the remainder's sign and whether it is half the divisor or more.
func (mode rounding) carry(sign int64, half bool) int64 {
	switch mode {
	case roundHalfAway:
		return sign * bit(half)
	case roundDown:
		return min(sign, 0)
	case roundUp:
		return max(sign, 0)
	}
	return 0
}

// shiftDigits returns digits times 10^shift, rounded, and false if that overflows.
func shiftDigits(digits vec.Int128, shift int, mode rounding) (vec.Int128, bool) {
	switch {
	case shift > vec.MaxPrecision:
		return digits, digits == vec.Int128{}
	case shift >= 0:
		return digits.Mul(vec.Pow10(shift))
	case shift < -vec.MaxPrecision:
		return vec.Int128Of(mode.carry(int64(digits.Compare(vec.Int128{})), false)), true
	case shift >= -vec.NarrowPrecision && digits.IsInt64():
		unit := powerOf10(-shift)
		quotient, rest := int64(digits.Lo)/unit, int64(digits.Lo)%unit
		return vec.Int128Of(quotient + mode.carry(int64(cmp.Compare(rest, 0)), 2*max(rest, -rest) >= unit)), true
	}
	quotient, rest := digits.QuoRem(vec.Pow10(-shift))
	half, _ := vec.Pow10(-shift - 1).Mul(vec.Int128Of(5))
	return quotient.Add(vec.Int128Of(mode.carry(int64(rest.Compare(vec.Int128{})), rest.Abs().Compare(half) >= 0)))
}

// dropDigits rounds src to out's smaller scale with one division for all rows,
// if src's bounds prove that safe.
func dropDigits(out, src *vec.Vector, mode rounding) bool {
	dropped := int(src.Type.Scale) - int(out.Type.Scale)
	if dropped <= 0 || dropped > vec.NarrowPrecision || src.Hi != nil {
		return false
	}
	unit := powerOf10(dropped)
	nudged, ok := addBounds(boundsOf(src), bounds{0, unit - 1})
	result := bounds{calendar.FloorDiv(nudged.lo, unit), calendar.FloorDiv(nudged.hi, unit)}
	if !ok || !result.fit(out.Type) {
		return false
	}
	// Each way to round is rounding down after adding something, which may depend on the sign.
	nudges := [...][2]int64{roundHalfAway: {unit / 2, unit/2 - 1}, roundToZero: {0, unit - 1}, roundUp: {unit - 1, unit - 1}}[mode]
	for i, word := range src.Words {
		out.Words[i] = word + nudges[uint64(word)>>63]
	}
	nudged.divideDown(out.Words, out.Words, unit)
	out.SetBounds(result.lo, result.hi)
	return true
}

// placesAt returns the places to round row i to, cut to where more make no difference.
func placesAt(args []*vec.Vector, i int) int {
	const most = 400
	if len(args) < 2 {
		return 0
	}
	return int(min(max(args[1].Words[i&stride(args[1])], -most), most))
}

func roundExact(mode rounding) kernel {
	return func(out *vec.Vector, args []*vec.Vector) error {
		src, step, limits := args[0], stride(args[0]), limitsOf(out.Type)
		if step != 0 && (len(args) == 1 || stride(args[1]) == 0) && placesAt(args, 0) == int(out.Type.Scale) && dropDigits(out, src, mode) {
			return nil
		}
		for i := range out.Words {
			places := min(placesAt(args, i), int(src.Type.Scale))
			digits, ok := shiftDigits(src.Digits(i&step), places-int(src.Type.Scale), mode)
			if places != int(out.Type.Scale) {
				digits, ok = shiftDigits(digits, int(out.Type.Scale)-places, mode)
			}
			if !ok || !limits.hold(digits) {
				return overflow(out.Type)
			}
			out.SetDigits(i, digits)
		}
		return nil
	}
}

func roundFloat(f func(float64) float64) kernel {
	return func(out *vec.Vector, args []*vec.Vector) error {
		src, step, dst := args[0].Floats(), stride(args[0]), out.Floats()
		for i := range dst {
			x, places := src[i&step], placesAt(args, i)
			switch unit := math.Pow10(min(max(places, -places), 308)); {
			case places < -308 && !math.IsInf(x, 0):
				x *= 0
			case places < 0:
				x = f(x/unit) * unit
			case len(args) == 1:
				x = f(x)
			case math.Abs(x*unit) < 1<<52: // else no digit is that far right
				x = f(asDecimal(x*unit)) / unit
			}
			dst[i] = x
		}
		return checkFinite(out, args[:1])
	}
}

// asDecimal moves x onto a whole or half number that it misses only by a float's
// error. An average or a quotient such as 1.005 then rounds as its digits say.
func asDecimal(x float64) float64 {
	const errorShare, mostDigits = 0x1p-51, 1e14
	if near := math.Round(2*x) / 2; math.Abs(x) < mostDigits && math.Abs(x-near) <= math.Abs(x)*errorShare {
		return near
	}
	return x
}

func signSignature(args []*Expr) ([]vec.Type, vec.Type, bool) {
	params, result, ok := sameNumber(args)
	if result.Kind == vec.Numeric {
		result = vec.NumericType(1, 0)
	}
	return params, result, ok
}

func sign(r row) (int64, error) {
	if r.args[0].Type.IsFloat() {
		return vec.FloatWord(float64(bit(r.float(0) > 0) - bit(r.float(0) < 0))), nil
	}
	return int64(r.args[0].Digits(r.i).Compare(vec.Int128{})), nil
}
