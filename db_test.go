package stele_test

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/steledb/stele"
)

// endless never finishes by itself.
const endless = "SELECT max(i % 1000003) FROM generate_series(1, 1000000000000000) g(i)"

func TestCommitsSurviveAReopenAndTheRestDoesNot(t *testing.T) {
	dir := t.TempDir()
	db := open(t, dir, stele.Options{})
	exec(t, db, "CREATE TABLE t (a BIGINT) PRIMARY INDEX a; INSERT INTO t SELECT i FROM generate_series(1, 100000) g(i)")
	exec(t, db, "DELETE FROM t WHERE a % 10 = 0; CREATE VIEW v AS SELECT count(*), max(a) FROM t")
	tx := begin(t, db)
	exec(t, tx, "INSERT INTO t SELECT i::BIGINT * i FROM generate_series(1, 100000) g(i)")
	check(t, db.Close())
	wantError(t, tx.Commit(t.Context()), stele.ErrClosed)

	db = open(t, dir, stele.Options{ReadOnly: true})
	wantRows(t, db, "90000 99999", "SELECT * FROM v")
	for _, write := range []string{"INSERT INTO t VALUES (1)", "DELETE FROM t WHERE false", "DROP TABLE t", "CREATE TABLE u (a INT)", "VACUUM", "EXPLAIN ANALYZE DELETE FROM t"} {
		wantError(t, failure(t, db, write), stele.ErrReadOnly)
	}
	exec(t, db, "SET auto_merge = false; EXPLAIN DELETE FROM t")
}

func TestOpenRefusesWhatCannotWork(t *testing.T) {
	missing := filepath.Join(t.TempDir(), "missing")
	for words, options := range map[string]stele.Options{
		"missing": {ReadOnly: true}, "memory_limit": {MemoryLimit: -1}, "threads": {Threads: -1}, "max_rcu": {MaxRCU: -1}, "file_access": {FileAccess: []string{""}},
	} {
		_, err := stele.Open(t.Context(), missing, options)
		wantError(t, err, words)
	}
	_, err := os.Stat(missing)
	wantError(t, err, fs.ErrNotExist)
}

func TestScriptStopsAtItsFirstFailure(t *testing.T) {
	db := open(t, "", stele.Options{})
	result, err := db.Exec(t.Context(), "CREATE TABLE t (a INT); INSERT INTO t VALUES (1); INSERT INTO t VALUES (2), (3);\nINSERT INTO u VALUES (4); INSERT INTO t VALUES (5)")
	wantError(t, err, "line 2, column 13", `"t"`)
	if result.RowsAffected != 3 || result.Usage.WCU != 2 {
		t.Errorf("got %+v", result)
	}
	wantError(t, failure(t, db, "INSERT INTO t VALUES (6); SELEC"), "syntax")
	wantRows(t, db, "1; 2; 3; 7", "INSERT INTO t VALUES (7); SELECT a FROM t ORDER BY a")
	wantRows(t, db, "", " -- nothing ")
}

func TestDBRefusesWhatNeedsAConn(t *testing.T) {
	db := open(t, "", stele.Options{})
	for _, query := range []string{"BEGIN", "COMMIT", "ROLLBACK", "SET max_rcu = 1", "CREATE TABLE t (a INT); SET tenant = 'x'"} {
		wantError(t, failure(t, db, query), "Conn")
	}
	wantRows(t, db, "", "SHOW TABLES")
	tx := begin(t, db)
	wantError(t, failure(t, tx, "COMMIT"), "Tx")
	check(t, tx.Rollback())
}

func TestSettingsKeepToTheirScope(t *testing.T) {
	db := open(t, "", stele.Options{Tenant: "house", Threads: 3})
	a, b := connect(t, db), connect(t, db)
	exec(t, a, "SET tenant = 'acme'; SET memory_limit = '64MB'; SET threads = 1")
	wantRows(t, a, "acme", "SHOW tenant")
	wantRows(t, b, "house", "SHOW tenant")
	wantRows(t, b, "64MB", "SHOW memory_limit")
	wantRows(t, b, "3", "RESET threads; SHOW threads")
}

func TestTenantCoversACallOrATransaction(t *testing.T) {
	db := open(t, "", stele.Options{})
	check(t, db.Update(stele.WithTenant(t.Context(), "whole"), func(tx *stele.Tx) error {
		exec(t, tx, "SELECT 1")
		_, err := tx.Exec(stele.WithTenant(t.Context(), "one"), "SELECT 2")
		return err
	}))
	exec(t, db, "SELECT 3")
	wantRows(t, db, "whole; one; default", "SELECT tenant FROM information_schema.engine_query_history WHERE query_text LIKE 'SELECT _' ORDER BY query_id")
}

func TestFileAccessFencesEveryWayToAFile(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, dir := range []string{"open", "private"} {
		check(t, os.Mkdir(dir, 0o755))
		check(t, os.WriteFile(dir+"/a.csv", []byte("n\n1\n"), 0o644))
	}
	db := open(t, "", stele.Options{FileAccess: []string{"open"}})
	wantRows(t, db, "1", "SELECT n FROM read_csv('open/*.csv')")
	denied := []string{"private/a.csv", "private", "open/../private/a.csv", "*/a.csv", "private/missing.csv", "private/*.missing"}
	if os.Symlink("../private/a.csv", "open/link.csv") == nil {
		denied = append(denied, "open/link.csv", "open", "open/*.csv")
	}
	for _, path := range denied {
		for _, query := range []string{"SELECT * FROM read_csv($1)", "SELECT * FROM read_parquet($1)", "COPY t FROM $1", "CREATE VIEW v AS SELECT * FROM read_csv($1)"} {
			wantError(t, failure(t, db, withLiteral(query, path)), fs.ErrPermission, "file_access")
		}
	}
}

func TestPlansFollowTheSchemaAndFiles(t *testing.T) {
	db := open(t, "", stele.Options{})
	const query = "SELECT * FROM t"
	wantRows(t, db, "1", "CREATE TABLE t AS SELECT 1 AS a; "+query)
	wantRows(t, db, "1", query)

	// Two transactions each make one change, so a mere count of changes would confuse them.
	first, second := begin(t, db), begin(t, db)
	exec(t, first, "ALTER TABLE t ADD COLUMN b TEXT DEFAULT 'first'")
	exec(t, second, "ALTER TABLE t ADD COLUMN b INT DEFAULT 2")
	wantRows(t, first, "1 first", query)
	wantRows(t, second, "1 2", query)
	wantRows(t, db, "1", query)
	check(t, errors.Join(first.Rollback(), second.Rollback()))
	exec(t, db, "DROP TABLE t; CREATE TABLE t AS SELECT 'new' AS a")
	wantRows(t, db, "new", query)

	path := filepath.Join(t.TempDir(), "a.csv")
	for content, want := range map[string]string{"a\n1\n": "1", "a,b\nx,2\n": "x 2"} {
		check(t, os.WriteFile(path, []byte(content), 0o644))
		wantRows(t, db, want, withLiteral("SELECT * FROM read_csv($1)", path))
	}
}

func TestCancellingStopsAStatementAndLeavesNothing(t *testing.T) {
	db := open(t, "", stele.Options{})
	exec(t, db, "CREATE TABLE t (a BIGINT)")
	for _, query := range []string{endless, "INSERT INTO t " + endless} {
		ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
		_, err := db.Exec(ctx, query)
		cancel()
		wantError(t, err, context.DeadlineExceeded)
	}

	ctx, cancel := context.WithCancel(t.Context())
	rows, err := db.Query(ctx, "SELECT i FROM generate_series(1, 100) g(i)")
	check(t, err)
	rows.Next()
	cancel()
	if rows.Next() {
		t.Error("rows go on after their context")
	}
	wantError(t, rows.Err(), context.Canceled)
	_, err = db.Exec(ctx, "INSERT INTO t VALUES (1)")
	wantError(t, err, context.Canceled)
	wantRows(t, db, "0", "SELECT count(*) FROM t")
	wantRows(t, db, "4", "SELECT count(*) FROM information_schema.engine_query_history WHERE status = 'CANCELED_EXECUTION'")
}

func TestCloseEndsAllOpenWork(t *testing.T) {
	ctx := t.Context()
	db := open(t, t.TempDir(), stele.Options{Threads: 4})
	exec(t, db, "CREATE TABLE t AS SELECT i FROM generate_series(1, 200000) g(i)")
	conn, tx := connect(t, db), begin(t, db)
	stmt, err := db.Prepare(ctx, "SELECT 1")
	check(t, err)
	rows, err := db.Query(ctx, "SELECT i FROM t")
	check(t, err)
	rows.Next()

	var started, running sync.WaitGroup
	for _, query := range []string{endless, "INSERT INTO t VALUES (1)", "UPDATE t SET i = 0 WHERE i = 1", "SELECT i FROM t", "VACUUM"} {
		started.Add(1)
		running.Go(func() {
			started.Done()
			var err error
			for err == nil {
				_, err = rowsText(ctx, db, query)
			}
			if !errors.Is(err, stele.ErrClosed) {
				t.Errorf("%s: %v", query, err)
			}
		})
	}
	started.Wait()
	exec(t, tx, "INSERT INTO t SELECT i FROM t")
	check(t, db.Close())
	running.Wait()

	if rows.Next() {
		t.Error("rows go on after Close")
	}
	_, stmtErr := stmt.Exec(ctx)
	_, connErr := db.Conn(ctx)
	_, beginErr := db.Begin(ctx)
	for _, err := range []error{rows.Err(), stmtErr, connErr, beginErr, failure(t, db, ""), failure(t, conn, "SELECT 1"), failure(t, tx, "SELECT 1"), tx.Rollback()} {
		wantError(t, err, stele.ErrClosed)
	}
}

func TestEndedHandlesGiveErrors(t *testing.T) {
	ctx := t.Context()
	db := open(t, "", stele.Options{})
	exec(t, db, "CREATE TABLE t AS SELECT i FROM generate_series(1, 10000) g(i)")
	conn, tx := connect(t, db), begin(t, db)
	exec(t, conn, "BEGIN; DELETE FROM t WHERE i > 5000")
	for h, end := range map[handle]func() error{conn: conn.Close, tx: func() error { return tx.Commit(ctx) }} {
		rows, err := h.Query(ctx, "SELECT i FROM t")
		check(t, err)
		check(t, end())
		if rows.Next() {
			t.Errorf("rows outlive their %T", h)
		}
		wantError(t, rows.Err(), stele.ErrClosed)
		wantError(t, failure(t, h, "SELECT 1"), stele.ErrClosed)
	}
	wantRows(t, db, "10000", "SELECT count(*) FROM t")

	stmt, err := db.Prepare(ctx, "SELECT 1")
	check(t, err)
	check(t, stmt.Close())
	_, err = stmt.Query(ctx)
	wantError(t, err, stele.ErrClosed)
}

func TestConnRefusesASecondCallAtOnce(t *testing.T) {
	conn := connect(t, open(t, "", stele.Options{}))
	ctx, cancel := context.WithCancel(t.Context())
	errs := make(chan error)
	for range 2 {
		go func() {
			_, err := conn.Exec(ctx, endless)
			errs <- err
		}()
	}
	refusal := <-errs
	cancel()
	wantError(t, <-errs, context.Canceled)
	wantError(t, refusal, "one statement at a time")
	wantRows(t, conn, "1", "SELECT 1")
}
