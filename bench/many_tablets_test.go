package bench

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/steledb/stele"
)

// BenchmarkManyTablets compares a one-row commit and a key lookup on tables of
// 10 and of 10,000 tablets. The two take turns, so that both meet the same disk.
func BenchmarkManyTablets(b *testing.B) {
	few, many := newTabletTable(b, 10), newTabletTable(b, 10_000)
	for b.Loop() {
		for range 500 {
			few.step()
			many.step()
		}
	}
	b.ReportMetric(medianMicros(many.commits), "commit-µs")
	b.ReportMetric(medianMicros(many.lookups), "lookup-µs")
	b.ReportMetric(medianMicros(many.commits)/medianMicros(few.commits), "commit-ratio")
	b.ReportMetric(medianMicros(many.lookups)/medianMicros(few.lookups), "lookup-ratio")
	b.ReportMetric(0, "ns/op")
}

const rowsPerTablet = 100

type tabletTable struct {
	b                *testing.B
	db               *stele.DB
	lookup           *stele.Stmt
	rows             int64
	random           *rand.Rand
	commits, lookups []time.Duration
}

// newTabletTable gives each tablet a partition of its own, which merging leaves apart.
func newTabletTable(b *testing.B, tablets int64) *tabletTable {
	t := &tabletTable{b: b, db: open(b, b.TempDir()), rows: tablets * rowsPerTablet, random: rand.New(rand.NewPCG(1, 2))}
	exec(b, t.db, "CREATE TABLE t (k BIGINT, part BIGINT, v BIGINT) PRIMARY INDEX k PARTITION BY part")
	exec(b, t.db, "INSERT INTO t SELECT i, i / $2, i * 7 FROM generate_series(0, $1 - 1) g(i)", t.rows, rowsPerTablet)
	if n := number(b, t.db, "SELECT number_of_tablets FROM information_schema.tables WHERE table_name = 't'"); n != tablets {
		b.Fatalf("%d tablets, want %d", n, tablets)
	}
	number(b, t.db, "SELECT max(k + v) FROM t")
	var err error
	t.lookup, err = t.db.Prepare(b.Context(), "SELECT v FROM t WHERE k = $1")
	check(b, err)
	return t
}

func (t *tabletTable) step() {
	key := t.random.Int64N(t.rows)
	t.commits = append(t.commits, elapsed(func() { exec(t.b, t.db, "INSERT INTO t VALUES ($1, $2, $3)", key, key/rowsPerTablet, key*7) }))
	for range 10 {
		key := t.random.Int64N(t.rows)
		t.lookups = append(t.lookups, elapsed(func() {
			if v, err := scanOne(t.lookup.Query(t.b.Context(), key)); err != nil || v != key*7 {
				t.b.Fatalf("key %d has %d: %v", key, v, err)
			}
		}))
	}
}
