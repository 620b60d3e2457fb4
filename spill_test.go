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
