package stele_test

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/settings"
	engine "github.com/steledb/stele/sql"
)

func appendTo(t testing.TB, db *stele.DB, table string) *stele.Appender {
	t.Helper()
	app, err := db.NewAppender(t.Context(), table)
	check(t, err)
	return app
}

func TestAppenderFlushIsOneStatement(t *testing.T) {
	db := open(t, t.TempDir(), stele.Options{})
	exec(t, db, "CREATE TABLE Scores (k INT, name TEXT, price NUMERIC(12,2), at TIMESTAMP(3), raw BYTEA, ok BOOLEAN) PRIMARY INDEX k")
	app, err := db.NewAppender(stele.WithTenant(t.Context(), "acme"), "scores")
	check(t, err)
	raw := []byte("ab")
	check(t, app.Append(2, "two", 19.99, time.UnixMilli(1500), raw, true))
	raw[0] = 'x'
	check(t, app.Append(int64(1), nil, "0.10", 86400000, []byte(nil), nil))
	wantRows(t, db, "0", "SELECT count(*) FROM scores")
	check(t, app.Flush())
	check(t, app.Flush())
	wantRows(t, db, "1 NULL 0.10 1970-01-02 00:00:00 NULL NULL; 2 two 19.99 1970-01-01 00:00:01.5 ab true", "SELECT * FROM scores")

	check(t, app.Append(3, strings.Repeat("x", 1024), 1, nil, nil, false))
	check(t, app.Close())
	check(t, app.Close())
	wantRows(t, db, "APPEND TO Scores 2 47 1; APPEND TO Scores 1 1045 2",
		"SELECT query_text, affected_rows, written_bytes, wcu FROM information_schema.engine_query_history WHERE tenant = 'acme' ORDER BY query_id")
	if got := app.Usage(); got != (stele.Usage{WCU: 3, WrittenBytes: 1092}) {
		t.Errorf("usage %+v", got)
	}
	wantError(t, app.Append(1, 2, 3, 4, 5, 6), stele.ErrClosed, "appender")
	wantError(t, app.Flush(), stele.ErrClosed)
}

func TestAppenderRefusesABadRowOnly(t *testing.T) {
	db := open(t, "", stele.Options{})
	exec(t, db, "CREATE TABLE t (name TEXT, note TEXT, n SMALLINT NOT NULL, day DATE)")
	app := appendTo(t, db, "t")
	check(t, app.Append("first", nil, 1, "2030-01-01"))
	for want, row := range map[string][]any{
		"has 2 values, but the table has 4":      {"a", "b"},
		`column "n": overflow`:                   {"lost", nil, 40000, nil},
		`column "n": it is NOT NULL`:             {nil, "lost", nil, nil},
		`column "n": 3.75 is not a whole number`: {"lost", "lost", 3.75, nil},
		`column "n": invalid input: "x"`:         {nil, nil, "x", nil},
		`column "day": a value of type BOOLEAN`:  {"lost", nil, 1, true},
		`column "note": a []int has no SQL type`: {"lost", []int{1}, 1, nil},
		`column "name": Append takes a`:          {tags{}, nil, 1, nil},
	} {
		wantError(t, app.Append(row...), want)
	}
	check(t, app.Append("second", "kept", 2.0, nil))
	check(t, app.Close())
	wantRows(t, db, "first NULL 1 2030-01-01; second kept 2 NULL", "SELECT * FROM t")
}

type (
	tags  map[string]string
	grade int
	cents struct{ amount *int }
	badge struct{ prefix, name string }
)

func (t tags) Value() (driver.Value, error)   { return fmt.Sprint(len(t), " tags"), nil }
func (l grade) Value() (driver.Value, error)  { return deepen(200, "level "+fmt.Sprint(int(l))), nil }
func (c cents) Value() (driver.Value, error)  { return int64(*c.amount), nil }
func (l *badge) Value() (driver.Value, error) { kept = l; return deepen(2000, l.prefix) + l.name, nil }

var kept *badge

// deepen moves the stack, which would leave any hidden pointer into it dangling.
func deepen(n int, s string) string {
	var pad [128]byte
	if pad[n%128] = 1; n > 0 {
		return deepen(n-1, s)[pad[(n+1)%128]:]
	}
	runtime.GC()
	return s
}

func TestAppenderTakesWhatParametersTake(t *testing.T) {
	db := open(t, "", stele.Options{})
	exec(t, db, "CREATE TABLE t (a TEXT, b TEXT, c INT, d INT, e TEXT, f DOUBLE, g TEXT, h DATE)")
	app := appendTo(t, db, "t")
	type id uint16
	amount, name := 250, []byte("bel")
	check(t, app.Append(grade(3), &badge{"la", string(name)}, &cents{&amount}, id(7), &tags{"a": "b"}, sql.Null[float64]{V: 0.5, Valid: true}, sql.NullString{}, (*grade)(nil)))
	check(t, app.Close())
	wantRows(t, db, "level 3 label 250 7 1 tags 0.5 NULL NULL", "SELECT * FROM t")
	if deepen(8000, ""); *kept != (badge{"la", "bel"}) {
		t.Errorf("a Valuer that kept its receiver has %q", *kept)
	}
}

func TestAppendDoesNotAllocate(t *testing.T) {
	db := open(t, "", stele.Options{DisableAutoMerge: true})
	exec(t, db, "CREATE TABLE t (a BIGINT, b DOUBLE, c TEXT, d TIMESTAMP, e NUMERIC(9,2), f INT)")
	app, n := appendTo(t, db, "t"), 1000
	defer app.Close()
	names := []string{"ada", "lin"}
	allocations := testing.AllocsPerRun(1000, func() {
		n++
		local := n
		if err := app.Append(n, float64(n), names[n%2], time.Unix(int64(n), 0), float64(n)/4, &local); err != nil {
			t.Error(err)
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations a row", allocations)
	}
}

func TestAppenderSpillsAndKeepsOrder(t *testing.T) {
	const rows = 300000
	db := open(t, t.TempDir(), stele.Options{MemoryLimit: 16 << 20, Threads: 3, DisableAutoMerge: true})
	exec(t, db, "CREATE TABLE t (k INT, i BIGINT, note TEXT) PRIMARY INDEX k")
	app := appendTo(t, db, "t")
	for i := range rows {
		if err := app.Append(i*7919%1000, i, fmt.Sprintf("%064x", uint64(i)*0x9e3779b97f4a7c15)); err != nil {
			t.Fatal(err)
		}
	}
	check(t, app.Close())
	exec(t, db, "SET memory_limit = '256MB'")
	wantRows(t, db, fmt.Sprint(rows, rows*(rows-1)/2, rows*64, 0), "SELECT count(*), sum(i), sum(length(note)), count(*) FILTER (WHERE k <> i * 7919 % 1000) FROM t")
	wantRows(t, db, "0; 1000; 2000; 3000", "SELECT i FROM t WHERE k = 0 LIMIT 4")
	wantRows(t, db, "299000", "SELECT i FROM t WHERE k = 0 OFFSET 299")
}

func TestAppenderFollowsItsTable(t *testing.T) {
	db := open(t, "", stele.Options{})
	exec(t, db, "CREATE TABLE t (k INT, v TEXT) PRIMARY INDEX k")
	app := appendTo(t, db, "t")
	check(t, app.Append(1, "a"))
	exec(t, db, "ALTER TABLE t ADD COLUMN w INT DEFAULT 5; ALTER TABLE t RENAME COLUMN v TO name; ALTER TABLE t RENAME TO u")
	check(t, app.Flush())
	check(t, app.Append(2, "b"))
	check(t, app.Flush())
	wantRows(t, db, "1 a 5; 2 b 5", "SELECT k, name, w FROM u ORDER BY k")

	check(t, app.Append(3, "c"))
	exec(t, db, "ALTER TABLE u DROP COLUMN name; ALTER TABLE u ADD COLUMN name TEXT")
	wantError(t, app.Flush(), stele.ErrConflict, `column "v" of table "u" was dropped`)
	wantError(t, app.Append(4, "d"), stele.ErrConflict)
	wantError(t, app.Close(), stele.ErrConflict)

	app = appendTo(t, db, "u")
	check(t, app.Append(5, 5, "e"))
	exec(t, db, "DROP TABLE u; CREATE TABLE u (k INT, w INT, name TEXT)")
	wantError(t, app.Close(), stele.ErrConflict, `table "u" was dropped`)
	wantRows(t, db, "0", "SELECT count(*) FROM u")
}

// Flushes that lose to an ALTER are run again, and must store each row once.
func TestAppendersRaceWithAlter(t *testing.T) {
	const appenders, flushes, rows = 2, 4, 30000
	db := open(t, "", stele.Options{Threads: 2})
	exec(t, db, "CREATE TABLE t (k INT, v0 INT) PRIMARY INDEX k")
	var group sync.WaitGroup
	for range appenders {
		app := appendTo(t, db, "t")
		group.Go(func() {
			for i := range flushes * rows {
				err := app.Append(-i, 1)
				if err == nil && i%rows == rows-1 {
					err = app.Flush()
				}
				if err != nil {
					t.Error(err)
					return
				}
			}
		})
	}
	const renames = 200
	for i := range renames {
		exec(t, db, fmt.Sprintf("ALTER TABLE t RENAME COLUMN v%d TO v%d", i, i+1))
		runtime.Gosched()
	}
	group.Wait()
	wantRows(t, db, fmt.Sprint(appenders*flushes*rows, flushes*rows), fmt.Sprintf("SELECT sum(v%d), count(DISTINCT k) FROM t", renames))
}

func TestAppenderStops(t *testing.T) {
	dir := t.TempDir()
	db := open(t, dir, stele.Options{})
	exec(t, db, "CREATE TABLE things (k INT) PARTITION BY k; CREATE VIEW v AS SELECT 1")
	ctx, cancel := context.WithCancel(t.Context())
	cancelled, err := db.NewAppender(ctx, "things")
	check(t, err)
	closed, tooMany := appendTo(t, db, "things"), appendTo(t, db, "things")
	for i := range 10001 {
		check(t, cancelled.Append(1))
		check(t, closed.Append(2))
		check(t, tooMany.Append(i))
	}
	wantError(t, tooMany.Close(), stele.ErrLimit, "partitions")
	cancel()
	wantError(t, cancelled.Append(1), context.Canceled)
	wantError(t, cancelled.Close(), context.Canceled)

	for table, want := range map[string]string{"thing": `did you mean "things"`, "v": "is a view"} {
		_, err = db.NewAppender(t.Context(), table)
		wantError(t, err, want)
	}
	_, err = db.NewAppender(ctx, "things")
	wantError(t, err, context.Canceled)

	check(t, db.Close())
	wantError(t, closed.Append(2), stele.ErrClosed)
	wantError(t, closed.Close(), stele.ErrClosed)
	_, err = db.NewAppender(t.Context(), "things")
	wantError(t, err, stele.ErrClosed)

	db = open(t, dir, stele.Options{ReadOnly: true})
	wantRows(t, db, "0", "SELECT count(*) FROM things")
	_, err = db.NewAppender(t.Context(), "things")
	wantError(t, err, stele.ErrReadOnly)
}

func TestAppenderKeepsIndexesRight(t *testing.T) {
	const totals = "SELECT k, sum(v), max(v) FROM t GROUP BY k ORDER BY k"
	for _, rows := range []int{10, 150000} {
		dir := t.TempDir()
		db := open(t, dir, stele.Options{DisableAutoMerge: true, Threads: 1})
		exec(t, db, "CREATE TABLE t (k INT, v BIGINT) PRIMARY INDEX v")
		app, plain := appendTo(t, db, "t"), connect(t, db)
		exec(t, plain, "SET use_aggregating_indexes = false")
		for _, meanwhile := range []string{
			"CREATE AGGREGATING INDEX i ON t (k, sum(v), max(v))",
			"",
			"DROP AGGREGATING INDEX i; CREATE AGGREGATING INDEX i ON t (k, max(v), count(*), sum(v))",
			"ALTER TABLE t ADD COLUMN w INT DEFAULT 2; CREATE AGGREGATING INDEX j ON t (w, count(*))",
		} {
			for i := range rows {
				if err := app.Append(i%3, i); err != nil {
					t.Fatal(err)
				}
			}
			exec(t, db, meanwhile)
			check(t, app.Flush())
			wantRows(t, db, text(t, plain, totals), totals)
			wantRows(t, db, "i", "SELECT index_name FROM information_schema.engine_query_history ORDER BY query_id DESC LIMIT 1")
		}
		wantRows(t, db, fmt.Sprint(2, 4*rows), "SELECT w, count(*) FROM t GROUP BY w")
		check(t, db.Close())
		checkup, err := engine.Check(t.Context(), dir, settings.Values{})
		if err != nil || len(checkup.Damage) > 0 {
			t.Errorf("%v, %v", checkup.Damage, err)
		}
	}
}
