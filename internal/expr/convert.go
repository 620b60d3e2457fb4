package expr

import (
	"fmt"
	"math"

	"github.com/steledb/stele/internal/calendar"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/text"
	"github.com/steledb/stele/internal/vec"
)

// converter returns the kernel of a cast between castable types.
func converter(from, to vec.Type) kernel {
	switch {
	case from.Kind == vec.Bytea:
		return building(func(dst []byte, r row) ([]byte, error) { return text.AppendBytea(dst, r.bytes(0)), nil })
	case from.IsBytes() && to.Kind == vec.Text, from.Kind == vec.Boolean && to.IsInteger(), from.Kind == vec.Real && to.Kind == vec.Double:
		return relabel
	case from.IsBytes():
		return parseText
	case to.Kind == vec.Text:
		return building(func(dst []byte, r row) ([]byte, error) { return AppendText(dst, r.args[0], r.i), nil })
	case to.Kind == vec.Boolean:
		return mapping(func(n int64) int64 { return bit(n != 0) })
	case isTime(to):
		return convertTime
	case from.IsFloat() && to.IsFloat():
		return doubleToReal
	case from.IsFloat():
		return floatToExact
	case to.IsFloat():
		return exactToFloat
	}
	return rescale
}

func overflow(t vec.Type) error { return fmt.Errorf("overflow: the result is out of range for %s", t) }

func doesNotFit(v *vec.Vector, i int, t vec.Type) error {
	return fmt.Errorf("overflow: %s is out of range for %s", text.Append(nil, v.Type, v.Words[i], v.Digits(i).Hi), t)
}

// relabel shows the words of its argument as another type.
func relabel(out *vec.Vector, args []*vec.Vector) error {
	t := out.Type
	out.Alias(args[0])
	out.Type, out.Nulls = t, nil
	return nil
}

func parseText(out *vec.Vector, args []*vec.Vector) error {
	for i := range out.Words {
		b := args[0].Bytes(i)
		if err := text.ParseInto(out, i, b); err != nil {
			return text.Explain(err, b, out.Type)
		}
		if len(out.Data) > maxBatchBytes {
			return errBatchBytes
		}
	}
	return nil
}

// scaleWords writes src times a positive factor, if src's bounds prove that it fits out's type.
func scaleWords(out, src *vec.Vector, factor int64) bool {
	product, ok := multiplyBounds(boundsOf(src), bounds{factor, factor})
	if !ok || !product.fit(out.Type) {
		return false
	}
	simd.Affine(out.Words, src.Words, factor, 0)
	out.SetBounds(product.lo, product.hi)
	return true
}

// rescale converts among integers and NUMERIC.
func rescale(out *vec.Vector, args []*vec.Vector) error {
	src := args[0]
	shift := int(out.Type.Scale) - int(src.Type.Scale)
	if src.Hi == nil && shift >= 0 && shift <= vec.NarrowPrecision && scaleWords(out, src, powerOf10(shift)) {
		return nil
	}
	if dropDigits(out, src, roundHalfAway) {
		return nil
	}
	limits := limitsOf(out.Type)
	for i := range out.Words {
		digits, ok := shiftDigits(src.Digits(i), shift, roundHalfAway)
		if !ok || !limits.hold(digits) {
			return doesNotFit(src, i, out.Type)
		}
		out.SetDigits(i, digits)
	}
	return nil
}

func powerOf10(n int) int64 { return int64(vec.Pow10(n).Lo) }

// exactToFloat rounds correctly, and so keeps order, which pruning relies on.
func exactToFloat(out *vec.Vector, args []*vec.Vector) error {
	src, dst := args[0], out.Floats()
	scale, divisor := int(src.Type.Scale), math.Pow10(int(src.Type.Scale))
	// One division of exact operands rounds once.
	safe, parse := bounds{-1 << 53, 1 << 53}, text.ParseFloat
	exactScale := 22
	if out.Type.Kind == vec.Real {
		safe, parse, exactScale = bounds{-1 << 24, 1 << 24}, text.ParseReal, 10
	} else if scale == 0 {
		safe = bounds{math.MinInt64, math.MaxInt64}
	}
	if scale > exactScale {
		safe = bounds{}
	}
	words := src.Words[:len(dst)]
	if scale == 0 {
		for i, word := range words {
			dst[i] = float64(word)
		}
	} else {
		for i, word := range words {
			dst[i] = float64(word) / divisor
		}
	}
	if src.Hi != nil || !safe.contain(boundsOf(src)) {
		var buffer [vec.MaxPrecision + 3]byte
		for i, word := range words {
			if digits := src.Digits(i); !digits.IsInt64() || !safe.contain(bounds{word, word}) {
				dst[i], _ = parse(text.AppendNumeric(buffer[:0], digits, scale)) // 38 digits fit any float
			}
		}
	}
	roundIfReal(out)
	return nil
}

func roundIfReal(v *vec.Vector) {
	if v.Type.Kind == vec.Real {
		floats := v.Floats()
		for i, f := range floats {
			floats[i] = float64(float32(f))
		}
	}
}

func doubleToReal(out *vec.Vector, args []*vec.Vector) error {
	copy(out.Words, args[0].Words)
	roundIfReal(out)
	return checkFinite(out, args)
}

// floatToExact rounds halves to even for an integer. For a NUMERIC it rounds
// the digits that the float prints as, so 1.005 becomes 1.01.
func floatToExact(out *vec.Vector, args []*vec.Vector) error {
	src, t := args[0], out.Type
	limits, factor, bits := limitsOf(t), math.Pow10(int(t.Scale)), 8*src.Type.MeteredSize()
	var buffer [32]byte
	for i, f := range src.Floats() {
		scaled := f * factor
		rounded := math.RoundToEven(scaled)
		digits, ok := vec.Int128Of(int64(rounded)), rounded >= -(1<<63) && rounded < 1<<63
		if t.Kind == vec.Numeric && !(bits == 64 && math.Abs(scaled) < 1e14 && math.Abs(scaled-rounded) < 0.4) {
			var err error
			digits, err = text.ParseNumeric(text.AppendFloat(buffer[:0], f, bits), int(t.Precision), int(t.Scale))
			ok = err == nil
		}
		if !ok || !limits.hold(digits) {
			return doesNotFit(src, i, t)
		}
		out.SetDigits(i, digits)
	}
	return nil
}

func convertTime(out *vec.Vector, args []*vec.Vector) error {
	src, to := args[0], out.Type
	switch {
	case src.Type.Kind == vec.Date:
		return multiplyWords(out, src, calendar.Day)
	case src.Type.IsInteger():
		return multiplyWords(out, src, powerOf10(6-int(to.Precision)))
	case to.Kind == vec.Date:
		divideDown(out, src, calendar.Day)
	case to.Precision >= src.Type.Precision:
		return relabel(out, args)
	default:
		for i, micros := range src.Words {
			out.Words[i] = text.RoundTimestamp(micros, int(to.Precision))
		}
	}
	return nil
}

// multiplyWords is scaleWords with a check of each row where the bounds prove nothing.
func multiplyWords(out, src *vec.Vector, factor int64) error {
	if scaleWords(out, src, factor) {
		return nil
	}
	lo, hi := out.Type.Range()
	lo, hi = lo/factor, hi/factor
	for i, word := range src.Words {
		if word < lo || word > hi {
			return doesNotFit(src, i, out.Type)
		}
		out.Words[i] = word * factor
	}
	return nil
}
