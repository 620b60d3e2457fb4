package cell

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/text"
	"github.com/steledb/stele/internal/vec"
)

var quickTypes = []vec.Type{
	vec.SmallIntType, vec.BigIntType, vec.DoubleType, vec.DateType, vec.TimestampTZType,
	vec.NumericType(4, 0), vec.NumericType(15, 2), vec.NumericType(18, 11), vec.NumericType(18, 12), vec.NumericType(38, 8), vec.NumericType(38, 30),
}

// cellsOf packs texts end to end, so that a loop that looks past a cell sees digits.
func cellsOf(texts ...string) *vec.Vector {
	cells := vec.New(vec.TextType)
	cells.Reset(vec.TextType, len(texts))
	for i, s := range texts {
		cells.SetStr(i, s)
	}
	copy(cells.GrowData(simd.Padding), strings.Repeat("7.", simd.Padding))
	return cells
}

// checkQuickPaths compares the loops of quick.go with package text and with classify.
func checkQuickPaths(t *testing.T, w *Counter, texts ...string) {
	t.Helper()
	for _, typ := range quickTypes {
		var want vec.Vector
		c := NewSurvey(Rules{PlainNumbers: true}, []string{"v"}, nil).NewSpeller([]input.Field{{Type: typ}}, nil).NewConverter(false)
		c.columns[0].learned = true
		c.scratch = w.scratch
		cells := make([]vec.Vector, 1)
		cells[0].Alias(cellsOf(texts...))
		_, failures, _ := c.Convert(t.Context(), cells, len(texts))
		got, bad, err := c.all.Cols[0], 0, error(nil)
		if w.scratch = c.scratch; len(failures) > 0 {
			bad, err = failures[0].Row, failures[0].Cause
		}
		want.Reset(typ, len(texts))
		for i, s := range texts {
			wantErr := text.ParseInto(&want, i, []byte(s))
			if strings.TrimSpace(s) == "" {
				want.SetNull(i)
			} else if wantErr != nil && (err == nil || bad != i) && (typ.Kind == vec.Date || typ.IsTimestamp() || typ.IsInteger() || strings.TrimSpace(s) != s) {
				continue // it has another spelling, such as 12.0 for an integer
			} else if failed := err != nil && bad == i; failed != (wantErr != nil) {
				t.Fatalf("%q as %s: row %d fails with %v, but package text says %v of row %d", texts, typ, bad, err, wantErr, i)
			} else if failed {
				break
			}
			if got.Value(i) != want.Value(i) {
				t.Fatalf("%q as %s: got %+v, want %+v", s, typ, got.Value(i), want.Value(i))
			}
		}
	}
	rules := *w.rules
	typeOf := func(tally Tally) vec.Type { return NewSurvey(rules, []string{"v"}, nil).Conclude([]Tally{tally})[0] }
	for _, first := range []string{"1", "1.5", "1,5", "0.12345678901234567890123456", "2024-01-31", "2024-01-31 10:00"} {
		var got Tally
		w.Count(&got, cellsOf(first), 0)
		plain := classifier{rules: &rules, whole: got.whole, scale: got.scale}
		want := got
		for _, s := range texts {
			want.kinds |= plain.classify([]byte(s))
		}
		want.whole, want.scale = plain.whole, plain.scale
		if w.Count(&got, cellsOf(texts...), 0); typeOf(got) != typeOf(want) {
			t.Fatalf("%q widens %s to %s, want %s", texts, first, typeOf(got), typeOf(want))
		}
	}
}

func newCounter() *Counter {
	return NewSurvey(Rules{Delimiter: '\t'}, nil, nil).NewCounter()
}

func randomText(r *rand.Rand, pieces []string, most int) string {
	var s strings.Builder
	for range r.IntN(most + 1) {
		s.WriteString(pieces[r.IntN(len(pieces))])
	}
	return s.String()
}

func TestQuickPathsAgreeWithPackageText(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	digits := strings.Split("0123456789", "")
	shapes := []func() string{
		func() string { return randomText(r, []string{"-"}, 1) + randomText(r, digits, 20) },
		func() string {
			return randomText(r, []string{"-"}, 1) + randomText(r, digits, 9) + "." + randomText(r, digits, 10)
		},
		func() string { return string(text.AppendDate(nil, r.Int64N(80000)-40000)) },
		func() string { return string(text.AppendTimestamp(nil, r.Int64N(4e9)*1e6, false)) },
		func() string {
			return "2023-02-28T" + digits[r.IntN(3)] + "4:" + digits[r.IntN(7)] + "0:" + digits[r.IntN(7)] + "1"
		},
		func() string { return "2023-0" + digits[r.IntN(4)] + "-" + digits[r.IntN(4)] + digits[r.IntN(10)] },
	}
	w := newCounter()
	for range 3000 {
		shape, texts := shapes[r.IntN(len(shapes))], make([]string, 1+r.IntN(3))
		for i := range texts {
			cell := []byte(shape())
			if len(cell) > 0 && r.IntN(8) == 0 {
				const noise = " +-./:e0\x00\xb5\xff"
				cell[r.IntN(len(cell))] = noise[r.IntN(len(noise))]
			}
			texts[i] = string(cell)
		}
		checkQuickPaths(t, w, texts...)
	}
}

func FuzzQuickPaths(f *testing.F) {
	f.Add("-0.0", "1234567.12345678")
	f.Add("2024-02-29", "2024-02-30")
	f.Add("-", "999999999999999")
	f.Fuzz(func(t *testing.T, a, b string) { checkQuickPaths(t, newCounter(), a, b) })
}
