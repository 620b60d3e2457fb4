package expr

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/vec/vectest"
)

func coded(dict *vec.Vector, codes ...int64) *vec.Vector {
	v := new(vec.Vector)
	v.ResetDict(dict, len(codes))
	copy(v.Words, codes)
	return v
}

func TestOnlyRowsThatCountCanFail(t *testing.T) {
	a, b := Column(0, integer), Column(1, integer)
	quotient, nonZero := call("/", a, b), must(Compare(OpNe, b, number(0)))
	large := must(Compare(OpGt, quotient, number(1)))
	as, bs := column(integer, "6", "6", "6"), column(integer, "3", "0", "NULL")
	for want, e := range map[string]*Expr{
		"true false NULL":  must(And(nonZero, large)),
		"true true NULL":   must(Or(must(Not(nonZero)), large)),
		"2 -1 -1":          must(Case([]*Expr{nonZero}, []*Expr{quotient}, number(-1))),
		"3 0 NULL":         must(Coalesce(b, quotient)),
		"2 NULL NULL":      call("/", a, call("nullif", b, number(0))),
		"division by zero": must(And(large, nonZero)),
	} {
		if got := run(e, as, bs); !strings.HasPrefix(got, want) {
			t.Errorf("%s: got %s, want %s", e, got, want)
		}
	}
	parsed := must(Cast(Column(0, varchar), integer))
	if got := run(parsed, coded(column(varchar, "1", "unused"), 0, 0)); got != "1 1" {
		t.Errorf("an entry that no row uses gave %s", got)
	}
}

func TestRetriesDoNotMultiplyWithDepth(t *testing.T) {
	a := Column(0, integer)
	e := call("/", number(1), a)
	texts := []string{"0"}
	for i := range int64(60) { // each level takes one more row away, and the last row fails
		e = must(Case([]*Expr{must(Compare(OpNe, a, number(i+1)))}, []*Expr{e}, number(0)))
		texts = append(texts, number(i+1).String())
	}
	if got := run(e, column(integer, texts...)); !strings.Contains(got, "division by zero") {
		t.Errorf("got %s", got)
	}
}

func TestDictionariesAreMappedOnce(t *testing.T) {
	p := NewProgram([]*Expr{call("nullif", call("upper", Column(0, varchar)), quoted("B"))}, columnIDs[:1])
	results := func(in *vec.Vector) *vec.Vector {
		out, err := p.Run(batchOf(in))
		if err != nil {
			t.Fatal(err)
		}
		return out.Cols[0]
	}
	dict := column(varchar, "a", "b")
	first := results(coded(dict, 0, 1)).Dict
	if v := results(coded(dict, 1, 0)); first == nil || v.Dict != first || !v.IsNull(0) || v.Value(1).Str != "A" {
		t.Errorf("the second batch of a dictionary gave %+v", v)
	}
	if v := results(coded(column(varchar, "c", "d"), 0, 1)); v.Dict == first || first.Str(0) != "A" {
		t.Error("the next dictionary changed the results of the first")
	}
}

func TestEqualExpressionsRunOnceUnlessRandom(t *testing.T) {
	twice := func(make func() *Expr) bool {
		out, err := NewProgram([]*Expr{make(), make()}, columnIDs[:1]).Run(batchOf(column(double, "1", "2")))
		return err != nil || out.Cols[0] != out.Cols[1]
	}
	if twice(func() *Expr { return call("+", Column(0, double), number(1)) }) {
		t.Error("a sum ran twice")
	}
	if !twice(func() *Expr { return call("+", Column(0, double), call("random")) }) {
		t.Error("two calls of random were one")
	}
}

func TestNumericWidensOnlyWhenItMust(t *testing.T) {
	typ := vec.NumericType(18, 0)
	p := NewProgram([]*Expr{call("*", Column(0, typ), Column(0, typ))}, columnIDs[:1])
	for _, c := range []struct {
		large string
		wide  bool
	}{{"3037000500", true}, {"3037000499", false}} {
		if out, err := p.Run(batchOf(column(typ, "-1", c.large))); err != nil || (out.Cols[0].Hi != nil) != c.wide {
			t.Errorf("%s squared: got %+v, %v", c.large, out, err)
		}
	}
}

func TestTextIsLimited(t *testing.T) {
	n, ab := Column(0, integer), quoted("ab")
	if got := run(call("||", call("lpad", quoted("é"), n, ab), call("repeat", ab, n)), column(integer, "0", "2", "4")); got != "aéabab abaéabababab" {
		t.Errorf("got %s", got)
	}
	kilobytes := call("repeat", quoted("a"), call("/", n, number(1<<17)))
	for _, c := range []struct {
		e    *Expr
		rows []string
	}{
		{call("repeat", ab, n), []string{"2147483647"}},
		{call("rpad", ab, n), []string{"2147483647"}},
		{call("replace", kilobytes, quoted("a"), kilobytes), []string{"2147483647"}},
		{call("repeat", ab, n), slices.Repeat([]string{"33554432"}, vec.BatchRows)},
	} {
		if testing.Short() && len(c.rows) > 1 {
			continue
		}
		if _, err := NewProgram([]*Expr{c.e}, columnIDs[:1]).Run(batchOf(column(integer, c.rows...))); !errors.Is(err, fault.ErrLimit) {
			t.Errorf("%s: got %v", c.e, err)
		}
	}
}

func TestSearchesAgree(t *testing.T) {
	for seed := range 40 {
		g := newGenerator(seed)
		v, keep := vec.New(varchar), vec.Bitmap(nil).None(3000)
		for i := range 3000 { // several chunks, with gaps where rows are filtered out
			if v.AppendValue(g.value(varchar)); g.IntN(8) > 0 {
				keep.Set(i)
			}
		}
		var kept vec.Vector
		kept.Filter(v, keep)
		needle := []byte(vectest.Pick(g.Rand, "a", "ab", "aba", "B/a", "é", "aaab"))
		marks := make([]int64, kept.Len())
		new(searcher).mark(marks, &kept, needle)
		for i, mark := range marks {
			if mark != bit(bytes.Contains(kept.Bytes(i), needle)) {
				t.Fatalf("%q in %q: got %d", needle, kept.Bytes(i), mark)
			}
		}
		var byIndex, byEnds []int
		scanByIndex(v.Data, 3, needle, func(at int) int { byIndex = append(byIndex, at); return at + len(needle) })
		new(searcher).scanBySuspects(v.Data, 3, needle, func(at int) int { byEnds = append(byEnds, at); return at + len(needle) })
		if !slices.Equal(byIndex, byEnds) {
			t.Fatalf("the scans for %q differ", needle)
		}
	}
}

// Random patterns seldom match, so these are cut from the values themselves.
func TestPatternsAndPartsAgreeWithTheTwin(t *testing.T) {
	for seed := range 300 {
		g := newGenerator(seed)
		v, s := vec.New(varchar), Column(0, varchar)
		stem := g.value(varchar).Str + g.value(varchar).Str
		for range 20 {
			v.AppendValue(vec.TextValue(vectest.Pick(g.Rand, "", g.value(varchar).Str) + stem + vectest.Pick(g.Rand, "", g.value(varchar).Str)))
		}
		pattern := []rune(v.Str(0))
		for i := 0; i < g.IntN(4) && len(pattern) > 0; i++ {
			from := g.IntN(len(pattern))
			pattern = slices.Replace(pattern, from, from+1+g.IntN(2)*g.IntN(len(pattern)-from), vectest.Pick(g.Rand, '%', '%', '_'))
		}
		for _, e := range []*Expr{
			call("like", s, quoted(string(pattern))), call("ilike", s, quoted(strings.ToUpper(string(pattern)))),
			call("starts_with", s, quoted(stem)), call("ends_with", s, quoted(stem)), call("contains", s, quoted(stem)),
			call("substring", s, number(g.Int64N(12)), number(g.Int64N(12))),
		} {
			out, err := NewProgram([]*Expr{e}, columnIDs[:1]).Run(batchOf(v))
			for i, row := range rowsOf(batchOf(v)) {
				if want, _ := twin(e, row); err != nil || out.Cols[0].Value(i) != want {
					t.Fatalf("%s of %v: got %v, want %v", e, row, err, want)
				}
			}
		}
	}
}
