package bench

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func BenchmarkQuery(b *testing.B) {
	db := openEvents(b)
	for _, q := range []struct{ name, text string }{
		{"scan/sum", "SELECT sum(amount), avg(score) FROM events"},
		{"scan/filter", "SELECT count(*), sum(amount) FROM events WHERE score < 30 AND country <> 'country 7' AND seen >= '2030-01-03'"},
		{"scan/like", "SELECT count(*) FROM events WHERE url LIKE '%/42/%=7%'"},
		{"scan/key-range", "SELECT sum(amount) FROM events WHERE site BETWEEN 100 AND 109"},
		{"group/key", "SELECT site, count(*), max(score) FROM events GROUP BY site"},
		{"group/few", "SELECT country, count(*), sum(amount), avg(score) FROM events GROUP BY country"},
		{"group/many", "SELECT visitor, sum(amount) AS spent FROM events GROUP BY visitor ORDER BY spent DESC LIMIT 10"},
		{"group/text", "SELECT url, count(*) AS n FROM events GROUP BY url ORDER BY n DESC LIMIT 10"},
		{"group/distinct", "SELECT country, count(DISTINCT visitor) FROM events GROUP BY country"},
		{"top/number", "SELECT * FROM events ORDER BY amount DESC, id LIMIT 100"},
		{"top/text", "SELECT id, url FROM events ORDER BY url LIMIT 100"},
		{"join/semi", "SELECT count(*) FROM events WHERE visitor IN (SELECT visitor FROM events WHERE amount > 990)"},
	} {
		b.Run(q.name, func(b *testing.B) {
			drain(b, db, q.text)
			b.ReportAllocs()
			for b.Loop() {
				drain(b, db, q.text)
			}
			reportRows(b, eventRows())
		})
	}
}

func BenchmarkKeyLookup(b *testing.B) {
	lookup, err := openEvents(b).Prepare(b.Context(), "SELECT visitor FROM events WHERE site = $1 AND id = $2")
	check(b, err)
	defer lookup.Close()
	r := rand.New(rand.NewPCG(1, 2))
	b.ReportAllocs()
	for b.Loop() {
		id := 1 + r.IntN(eventRows())
		_, err := scanOne(lookup.Query(b.Context(), id%sites, id))
		check(b, err)
	}
}

// BenchmarkScanWithDeletes reports how much longer a query takes when a tenth
// of the rows, scattered, are in delete logs. The two tables take turns.
func BenchmarkScanWithDeletes(b *testing.B) {
	clean, holed := openEvents(b), openEvents(b)
	exec(b, holed, "SET auto_merge = false")
	exec(b, holed, "DELETE FROM events WHERE visitor % 10 = 0")
	if marked := number(b, holed, "SELECT sum(deleted_rows) FROM information_schema.tablets"); marked < int64(eventRows()/11) {
		b.Fatalf("only %d rows are marked deleted", marked)
	}
	for _, q := range []struct{ name, text string }{
		{"sum", "SELECT sum(amount), avg(score) FROM events"},
		{"filter", "SELECT count(*), sum(amount) FROM events WHERE score < 30"},
		{"group", "SELECT country, count(*), sum(amount) FROM events GROUP BY country"},
	} {
		b.Run(q.name, func(b *testing.B) {
			var cleanTimes, holedTimes []time.Duration
			for b.Loop() {
				cleanTimes = append(cleanTimes, elapsed(func() { drain(b, clean, q.text) }))
				holedTimes = append(holedTimes, elapsed(func() { drain(b, holed, q.text) }))
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(medianMicros(cleanTimes), "clean-µs")
			b.ReportMetric(medianMicros(holedTimes), "deleted-µs")
			b.ReportMetric(medianMicros(holedTimes)/medianMicros(cleanTimes), "ratio")
		})
	}
}

func elapsed(work func()) time.Duration {
	start := time.Now()
	work()
	return time.Since(start)
}

func median[T cmp.Ordered](values []T) T { return slices.Sorted(slices.Values(values))[len(values)/2] }

func medianMicros(times []time.Duration) float64 { return median(times).Seconds() * 1e6 }
