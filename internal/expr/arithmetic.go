package expr

import (
	"errors"
	"math"

	"github.com/steledb/stele/internal/calendar"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

var errDivisionByZero = errors.New("division by zero; NULLIF(divisor, 0) gives NULL instead")

func arithmeticFuncs() []Func {
	adds, subtracts := risesBy(true, anyValue), risesBy(false, anyValue)
	multiplies, divides := risesBy(true, positive), risesBy(false, positive)
	return []Func{
		{Name: "+", takes: exactPair(alignedSum), kernel: addition.run, traits: keepsConst, rises: adds},
		{Name: "-", takes: exactPair(alignedSum), kernel: subtraction.run, traits: keepsConst, rises: subtracts},
		{Name: "*", takes: exactPair(product), kernel: multiplication.run, traits: keepsConst, rises: multiplies},
		{Name: "/", takes: exactPair(nil), kernel: divideIntegers, traits: keepsConst, rises: divides},
		{Name: "%", takes: exactPair(alignedRemainder), kernel: remainder, traits: keepsConst},
		{Name: "div", takes: exactPair(nil), expand: func(args []*Expr) (*Expr, error) { return Call("/", args...) }},

		{Name: "+", takes: floatPair, kernel: floatOperator('+'), traits: keepsConst, rises: adds},
		{Name: "-", takes: floatPair, kernel: floatOperator('-'), traits: keepsConst, rises: subtracts},
		{Name: "*", takes: floatPair, kernel: floatOperator('*'), traits: keepsConst, rises: multiplies},
		{Name: "/", takes: floatPair, kernel: floatOperator('/'), traits: keepsConst, rises: divides},
		{Name: "%", takes: floatPair, kernel: computing(floatRemainder)},

		{Name: "+", takes: returns(date, date, bigint), kernel: addition.run, traits: keepsConst, rises: adds},
		{Name: "+", takes: returns(date, bigint, date), expand: swapped("+")},
		{Name: "-", takes: returns(integer, date, date), kernel: subtraction.run, traits: keepsConst | total, rises: subtracts},
		{Name: "-", takes: returns(date, date, bigint), kernel: subtraction.run, traits: keepsConst, rises: subtracts},

		{Name: "+", takes: sameNumber, expand: func(args []*Expr) (*Expr, error) { return args[0], nil }},
		{Name: "-", takes: sameNumber, kernel: signing(false)},
		{Name: "abs", takes: sameNumber, kernel: signing(true)},
	}
}

// A numericRule gives the types of an operator's operands and result where one is a NUMERIC.
type numericRule func(a, b vec.Type) (left, right, result vec.Type, ok bool)

// exactPair is the signature of an operator on two integers, which gives the
// wider, and if there is a rule, on NUMERIC.
func exactPair(rule numericRule) signature {
	return func(args []*Expr) ([]vec.Type, vec.Type, bool) {
		if len(args) != 2 {
			return nil, vec.Type{}, false
		}
		a, b := adoptedType(args[0], args[1].Type, looseScale), adoptedType(args[1], args[0].Type, looseScale)
		switch {
		case a.IsInteger() && b.IsInteger():
			return []vec.Type{a, b}, vec.Type{Kind: max(a.Kind, b.Kind)}, true
		case rule != nil && isExact(a) && isExact(b):
			a, b, result, ok := rule(a, b)
			return []vec.Type{a, b}, result, ok
		}
		return nil, vec.Type{}, false
	}
}

func alignedSum(a, b vec.Type) (left, right, result vec.Type, ok bool) {
	left, right, result, ok = alignedRemainder(a, b)
	return left, right, numericOf(wholeDigits(result)+1, int(result.Scale)), ok
}

func alignedRemainder(a, b vec.Type) (left, right, result vec.Type, ok bool) {
	result, ok = widerType(a, b)
	return numericOf(wholeDigits(a), int(result.Scale)), numericOf(wholeDigits(b), int(result.Scale)), result, ok
}

// product leaves a result with more than 38 digits after the point to the form for floats.
func product(a, b vec.Type) (left, right, result vec.Type, ok bool) {
	scale := int(a.Scale + b.Scale)
	return a, b, numericOf(wholeDigits(a)+wholeDigits(b), scale), scale <= vec.MaxPrecision
}

func sameNumber(args []*Expr) ([]vec.Type, vec.Type, bool) {
	if len(args) != 1 {
		return nil, vec.Type{}, false
	}
	t := adoptedType(args[0], double, 0)
	return []vec.Type{t}, t, t.IsNumber()
}

// An exactOperator is +, - or * on integers, dates and NUMERIC, by the
// cheapest of three loops that is right for the batch.
type exactOperator struct {
	bounds    func(a, b bounds) (bounds, bool)
	unchecked func(dst, a, b []int64)
	// affine returns the operator as x*mul+add, for a constant on the left or the right.
	affine func(c int64, left bool) (mul, add int64)
	narrow func(a, b int64) (int64, bool)
	wide   func(a, b vec.Int128) (vec.Int128, bool)
}

var (
	addition = &exactOperator{
		bounds: addBounds, unchecked: simd.Add, narrow: addWords, wide: vec.Int128.Add,
		affine: func(c int64, _ bool) (int64, int64) { return 1, c },
	}
	subtraction = &exactOperator{
		bounds: subtractBounds, unchecked: simd.Sub, narrow: subtractWords,
		wide: func(a, b vec.Int128) (vec.Int128, bool) { return a.Add(b.Neg()) },
		affine: func(c int64, left bool) (int64, int64) {
			if left {
				return -1, c
			}
			return 1, -c
		},
	}
	multiplication = &exactOperator{
		bounds: multiplyBounds, unchecked: simd.Mul, narrow: multiplyChecked, wide: vec.Int128.Mul,
		affine: func(c int64, _ bool) (int64, int64) { return c, 0 },
	}
)

func (op *exactOperator) run(out *vec.Vector, args []*vec.Vector) error {
	a, b := args[0], args[1]
	if a.Hi == nil && b.Hi == nil && (op.runUnchecked(out, a, b) || op.runNarrow(out, a, b)) {
		return nil
	}
	limits, aStep, bStep := limitsOf(out.Type), stride(a), stride(b)
	for i := range out.Words {
		digits, ok := op.wide(a.Digits(i&aStep), b.Digits(i&bStep))
		if !ok || !limits.hold(digits) {
			return overflow(out.Type)
		}
		out.SetDigits(i, digits)
	}
	return nil
}

func (op *exactOperator) runUnchecked(out, a, b *vec.Vector) bool {
	result, ok := op.bounds(boundsOf(a), boundsOf(b))
	switch {
	case !ok || !result.fit(out.Type):
		return false
	case len(a.Words) == len(b.Words):
		op.unchecked(out.Words, a.Words, b.Words)
	case len(a.Words) == 1:
		mul, add := op.affine(a.Words[0], true)
		simd.Affine(out.Words, b.Words, mul, add)
	default:
		mul, add := op.affine(b.Words[0], false)
		simd.Affine(out.Words, a.Words, mul, add)
	}
	out.SetBounds(result.lo, result.hi)
	return true
}

func (op *exactOperator) runNarrow(out, a, b *vec.Vector) (ok bool) {
	aStep, bStep := stride(a), stride(b)
	for i := range out.Words {
		if out.Words[i], ok = op.narrow(a.Words[i&aStep], b.Words[i&bStep]); !ok {
			return false
		}
	}
	return settleBounds(out)
}

// settleBounds gives out its exact bounds, if they fit its type.
func settleBounds(out *vec.Vector) bool {
	lo, hi := simd.MinMax(out.Words)
	if !(bounds{lo, hi}).fit(out.Type) {
		return false
	}
	out.SetBounds(lo, hi)
	return true
}

// dividesDown reports whether a / b is divideDown, which is several times faster than dividing.
func dividesDown(a, b *vec.Vector) bool {
	return len(b.Words) == 1 && b.Words[0] > 0 && boundsOf(a).lo >= 0
}

func divideIntegers(out *vec.Vector, args []*vec.Vector) error {
	a, b := args[0], args[1]
	if dividesDown(a, b) {
		divideDown(out, a, b.Words[0])
		return nil
	}
	aStep, bStep := stride(a), stride(b)
	least, _ := out.Type.Range()
	for i := range out.Words {
		switch x, y := a.Words[i&aStep], b.Words[i&bStep]; {
		case y == 0:
			return errDivisionByZero
		case y == -1 && x == least:
			return overflow(out.Type)
		default:
			out.Words[i] = x / y
		}
	}
	return nil
}

func remainder(out *vec.Vector, args []*vec.Vector) error {
	a, b := args[0], args[1]
	narrow := a.Hi == nil && b.Hi == nil
	if divisor := b.Words[0]; narrow && dividesDown(a, b) {
		boundsOf(a).divideDown(out.Words, a.Words, divisor)
		simd.Affine(out.Words, out.Words, divisor, 0)
		simd.Sub(out.Words, a.Words, out.Words)
		out.SetBounds(0, divisor-1)
		return nil
	}
	aStep, bStep := stride(a), stride(b)
	for i := range out.Words {
		switch y := b.Digits(i & bStep); {
		case y == vec.Int128{}:
			return errDivisionByZero
		case narrow:
			out.Words[i] = a.Words[i&aStep] % int64(y.Lo)
		default:
			_, rest := a.Digits(i & aStep).QuoRem(y)
			out.SetDigits(i, rest)
		}
	}
	return nil
}

// divideDown writes src divided by a positive divisor, rounded down.
func divideDown(out, src *vec.Vector, divisor int64) {
	b := boundsOf(src).divideDown(out.Words, src.Words, divisor)
	out.SetBounds(b.lo, b.hi)
}

// divideDown is that for words within b, and returns the bounds of the quotients.
func (b bounds) divideDown(dst, words []int64, divisor int64) bounds {
	quotients := bounds{calendar.FloorDiv(b.lo, divisor), calendar.FloorDiv(b.hi, divisor)}
	if quotients.lo == quotients.hi {
		simd.Fill(dst, quotients.lo)
	} else {
		simd.DivideDown(dst, words, divisor, b.lo, b.hi)
	}
	return quotients
}

// signing returns the kernel of negation, or of abs.
func signing(absolute bool) kernel {
	return func(out *vec.Vector, args []*vec.Vector) error {
		src := args[0]
		switch {
		case src.Type.IsFloat():
			keep := ^(bit(absolute) << 63)
			for i, word := range src.Words {
				out.Words[i] = (word ^ math.MinInt64) & keep
			}
			return nil
		case src.Hi == nil && boundsOf(src).lo > math.MinInt64:
			always := bit(absolute) - 1
			for i, word := range src.Words {
				flip := word>>63 | always
				out.Words[i] = word ^ flip - flip
			}
			if settleBounds(out) {
				return nil
			}
		}
		limits := limitsOf(out.Type)
		for i := range out.Words {
			digits := src.Digits(i)
			if !absolute || digits.Hi < 0 {
				digits = digits.Neg()
			}
			if !limits.hold(digits) {
				return overflow(out.Type)
			}
			out.SetDigits(i, digits)
		}
		return nil
	}
}
