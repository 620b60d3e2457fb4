package tablet

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/vec/vectest"
)

func TestEveryShapeComesBackAndFiltersAsDecoded(t *testing.T) {
	for i, shape := range shapes {
		t.Run(shape.name, func(t *testing.T) {
			r := seeded(i)
			sizes := []int{1, 2, 9, 47, 64, 200, 1 + r.IntN(3000), BlockRows + 1 + r.IntN(3000)}
			for _, rows := range sizes {
				for _, nulls := range []float64{0, vectest.Pick(r, 0.002, 0.3, 0.97)} {
					column := shape.column(r, rows, nulls)
					checkColumn(t, r, column, nil, Compact)
					if !testing.Short() || rows < BlockRows {
						checkColumn(t, r, column, nil, Quick)
					}
				}
			}
		})
	}
}

func TestEveryTypeAndFormComesBackInAnyOrder(t *testing.T) {
	for i, typ := range append(slices.Clone(vectest.Types), vec.IntervalType, vec.SmallIntType, vec.TimestampType) {
		t.Run(typ.String(), func(t *testing.T) {
			r := seeded(i)
			for range 30 {
				column := vectest.Vector(r, typ, 1+r.IntN(vectest.Pick(r, 3, 100, 100, 1000, 1000, 10000)))
				var order []int32
				for range r.IntN(2) * (1 + r.IntN(column.Len())) {
					order = append(order, r.Int32N(int32(column.Len())))
				}
				checkColumn(t, r, column, order, vectest.Pick(r, Compact, Compact, Quick, Light))
			}
		})
	}
}

// checkColumn writes a column and compares all that can be read with it.
func checkColumn(t *testing.T, r *rand.Rand, column *vec.Vector, order []int32, effort Effort) {
	t.Helper()
	s := newTestStore(t)
	m := writeTablet(t, s, Layout{Effort: effort, InlineBelow: 1000}, order, 0, column)
	if order != nil {
		ordered := new(vec.Vector)
		ordered.Gather(column, order)
		column = ordered
	}
	want := valuesOf(column)
	checkStats(t, &m.Column(0).Stats, want)
	reader := must(s.Open(t.Context(), m))
	if err := reader.Verify(t.Context(), nil); err != nil {
		t.Fatal(err)
	}
	for b := range reader.Blocks() {
		rows := want[b*BlockRows:][:reader.BlockRows(b)]
		checkStats(t, reader.Column(0).Stats(b), rows)
		checkBlock(t, r, must(reader.Column(0).Block(t.Context(), b)), rows)
	}
}

func valuesOf(v *vec.Vector) []vec.Value {
	values := make([]vec.Value, v.Len())
	for i := range values {
		values[i] = v.Value(i)
	}
	return values
}

func checkStats(t *testing.T, s *Stats, values []vec.Value) {
	t.Helper()
	nulls, bytes, hasMin, hasMax := 0, 0, false, false
	for _, v := range values {
		if bytes += v.Type.MeteredSize() + len(v.Str); v.Null {
			nulls++
			continue
		}
		if v.Compare(s.Min) < 0 || !s.NoMax && v.Compare(s.Max) > 0 {
			t.Fatalf("%+v is outside %+v", v, s)
		}
		hasMin, hasMax = hasMin || v == s.Min, hasMax || v == s.Max
	}
	if s.Nulls != nulls || s.Bytes != int64(bytes) || s.Exact && (!hasMin || !hasMax) || s.Min.Null != (nulls == len(values)) ||
		len(s.Min.Str) > maxBoundBytes || len(s.Max.Str) > maxBoundBytes {
		t.Fatalf("stats are %+v of %d rows with %d NULLs and %d bytes", s, len(values), nulls, bytes)
	}
}

// checkBlock compares each method of b, on all rows and on random stretches, with want.
func checkBlock(t *testing.T, r *rand.Rand, b *Block, want []vec.Value) {
	t.Helper()
	var dst vec.Vector
	from, to := 0, len(want)
	for _, share := range []float64{0.3, 0.02, 0.8, vectest.Pick(r, 0.0, 0.1, 1)} {
		rows := want[from:to]
		checkDecoded(t, b.Decode(&dst, from, to), &dst, rows)
		keep, kept := vec.Bitmap(nil).None(len(rows)), []vec.Value(nil)
		for i, v := range rows {
			if r.Float64() < share {
				keep.Set(i)
				kept = append(kept, v)
			}
		}
		var chosen Selection
		chosen.Choose(from, to, keep)
		checkDecoded(t, b.DecodeSelected(&dst, &chosen), &dst, kept)
		checkLengths(t, b.DecodeLengths(&dst, &chosen), &dst, kept)
		checkFilters(t, r, b, from, rows, vectest.Pick(r, want...), vectest.Pick(r, want...))
		from = 64 * r.IntN(len(want)/64+1)
		to = from + r.IntN(len(want)-from+1)
	}
}

func checkLengths(t *testing.T, err error, v *vec.Vector, want []vec.Value) {
	t.Helper()
	same := func(a, b vec.Value) bool {
		return a.Null == b.Null && len(a.Str) == len(b.Str) && utf8.RuneCountInString(a.Str) == utf8.RuneCountInString(b.Str)
	}
	if err != nil || !slices.EqualFunc(valuesOf(v), want, same) {
		t.Fatalf("the lengths of %d rows differ: %v", len(want), err)
	}
}

func checkDecoded(t *testing.T, err error, v *vec.Vector, want []vec.Value) {
	t.Helper()
	if err != nil || v.Len() != len(want) {
		t.Fatalf("decoded %d rows for %d: %v", v.Len(), len(want), err)
	}
	nulls := 0
	for i, value := range want {
		if got := v.Value(i); got != value {
			t.Fatalf("row %d of %d is %+v, want %+v", i, len(want), got, value)
		}
		if value.Null {
			nulls++
		}
	}
	if !v.IsConst() && v.Nulls.Count() != nulls {
		t.Fatalf("%d NULL bits for %d NULLs", v.Nulls.Count(), nulls)
	}
	checkWords(t, v)
	if v.Dict != nil {
		checkWords(t, v.Dict)
	}
}

// checkWords checks what kernels rely on: that every word is valid, under NULLs too.
func checkWords(t *testing.T, v *vec.Vector) {
	t.Helper()
	lo, hi := v.Bounds()
	for _, word := range v.Words {
		valid := lo <= word && word <= hi
		if v.Dict != nil {
			valid = valid && lo >= 0 && hi < int64(v.Dict.Len())
		} else if v.Type.IsBytes() {
			valid = vec.ViewOffset(word)+vec.ViewLen(word) <= len(v.Data)
		}
		if !valid {
			t.Fatalf("word %d is invalid in a vector with bounds %d to %d", word, lo, hi)
		}
	}
}

func orderOf(v vec.Value) int64 {
	if v.Type.IsFloat() {
		return vec.FloatOrder(v.Word)
	}
	return v.Word
}

// checkFilters runs each filter with constants near x and y on the rows from from on.
func checkFilters(t *testing.T, r *rand.Rand, b *Block, from int, rows []vec.Value, x, y vec.Value) {
	t.Helper()
	to := from + len(rows)
	mask := vec.Bitmap(nil).All(64 * vec.BitmapWords(len(rows)))
	check := func(filter string, matches func(vec.Value) bool) {
		t.Helper()
		want := vec.Bitmap(nil).None(len(rows))
		for i, v := range rows {
			if !v.Null && matches(v) {
				want.Set(i)
			}
		}
		if !slices.Equal(mask, want) {
			t.Fatalf("%s marks %d of rows %d to %d, want %d", filter, mask.Count(), from, to, want.Count())
		}
		mask.All(64 * len(mask))
	}
	a, z := min(orderOf(x), orderOf(y)), max(orderOf(x), orderOf(y))
	for _, span := range [][2]int64{{a, z}, {a + 1, z - 1}, {z, z}, {a + 1, a + 1}, {z, a}, {math.MinInt64, a - 1}, {z, math.MaxInt64}, {math.MinInt64, math.MaxInt64}} {
		if b.Between(mask, from, to, span[0], span[1]) {
			check(fmt.Sprint("Between ", span), func(v vec.Value) bool { return span[0] <= orderOf(v) && orderOf(v) <= span[1] })
		} else if b.typ.IsOrdinal() {
			t.Fatalf("Between refuses %s", b.typ)
		}
	}
	set, base := vec.Bitmap{r.Uint64(), r.Uint64(), 0, r.Uint64(), r.Uint64()}, x.Word-r.Int64N(400)
	if b.InSet(mask, from, to, set, base) {
		check("InSet", func(v vec.Value) bool { return uint64(v.Word-base) < uint64(64*len(set)) && set.Get(int(v.Word-base)) })
	}
	for _, text := range []string{x.Str, y.Str + "\x00", y.Str[:len(y.Str)/2], ""} {
		if b.EqualBytes(mask, from, to, text) {
			check(fmt.Sprintf("EqualBytes %q", text), func(v vec.Value) bool { return v.Str == text })
		} else if b.typ.IsBytes() {
			t.Fatal("EqualBytes refuses text")
		}
	}
	if needle := x.Str[len(x.Str)/2:]; needle != "" && b.Sift(mask, from, to, NewSieve(expr.Needle{Text: []byte(needle)})) {
		for i, v := range rows {
			if !mask.Get(i) && (v.Null || strings.Contains(v.Str, needle)) {
				t.Fatalf("Sift clears %v of %q", v, needle)
			}
		}
	}
	if dict := b.Dictionary(); dict != nil {
		entries, marked := vec.Bitmap(nil).None(dict.Len()), map[vec.Value]bool{}
		first, scattered := r.IntN(dict.Len()+1), r.IntN(2) == 0
		for i := first; i < dict.Len(); i++ {
			if value := dict.Value(i); !scattered || hashPair(uint64(value.Word), uint64(len(value.Str)))%3 == 0 {
				marked[value] = true
			}
		}
		for i := range dict.Len() {
			if marked[dict.Value(i)] {
				entries.Set(i)
			}
		}
		b.MatchCodes(mask, from, to, entries)
		check("MatchCodes", func(v vec.Value) bool { return marked[v] })
	}
}

func TestScansDoNotAllocate(t *testing.T) {
	r := seeded(1)
	for _, shape := range shapes {
		s := newTestStore(t)
		column := shape.column(r, 2*vec.BatchRows, vectest.Pick(r, 0, 0.1))
		m, text := writeTablet(t, s, Layout{}, nil, 0, column), column.Value(1).Str
		var dst vec.Vector
		mask, few, most := vec.Bitmap(nil).None(vec.BatchRows), vec.Bitmap(nil).None(vec.BatchRows), vec.Bitmap(nil).All(vec.BatchRows)
		few[0], most[3] = 0b1011, 0
		var sparse, dense Selection
		sparse.Choose(0, vec.BatchRows, few)
		dense.Choose(0, vec.BatchRows, most)
		scan := func() {
			b := must(must(s.Open(t.Context(), m)).Column(0).Block(t.Context(), 0))
			b.Between(mask, 0, vec.BatchRows, 3, 1000)
			b.EqualBytes(mask, 0, vec.BatchRows, text)
			if b.Dictionary() != nil {
				b.MatchCodes(mask, 0, vec.BatchRows, few)
			}
			if b.Decode(&dst, 0, vec.BatchRows) != nil || b.DecodeSelected(&dst, &sparse) != nil || b.DecodeSelected(&dst, &dense) != nil {
				t.Fatal("decoding fails")
			}
		}
		if allocations := testing.AllocsPerRun(3, scan); allocations > 0 {
			t.Errorf("%s: a warm scan allocates %v times", shape.name, allocations)
		}
	}
}
