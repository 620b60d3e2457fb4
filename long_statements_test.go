package stele_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/steledb/stele"
)

// longList is more constants than a list keeps as expressions.
const longList = 9000

// spelled joins what spell makes of longList numbers, which are out of order and repeat.
func spelled(separator string, spell func(n int) string) string {
	items := make([]string, longList)
	for i := range items {
		items[i] = spell(i * 7919 % 8000 * 3)
	}
	return strings.Join(items, separator)
}

func TestLongListsAgreeWithJoins(t *testing.T) {
	db := open(t, "", stele.Options{})
	exec(t, db, "CREATE TABLE listed AS SELECT i * 3 AS n FROM generate_series(0, 7999) g(i)")
	exec(t, db, "CREATE TABLE t AS SELECT nullif(i, 30) AS n FROM generate_series(-100, 25000) g(i)")
	for _, c := range []struct{ value, constant string }{
		{"n", "%d"},
		{"n * 1000000007::BIGINT", "%d * 1000000007::BIGINT"},
		{"n / 1e1", "%de-1"},
		{"n::NUMERIC(38,20)", "%d"},
		{"'key ' || n", "'key %d'"},
		{"to_timestamp(n)", "to_timestamp(%d)"},
		{"n * INTERVAL '1 hour'", "'%d hours'"},
	} {
		list := spelled(", ", func(n int) string { return fmt.Sprintf(c.constant, n) })
		const query = "SELECT found, count(*), sum(n) FROM (SELECT n, %s IN (%s) AS found FROM t) s GROUP BY 1 ORDER BY 1"
		want, err := rowsText(t.Context(), db, fmt.Sprintf(query, c.value, "SELECT "+c.value+" FROM listed"))
		check(t, err)
		wantRows(t, db, want, fmt.Sprintf(query, c.value, list))
	}
}

func TestLongListsKeepTheirMeaningInEveryForm(t *testing.T) {
	db := open(t, "", stele.Options{})
	exec(t, db, "CREATE TABLE t PRIMARY INDEX n AS SELECT nullif(i, 30) AS n FROM generate_series(-100, 99999) g(i)")
	list := spelled(", ", func(n int) string { return fmt.Sprint(n) })
	equal := spelled(" OR ", func(n int) string { return fmt.Sprint("n = ", n) })
	unequal := spelled(" AND ", func(n int) string { return fmt.Sprint(n, " <> n") })
	for _, c := range []struct{ where, want string }{
		{"n IN (" + list + ", 2.5, NULL, $1, (SELECT -2))", "8001"},
		{"n NOT IN (" + list + ", $1)", "92099"},
		{"n NOT IN (" + list + ", NULL, $1)", "0"},
		{"n = $1 OR " + equal + " OR n IS NULL OR n > 99990", "8010"},
		{unequal + " AND n <> $1 AND n NOT IN (SELECT -2) AND 1 / (n % 3 + n / 24000 + 3 * (n < 0)::INT) < 2", "92098"},
		{"$1 + 4 IN (" + list + ")", "100100"},
	} {
		wantRows(t, db, c.want, "SELECT count(*) FROM t WHERE "+c.where, -1)
	}
	wantRows(t, db, "1; 7999; 92100", "SELECT count(n IN ("+list+") IS NULL) FROM t GROUP BY n IN ("+list+") ORDER BY 1")
}

func TestLongListPrunes(t *testing.T) {
	db := open(t, "", stele.Options{})
	exec(t, db, "CREATE TABLE t PRIMARY INDEX n AS SELECT n FROM generate_series(0, 99999) g(n)")
	query := "SELECT count(*) FROM t WHERE n IN (" + spelled(", ", func(n int) string { return fmt.Sprint(n) }) + ", 99999)"
	wantRows(t, db, "8001", query)
	plan, err := rowsText(t.Context(), db, "EXPLAIN "+query)
	if check(t, err); !strings.Contains(plan, "in_long_list(n)") || !strings.Contains(plan, "4 of 13 blocks") {
		t.Errorf("got %.500s", plan)
	}
}

func TestLongListInADefinitionIsStored(t *testing.T) {
	dir, list := t.TempDir(), spelled(", ", func(n int) string { return fmt.Sprint(n) })
	db := open(t, dir, stele.Options{})
	exec(t, db, "CREATE TABLE t (n INT, b BOOLEAN DEFAULT (EXTRACT(month FROM now()) * 0 IN ("+list+")))")
	exec(t, db, "CREATE AGGREGATING INDEX i ON t (n IN ("+list+"), count(*))")
	check(t, db.Close())
	db = open(t, dir, stele.Options{})
	exec(t, db, "INSERT INTO t (n) VALUES (3)")
	wantRows(t, db, "3", "SELECT n FROM t WHERE b")
}

func TestLongValuesTakeTheTypeOfAllTheirRows(t *testing.T) {
	db := open(t, "", stele.Options{})
	rows := numbered(3000, "(%[1]d, '%[1]d', NULL)", ", ")
	wantRows(t, db, "9002999.5 9003000.125 2020-01-02", "SELECT sum(a), sum(b), max(c)::TEXT FROM (VALUES "+rows+
		", (0.5, 0.0, DATE '2020-01-02'), ($1, '0.125', NULL), "+rows+") v(a, b, c)", -1)
}

func TestLongStatementsKeepToTheMemoryLimit(t *testing.T) {
	db := open(t, "", stele.Options{MemoryLimit: 16 << 20})
	rows := numbered(20000, "(%[1]d, 'row %[1]d')", ", ")
	exec(t, db, "CREATE TABLE t (a BIGINT, b TEXT DEFAULT 'none')")
	exec(t, db, "INSERT INTO t VALUES "+rows+", ($1, NULL), ((SELECT -2), DEFAULT), "+rows, -1)
	wantRows(t, db, "40002 40001 400019997 none row 9999", "SELECT count(*), count(b), sum(a), min(b), max(b) FROM t")
	wantRows(t, db, "40000", "SELECT count(*) FROM t WHERE "+numbered(40000, "a = %[1]d", " OR "))
	for _, query := range []string{
		"SELECT a FROM t WHERE " + strings.Repeat("a > a OR ", 20000) + "FALSE",
		"SELECT a FROM t WHERE (a, a) IN (" + strings.Repeat("(1, 2), ", 20000) + "(1, 2))",
		strings.Repeat("SELECT 1 UNION ALL ", 50000) + "SELECT 1",
		strings.Repeat("SELECT 1;", 100000),
	} {
		wantError(t, failure(t, db, query), stele.ErrLimit, "memory_limit")
	}
}

// A fuse is a context that is cancelled once it has been asked a number of times.
type fuse struct {
	context.Context
	cancel func()
	left   atomic.Int64
}

func (f *fuse) Err() error {
	if f.left.Add(-1) < 0 {
		f.cancel()
	}
	return f.Context.Err()
}

func TestPreparingALongStatementCanBeCancelled(t *testing.T) {
	db := open(t, "", stele.Options{})
	ctx := new(fuse)
	ctx.Context, ctx.cancel = context.WithCancel(t.Context())
	ctx.left.Store(3)
	if _, err := db.Prepare(ctx, "VALUES "+strings.Repeat("(1), ", 100000)+"(1)"); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	wantRows(t, db, "1", "SELECT count(*) FROM information_schema.engine_query_history WHERE status ILIKE '%cancel%'")
}

func TestJoinTestsTheEqualitiesThatItHasNoKeysFor(t *testing.T) {
	db := open(t, "", stele.Options{})
	exec(t, db, "CREATE TABLE t AS SELECT a, a % 2 AS b FROM generate_series(1, 6) g(a)")
	wantRows(t, db, "6", "SELECT count(*) FROM t JOIN t u ON "+numbered(4100, "t.b + %[1]d = u.b + %[1]d", " AND ")+" AND t.a + 0 = u.a + 0")
}
