package tablet

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/vec/vectest"
	"github.com/steledb/stele/internal/wire"
)

func TestEachShapeGetsItsEncoding(t *testing.T) {
	for _, c := range []struct {
		shape    string
		body     body
		mostBits float64
	}{
		{"constant", &dictionaryBody{}, 0.05},
		{"one text", &dictionaryBody{}, 0.05},
		{"flags", &wordBody{}, 1.1},
		{"small", &wordBody{}, 10.1},
		{"hundreds", &wordBody{}, 6.1},
		{"counter", &wordBody{}, 0.1},
		{"falling", &wordBody{}, 3.1},
		{"resets", &wordBody{}, 5.2},
		{"outliers", &wordBody{}, 12.7},
		{"short runs", &wordBody{}, 7},
		{"long runs", &dictionaryBody{}, 0.15},
		{"few", &dictionaryBody{}, 5.3},
		{"narrow in wide", &wordBody{}, 30.1},
		{"prices", &alpBody{}, 18.1},
		{"real prices", &alpBody{}, 18.1},
		{"odd prices", &alpBody{}, 19},
		{"fractions", &wordBody{}, 64.1},
		{"labels", &dictionaryBody{}, 3.1},
		{"sorted labels", &dictionaryBody{}, 0.15},
		{"many labels", &dictionaryBody{}, 23},
		{"prose", &fsstBody{}, 26},
		{"noise", &rawTextBody{}, 245},
	} {
		column := shapeNamed(c.shape).column(seeded(1), BlockRows, 0)
		bits := 8 * float64(writeTablet(t, newTestStore(t), Layout{}, nil, 0, column).Size) / BlockRows
		if got := fmt.Sprintf("%T", firstBlock(t, column).values); got != fmt.Sprintf("%T", c.body) || bits > c.mostBits {
			t.Errorf("%s is %s in %.2f bits a row, want %T in %.2f", c.shape, got, bits, c.body, c.mostBits)
		}
	}
}

func TestFloatsInBulkAgreeWithEachAlone(t *testing.T) {
	odd := []float64{0, math.Copysign(0, -1), 0.5, 2.5, -1.5, 0.1 + 0.2, 1e-320, maxDigits, -maxDigits, maxDigits + 0.5, maxDigits + 1, -maxDigits - 1,
		-3 << 51, -1e30, math.MaxFloat64, math.Inf(1), math.Inf(-1), math.NaN()}
	r := seeded(1)
	var e encoder
	for trial := range 20 * len(odd) {
		words, scale := make([]int64, 1+r.IntN(70)), newDecimalScale(vec.DoubleType, r.IntN(4))
		for i := range words {
			words[i] = vec.FloatWord(float64(r.IntN(1e6)-trial%2*5e5) / 100)
		}
		words[r.IntN(len(words))] = vec.FloatWord(odd[trial/20])
		e.words.reset()
		all, exceptions := e.toDigits(words, scale)
		lo, hi := floatExtremes(words)
		for row, word := range words {
			digits, exact := scale.digits(word)
			if exact == slices.Contains(exceptions.rows, int64(row)) || exact && digits != all[row] {
				t.Fatalf("%v times %v is %d, exact: %t; in bulk %d", vec.WordFloat(word), scale.divisor, digits, exact, all[row])
			}
			if order := vec.FloatOrder(word); order < vec.FloatOrder(lo) || order > vec.FloatOrder(hi) {
				t.Fatalf("%v is not from %v to %v", vec.WordFloat(word), vec.WordFloat(lo), vec.WordFloat(hi))
			}
		}
	}
}

// Each encoding must hold any series, however ill it suits, since a sample can mislead.
func TestEverySeriesEncodingHoldsAnySeries(t *testing.T) {
	r := seeded(1)
	var e encoder
	for range 200 {
		shape := shapes[r.IntN(len(shapes))]
		want := shape.column(r, fewValues+r.IntN(600), 0).Words
		for tag, encoding := range seriesEncodings {
			e.Buf = e.Buf[:0]
			e.words.reset()
			s := &series{frame: frameOf(want), offsets: make([]int64, len(want))}
			if s.frame.offsets(s.offsets, want); encoding.estimate(&e, s) == unsuited {
				continue
			}
			encoding.write(&e, s)
			source := append(slices.Clone(e.Buf), noBits[:]...)[:len(e.Buf)]
			l, got := loader{Reader: *wire.NewReader(source), source: source}, make([]int64, len(want))
			encoding.read(&l, got, 0)
			if s.values(got); l.Err() != nil || l.Len() > 0 || !slices.Equal(got, want) {
				t.Fatalf("encoding %d does not hold %s: %v", tag, shape.name, l.Err())
			}
		}
	}
}

func TestFrameFindsTheCommonDivisor(t *testing.T) {
	r := seeded(1)
	for range 2000 {
		step, base := 1+r.Uint64()>>(10+r.UintN(54)), r.Int64()>>2-1<<60
		values, want := make([]int64, 2+r.IntN(5)), uint64(0)
		for i := range values {
			values[i] = base + int64(step*r.Uint64N(200))
		}
		for _, v := range values {
			want = gcd(want, uint64(v-slices.Min(values)))
		}
		if f := frameOf(values); f.step != max(want, 1) || f.base != slices.Min(values) || f.max() != slices.Max(values) {
			t.Fatalf("%v have frame %+v, want step %d", values, f, want)
		}
	}
}

func TestSymbolTableIsTrainedAgainOnlyWhenTextChanges(t *testing.T) {
	for name, want := range map[string]int{"prose": 1, "two tongues": 2, "noise": 0} {
		s := newTestStore(t)
		m := writeTablet(t, s, Layout{}, nil, 0, shapeNamed(name).column(seeded(1), 4*BlockRows, 0))
		if got := len(must(s.Open(t.Context(), m)).Column(0).symbols); got != want {
			t.Errorf("%s has %d symbol tables, want %d", name, got, want)
		}
	}
}

func TestNeighboursShareADictionary(t *testing.T) {
	s := newTestStore(t)
	m := writeTablet(t, s, Layout{}, nil, 0, shapeNamed("labels").column(seeded(1), 3*BlockRows, 0.1))
	c := must(s.Open(t.Context(), m)).Column(0)
	if first := must(c.Block(t.Context(), 0)).Dictionary(); first == nil || first != must(c.Block(t.Context(), 2)).Dictionary() {
		t.Error("blocks with the same values have dictionaries of their own")
	}
}

// A purge relies on it that a tablet holds nothing but its rows.
func TestUnusedAndHiddenTextIsNotStored(t *testing.T) {
	dict := vec.New(vec.TextType)
	for _, text := range []string{"kept", "unused secret", "also kept", "secret under NULL"} {
		dict.AppendValue(vec.TextValue(text))
	}
	for _, rows := range []int{4, 400} {
		column := new(vec.Vector)
		column.ResetDict(dict, rows)
		for row := range rows {
			if column.Words[row] = []int64{3, 0, 2}[row%3]; row%3 == 0 {
				column.SetNull(row)
			}
		}
		for _, v := range []*vec.Vector{column, column.Flat(new(vec.Vector))} {
			file := string(writeTablet(t, newTestStore(t), Layout{Effort: Quick, InlineBelow: 1 << 20}, nil, 0, v).Inline)
			if strings.Contains(file, "secret") || !strings.Contains(file, "also kept") {
				t.Errorf("the tablet of %d rows is %q", rows, file)
			}
		}
	}
}

func TestDistinctIsWithinAFewPercent(t *testing.T) {
	r := seeded(1)
	for _, distinct := range []int{1, 2, 50, 3000, 12000, 40000} {
		stride := vectest.Pick[int64](r, 7, 1000, 1<<32)
		for _, shape := range []shape{
			wordShape("", vec.BigIntType, func(_ *rand.Rand, row int64) int64 { return row % int64(distinct) * stride }),
			floatShape("", vec.DoubleType, func(_ *rand.Rand, row int64) float64 { return float64(row % int64(distinct)) }),
			textShape("", func(_ *rand.Rand, row int) string { return fmt.Sprint("customer number ", row%distinct, " of all") }),
		} {
			got := writeTablet(t, newTestStore(t), Layout{}, nil, 0, shape.column(r, 2*distinct, 0)).Columns[0].Distinct
			if math.Abs(float64(got-distinct)) > 0.06*float64(distinct) {
				t.Errorf("%d distinct values of %s are put at %d", distinct, shape.typ, got)
			}
		}
	}
}
