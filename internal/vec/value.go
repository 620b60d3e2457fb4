package vec

import (
	"cmp"
	"math"
	"strings"

	"github.com/steledb/stele/internal/wire"
)

// A Value is one value with its type: a constant, a parameter or a bound.
// Rows never travel as Values. Fields that its type does not use are zero,
// and Hi of a NUMERIC is always the high half.
type Value struct {
	Type Type
	Null bool
	Word int64
	Hi   int64
	Str  string
}

// NullValue returns the NULL of t.
func NullValue(t Type) Value { return Value{Type: t, Null: true} }

// WordValue returns the value of t, which is not bytes, whose only word is word.
func WordValue(t Type, word int64) Value {
	if t.Kind == Numeric {
		return Value{Type: t, Word: word, Hi: word >> 63}
	}
	return Value{Type: t, Word: word}
}

// BoolValue returns a BOOLEAN.
func BoolValue(b bool) Value {
	if b {
		return Value{Type: BooleanType, Word: 1}
	}
	return Value{Type: BooleanType}
}

// BigIntValue returns a BIGINT.
func BigIntValue(n int64) Value { return Value{Type: BigIntType, Word: n} }

// DoubleValue returns a DOUBLE PRECISION.
func DoubleValue(f float64) Value { return Value{Type: DoubleType, Word: FloatWord(f)} }

// TextValue returns a TEXT.
func TextValue(s string) Value { return Value{Type: TextType, Str: s} }

// NumericValue returns the NUMERIC of type t with the given digits.
func NumericValue(t Type, digits Int128) Value {
	return Value{Type: t, Word: int64(digits.Lo), Hi: digits.Hi}
}

// IntervalValue returns an INTERVAL.
func IntervalValue(s Span) Value {
	word, hi := s.Words()
	return Value{Type: IntervalType, Word: word, Hi: hi}
}

// Float returns a REAL or DOUBLE PRECISION.
func (v Value) Float() float64 { return WordFloat(v.Word) }

// Digits returns the digits of a NUMERIC.
func (v Value) Digits() Int128 { return Int128{uint64(v.Word), v.Hi} }

// Span returns the parts of an INTERVAL.
func (v Value) Span() Span { return SpanOf(v.Word, v.Hi) }

// Compare orders two values of one layout and scale, NULL last.
func (v Value) Compare(o Value) int {
	switch {
	case v.Null && o.Null:
		return 0
	case v.Null:
		return 1
	case o.Null:
		return -1
	case v.Type.IsBytes():
		return strings.Compare(v.Str, o.Str)
	}
	return CompareWords(v.Type, v.Word, v.Hi, o.Word, o.Hi)
}

// CompareWords orders two values of t, which is not bytes, given as their words.
func CompareWords(t Type, a, aHi, b, bHi int64) int {
	switch t.Kind {
	case Real, Double:
		return cmp.Compare(FloatOrder(a), FloatOrder(b))
	case Numeric:
		return Int128{uint64(a), aHi}.Compare(Int128{uint64(b), bHi})
	case Interval:
		return SpanOf(a, aHi).Length().Compare(SpanOf(b, bHi).Length())
	default:
		return cmp.Compare(a, b)
	}
}

// Encode writes v without its type.
func (v Value) Encode(w *wire.Writer) {
	w.Bool(v.Null)
	switch {
	case v.Null:
	case v.Type.IsBytes():
		w.Text(v.Str)
	case v.Type.MayBeWide():
		w.Int(v.Word)
		w.Int(v.Hi)
	default:
		w.Int(v.Word)
	}
}

// DecodeValue reads what Value.Encode wrote for a value of t.
func DecodeValue(r *wire.Reader, t Type) Value {
	switch {
	case r.Bool():
		return NullValue(t)
	case t.IsBytes():
		return Value{Type: t, Str: r.Text()}
	case t.MayBeWide():
		return Value{Type: t, Word: r.Int(), Hi: r.Int()}
	}
	return WordValue(t, r.Int())
}

// FloatWord returns the word that holds f.
func FloatWord(f float64) int64 { return int64(math.Float64bits(f)) }

// WordFloat returns the float that word holds.
func WordFloat(word int64) float64 { return math.Float64frombits(uint64(word)) }

// FloatOrder maps a float's word to an integer that orders and equates as SQL
// does: both zeros are one, and all NaNs are one, above infinity.
func FloatOrder(word int64) int64 {
	const infinity = 0x7ff0 << 48
	magnitude := word & math.MaxInt64
	if magnitude > infinity {
		return infinity | 1<<51
	}
	sign := word >> 63
	return magnitude ^ sign - sign
}

// OrderFloat returns the word of a float that FloatOrder maps to order.
func OrderFloat(order int64) int64 {
	if order < 0 {
		return -order | math.MinInt64
	}
	return order
}

// A Span is the parts of an INTERVAL, which calendars keep from being one number.
type Span struct {
	Months, Days int32
	Micros       int64
}

// SpanOf takes an INTERVAL's two words apart.
func SpanOf(word, hi int64) Span { return Span{int32(hi >> 32), int32(hi), word} }

// Words returns the two words of s.
func (s Span) Words() (word, hi int64) {
	return s.Micros, int64(s.Months)<<32 | int64(uint32(s.Days))
}

// Length returns the microseconds by which intervals compare: a month is 30 days.
func (s Span) Length() Int128 {
	days, _ := Int128Of(int64(s.Months)*30 + int64(s.Days)).Mul(Int128Of(MicrosPerDay))
	total, _ := days.Add(Int128Of(s.Micros))
	return total
}
