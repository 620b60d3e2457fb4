package stele_test

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/vfs/crashfs"
)

const (
	totalFBU     = "SELECT round(sum(consumed_fbu), 2) FROM information_schema.engine_metering_history"
	engineStatus = "SELECT status FROM information_schema.engines WHERE engine_name = 'e'"
)

// holdOpen starts a statement on the engine e, which runs until its rows are closed.
func holdOpen(t *testing.T, db *stele.DB) *stele.Rows {
	t.Helper()
	rows, err := db.Query(stele.WithEngine(t.Context(), "e"), "SELECT i FROM generate_series(1, 1000000) g(i)")
	check(t, err)
	return rows
}

func TestFBU(t *testing.T) {
	// A step is a statement, a time to let pass, or the start or end of a statement on the engine.
	for _, c := range []struct{ create, steps, want string }{
		{"TYPE = S NODES = 2 AUTO_STOP = 0", "1h", "16"},
		{"TYPE = S NODES = 3 AUTO_STOP = 0", "1h", "24"},
		{"TYPE = L NODES = 3 CLUSTERS = 2 AUTO_STOP = 0", "1h", "192"},
		{"TYPE = M NODES = 3 CLUSTERS = 2 AUTO_STOP = 0", "1h", "96"},
		{"TYPE = S NODES = 2", "15m", "4"},
		{"TYPE = L NODES = 3 CLUSTERS = 2", "40s", "2.13"},
		{"TYPE = S NODES = 2", "open, 15m, ALTER ENGINE e SET NODES = 5, 5m, close, 10m", "15.33"},
		{"TYPE = L NODES = 2", "open, 15m, ALTER ENGINE e SET TYPE = M, 5m, close, 10m", "29.33"},

		{"TYPE = S NODES = 2", "15m, ALTER ENGINE e SET NODES = 5, 15m", "14"},
		{"TYPE = S NODES = 2", "open, 15m, ALTER ENGINE e SET AUTO_STOP = 5, 15m, close", "8"},
		{"TYPE = S NODES = 1 CLUSTERS = 3", "open, open, STOP ENGINE e, 1h, close, 30m, close, 1h", "20"},
		{"TYPE = S NODES = 1", "open, DROP ENGINE e, 1h, close, 1h, CREATE ENGINE e WITH TYPE = XL NODES = 1, 15m", "24"},
		{"TYPE = S NODES = 3", "100h", "8"},
		{"TYPE = S NODES = 3", "19m, open, 61m, close, 100h, open, close, 100h", "48"},
		{"TYPE = S NODES = 3", "10m, START ENGINE e, 100h", "12"},
		{"TYPE = S NODES = 3", "10m, -1h, open, close", "4"},
		{"INITIALLY_STOPPED = TRUE", "1h, ALTER ENGINE e SET TYPE = XL, 1h, START ENGINE e, 90s", "3.2"},
	} {
		t.Run(c.create+", "+c.steps, func(t *testing.T) {
			disk, clock := crashfs.New(), new(handClock)
			clock.Advance(50 * time.Minute) // so that runs cross into another hour
			db := openProcess(t, disk, stele.Options{Clock: clock.Now})
			exec(t, db, "CREATE ENGINE e WITH "+c.create)
			var held []*stele.Rows
			for step := range strings.SplitSeq(c.steps, ", ") {
				switch d, err := time.ParseDuration(step); {
				case err == nil:
					exec(t, db, "CREATE OR REPLACE VIEW a_commit AS SELECT 1")
					clock.Advance(d)
				case step == "open":
					held = append(held, holdOpen(t, db))
				case step == "close":
					check(t, held[0].Close())
					held = held[1:]
				default:
					exec(t, db, step)
				}
			}
			wantRows(t, db, c.want, totalFBU)
			exec(t, db, "STOP ENGINE IF EXISTS e")
			clock.Advance(time.Hour)
			wantRows(t, db, c.want, totalFBU)
			wantRows(t, openProcess(t, disk.AfterPowerCut(nil), stele.Options{Clock: clock.Now}), c.want, totalFBU)
		})
	}
}

func TestEngineStatusFollowsTheClock(t *testing.T) {
	clock := new(handClock)
	clock.Advance(45 * time.Minute)
	db := open(t, "", stele.Options{Clock: clock.Now})
	exec(t, db, "CREATE ENGINE e WITH TYPE = S NODES = 3")
	watcher := connect(t, db)
	exec(t, watcher, "USE ENGINE e")
	clock.Advance(20*time.Minute - time.Second)
	wantRows(t, watcher, "RUNNING", engineStatus)
	clock.Advance(time.Second)
	wantRows(t, watcher, "STOPPED", engineStatus)
	wantRows(t, watcher, "e 0 1 6; e 1 2 2",
		"SELECT engine_name, EXTRACT(hour FROM start_hour), EXTRACT(hour FROM end_hour), consumed_fbu FROM information_schema.engine_metering_history")

	rows := holdOpen(t, db)
	wantRows(t, watcher, "RUNNING", engineStatus)
	exec(t, db, "STOP ENGINE e")
	wantRows(t, watcher, "DRAINING", engineStatus)
	for rows.Next() {
	}
	check(t, rows.Err())
	wantRows(t, watcher, "STOPPED", engineStatus)
}

func TestAnEngineEndsAtItsProcessesLastRecord(t *testing.T) {
	disk, clock := crashfs.New(), new(handClock)
	options := stele.Options{Clock: clock.Now}
	db, other := openProcess(t, disk, options), openProcess(t, disk, options)
	exec(t, db, "CREATE ENGINE e WITH TYPE = S NODES = 3 AUTO_STOP = 0")
	wantRows(t, other, "STOPPED", engineStatus)
	clock.Advance(30 * time.Minute)
	exec(t, db, "CREATE TABLE t (n INT)")
	clock.Advance(30 * time.Minute)
	exec(t, other, "INSERT INTO t VALUES (1)")
	crashed := openProcess(t, disk.AfterPowerCut(nil), options)
	clock.Advance(time.Hour)
	wantRows(t, crashed, "12", totalFBU)
	wantRows(t, crashed, "STOPPED", engineStatus)

	// Each process pays for its own clusters, and follows the others' changes when it sees them.
	exec(t, other, "ALTER ENGINE e SET NODES = 1; START ENGINE e")
	wantRows(t, db, "48", totalFBU)
	clock.Advance(time.Hour)
	check(t, other.Close())
	wantRows(t, db, "64", totalFBU)
}

func TestAnIdleEngineStoresItsOwnStop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk := crashfs.New()
		exec(t, openProcess(t, disk, stele.Options{}), "CREATE ENGINE e WITH TYPE = S NODES = 3")
		time.Sleep(time.Second)
		since := watchDisk(disk)
		time.Sleep(19 * time.Minute)
		if ops, _ := since(); ops > 0 {
			t.Errorf("an idle engine made %d operations", ops)
		}
		time.Sleep(2 * time.Minute)
		wantRows(t, openProcess(t, disk.AfterPowerCut(nil), stele.Options{}), "8", totalFBU)
	})
}

// TestEnginesBoundTheirWorkers stalls the disk, so that every worker stops in
// it with a block to read, and counts them.
func TestEnginesBoundTheirWorkers(t *testing.T) {
	const query, load = "SELECT max(v) FROM t%d", "INSERT INTO copied SELECT * FROM t%d"
	const rows = "SELECT i, i % 16, (i::BIGINT * i % 2147483647 * 48271 % 2147483647) * 4000000007 + i FROM generate_series(1, 110000) g(i)"
	source := crashfs.New()
	db := openProcess(t, source, stele.Options{})
	exec(t, db, "CREATE TABLE copied (k INT, p INT, v BIGINT) PRIMARY INDEX k")
	for table := range 3 {
		exec(t, db, fmt.Sprintf("CREATE TABLE t%d (k INT, p INT, v BIGINT) PARTITION BY p; INSERT INTO t%[1]d %s", table, rows))
	}
	check(t, db.Close())

	for _, c := range []struct {
		engine, statement string
		statements, want  int
	}{
		{"TYPE = S NODES = 1", load, 1, 1},
		{"TYPE = M NODES = 2", load, 1, 4},
		{"TYPE = XL NODES = 4", load, 1, 6}, // threads
		{"TYPE = S NODES = 3", query, 1, 3},
		{"TYPE = S NODES = 3", query, 3, 3},
		{"TYPE = S NODES = 2 CLUSTERS = 2", query, 1, 2},
		{"TYPE = S NODES = 2 CLUSTERS = 2", query, 3, 4},
	} {
		synctest.Test(t, func(t *testing.T) {
			disk := source.AfterKill()
			db := openProcess(t, disk, stele.Options{Threads: 6, DisableAutoMerge: true})
			exec(t, db, "CREATE ENGINE e WITH "+c.engine+"; SELECT max(k) FROM t0; SELECT max(k) FROM t1; SELECT max(k) FROM t2") // reads the footers
			var stalled atomic.Int64
			resume := make(chan struct{})
			disk.Intercept(func(op crashfs.Op) error {
				if op.Kind == crashfs.Read && strings.HasSuffix(op.Path, ".tablet") {
					stalled.Add(1)
					<-resume
				}
				return nil
			})
			var statements sync.WaitGroup
			for table := range c.statements {
				statements.Go(func() {
					if _, err := db.Exec(stele.WithEngine(t.Context(), "e"), fmt.Sprintf(c.statement, table)); err != nil {
						t.Error(err)
					}
				})
			}
			synctest.Wait()
			if got := stalled.Load(); got != int64(c.want) {
				t.Errorf("%d of %q on %s had %d workers, want %d", c.statements, c.statement, c.engine, got, c.want)
			}
			close(resume)
			statements.Wait()
		})
	}
}

func TestOneWorkerServesStatementsThatWaitForEachOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		db := open(t, "", stele.Options{Threads: 4})
		exec(t, db, "CREATE ENGINE e WITH TYPE = S NODES = 1; CREATE TABLE t AS SELECT i, i % 2 AS k FROM generate_series(1, 20000) g(i)")
		ctx, cancel := context.WithTimeout(stele.WithEngine(t.Context(), "e"), time.Minute)
		defer cancel()
		for _, query := range []string{
			"SELECT i FROM t",
			"SELECT a.i, b.i FROM t a JOIN t b USING (k)",
			"SELECT a.i, b.i FROM t a JOIN t b USING (k) LIMIT 100000",
			"SELECT * FROM (SELECT i FROM (SELECT i FROM t LIMIT 15000) a LIMIT 12000) b",
		} {
			rows, err := db.Query(ctx, query)
			check(t, err)
			defer rows.Close()
			for range 10000 {
				if !rows.Next() {
					t.Fatalf("%s: %v", query, rows.Err())
				}
			}
		}
		check(t, db.Update(ctx, func(tx *stele.Tx) error { return failure(t, tx, "DELETE FROM t WHERE i = 1") }))
		wantRows(t, db, "e", "SELECT engine_name FROM information_schema.engine_query_history WHERE query_text LIKE 'DELETE%'")
		_, err := db.Exec(ctx, "VACUUM")
		check(t, err)
	})
}

func TestChoosingAnEngineNeedsAConnOrAContext(t *testing.T) {
	db := open(t, "", stele.Options{})
	exec(t, db, "CREATE ENGINE reports")
	wantError(t, failure(t, db, "USE ENGINE reports"), "needs a Conn")
	_, err := db.Exec(stele.WithEngine(t.Context(), "report"), "SELECT 1")
	wantError(t, err, `engine "report" does not exist`, "reports")
	conn := connect(t, db)
	exec(t, conn, "USE ENGINE reports")
	_, err = conn.Exec(stele.WithEngine(t.Context(), "SYSTEM"), "SELECT 2")
	check(t, err)
	wantRows(t, db, "system", "SELECT engine_name FROM information_schema.engine_query_history WHERE query_text = 'SELECT 2'")
}

func TestAnAppenderSortsOnItsEngine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		db := open(t, "", stele.Options{})
		exec(t, db, "CREATE ENGINE e WITH INITIALLY_STOPPED = TRUE; CREATE TABLE t (n INT)")
		app, err := db.NewAppender(stele.WithEngine(t.Context(), "e"), "t")
		check(t, err)
		for _, want := range []string{"RUNNING", "STOPPED"} {
			for n := range 10000 {
				check(t, app.Append(n))
			}
			synctest.Wait()
			wantRows(t, db, want, engineStatus)
			exec(t, db, "ALTER ENGINE e SET AUTO_START = FALSE; STOP ENGINE e")
		}
		wantError(t, app.Flush(), "stopped")
		exec(t, db, "START ENGINE e")
		check(t, app.Close())
		wantRows(t, db, "20000", "SELECT count(*) FROM t")
	})
}

func TestEveryKindOfWorkSharesASmallEngine(t *testing.T) {
	dir := filepath.ToSlash(t.TempDir())
	synctest.Test(t, func(t *testing.T) {
		db := open(t, "", stele.Options{Threads: 4})
		exec(t, db, `CREATE ENGINE e WITH TYPE = S NODES = 2;
			CREATE TABLE t PRIMARY INDEX k AS SELECT i AS k, i % 100 AS g, 'value ' || i AS v FROM generate_series(1, 40000) s(i)`)
		ctx, cancel := context.WithTimeout(stele.WithEngine(t.Context(), "e"), time.Hour) // passes only if all are stuck
		defer cancel()
		var clients sync.WaitGroup
		for _, format := range []string{"csv", "tsv", "json", "parquet"} {
			clients.Go(func() {
				_, err := db.Exec(ctx, strings.NewReplacer("FILE", dir+"/t."+format, "OWN", "from_"+format).Replace(`
					COPY t TO 'FILE';
					COPY OWN FROM 'FILE';
					CREATE AGGREGATING INDEX OWN_by_g ON OWN (g, min(v), count(*));
					DELETE FROM OWN WHERE k IN (SELECT k FROM t WHERE g < 50 ORDER BY v LIMIT 30000);
					VACUUM OWN;
					WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r JOIN t ON k = n) SELECT * FROM r LIMIT 5`))
				if err != nil {
					t.Error(err)
				}
			})
		}
		clients.Wait()
		wantRows(t, db, "20000 20000", "SELECT (SELECT count(*) FROM from_csv), (SELECT count(*) FROM from_parquet)")
	})
}
