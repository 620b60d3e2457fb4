package csv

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
	vec.SmallIntType, vec.BigIntType, vec.DoubleType, vec.DateType,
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
func checkQuickPaths(t *testing.T, w *censusWriter, texts ...string) {
	t.Helper()
	for _, typ := range quickTypes {
		var got, want vec.Vector
		bad, err := w.parse(&got, cellsOf(texts...), &input.Field{Type: typ})
		want.Reset(typ, len(texts))
		for i, s := range texts {
			wantErr := text.ParseInto(&want, i, []byte(s))
			if strings.TrimSpace(s) == "" {
				want.SetNull(i)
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
	for _, seen := range []kinds{integer, fraction, date, date | timestamp} {
		want := seen
		for _, s := range texts {
			want |= classify([]byte(s))
		}
		if got := w.widen(seen, cellsOf(texts...)); got.sqlType() != want.sqlType() {
			t.Fatalf("%q widens %s to %s, want %s", texts, seen.sqlType(), got.sqlType(), want.sqlType())
		}
	}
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
		func() string { return "2023-0" + digits[r.IntN(4)] + "-" + digits[r.IntN(4)] + digits[r.IntN(10)] },
	}
	w := new(censusWriter)
	for range 6000 {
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
	f.Fuzz(func(t *testing.T, a, b string) { checkQuickPaths(t, new(censusWriter), a, b) })
}
