package arrowio

import (
	"fmt"
	"math"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/steledb/stele/internal/calendar"
	"github.com/steledb/stele/internal/vec"
)

// valuesFor returns the values in a's buffer that stand for dst's rows.
func valuesFor[T arrow.FixedWidthType](dst *vec.Vector, a arrow.Array, from int) []T {
	return arrow.GetValues[T](a.Data(), 1)[from : from+len(dst.Words)]
}

// clearNulls overwrites what lay under the NULLs, which Arrow leaves undefined.
func clearNulls(dst *vec.Vector) error {
	for i := range dst.Nulls.Ones() {
		dst.Words[i] = 0
	}
	return nil
}

func fillNulls(dst *vec.Vector, _ arrow.Array, _ int) error {
	dst.MakeNullable().Not(len(dst.Words))
	return clearNulls(dst)
}

func fillBooleans(dst *vec.Vector, a arrow.Array, from int) error {
	booleans := a.(*array.Boolean)
	for i := range dst.Words {
		dst.Words[i] = vec.BoolValue(booleans.Value(from + i)).Word
	}
	return clearNulls(dst)
}

func fillIntegers[T int8 | uint8 | int16 | uint16 | int32 | uint32 | int64](dst *vec.Vector, a arrow.Array, from int) error {
	for i, value := range valuesFor[T](dst, a, from) {
		dst.Words[i] = int64(value)
	}
	return clearNulls(dst)
}

func fillUnsigned(dst *vec.Vector, a arrow.Array, from int) error {
	_ = fillIntegers[int64](dst, a, from) // It cannot fail.
	if lo, _ := dst.Bounds(); lo < 0 {
		dst.MakeWide()
		clear(dst.Hi)
	}
	return nil
}

func fillFloats[T float32 | float64](dst *vec.Vector, a arrow.Array, from int) error {
	floats := dst.Floats()
	for i, value := range valuesFor[T](dst, a, from) {
		floats[i] = float64(value)
	}
	return clearNulls(dst)
}

// fillHalves does without float16.Num's conversion, which misreads subnormal numbers.
func fillHalves(dst *vec.Vector, a arrow.Array, from int) error {
	floats := dst.Floats()
	for i, bits := range valuesFor[uint16](dst, a, from) {
		exponent, fraction := int(bits>>10&31), float64(bits&1023)
		switch {
		case exponent == 0:
			floats[i] = math.Ldexp(fraction, -24)
		case exponent < 31:
			floats[i] = math.Ldexp(1024+fraction, exponent-25)
		case fraction == 0:
			floats[i] = math.Inf(1)
		default:
			floats[i] = math.NaN()
		}
		if bits>>15 != 0 {
			floats[i] = -floats[i]
		}
	}
	return clearNulls(dst)
}

func timestamps(unit arrow.TimeUnit) filler {
	if unit == arrow.Nanosecond {
		return rescaled(fillIntegers[int64], 1, 1000)
	}
	return rescaled(fillIntegers[int64], unit.Multiplier().Microseconds(), 1)
}

// rescaled changes the unit of what fill reads, rounding down, and checks its range.
func rescaled(fill filler, factor, divisor int64) filler {
	return func(dst *vec.Vector, a arrow.Array, from int) error {
		if err := fill(dst, a, from); err != nil {
			return err
		}
		if divisor > 1 {
			for i, word := range dst.Words {
				dst.Words[i] = calendar.FloorDiv(word, divisor)
			}
		}
		least, most := dst.Bounds()
		if lo, hi := dst.Type.Range(); least < lo/factor || most > hi/factor {
			return outOfRange(dst.Type)
		}
		if factor > 1 {
			for i := range dst.Words {
				dst.Words[i] *= factor
			}
		}
		return nil
	}
}

func outOfRange(t vec.Type) error { return fmt.Errorf("a value is out of range for %s", t) }

func decimalSource(t arrow.DecimalType) (*source, error) {
	precision, scale := int(t.GetPrecision()), int(t.GetScale())
	if precision = max(precision, scale); precision < 1 || precision > vec.MaxPrecision || scale < 0 {
		return plain(vec.TextType, spelled(appendDecimal))
	}
	return plain(vec.NumericType(precision, scale), fillDecimals)
}

func fillDecimals(dst *vec.Vector, a arrow.Array, from int) error {
	clear(dst.Words)
	for i := range dst.Words {
		if dst.IsNull(i) {
			continue
		}
		digits, ok := digitsAt(a, from+i)
		if !ok || !digits.Fits(int(dst.Type.Precision)) {
			return outOfRange(dst.Type)
		}
		dst.SetDigits(i, digits)
	}
	return nil
}

func digitsAt(a arrow.Array, row int) (digits vec.Int128, fits bool) {
	if a, ok := a.(*array.Decimal128); ok {
		value := a.Value(row)
		return vec.Int128{Lo: value.LowBits(), Hi: value.HighBits()}, true
	}
	words := a.(*array.Decimal256).Value(row).Array()
	sign := uint64(int64(words[1]) >> 63)
	return vec.Int128{Lo: words[0], Hi: int64(words[1])}, words[2] == sign && words[3] == sign
}
