package stele_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/steledb/stele"
)

// Inside coalesce, the conditions are tried on every pair.
func TestJoinsByInequalitiesAgreeWithTryingEveryPair(t *testing.T) {
	t.Parallel()
	db := open(t, "", stele.Options{})
	exec(t, db, `CREATE TABLE stored AS SELECT i, i % 7 / 3 AS k, nullif(h % 500, 3) - 250 AS n, nullif(h % 23, 4) AS width,
		CASE h % 37 WHEN 0 THEN NULL WHEN 1 THEN 'NaN'::DOUBLE PRECISION ELSE (h % 201 - 100) / 8.0 END AS f,
		CASE WHEN h % 13 > 0 THEN repeat('ab', (h % 6)::INTEGER) || h % 97 END AS s,
		(h % 31 - 15)::NUMERIC(38, 0) * CASE WHEN i % 5 = 0 THEN 100000000000000000000 ELSE 1 END AS wide,
		CASE h % 3 WHEN 0 THEN 9223372036854775807 WHEN 1 THEN -9223372036854775807 - 1 ELSE h END AS edge
		FROM (SELECT i, i::BIGINT * i * 7919 % 1000003 AS h FROM generate_series(1, 700) g(i)) s;
		CREATE VIEW a AS SELECT * FROM stored WHERE i > 300; CREATE VIEW b AS SELECT * FROM stored WHERE i <= 300`)
	for _, condition := range []string{
		"a.n < b.n", "a.n >= b.n", "a.n BETWEEN b.n AND b.n + b.width", "b.n > a.n AND b.n <= a.n + a.width",
		"a.n < b.n + b.width AND b.n < a.n + a.width", "a.f > b.f AND a.n < b.n", "a.f <= b.n", "a.s > b.s AND a.s < b.s || '5'",
		"a.wide >= b.wide AND a.wide <= b.wide + 1", "a.edge <= b.edge AND a.edge >= b.edge", "a.n * 0.5 < b.n AND a.n + b.n > 0",
		"a.n * INTERVAL '1 day' < b.width * INTERVAL '1 month'", "a.width <> 0 * b.i AND 100 / a.width > b.n", "b.width <> 0 * a.i AND 100 / b.width > a.n",
	} {
		for _, key := range []string{"", "a.k = b.k AND "} {
			query := strings.Join([]string{
				"SELECT 1, count(*), sum(a.i * b.i) FROM a JOIN b ON %[1]s",
				"SELECT 2, count(*), sum(coalesce(a.i, 7) * coalesce(b.i, 9)) FROM a FULL JOIN b ON %[1]s",
				"SELECT 3, count(*), sum(i) FROM a WHERE NOT EXISTS (SELECT 1 FROM b WHERE %[1]s)",
				"SELECT 4, count(*), sum(i) FROM b WHERE width NOT IN (SELECT width FROM a WHERE %[1]s) ORDER BY 1",
			}, " UNION ALL ")
			wantRows(t, db, text(t, db, fmt.Sprintf(query, key+"coalesce("+condition+", false)")), fmt.Sprintf(query, key+condition))
		}
	}
}
