package stele_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/vfs/crashfs"
)

func wantWait(t *testing.T, err error, want time.Duration) {
	t.Helper()
	wantError(t, err, stele.ErrBudget, "wait "+want.String())
	if got, ok := stele.RetryAfter(err); !ok || got != want {
		t.Fatalf("RetryAfter gives %s, %t, want %s", got, ok, want)
	}
}

func TestATenantInDebtWaits(t *testing.T) {
	disk, clock := crashfs.New(), new(handClock)
	admin, db := openProcess(t, disk, stele.Options{}), openProcess(t, disk, stele.Options{Clock: clock.Now})
	exec(t, admin, "CREATE TABLE t (v TEXT); CREATE TENANT acme WITH RCU_PER_SECOND = 3 WCU_PER_SECOND = 10")
	acme := payer{db, "acme"}
	const read, write = "SELECT count(v) FROM t", "INSERT INTO t VALUES (repeat('x', $1 * 1024))"

	clock.Advance(time.Hour) // no more than the burst is saved up
	for range 31 {
		exec(t, acme, read)
	}
	wantWait(t, failure(t, acme, read), 334*time.Millisecond)
	exec(t, payer{db, "globex"}, read)
	clock.Advance(333 * time.Millisecond)
	wantWait(t, failure(t, acme, read), time.Millisecond)
	clock.Advance(time.Millisecond)

	tx := begin(t, db)
	exec(t, payer{tx, "acme"}, write, 150)
	wantWait(t, failure(t, payer{tx, "acme"}, write, 1), 5*time.Second)
	check(t, tx.Commit(stele.WithTenant(t.Context(), "acme")))
	wantWait(t, failure(t, acme, read), 5*time.Second)
	wantRows(t, acme, "31 150", "SELECT sum(rcu), sum(wcu) FROM information_schema.usage WHERE tenant = 'acme'")

	exec(t, admin, "ALTER TENANT acme WITH WCU_PER_SECOND = 15")
	exec(t, acme, write, 30)
	wantWait(t, failure(t, acme, write, 1), 2*time.Second)
	exec(t, db, "DROP TENANT acme; CREATE TENANT acme WITH WCU_PER_SECOND = 1")
	wantRows(t, acme, "2", read)
}

func TestExplainStatesTheMostThatAStatementCosts(t *testing.T) {
	db := open(t, "", stele.Options{DisableAutoMerge: true})
	exec(t, db, `
		CREATE TABLE f PRIMARY INDEX k AS SELECT i AS k, i % 1000 AS d, repeat('x', 20 + i % 30) AS pad FROM generate_series(1, 100000) g(i);
		INSERT INTO f SELECT k + 50000, d, pad FROM f WHERE k % 3 = 0;
		DELETE FROM f WHERE k % 11 = 0;
		ALTER TABLE f ADD COLUMN late TEXT DEFAULT 'a default of some length';
		CREATE TABLE dim AS SELECT i AS d, i * 7 AS k FROM generate_series(1, 900) g(i);
		CREATE TABLE s PRIMARY INDEX k AS SELECT i AS k, i * 7919 % 80000 AS d, repeat('x', 200) || i % 7 AS pad FROM generate_series(1, 80000) g(i);
		CREATE AGGREGATING INDEX by_d ON s (d, k, max(pad), count(*));
		CREATE TABLE empty (k BIGINT)`)
	conn := connect(t, db)
	// known says that the cost is certain before any block is read.
	for statement, known := range map[string]bool{
		"SELECT * FROM f": true,
		"SELECT max(late), max(pad) FROM f WHERE k > 70000":                                                 true,
		"SELECT max(pad) FROM (SELECT pad FROM f UNION ALL SELECT late FROM f) u":                           true,
		"SELECT max(pad) FROM f UNION ALL SELECT max(late) FROM f":                                          true,
		"WITH w AS (SELECT d, max(pad) AS m FROM f GROUP BY d) SELECT count(*) FROM w a JOIN w b USING (m)": true,
		"SELECT d, row_number() OVER (ORDER BY pad) FROM f WHERE d < 5":                                     true,
		"INSERT INTO dim SELECT count(*), max(length(pad)) FROM f":                                          true,
		"UPDATE f SET d = 1 WHERE pad LIKE '%y'":                                                            true,
		"DELETE FROM f WHERE pad LIKE '%y'":                                                                 true,
		"SELECT d, max(pad) FROM s GROUP BY d":                                                              true,
		"SELECT max(m) FROM (SELECT d, max(pad) AS m FROM s WHERE k < 8000 GROUP BY d) a JOIN (SELECT 7919 AS d UNION ALL SELECT 47514) b USING (d)": false,
		"SELECT * FROM empty":                                                                               false,
		"SELECT * FROM f WHERE k = -1":                                                                      false,
		"SELECT * FROM f LIMIT 3":                                                                           false,
		"SELECT * FROM f ORDER BY k DESC LIMIT 3":                                                           false,
		"SELECT max(pad) FROM f JOIN dim USING (k)":                                                         false,
		"SELECT max(a.pad) FROM f a JOIN f b USING (k) WHERE b.late <> ''":                                  false,
		"SELECT count(*) FROM dim WHERE k > (SELECT avg(length(pad)) FROM f WHERE f.d = dim.d)":             false,
		"SELECT count(*) FROM dim WHERE EXISTS (SELECT 1 FROM f WHERE f.d = dim.d AND length(pad) > dim.k)": false,
		"DELETE FROM f USING dim WHERE f.k = dim.k AND pad = ''":                                            false,
	} {
		var ceiling int64
		_, cost, _ := strings.Cut(text(t, conn, "SET max_rcu = none; EXPLAIN "+statement), "Cost: at most ")
		_, err := fmt.Sscan(cost, &ceiling)
		check(t, err)
		rcu := exec(t, conn, fmt.Sprintf("SET max_rcu = %d; %s", ceiling, statement)).Usage.RCU
		if rcu > ceiling || rcu == 0 || known && rcu != ceiling {
			t.Errorf("%s cost %d RCU, and EXPLAIN said %d", statement, rcu, ceiling)
		}
		if rcu == 1 {
			continue
		}
		result, err := conn.Exec(t.Context(), fmt.Sprintf("SET max_rcu = %d; %s", rcu-1, statement))
		wantError(t, err, stele.ErrBudget, "max_rcu")
		if _, waits := stele.RetryAfter(err); waits || result.Usage.RCU >= rcu || known && result.Usage.ScannedBytes > 0 {
			t.Errorf("%s was refused after it had cost %+v", statement, result.Usage)
		}
	}
}
