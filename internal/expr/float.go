package expr

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/steledb/stele/internal/vec"
)

func mathFuncs() []Func {
	unit := func(x float64) bool { return !(math.Abs(x) > 1) }
	finite := func(x float64) bool { return !math.IsInf(x, 0) }
	aboveZero := func(x float64) bool { return !(x <= 0) }
	return []Func{
		unary("sqrt", math.Sqrt, func(x float64) bool { return !(x < 0) }),
		unary("cbrt", math.Cbrt, nil),
		unary("exp", math.Exp, nil),
		unary("ln", math.Log, aboveZero),
		unary("log", log10, aboveZero),
		unary("log10", log10, aboveZero),
		unary("log2", math.Log2, aboveZero),
		unary("sin", math.Sin, finite),
		unary("cos", math.Cos, finite),
		unary("tan", math.Tan, finite),
		unary("cot", func(x float64) float64 { return 1 / math.Tan(x) }, func(x float64) bool { return x != 0 && finite(x) }),
		unary("asin", math.Asin, unit),
		unary("acos", math.Acos, unit),
		unary("atan", math.Atan, nil),
		unary("sinh", math.Sinh, nil),
		unary("cosh", math.Cosh, nil),
		unary("tanh", math.Tanh, nil),
		unary("degrees", func(x float64) float64 { return x / (math.Pi / 180) }, nil),
		unary("radians", func(x float64) float64 { return x * (math.Pi / 180) }, nil),
		binaryMath("atan2", func(y, x float64) (float64, error) { return math.Atan2(y, x), nil }),
		binaryMath("power", power),
		binaryMath("log", logarithm),
		floatTest("isnan", math.IsNaN),
		floatTest("isinf", func(x float64) bool { return !finite(x) }),
		{Name: "pi", takes: unchecked(0), expand: func([]*Expr) (*Expr, error) { return Const(vec.DoubleValue(math.Pi)), nil }},
		{Name: "random", takes: returns(double), traits: total | volatile, kernel: computing(func(row) (int64, error) {
			return vec.FloatWord(rand.Float64()), nil
		})},
	}
}

// unary returns a function of one float, which is defined where domain, if not nil, says.
func unary(name string, f func(float64) float64, domain func(float64) bool) Func {
	return Func{Name: name, takes: returns(double, double), kernel: func(out *vec.Vector, args []*vec.Vector) error {
		results := out.Floats()
		for i, x := range args[0].Floats() {
			if domain != nil && !domain(x) {
				return fmt.Errorf("%s(%v) is not defined: the argument is out of range", name, x)
			}
			results[i] = f(x)
		}
		return checkFinite(out, args)
	}}
}

func binaryMath(name string, f func(x, y float64) (float64, error)) Func {
	compute := computing(func(r row) (int64, error) {
		result, err := f(r.float(0), r.float(1))
		return vec.FloatWord(result), err
	})
	return Func{Name: name, takes: returns(double, double, double), kernel: func(out *vec.Vector, args []*vec.Vector) error {
		if err := compute(out, args); err != nil {
			return err
		}
		return checkFinite(out, args)
	}}
}

func floatTest(name string, test func(float64) bool) Func {
	return Func{Name: name, takes: returns(boolean, double), traits: total, kernel: mapping(func(word int64) int64 {
		return bit(test(vec.WordFloat(word)))
	})}
}

// log10 is exact at the powers of ten, where package math's is not.
func log10(x float64) float64 {
	result := math.Log10(x)
	if whole := math.Round(result); math.Abs(whole) < 308 && math.Pow10(int(whole)) == x {
		return whole
	}
	return result
}

func logarithm(base, x float64) (float64, error) {
	if base <= 0 || base == 1 || x <= 0 {
		return 0, fmt.Errorf("log(%v, %v) is not defined: an argument is out of range", base, x)
	}
	result := math.Log(x) / math.Log(base)
	if whole := math.Round(result); math.Abs(result-whole) < 1e-9 && math.Pow(base, whole) == x {
		return whole, nil
	}
	return result, nil
}

func power(x, y float64) (float64, error) {
	switch {
	case y == 2:
		return x * x, nil
	case x == 0 && y < 0:
		return 0, errors.New("zero raised to a negative power is not defined")
	case x < 0 && math.Floor(y) < y:
		return 0, errors.New("a negative number raised to a fractional power is not a real number")
	}
	return math.Pow(x, y), nil
}

// floatPair is the signature of an operator on two numbers of any type.
func floatPair(args []*Expr) ([]vec.Type, vec.Type, bool) {
	params, result, ok := returns(double, double, double)(args)
	if ok && adoptedType(args[0], args[1].Type, 0) == vec.RealType && adoptedType(args[1], args[0].Type, 0) == vec.RealType {
		return []vec.Type{vec.RealType, vec.RealType}, vec.RealType, true
	}
	return params, result, ok
}

// floatOperator returns the kernel of +, -, * or /.
func floatOperator(symbol byte) kernel {
	return func(out *vec.Vector, args []*vec.Vector) error {
		dst, a, b := out.Floats(), args[0].Floats(), args[1].Floats()
		aStep, bStep := stride(args[0]), stride(args[1])
		switch symbol {
		case '+':
			for i := range dst {
				dst[i] = a[i&aStep] + b[i&bStep]
			}
		case '-':
			for i := range dst {
				dst[i] = a[i&aStep] - b[i&bStep]
			}
		case '*':
			for i := range dst {
				dst[i] = a[i&aStep] * b[i&bStep]
			}
		default:
			for i := range dst {
				x, y := a[i&aStep], b[i&bStep]
				if y == 0 && !math.IsNaN(x) {
					return errDivisionByZero
				}
				dst[i] = x / y
			}
		}
		roundIfReal(out)
		return checkFinite(out, args)
	}
}

func floatRemainder(r row) (int64, error) {
	if r.float(1) == 0 {
		return 0, errDivisionByZero
	}
	return vec.FloatWord(math.Mod(r.float(0), r.float(1))), nil
}

// checkFinite fails if a result is infinite though none of its arguments, all floats, is.
func checkFinite(out *vec.Vector, args []*vec.Vector) error {
	const exponent, lowestOfExponent = 0x7ff << 52, 1 << 52
	var carries int64 // negative once an exponent is all ones
	for _, word := range out.Words {
		carries |= word&exponent + lowestOfExponent
	}
	if carries >= 0 {
		return nil
	}
	for i, result := range out.Floats() {
		infinite := func(arg *vec.Vector) bool { return math.IsInf(arg.Floats()[i&stride(arg)], 0) }
		if math.IsInf(result, 0) && !slices.ContainsFunc(args, infinite) {
			return overflow(out.Type)
		}
	}
	return nil
}
