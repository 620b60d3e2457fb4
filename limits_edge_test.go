package stele_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/steledb/stele"
)

// numbered joins n copies of form, in which %[1]d counts from 1 and %[2]d from 0.
func numbered(n int, form, separator string) string {
	items := make([]string, n)
	for i := range items {
		items[i] = strings.NewReplacer("%[1]d", fmt.Sprint(i+1), "%[2]d", fmt.Sprint(i)).Replace(form)
	}
	return strings.Join(items, separator)
}

func TestEachFormOfNestingWorksBelowTheLimitAndIsRefusedPastIt(t *testing.T) {
	db := open(t, "", stele.Options{})
	exec(t, db, "CREATE TABLE t AS SELECT 1 AS a")
	for _, c := range []struct {
		start, opens, core, closes, end string
		below                           int // repeats, of which each takes one level or a few
	}{
		{"SELECT ", "(", "a", ")", " FROM t", 990},
		{"SELECT ", "a * ", "a", "", " FROM t", 990},
		{"SELECT ", "- ", "a", "", " FROM t", 990},
		{"SELECT ", "abs(", "a", ")", " FROM t", 990},
		{"SELECT ", "", "a", "::TEXT::BIGINT", " FROM t", 495},
		{"SELECT ", "CASE WHEN a = 2 THEN 0 ELSE ", "a", " END", " FROM t", 990},
		{"SELECT a FROM t WHERE ", "NOT ", "a = 1", "", "", 990},
		{"", "SELECT * FROM (", "SELECT a FROM t", ") s", "", 330},
		{"", "SELECT (", "SELECT a FROM t", ")", "", 495},
		{"", "SELECT a FROM t WHERE a IN (", "SELECT 1", ")", "", 245},
		{"", "WITH c AS (", "SELECT 1", ") SELECT * FROM c", "", 990},
		{"SELECT a FROM t GROUP BY ", "GROUPING SETS (", "a", ")", "", 990},
		{"SELECT a FROM t", " EXCEPT SELECT 2", "", "", "", 990},
	} {
		nested := func(n int) string {
			return c.start + strings.Repeat(c.opens, n) + c.core + strings.Repeat(c.closes, n) + c.end
		}
		wantRows(t, db, "1", nested(c.below))
		wantError(t, failure(t, db, nested(1001)), stele.ErrLimit, "nest")
	}
}

func TestWideResultsAndManyPartitionsWorkAtTheLimit(t *testing.T) {
	db := open(t, "", stele.Options{DisableAutoMerge: true})
	wantRows(t, db, "4096", "SELECT c4096 FROM (SELECT DISTINCT "+numbered(4096, "%[1]d AS c%[1]d", ", ")+") s")
	if !testing.Short() {
		exec(t, db, "CREATE TABLE t PARTITION BY a AS SELECT a FROM generate_series(1, 10000) g(a)")
		wantRows(t, db, "10000", "SELECT number_of_tablets FROM information_schema.tables")
	}
}

// Joined in the order written, these tables would make 10^32 rows.
func TestJoinOfSixtyFourTablesFindsItsChain(t *testing.T) {
	db := open(t, "", stele.Options{})
	exec(t, db, "CREATE TABLE t AS SELECT a, (a + 1) % 10 AS next FROM generate_series(0, 9) g(a)")
	tables := numbered(32, "t odd%[1]d", ", ") + ", " + numbered(32, "t even%[1]d", ", ")
	links := numbered(32, "odd%[1]d.next = even%[1]d.a", " AND ") + " AND " +
		strings.TrimPrefix(numbered(32, "even%[2]d.next = odd%[1]d.a", " AND "), "even0.next = odd1.a AND ")
	wantRows(t, db, "5", "SELECT even32.a FROM "+tables+" WHERE odd1.a = 2 AND "+links)
}

func TestEndlessRecursionEndsAtTheMemoryLimitOrWhenCancelled(t *testing.T) {
	const endless = "WITH RECURSIVE r(n) AS (SELECT 1::BIGINT UNION %s SELECT n + 1 FROM r) "
	db := open(t, "", stele.Options{MemoryLimit: 4 << 20})
	for _, all := range []string{"", "ALL"} {
		wantError(t, failure(t, db, fmt.Sprintf(endless, all)+"SELECT count(*) FROM r"), stele.ErrLimit, "memory_limit")
	}
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if _, err := rowsText(ctx, db, fmt.Sprintf(endless, "ALL")+"SELECT n FROM r WHERE n < 0 LIMIT 1"); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
	// What a round's join holds is given back before the next.
	wantRows(t, db, "500", `WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT i FROM r JOIN generate_series(1, 500) g(i) ON i = n + 1)
		SELECT max(n) FROM r`)
}

func TestSetOperationsWithAllSpillAndWindowsCountWhatTheyHold(t *testing.T) {
	db := open(t, "", stele.Options{MemoryLimit: 16 << 20})
	exec(t, db, "CREATE VIEW v AS SELECT i % 200000 AS a, i % 2 AS b FROM generate_series(1, 300000) g(i)")
	wantRows(t, db, "150000", "SELECT count(*) FROM (TABLE v EXCEPT ALL SELECT * FROM v WHERE b = 0) s")
	wantRows(t, db, "150000", "SELECT count(*) FROM (TABLE v INTERSECT ALL SELECT * FROM v WHERE b = 0) s")
	wantRows(t, db, "2 2", `SELECT max(n), max(r) FROM (SELECT row_number() OVER w AS n, rank() OVER w AS r
		FROM generate_series(1, 200000) g(i) WINDOW w AS (PARTITION BY i / 2 ORDER BY i)) s`)
}

func TestBlockOfLongTextIsReadWhole(t *testing.T) {
	db := open(t, "", stele.Options{})
	exec(t, db, "CREATE TABLE t AS SELECT i, repeat(lpad(i::TEXT, 4), 5000) AS v FROM generate_series(1, 1000) g(i)")
	exec(t, db, "DELETE FROM t WHERE i % 100 = 0")
	wantRows(t, db, "990 495000 19800000", "SELECT count(*), sum(i), sum(octet_length(v)) FROM t WHERE right(v, 4)::INT = i")
}

func TestLongValuesMakeSmallTabletsThatStayApart(t *testing.T) {
	db := open(t, "", stele.Options{})
	exec(t, db, "CREATE TABLE t PRIMARY INDEX i AS SELECT i, repeat(lpad((i % 2)::TEXT, 4), 25000) AS v FROM generate_series(1, 500) g(i)")
	exec(t, db, "VACUUM t")
	wantRows(t, db, "2 500", "SELECT count(*), sum(number_of_rows) FROM information_schema.tablets WHERE table_name = 't'")
}
