package bench

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/steledb/stele"
)

var long = flag.Bool("long", false, "run BenchmarkScale and BenchmarkSoak at full size, which takes some minutes each")

const scaleMemoryLimit = 512 << 20

// scaleSteps take a table from nothing to queries that outgrow the memory
// limit. $1 is the number of rows, whose keys come in random order.
var scaleSteps = []struct{ name, statement string }{
	{"create", `CREATE TABLE orders (id BIGINT, customer BIGINT, day DATE, amount NUMERIC(12,2), country TEXT) PRIMARY INDEX id`},
	{"load", `INSERT INTO orders
		SELECT h, h * 31 % ($1 / 4), DATE '2030-01-01' + CAST(h % 1000 AS INTEGER), h % 99991 * 0.01, 'country ' || CAST(h % 61 AS TEXT)
		FROM (SELECT (i * i % 2147483647) * 48271 % 2147483647 AS h FROM generate_series(1, $1) g(i)) scrambled`},
	{"delete", `DELETE FROM orders WHERE customer % 10 = 0`},
	{"vacuum", `VACUUM orders`},
	{"index", `CREATE AGGREGATING INDEX by_country ON orders (country, day, COUNT(*), SUM(amount), MAX(amount))`},
	{"indexed", `SELECT country, count(*), sum(amount) FROM orders GROUP BY country`},
	{"scan", `SELECT count(*), avg(amount) FROM orders WHERE customer % 7 = 3`},
	{"group", `SELECT customer, sum(amount) AS total FROM orders GROUP BY customer ORDER BY total DESC LIMIT 10`},
	{"distinct", `SELECT count(DISTINCT id) FROM orders`},
	{"sort", `SELECT amount, customer, country FROM orders ORDER BY amount, customer`},
}

// BenchmarkScale runs the same steps on a table and on one ten times its size,
// within 512 MB. Run it alone: the peak is that of the whole process.
func BenchmarkScale(b *testing.B) {
	rows := int64(200_000)
	if *long {
		rows = 10_000_000
	}
	for b.Loop() {
		small, large := timeScaleSteps(b, rows), timeScaleSteps(b, 10*rows)
		b.ReportMetric(small.Seconds(), "small-s")
		b.ReportMetric(large.Seconds(), "large-s")
		b.ReportMetric(float64(large)/float64(small), "times-as-long")
	}
	if peak, ok := processMB("VmHWM"); ok {
		b.ReportMetric(peak, "peak-MB")
	}
	b.ReportMetric(0, "ns/op")
}

func timeScaleSteps(b *testing.B, rows int64) (total time.Duration) {
	db, err := stele.Open(b.Context(), b.TempDir(), stele.Options{MemoryLimit: scaleMemoryLimit})
	check(b, err)
	defer func() { check(b, db.Close()) }()
	var times []string
	for _, step := range scaleSteps {
		took := elapsed(func() {
			switch {
			case strings.Contains(step.statement, "$1"):
				exec(b, db, step.statement, rows)
			case strings.HasPrefix(step.statement, "SELECT"):
				drain(b, db, step.statement)
			default:
				exec(b, db, step.statement)
			}
		})
		peak, _ := processMB("VmHWM")
		total, times = total+took, append(times, fmt.Sprintf("%s %.2f s (%.0f MB)", step.name, took.Seconds(), peak))
	}
	b.Logf("%d rows: %s", rows, strings.Join(times[1:], ", "))
	return total
}

// processMB returns a size from the process's status, where the system tells: on Linux.
func processMB(field string) (float64, bool) {
	text, err := os.ReadFile("/proc/self/status")
	if err != nil {
		return 0, false
	}
	var kilobytes float64
	_, rest, _ := strings.Cut(string(text), field+":")
	_, err = fmt.Sscan(rest, &kilobytes)
	return kilobytes / 1024, err == nil
}
