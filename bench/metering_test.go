package bench

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/settings"
	"github.com/steledb/stele/meter"
)

// BenchmarkMetering reports what metering adds to a prepared key lookup.
//
// Counting cannot be turned off, so its calls are timed by themselves. The rest
// is the difference from a read-only handle on the same files, which keeps no
// ledger. The two take turns, and the figure is the median of their differences.
func BenchmarkMetering(b *testing.B) {
	dir := b.TempDir()
	loader := open(b, dir)
	exec(b, loader, createEvents)
	exec(b, loader, generateEvents, eventRows())
	exec(b, loader, "VACUUM; CREATE TENANT limited WITH RCU_PER_SECOND = 1000000000; CREATE ENGINE named")
	check(b, loader.Close())

	for _, c := range []struct{ name, tenant, engine string }{
		{"default", "default", "system"},
		{"tenant-with-rates", "limited", "system"},
		{"named-engine", "default", "named"},
	} {
		b.Run(c.name, func(b *testing.B) {
			unbilled := lookups(b, dir, stele.Options{ReadOnly: true}, "default", "system")
			billed := lookups(b, dir, stele.Options{}, c.tenant, c.engine)
			var base, added, counting []time.Duration
			for round := uint64(0); b.Loop(); round++ {
				var without, with time.Duration
				if round%2 == 0 {
					without, with = unbilled(round), billed(round)
				} else {
					with, without = billed(round), unbilled(round)
				}
				base, added, counting = append(base, without), append(added, with-without), append(counting, elapsed(countLookups))
			}
			each := func(times []time.Duration) float64 {
				return float64(slices.Sorted(slices.Values(times))[len(times)/2]) / lookupsPerRound
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(each(base)+each(added), "lookup-ns")
			b.ReportMetric(each(counting), "counting-ns")
			b.ReportMetric(each(added), "billing-ns")
			b.ReportMetric(100*(each(counting)+each(added))/(each(base)-each(counting)), "%added")
		})
	}
}

const lookupsPerRound = 200

// lookups opens the database, and returns a function that times a round of lookups in it.
func lookups(b *testing.B, dir string, options stele.Options, tenant, engine string) func(seed uint64) time.Duration {
	db, err := stele.Open(b.Context(), dir, options)
	check(b, err)
	b.Cleanup(func() { check(b, db.Close()) })
	drain(b, db, "SELECT max(site + id + visitor) FROM events") // fills the cache
	ctx := stele.WithEngine(stele.WithTenant(context.Background(), tenant), engine)
	lookup, err := db.Prepare(ctx, "SELECT visitor FROM events WHERE site = $1 AND id = $2")
	check(b, err)
	return func(seed uint64) time.Duration {
		r := rand.New(rand.NewPCG(seed, 2))
		return elapsed(func() {
			for range lookupsPerRound {
				id := 1 + r.IntN(eventRows())
				_, err := scanOne(lookup.Query(ctx, id%sites, id))
				check(b, err)
			}
		})
	}
}

var lastMeter *meter.Meter // keeps the meter on the heap, as a statement's is

// countLookups makes the calls that a round of lookups makes of their meters.
func countLookups() {
	const blockBytes = 8192 * 20
	for range lookupsPerRound {
		m := meter.New(settings.Values{})
		_ = m.Expect(blockBytes)
		m.ReadTable(2, 0)
		_ = m.Scan(blockBytes)
		m.ReadTable(0, 1)
		m.Usage()
		lastMeter = m
	}
}

// BenchmarkAgedLedger times opening, a commit and a day's invoice, after 20
// tenants have each used the database in every minute of so many days.
func BenchmarkAgedLedger(b *testing.B) {
	const tenants = 20
	var minute atomic.Int64
	dir, options := b.TempDir(), stele.Options{Clock: func() time.Time { return time.Unix(1_900_000_000+60*minute.Load(), 0) }}
	reopen := func(b *testing.B) *stele.DB {
		db, err := stele.Open(b.Context(), dir, options)
		check(b, err)
		return db
	}
	payers := make([]context.Context, tenants)
	for i := range payers {
		payers[i] = stele.WithTenant(b.Context(), fmt.Sprint("tenant ", i))
	}
	for _, days := range []int64{1, 10, 100} {
		if testing.Short() && days > 10 {
			break
		}
		b.Run(fmt.Sprint(days, "-days"), func(b *testing.B) {
			for minute.Load() < days*24*60 {
				db := reopen(b)
				for range 24 * 60 {
					for _, ctx := range payers {
						_, err := db.Exec(ctx, "SHOW tenant")
						check(b, err)
					}
					minute.Add(1)
				}
				check(b, db.Close())
			}
			var opens, commits, invoices []time.Duration
			for b.Loop() {
				var db *stele.DB
				opens = append(opens, elapsed(func() { db = reopen(b) }))
				commits = append(commits, elapsed(func() { exec(b, db, "CREATE OR REPLACE VIEW v AS SELECT 1") }))
				invoices = append(invoices, elapsed(func() {
					drain(b, db, "SELECT tenant, sum(statements) FROM information_schema.usage WHERE start_time >= now() - INTERVAL '1 day' GROUP BY 1")
				}))
				check(b, db.Close())
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(medianMicros(opens), "open-µs")
			b.ReportMetric(medianMicros(commits), "commit-µs")
			b.ReportMetric(medianMicros(invoices), "invoice-µs")
		})
	}
}
