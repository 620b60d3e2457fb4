// Package vectest makes random values and vectors for tests, rich in the cases
// where ordering and encoding go wrong.
package vectest

import (
	"math"
	"math/rand/v2"
	"strings"

	"github.com/steledb/stele/internal/vec"
)

// Types has a type of each layout and order that a table can store.
var Types = []vec.Type{
	vec.BooleanType, vec.IntegerType, vec.BigIntType, vec.NumericType(12, 2), vec.NumericType(38, 4),
	vec.DoubleType, vec.DateType, vec.TextType, vec.ByteaType,
}

// Pick returns one of choices.
func Pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

// Value returns a value of t that is not NULL.
func Value(r *rand.Rand, t vec.Type) vec.Value {
	switch {
	case t.IsBytes():
		tail := make([]byte, r.IntN(12))
		for i := range tail {
			tail[i] = Pick[byte](r, 0, 1, 'a', 'b', 0xff, byte(r.Uint32()))
		}
		return vec.Value{Type: t, Str: strings.Repeat("k", Pick(r, 0, 0, 3, 7, 8, 14, 300)) + string(tail)}
	case t.IsFloat():
		odd := Pick(r, 0, math.Copysign(0, -1), math.NaN(), -math.NaN(), math.Inf(1), math.Inf(-1))
		return vec.WordValue(t, vec.FloatWord(Pick(r, odd, r.NormFloat64(), float64(r.IntN(999))/4)))
	case t.Kind == vec.Interval:
		return vec.IntervalValue(vec.Span{Months: r.Int32N(3) - 1, Days: 30 * r.Int32N(3), Micros: r.Int64N(9) - 4})
	case t.MayBeWide():
		return vec.NumericValue(t, vec.Int128{Lo: r.Uint64() >> r.UintN(64), Hi: Pick(r, 0, -1, r.Int64N(1<<40)-1<<39)})
	}
	lo, hi := t.Range()
	word := int64(r.Uint64()) >> r.UintN(64)
	return vec.WordValue(t, min(max(Pick(r, word, word, word, word%1000, Pick(r, lo, hi)), lo), hi))
}

// Vector returns rows values of t in a random form, with few or many distinct
// values, and none, some or all of them NULL. The words under NULLs vary.
func Vector(r *rand.Rand, t vec.Type, rows int) *vec.Vector {
	dict := vec.New(t)
	for range Pick(r, 1, 3, 40, rows/8+1, 2*rows+1) {
		dict.AppendValue(Value(r, t))
	}
	v := new(vec.Vector)
	if r.IntN(12) == 0 {
		v.ResetConst(Pick(r, dict.Value(0), vec.NullValue(t)), rows)
		return v
	}
	v.ResetDict(dict, rows)
	nulls := Pick(r, 0, 0, 0, 0, 0.01, 0.3, 0.3, 1)
	for i := range rows {
		v.Words[i] = r.Int64N(int64(dict.Len()))
		if r.Float64() < nulls {
			v.SetNull(i)
		}
	}
	if r.IntN(3) == 0 {
		return v
	}
	return v.Flat(new(vec.Vector))
}
