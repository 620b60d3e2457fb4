package bench

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/steledb/stele"
)

// BenchmarkIndexedLoad loads the same rows with an aggregating index and
// without, in turns. The ratio of the medians should be at most 1.3.
func BenchmarkIndexedLoad(b *testing.B) {
	run := func(name, table, create, index, load string, args ...any) {
		b.Run(name, func(b *testing.B) {
			dbs := [2]*stele.DB{open(b, b.TempDir()), open(b, b.TempDir())}
			exec(b, dbs[0], create)
			exec(b, dbs[1], create+"; CREATE AGGREGATING INDEX i ON "+table+" ("+index+")")
			var times [2][]time.Duration
			for b.Loop() {
				for i, db := range dbs {
					exec(b, db, "TRUNCATE "+table)
					times[i] = append(times[i], elapsed(func() { exec(b, db, load, args...) }))
				}
			}
			reportRatio(b, "plain", "indexed", times)
		})
	}
	run("events", "events", createEvents, "country, count(*), count(score), sum(amount), avg(score), min(seen), max(amount), count(DISTINCT site)",
		generateEvents, eventRows())
	// These have nearly a group for each row.
	run("events-distinct-times", "events", createEvents, "country, count(*), count(DISTINCT seen)", generateEvents, eventRows())
	run("events-by-visit", "events", createEvents, "visitor, DATE_TRUNC('day', seen), count(*), sum(amount), max(score)", generateEvents, eventRows())
	if folder := os.Getenv("STELE_TESTDATA"); folder != "" {
		const create = "CREATE TABLE flights (date TIMESTAMP, delay BIGINT, distance BIGINT, origin TEXT, destination TEXT) PRIMARY INDEX origin, destination, date"
		load := "COPY flights FROM '" + strings.ReplaceAll(filepath.Join(folder, "flights-3m.parquet"), "'", "''") + "'"
		run("flights", "flights", create, "destination, count(*), count(delay), sum(distance), avg(delay), min(delay), max(delay), count(DISTINCT delay)", load)
		run("flights-distinct-times", "flights", create, "destination, count(*), count(DISTINCT date)", load)
	}
}

// BenchmarkIndexedDelete deletes single rows from indexed tables of 3 and of 30
// million, in turns. The ratio of the medians should be at most 1.5.
func BenchmarkIndexedDelete(b *testing.B) {
	sizes := [2]int{3_000_000, 30_000_000}
	if testing.Short() {
		sizes = [2]int{30_000, 300_000}
	}
	var dbs [2]*stele.DB
	for i, rows := range sizes {
		dbs[i] = open(b, b.TempDir())
		exec(b, dbs[i], `CREATE TABLE orders (id BIGINT, shop INTEGER, item INTEGER, cents BIGINT) PRIMARY INDEX id;
			CREATE AGGREGATING INDEX by_shop ON orders (shop, count(*), count(cents), sum(cents), avg(cents), min(cents), max(cents), count(DISTINCT item))`)
		exec(b, dbs[i], `INSERT INTO orders SELECT i, h % 211, h % 97, h % 999983
			FROM (SELECT i, (i * i % 2147483647) * 48271 % 2147483647 AS h FROM generate_series(1, $1) g(i)) scrambled`, rows)
	}
	random := rand.New(rand.NewPCG(1, 2))
	var times [2][]time.Duration
	for b.Loop() {
		for i, db := range dbs {
			id := 1 + random.IntN(sizes[i])
			times[i] = append(times[i], elapsed(func() { exec(b, db, "DELETE FROM orders WHERE id = $1", id) }))
		}
	}
	reportRatio(b, "small", "large", times)
}

func reportRatio(b *testing.B, base, other string, times [2][]time.Duration) {
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(medianMicros(times[0]), base+"-µs")
	b.ReportMetric(medianMicros(times[1]), other+"-µs")
	b.ReportMetric(medianMicros(times[1])/medianMicros(times[0]), "ratio")
}
