package bench

import (
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/steledb/stele"
)

// BenchmarkSmallWrites commits 100,000 rows one by one, in random key order.
// Merging must keep the tablets few, so that the last tenth of the run is as
// fast as the first: each time is reported for both, as a median.
func BenchmarkSmallWrites(b *testing.B) {
	inserts := 100_000
	if testing.Short() {
		inserts = 5000
	}
	for b.Loop() {
		w := smallWriter{b: b, dir: b.TempDir(), random: rand.New(rand.NewPCG(1, 2))}
		w.db = open(b, w.dir)
		exec(b, w.db, "CREATE TABLE readings (sensor BIGINT, n BIGINT, level DOUBLE PRECISION, note TEXT) PRIMARY INDEX sensor, n")
		before, counted := bytesWritten()
		w.insert(inserts / 10)
		w.report("first")
		w.insert(inserts * 8 / 10)
		w.insert(inserts / 10)
		w.report("last")
		if after, _ := bytesWritten(); counted {
			// Every byte that the process wrote, log and checkpoints included,
			// for each metered byte of the rows.
			b.ReportMetric(float64(after-before)/float64(inserts*readingBytes), "write-amplification")
		}
		if n := number(b, w.db, "SELECT count(*) FROM readings"); n != int64(inserts) {
			b.Fatalf("%d rows are there of %d", n, inserts)
		}
		b.ReportMetric(float64(w.peakTablets), "peak-tablets")
	}
	b.ReportMetric(0, "ns/op")
}

const readingBytes = 8 + 8 + 8 + len("reading 000000")

type smallWriter struct {
	b           *testing.B
	dir         string
	db          *stele.DB
	random      *rand.Rand
	rows        int
	peakTablets int64

	insertTimes, queryTimes []time.Duration // of the latest call to insert
}

func (w *smallWriter) insert(n int) {
	w.insertTimes, w.queryTimes = nil, nil
	for range n {
		w.rows++
		args := []any{w.random.IntN(10_000), w.rows, float64(w.random.IntN(1000)) / 10, fmt.Sprintf("reading %06d", w.rows)}
		w.insertTimes = append(w.insertTimes, elapsed(func() { exec(w.b, w.db, "INSERT INTO readings VALUES ($1, $2, $3, $4)", args...) }))
		// A prime, so that the samples meet every phase of merging.
		if w.rows%7 == 0 {
			w.peakTablets = max(w.peakTablets, number(w.b, w.db, "SELECT number_of_tablets FROM information_schema.tables WHERE table_name = 'readings'"))
			w.queryTimes = append(w.queryTimes, elapsed(func() { drain(w.b, w.db, "SELECT count(*), avg(level) FROM readings WHERE sensor = 5000") }))
		}
	}
}

func (w *smallWriter) report(phase string) {
	var openTimes []time.Duration
	for range 5 {
		check(w.b, w.db.Close())
		openTimes = append(openTimes, elapsed(func() { w.db = open(w.b, w.dir) }))
	}
	w.b.ReportMetric(medianMicros(w.insertTimes), "insert-"+phase+"-µs")
	w.b.ReportMetric(medianMicros(w.queryTimes), "query-"+phase+"-µs")
	w.b.ReportMetric(medianMicros(openTimes), "open-"+phase+"-µs")
}

// bytesWritten returns how much the process has passed to write calls, where
// the system tells: on Linux.
func bytesWritten() (n int64, ok bool) {
	text, err := os.ReadFile("/proc/self/io")
	if err != nil {
		return 0, false
	}
	_, rest, _ := strings.Cut(string(text), "wchar:")
	_, err = fmt.Sscan(rest, &n)
	return n, err == nil
}
