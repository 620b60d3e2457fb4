package tablet

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/vec/vectest"
	"github.com/steledb/stele/objstore"
)

// A shape makes the values of a column that calls for some encoding.
type shape struct {
	name string
	typ  vec.Type
	// value returns the value of a row; rows are asked for in order.
	value func(r *rand.Rand, row int) vec.Value
}

func wordShape(name string, t vec.Type, word func(r *rand.Rand, row int64) int64) shape {
	return shape{name, t, func(r *rand.Rand, row int) vec.Value { return vec.WordValue(t, word(r, int64(row))) }}
}

func floatShape(name string, t vec.Type, float func(r *rand.Rand, row int64) float64) shape {
	return wordShape(name, t, func(r *rand.Rand, row int64) int64 {
		if t.Kind == vec.Real {
			return vec.FloatWord(float64(float32(float(r, row))))
		}
		return vec.FloatWord(float(r, row))
	})
}

func textShape(name string, text func(r *rand.Rand, row int) string) shape {
	return shape{name, vec.TextType, func(r *rand.Rand, row int) vec.Value { return vec.TextValue(text(r, row)) }}
}

func rarely[T any](r *rand.Rand, rare, usual T) T {
	if r.IntN(100) == 0 {
		return rare
	}
	return usual
}

func sentence(r *rand.Rand, words ...string) string {
	var b strings.Builder
	for range r.IntN(9) {
		b.WriteString(vectest.Pick(r, words...) + " ")
	}
	return b.String() + rarely(r, string([]byte{0xff, byte(r.Uint32()), 0}), "")
}

func prose(r *rand.Rand, _ int) string {
	return sentence(r, "granite", "chisel", "mason", "quarry", "letters", "weathered", "upright", "slab", "carved", "the", "of", "in", "moss")
}

const minute = 60_000_000

var shapes = []shape{
	wordShape("constant", vec.IntegerType, func(*rand.Rand, int64) int64 { return -7 }),
	wordShape("flags", vec.BooleanType, func(r *rand.Rand, _ int64) int64 { return r.Int64N(2) }),
	wordShape("small", vec.SmallIntType, func(r *rand.Rand, _ int64) int64 { return r.Int64N(1000) - 500 }),
	wordShape("hundreds", vec.NumericType(15, 2), func(r *rand.Rand, _ int64) int64 { return 100 * (r.Int64N(50) - 9) }),
	wordShape("any word", vec.BigIntType, func(r *rand.Rand, _ int64) int64 { return int64(r.Uint64()) }),
	wordShape("both ends", vec.BigIntType, func(r *rand.Rand, _ int64) int64 { return vectest.Pick[int64](r, math.MinInt64, math.MaxInt64) }),
	wordShape("counter", vec.BigIntType, func(_ *rand.Rand, row int64) int64 { return math.MaxInt64 - 3*MaxRows + 3*row }),
	wordShape("falling", vec.DateType, func(r *rand.Rand, row int64) int64 { return r.Int64N(3) - 5*row }),
	wordShape("resets", vec.TimestampType, func(r *rand.Rand, row int64) int64 { return minute * (row%700*100 + r.Int64N(16)) }),
	wordShape("outliers", vec.BigIntType, func(r *rand.Rand, _ int64) int64 { return rarely(r, r.Int64N(1<<40)-1<<39, r.Int64N(4000)) }),
	wordShape("short runs", vec.BigIntType, func(_ *rand.Rand, row int64) int64 { return int64(hashPair(uint64(row/5), 0) >> 30) }),
	wordShape("long runs", vec.TimestampTZType, func(_ *rand.Rand, row int64) int64 { return row / 900 * (row / 900) }),
	wordShape("few", vec.BigIntType, func(r *rand.Rand, _ int64) int64 { return int64(hashPair(r.Uint64N(20), 0)) }),
	wordShape("narrow in wide", vec.NumericType(38, 2), func(r *rand.Rand, _ int64) int64 { return r.Int64N(1<<30) - 1<<29 }),
	floatShape("prices", vec.DoubleType, func(r *rand.Rand, _ int64) float64 { return float64(r.IntN(200000)-5000) / 100 }),
	floatShape("real prices", vec.RealType, func(r *rand.Rand, _ int64) float64 { return float64(r.IntN(200000)-5000) / 100 }),
	floatShape("rising reals", vec.RealType, func(_ *rand.Rand, row int64) float64 { return 1e6 + float64(row)/10 }),
	floatShape("odd prices", vec.DoubleType, func(r *rand.Rand, row int64) float64 {
		if row < 2 {
			return math.Pi
		}
		return rarely(r, vectest.Pick(r, math.NaN(), -math.NaN(), math.Inf(1), math.Inf(-1), math.Copysign(0, -1), r.Float64()), float64(r.IntN(200000)-5000)/1000)
	}),
	floatShape("fractions", vec.DoubleType, func(r *rand.Rand, _ int64) float64 { return r.ExpFloat64() / 3e9 }),
	floatShape("signed", vec.RealType, func(r *rand.Rand, _ int64) float64 { return r.NormFloat64() }),
	floatShape("zeros", vec.DoubleType, func(r *rand.Rand, _ int64) float64 { return math.Copysign(0, r.NormFloat64()) }),
	floatShape("minus zero", vec.DoubleType, func(*rand.Rand, int64) float64 { return math.Copysign(0, -1) }),
	textShape("one text", func(*rand.Rand, int) string { return "stele" }),
	textShape("one long text", func(*rand.Rand, int) string { return strings.Repeat("stele", 20) }),
	textShape("unbounded", func(r *rand.Rand, _ int) string { return strings.Repeat("\xff", 60+r.IntN(9)) }),
	textShape("labels", func(r *rand.Rand, _ int) string {
		return vectest.Pick(r, "", "a", "a\x00", "rail", "deliver in person")
	}),
	textShape("sorted labels", func(_ *rand.Rand, row int) string { return fmt.Sprintf("station %04d", row/3000) }),
	textShape("many labels", func(r *rand.Rand, _ int) string { return fmt.Sprintf("/catalog/%d/of/the/same/page", r.IntN(2000)) }),
	textShape("prose", prose),
	textShape("two tongues", func(r *rand.Rand, row int) string {
		if row < BlockRows {
			return prose(r, row)
		}
		return sentence(r, "ΣΤΗΛΗ", "ΛΙΘΟΣ", "ΓΡΑΜΜΑ", "1789", "4242", "ΜΑΡΜΑΡΟ", "XYZZY", "QUUX", "#", "@@", "KAI", "ΤΟ")
	}),
	textShape("noise", func(r *rand.Rand, _ int) string {
		noise := make([]byte, r.IntN(60))
		for i := range noise {
			noise[i] = byte(r.Uint32())
		}
		return string(noise)
	}),
}

func shapeNamed(name string) shape {
	return shapes[slices.IndexFunc(shapes, func(s shape) bool { return s.name == name })]
}

// column returns rows of the shape, of which about the given share are NULL.
func (s shape) column(r *rand.Rand, rows int, nulls float64) *vec.Vector {
	v := vec.New(s.typ)
	for row := range rows {
		if v.AppendValue(s.value(r, row)); r.Float64() < nulls {
			v.SetNull(row)
		}
	}
	return v
}

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 1)) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newTestStore(tb testing.TB) *Store {
	s := NewStore(objstore.NewMemory(), mem.NewPool(1<<30))
	tb.Cleanup(s.Close)
	return s
}

// write writes columns with ids from 0, the first keys of them as the primary index.
func write(ctx context.Context, s *Store, layout Layout, order []int32, keys int, columns ...*vec.Vector) (*Meta, error) {
	if layout.Rows = len(order); order == nil {
		layout.Rows = columns[0].Len()
	}
	w := s.NewWriter(layout)
	defer w.Abort()
	w.SetKeys(columns[:keys], order)
	for id, column := range columns {
		if err := w.WriteColumn(ctx, expr.ColumnID(id), column, order); err != nil {
			return nil, err
		}
	}
	return w.Finish(ctx)
}

func writeTablet(tb testing.TB, s *Store, layout Layout, order []int32, keys int, columns ...*vec.Vector) *Meta {
	return must(write(tb.Context(), s, layout, order, keys, columns...))
}

// firstBlock writes a column and reads its first block.
func firstBlock(tb testing.TB, column *vec.Vector) *Block {
	s := newTestStore(tb)
	r := must(s.Open(tb.Context(), writeTablet(tb, s, Layout{}, nil, 0, column)))
	return must(r.Column(0).Block(tb.Context(), 0))
}
