package stele_test

import (
	"fmt"
	"testing"

	"github.com/steledb/stele"
)

// mixedRows opens a table large enough to be dealt into buckets. Each column but i has NULLs or ties.
func mixedRows(t *testing.T) *stele.DB {
	t.Helper()
	db := open(t, "", stele.Options{Threads: 3})
	exec(t, db, `CREATE TABLE stored AS SELECT i, i % 2 AS half, nullif(h % 5003, 7) - 2500 AS n, i / 100 AS rising,
		CASE h % 97 WHEN 0 THEN NULL WHEN 1 THEN 'NaN'::DOUBLE PRECISION ELSE (h % 2001 - 1000) / 8.0 END AS f,
		CASE WHEN i = 777 THEN 'a' WHEN i = 778 THEN 'z' WHEN i = 779 THEN 'https:' WHEN h % 13 > 0 THEN 'https://example/' || h % 40009 END AS url,
		nullif('c' || h % 211, 'c5') AS code, 'name ' || h % 3001 AS name,
		(h % 3001 - 1500)::NUMERIC(38, 0) * CASE WHEN i % 5 = 0 AND i > 9000 THEN 100000000000000000000 ELSE 1 END AS wide
		FROM (SELECT i, i::BIGINT * i * 7919 % 1000003 AS h FROM generate_series(1, 80000) g(i)) s;
		CREATE VIEW m AS SELECT *, CASE half WHEN 0 THEN INTERVAL '1 day' ELSE INTERVAL '24 hours' END * (n % 300) AS span FROM stored`)
	return db
}

var mixedOrders = []string{
	"n", "n DESC", "rising DESC", "f NULLS FIRST", "f DESC NULLS LAST", "url", "url DESC", "code", "name DESC", "wide", "wide DESC", "span",
}

// A first key that all rows share leaves one range, and so the plain sort.
func TestSortingByRangesAgreesWithOneSort(t *testing.T) {
	t.Parallel()
	db := mixedRows(t)
	for _, order := range mixedOrders {
		const query = "SELECT md5(string_agg(i || coalesce(code, '') || name, ',')) FROM (SELECT * FROM m ORDER BY %s, half OFFSET 1) sorted"
		wantRows(t, db, text(t, db, fmt.Sprintf(query, "i < 0, "+order)), fmt.Sprintf(query, order))
	}
}

// Each half of the rows is too few to be dealt.
func TestWindowsInBucketsAgreeWithOneWindow(t *testing.T) {
	t.Parallel()
	db := mixedRows(t)
	const query = `SELECT half, sum(i * r), sum(i * d), sum(i * tile), sum(i * total), sum(i * length(before)), sum(i * low) FROM (
		SELECT i, half, row_number() OVER w AS r, dense_rank() OVER w AS d, ntile(7) OVER w AS tile, sum(n) OVER w AS total,
			lag(url, 2, code) OVER w AS before, min(n) OVER (w ROWS 3 PRECEDING) AS low
		FROM m WHERE %s WINDOW w AS (PARTITION BY half, %s ORDER BY f DESC)) ranked GROUP BY half ORDER BY half`
	for _, key := range []string{"i < 0", "n", "url", "code", "name", "wide", "span"} {
		halves := "(" + fmt.Sprintf(query, "half = 0", key) + ") UNION ALL (" + fmt.Sprintf(query, "half = 1", key) + ") ORDER BY 1"
		wantRows(t, db, text(t, db, halves), fmt.Sprintf(query, "true", key))
	}
}

// abs hides the limit from the window.
func TestFirstRanksAgreeWithAllRanks(t *testing.T) {
	t.Parallel()
	db := mixedRows(t)
	const query = `SELECT count(*), sum(i * r), sum(i * d) FROM (
		SELECT i, %s OVER w AS r, dense_rank() OVER w AS d FROM m WINDOW w AS (%s)) ranked WHERE `
	for i, order := range mixedOrders {
		window := [...]string{"PARTITION BY code", "", "PARTITION BY half, rising", "PARTITION BY url", "PARTITION BY n"}[i%5] + " ORDER BY " + order
		limit := [...]string{"%s <= 3", "%s = 1", "40 > %s", "%s BETWEEN 2 AND 5"}[i%4]
		for _, ranked := range []string{fmt.Sprintf(query, "rank()", window), fmt.Sprintf(query, "row_number()", window+", i")} {
			wantRows(t, db, text(t, db, ranked+fmt.Sprintf(limit, "abs(r)")), ranked+fmt.Sprintf(limit, "r"))
		}
	}
}

// any_value is min, by the plain ways.
func TestSlidingExtremesAgreeWithPlainOnes(t *testing.T) {
	t.Parallel()
	db := mixedRows(t)
	for _, frame := range []string{
		"ORDER BY i ROWS 20 PRECEDING", "PARTITION BY code ORDER BY i ROWS BETWEEN 2 FOLLOWING AND 4 FOLLOWING",
		"PARTITION BY name ORDER BY f ROWS BETWEEN 1 PRECEDING AND 1 PRECEDING", "ORDER BY rising GROUPS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING",
		"ORDER BY TIMESTAMP '2024-01-01' + i * INTERVAL '5 hours' RANGE BETWEEN CURRENT ROW AND INTERVAL '1 month' FOLLOWING",
	} {
		wantRows(t, db, "0", `SELECT count(*) FROM (SELECT min(n) OVER w AS a, any_value(n) OVER w AS b, max(n) OVER w AS c, -any_value(-n) OVER w AS d
			FROM m WHERE i < 9000 WINDOW w AS (`+frame+`)) framed WHERE a IS DISTINCT FROM b OR c IS DISTINCT FROM d`)
	}
}
