package bench

import (
	"errors"
	"testing"

	"github.com/steledb/stele"
)

const (
	createEvents = `CREATE TABLE events (site INTEGER, id BIGINT, seen TIMESTAMP, visitor BIGINT, country TEXT,
		amount NUMERIC(12,2), score DOUBLE PRECISION, url TEXT) PRIMARY INDEX site, id`

	sites = 1000

	// generateEvents makes event i for site i % 1000, so not in key order. h
	// is a scrambled i, from which the other columns come.
	generateEvents = `INSERT INTO events
		SELECT i % 1000, i, TIMESTAMP '2030-01-01' + i * INTERVAL '3 seconds', h % 500000, 'country ' || CAST(h % 61 AS TEXT),
			h % 99991 * 0.01, h % 1009 / 8.0, 'https://shop.example/aisle/' || CAST(h % 97 AS TEXT) || '/item?id=' || CAST(h % 999983 AS TEXT)
		FROM (SELECT i, (i * i % 2147483647) * 48271 % 2147483647 AS h FROM generate_series(1, $1) g(i)) scrambled`
)

func eventRows() int {
	if testing.Short() {
		return 200_000
	}
	return 2_000_000
}

// open opens the database in dir until the benchmark ends, or Close.
func open(b *testing.B, dir string) *stele.DB {
	b.Helper()
	db, err := stele.Open(b.Context(), dir, stele.Options{})
	check(b, err)
	b.Cleanup(func() { check(b, db.Close()) })
	return db
}

func openEvents(b *testing.B) *stele.DB {
	b.Helper()
	db := open(b, b.TempDir())
	exec(b, db, createEvents)
	exec(b, db, generateEvents, eventRows())
	return db
}

func check(b *testing.B, err error) {
	if err != nil {
		b.Helper()
		b.Fatal(err)
	}
}

func exec(b *testing.B, db *stele.DB, statement string, args ...any) {
	b.Helper()
	if _, err := db.Exec(b.Context(), statement, args...); err != nil {
		b.Fatalf("%s: %v", statement, err)
	}
}

// drain runs a query to its end. It must have rows.
func drain(b *testing.B, db *stele.DB, query string) {
	rows, err := db.Query(b.Context(), query)
	check(b, err)
	defer rows.Close()
	n := 0
	for rows.Next() {
		n++
	}
	check(b, rows.Err())
	if n == 0 {
		b.Fatalf("no rows from %s", query)
	}
}

// scanOne reads the one value of a result.
func scanOne(rows *stele.Rows, err error) (value int64, _ error) {
	if err != nil {
		return 0, err
	}
	defer rows.Close()
	if !rows.Next() {
		return 0, errors.Join(errors.New("no row"), rows.Err())
	}
	err = rows.Scan(&value)
	return value, err
}

func number(b *testing.B, db *stele.DB, query string) int64 {
	b.Helper()
	value, err := scanOne(db.Query(b.Context(), query))
	check(b, err)
	return value
}

func reportRows(b *testing.B, rows int) {
	b.ReportMetric(float64(rows)*float64(b.N)/b.Elapsed().Seconds()/1e6, "Mrows/s")
}
