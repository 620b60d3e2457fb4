package stele_test

import (
	"testing"

	"github.com/steledb/stele"
)

// Each query holds several times the small limit, and reduces its rows to a
// few numbers that depend on every one of them.
func TestSpillingGivesTheSameAnswers(t *testing.T) {
	const rows = `(SELECT i, i::BIGINT * 7919 % 100003 AS k, CASE WHEN i % 11 > 0 THEN 'text ' || i::BIGINT * 31 % 70001 END AS s,
		i % 3 AS few, (i % 1000)::NUMERIC(38, 2) * 1000000000000000000000 AS wide FROM generate_series(1, 150000) g(i)) t`
	tight, roomy := open(t, "", stele.Options{MemoryLimit: 6 << 20}), open(t, "", stele.Options{})
	for _, query := range []string{
		"SELECT count(*), sum(k * n), sum(total), max(least) FROM (SELECT k, count(*) n, sum(wide) total, min(s) least FROM " + rows + " GROUP BY k) g",
		"SELECT count(*), count(s), sum(length(s) * n) FROM (SELECT s, few, sum(i) n FROM " + rows + " GROUP BY s, few) g",
		"SELECT few, count(DISTINCT s), count(DISTINCT k), sum(i) FROM " + rows + " GROUP BY few ORDER BY few",
		"SELECT count(*), sum(k * m), sum(n) FROM (SELECT k, median(i) m, count(*) n FROM " + rows + " GROUP BY k) g",
	} {
		wantRows(t, tight, text(t, roomy, query), query)
	}
	for _, query := range []string{
		"SELECT s, k, wide FROM " + rows + " ORDER BY s DESC NULLS LAST, k, i",
		"SELECT few, s IS NULL, wide > 0 FROM " + rows + " ORDER BY 1, 2, 3",
		"SELECT i, s FROM " + rows + " ORDER BY wide, i DESC LIMIT 5 OFFSET 140000",
	} {
		if text(t, tight, query) != text(t, roomy, query) {
			t.Errorf("%s: the rows differ", query)
		}
	}
}

func TestJoinsAndWindowsOnDiskGiveTheSameAnswers(t *testing.T) {
	t.Parallel()
	tight, roomy := open(t, "", stele.Options{MemoryLimit: 4 << 20}), open(t, "", stele.Options{})
	const (
		a = `(SELECT i, nullif(i * 7919 % 100003, 5) AS k, 'text ' || i % 50021 AS s, i % 9001 AS g FROM generate_series(1, 90000) g(i)) a`
		b = `(SELECT j, nullif(j * 31 % 120011, 31)::NUMERIC(38, 0) AS k, 'text ' || j % 70001 AS s, j % 9001 AS g FROM generate_series(1, 90000) g(j)) b`
	)
	for _, query := range []string{
		"SELECT count(*), sum(i::BIGINT * j), min(a.s || b.s) FROM " + a + " JOIN " + b + " ON a.k = b.k",
		"SELECT count(*), min(a.s || b.s) FROM " + a + " JOIN " + b + " ON CASE WHEN i < 9000 THEN i END = CASE WHEN j < 9000 THEN j END",
		"SELECT count(*), count(i), count(j), sum(i - j) FROM " + a + " FULL JOIN " + b + " ON a.s = b.s AND i + 1 <> j",
		"SELECT count(*), count(j), sum(i - j) FROM " + a + " LEFT JOIN " + b + " ON a.k + 1 IS NOT DISTINCT FROM b.k AND a.g % 2 = b.g % 2",
		"SELECT count(*), sum(i) FROM " + a + " WHERE NOT EXISTS (SELECT 1 FROM " + b + " WHERE a.k = b.k)",
		"SELECT k IN (SELECT k FROM " + b + ") AS x, count(*), sum(i) FROM " + a + " GROUP BY x ORDER BY x",
		"SELECT k IN (SELECT k FROM " + b + " WHERE j > 1) AS x, count(*), sum(i) FROM " + a + " GROUP BY x ORDER BY x",
		"SELECT k IN (SELECT k FROM " + b + " WHERE a.g = b.g) AS x, count(*), sum(i) FROM " + a + " GROUP BY x ORDER BY x",
		"SELECT sum((SELECT j FROM " + b + " WHERE a.k = b.k)) FROM " + a,
		"SELECT count(*) FROM (SELECT i, b.s FROM " + a + " JOIN " + b + " ON a.s = b.s LIMIT 50000) few",
		"SELECT sum(i * r), sum(total), max(before) FROM (SELECT i, rank() OVER w AS r, sum(i) OVER w AS total, lag(s) OVER w AS before FROM " +
			a + " WINDOW w AS (PARTITION BY nullif(g, 7) ORDER BY k, i)) ranked",
		"SELECT count(*), sum(i) FROM (SELECT DISTINCT ON (s) i FROM " + a + " ORDER BY s, k DESC, i) firsts",
	} {
		wantRows(t, tight, text(t, roomy, query), query)
	}
}

func TestAJoinWhoseRowsFitButNotTheirIndexSpills(t *testing.T) {
	db := open(t, "", stele.Options{MemoryLimit: 8 << 20, Threads: 1})
	const rows = "(SELECT i::BIGINT * 1000003 AS id, i::BIGINT * 7777777777 AS x FROM generate_series(1, 70000) g(i))"
	wantRows(t, db, "70000", "SELECT sum((x IN (SELECT x FROM "+rows+" r WHERE r.id = l.id))::INTEGER) FROM "+rows+" l")
}
