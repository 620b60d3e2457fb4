package expr

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/steledb/stele/internal/calendar"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/vec/vectest"
)

type workload struct {
	name string
	e    *Expr
}

// workloads returns everyday expressions over a batch of sales and web addresses.
func workloads() (*vec.Batch, []workload) {
	r, money := rand.New(rand.NewPCG(1, 2)), vec.NumericType(15, 2)
	in := vec.NewBatch(money, money, date, timestamp, varchar, double)
	for range vec.BatchRows {
		url := fmt.Sprintf("https://%sshop%d.example.com/%s/item?id=%d&source=newsletter",
			vectest.Pick(r, "www.", ""), r.IntN(50), vectest.Pick(r, "Catalogue/shoes", "search/results/page", "basket", "go/google"), r.Uint32())
		in.AppendRow(vec.WordValue(money, r.Int64N(1e7)), vec.WordValue(money, r.Int64N(11)), vec.WordValue(date, 8000+r.Int64N(2500)),
			vec.WordValue(timestamp, 19000*calendar.Day+r.Int64N(90*calendar.Day)), vec.TextValue(url), vec.DoubleValue(r.NormFloat64()))
	}
	cols := make([]*Expr, len(in.Cols))
	for i, v := range in.Cols {
		if cols[i] = Column(ColumnID(i), v.Type); v.Type.IsOrdinal() {
			v.SetBounds(simd.MinMax(v.Words))
		}
	}
	price, rate, day, at, url, x := cols[0], cols[1], cols[2], cols[3], cols[4], cols[5]
	early := must(Compare(OpLt, day, quoted("1995-01-01")))
	return in, []workload{
		{"charge", call("*", call("*", price, call("-", number(1), rate)), call("+", number(1), rate))},
		{"ranges", must(And(early, must(Compare(OpGe, rate, quoted("0.05"))), must(Compare(OpLt, price, number(24000)))))},
		{"case", must(Case([]*Expr{early}, []*Expr{price}, number(0)))},
		{"floats", call("+", call("*", x, x), number(1))},
		{"float compare", must(Compare(OpGt, x, number(1)))},
		{"ratio", call("/", price, number(7))},
		{"round", call("round", price, number(1))},
		{"remainder", call("%", price, number(100))},
		{"year", call("year", day)},
		{"minute", call("minute", at)},
		{"month start", call("date_trunc", quoted("month"), at)},
		{"not empty", must(Compare(OpNe, url, quoted("")))},
		{"like", call("like", url, quoted("%google%"))},
		{"like prefix", call("like", url, quoted("https://www.%"))},
		{"ilike", call("ilike", url, quoted("%catalogue%"))},
		{"length", call("length", url)},
		{"substring", call("substring", url, number(9), number(2))},
		{"split", call("split_part", url, quoted("/"), number(3))},
		{"concat", call("||", quoted("n"), day)},
		{"host", call("regexp_replace", url, quoted(`^https?://(?:www\.)?([^/]+)/.*$`), quoted(`\1`))},
	}
}

func (w workload) runner(tb testing.TB, in *vec.Batch) func() {
	program, predicate := NewProgram([]*Expr{w.e}, columnIDs), NewPredicate(w.e, columnIDs)
	return func() {
		var err error
		if w.e.Type == boolean {
			_, err = predicate.Select(in)
		} else {
			_, err = program.Run(in)
		}
		if err != nil {
			tb.Fatal(err)
		}
	}
}

func TestBatchesDoNotAllocate(t *testing.T) {
	in, all := workloads()
	for _, w := range all {
		if n := testing.AllocsPerRun(4, w.runner(t, in)); n > 0 {
			t.Errorf("%s: %v allocations a batch", w.name, n)
		}
	}
}

func BenchmarkBatch(b *testing.B) {
	in, all := workloads()
	for _, w := range all {
		b.Run(w.name, func(b *testing.B) {
			run := w.runner(b, in)
			for b.Loop() {
				run()
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*in.Rows), "ns/row")
		})
	}
}
