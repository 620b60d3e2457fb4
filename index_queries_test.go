package stele_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/steledb/stele"
)

// Many of the queries fit no index, and several nearly do: those are the ones that a wrong match would answer wrongly.
func TestRandomQueriesAgreeWithAndWithoutIndexes(t *testing.T) {
	conn := connect(t, open(t, "", stele.Options{DisableAutoMerge: true}))
	exec(t, conn, `CREATE TABLE t (ts TIMESTAMP, tz TIMESTAMPTZ, d DATE, s TEXT, k SMALLINT, f DOUBLE PRECISION, r REAL, n NUMERIC(20,3), b BOOLEAN) PRIMARY INDEX k`)
	for i, keys := range []string{
		"date_trunc('hour', ts), s", "date_trunc('week', ts), k", "date_trunc('month', tz), f", "ts::DATE, b", "date_trunc('quarter', d), k % 3",
		"date_trunc('day', tz), lower(s)", "date_trunc('decade', d), n",
	} {
		exec(t, conn, fmt.Sprintf("CREATE AGGREGATING INDEX i%d ON t (%s, sum(n), avg(r), sum(k * 2), min(s), max(ts), min(f), count(b), count(DISTINCT s), count(DISTINCT n))", i, keys))
	}
	for i := range 3 {
		exec(t, conn, `INSERT INTO t SELECT at, at, nullif(DATE '1998-11-01' + (h % 1500)::INT, DATE '1999-01-01'), nullif(chr(65 + h % 3 + h % 2 * 32), 'B'), nullif(h % 7, 3),
			CASE h % 9 WHEN 0 THEN '-0' WHEN 1 THEN 'NaN' WHEN 2 THEN NULL ELSE (h % 5)::DOUBLE / 2 END, nullif(h % 11, 0) / 4.0, nullif(h % 13, 5) * 0.125, nullif(h % 17, 1) > 8
			FROM (SELECT h, TIMESTAMP '2029-12-20' + nullif(h % 4801, 7) * INTERVAL '15 minutes' AS at
			      FROM (SELECT i::BIGINT * i * 7919 % 1000003 AS h FROM generate_series($1, $1 + 299) g(i)) dice) timed`, 300*i)
	}
	exec(t, conn, "DELETE FROM t WHERE n = 1.5; UPDATE t SET s = 'moved', f = 0 WHERE k = 6 AND b")

	random := rand.New(rand.NewPCG(5, 5))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	value := func() string {
		time, unit := pick("ts", "tz", "d"), pick("minute", "hour", "day", "week", "month", "quarter", "year", "decade", "century")
		return pick("date_trunc('"+unit+"', "+time+")", "EXTRACT("+pick(unit, "dow", "doy", "epoch")+" FROM "+time+"::TIMESTAMP)", time+"::DATE",
			pick("s", "lower(s)", "length(s)", "k", "k % 3", "k + 1", "b", "n", "f + 0", "f > 0", "f::TEXT", "atan2(f, -1)", "coalesce(k, 9)"))
	}
	condition := func() string {
		bound := pick("2030-01-01", "2029-12-31", "2030-01-07", "2030-01-01 06:00", "2030-01-01 06:15", "2000-01-01", "2000-04-01", "2000-04-02")
		return pick("true", "true", value()+" IS NOT NULL", pick("ts", "tz", "d")+pick(" >= ", " < ", " > ", " <= ")+"TIMESTAMP '"+bound+"'",
			pick("s = 'A'", "s IS NULL", "k IN (1, 4)", "k % 3 <> 1", "f = 0", "f > 1", "NOT b", "n < 1", "lower(s) LIKE 'a%'"))
	}
	aggregate := func() string {
		return pick("count(*)", "sum(n)", "avg(n)", "avg(r)", "sum(r)", "avg(k * 2)", "min(s)", "max(ts)", "min(f) + 0", "count(b)", "count(DISTINCT s)", "sum(DISTINCT n)",
			"count(DISTINCT "+value()+")", "count("+value()+")", "max("+value()+")", "sum(n) FILTER (WHERE "+condition()+")", "count(*) FILTER (WHERE "+condition()+")")
	}
	const queries = 600
	indexed := 0
	for range queries {
		key := pick(value(), value(), "")
		query := fmt.Sprintf("SELECT %s, %s FROM t WHERE %s", aggregate(), aggregate(), condition())
		if key != "" {
			query = "SELECT " + key + "," + strings.TrimPrefix(query, "SELECT") + " GROUP BY 1 ORDER BY 1"
		}
		exec(t, conn, "SET use_aggregating_indexes = false")
		want := text(t, conn, query)
		exec(t, conn, "SET use_aggregating_indexes = true")
		if wantRows(t, conn, want, query); strings.Contains(text(t, conn, "EXPLAIN "+query), "Scan aggregating index") {
			indexed++
		}
	}
	if indexed < queries/5 || indexed > queries*4/5 {
		t.Errorf("indexes answered %d of %d queries", indexed, queries)
	}
}
