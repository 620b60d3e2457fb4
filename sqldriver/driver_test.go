package sqldriver_test

import (
	"context"
	"database/sql"
	"errors"
	"io/fs"
	"net/url"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/steledb/stele"
	_ "github.com/steledb/stele/sqldriver"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// must is for calls that cannot fail unless another test does.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func open(t *testing.T, dsn string) *sql.DB {
	db := must(sql.Open("stele", dsn))
	t.Cleanup(func() { check(t, db.Close()) })
	return db
}

func wantValue(t *testing.T, row *sql.Row, want string) {
	t.Helper()
	var got string
	if check(t, row.Scan(&got)); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestOneSQLDBIsOneDatabaseInMemory(t *testing.T) {
	db := open(t, "")
	db.SetMaxIdleConns(0)
	must(db.Exec("CREATE TABLE t AS SELECT 1 AS a"))
	wantValue(t, db.QueryRow("SELECT a FROM t"), "1")
	wantValue(t, open(t, "").QueryRow("SELECT count(*) FROM information_schema.tables"), "0")
}

func TestDSNCarriesSettings(t *testing.T) {
	dir := t.TempDir()
	must(open(t, dir).Exec("CREATE TABLE t (a INT)"))
	db := open(t, dir+"?read_only=true&tenant=a%26b&file_access="+url.QueryEscape(t.TempDir())+"&file_access="+url.QueryEscape(t.TempDir()))
	wantValue(t, db.QueryRow("SHOW tenant"), "a&b")
	if _, err := db.Exec("DROP TABLE t"); !errors.Is(err, stele.ErrReadOnly) {
		t.Errorf("got %v", err)
	}
	for _, db := range []*sql.DB{db, open(t, "?file_access=")} {
		if _, err := db.Exec("SELECT * FROM read_csv('driver_test.go')"); !errors.Is(err, fs.ErrPermission) {
			t.Errorf("got %v", err)
		}
	}
	for dsn, words := range map[string]string{"?thread=2": `"threads"`, "?threads=x": "threads", "?a=%": "DSN"} {
		if _, err := sql.Open("stele", dsn); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%s: got %v", dsn, err)
		}
	}
	if err := open(t, dir+"-missing?read_only=1").Ping(); err == nil {
		t.Error("pinged a database that is not there")
	}
}

func TestValuesAndColumnTypes(t *testing.T) {
	db := open(t, "")
	must(db.Exec("CREATE TABLE t (b BOOLEAN, i SMALLINT, n NUMERIC(30,2), f REAL, s TEXT, y BYTEA, d DATE, ts TIMESTAMP)"))
	when := time.Date(2030, 1, 2, 3, 4, 5, 6000, time.UTC)
	want := []any{true, int64(7), "1234567890123456789012.30", 0.5, "x", []byte{0}, when.Truncate(24 * time.Hour), when}
	insert := must(db.Prepare("INSERT INTO t VALUES (?, ?, ?, ?, ?, ?, ?, ?)"))
	defer insert.Close()
	if n := must(must(insert.Exec(want...)).RowsAffected()); n != 1 {
		t.Errorf("affected %d rows", n)
	}
	rows := must(db.Query("SELECT * FROM t"))
	defer rows.Close()
	got, dest := make([]any, len(want)), make([]any, len(want))
	var names []string
	for i, column := range must(rows.ColumnTypes()) {
		dest[i] = &got[i]
		names = append(names, column.DatabaseTypeName())
		precision, scale, decimal := column.DecimalSize()
		if column.ScanType() != reflect.TypeOf(want[i]) || decimal != (i == 2) || decimal && (precision != 30 || scale != 2) {
			t.Errorf("column %s is %+v", column.Name(), column)
		}
	}
	rows.Next()
	check(t, errors.Join(rows.Scan(dest...), rows.Err()))
	if !reflect.DeepEqual(got, want) || strings.Join(names, " ") != "BOOLEAN SMALLINT NUMERIC REAL TEXT BYTEA DATE TIMESTAMP" {
		t.Errorf("got %v of types %v", got, names)
	}
	if _, err := db.Exec("SELECT $1", sql.Named("a", 1)); err == nil {
		t.Error("a named parameter was taken")
	}
}

func TestTransactions(t *testing.T) {
	ctx, db := t.Context(), open(t, "")
	must(db.Exec("CREATE TABLE t AS SELECT 1 AS a"))
	winner, loser := must(db.Begin()), must(db.Begin())
	reader := must(db.BeginTx(ctx, &sql.TxOptions{ReadOnly: true, Isolation: sql.LevelSnapshot}))
	must(winner.Exec("UPDATE t SET a = 2"))
	must(loser.Exec("UPDATE t SET a = 3"))
	check(t, winner.Commit())
	if err := loser.Commit(); !errors.Is(err, stele.ErrConflict) {
		t.Errorf("got %v", err)
	}
	wantValue(t, reader.QueryRow("SELECT a FROM t"), "1")
	if _, err := reader.Exec("DELETE FROM t"); !errors.Is(err, stele.ErrReadOnly) {
		t.Errorf("got %v", err)
	}
	check(t, reader.Rollback())
	wantValue(t, db.QueryRow("SELECT a FROM t"), "2")
	if _, err := db.BeginTx(ctx, &sql.TxOptions{Isolation: sql.LevelSerializable}); err == nil {
		t.Error("promised serializability")
	}
}

func TestPooledConnectionForgetsItsSession(t *testing.T) {
	ctx, db := t.Context(), open(t, "?max_rcu=9")
	db.SetMaxOpenConns(1)
	for _, leftOver := range []string{"SET max_rcu = 1", "SET max_rcu = 1; BEGIN; CREATE TABLE t (a INT)"} {
		conn := must(db.Conn(ctx))
		must(conn.ExecContext(ctx, leftOver))
		wantValue(t, conn.QueryRowContext(ctx, "SHOW max_rcu"), "1")
		check(t, conn.Close())
		wantValue(t, db.QueryRow("SHOW max_rcu"), "9")
		wantValue(t, db.QueryRow("SELECT count(*) FROM information_schema.tables"), "0")
	}
}

func TestContextStopsAStatementAndNamesItsTenant(t *testing.T) {
	db := open(t, "")
	ctx, cancel := context.WithTimeout(stele.WithTenant(t.Context(), "acme"), 50*time.Millisecond)
	defer cancel()
	if _, err := db.ExecContext(ctx, "SELECT max(i % 1009) FROM generate_series(1, 1000000000000000) g(i)"); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
	wantValue(t, db.QueryRowContext(stele.WithTenant(t.Context(), "acme"), "SHOW tenant"), "acme")
}

func TestEngineIsChosenForACallOrAConnection(t *testing.T) {
	ctx, db := t.Context(), open(t, ":memory:")
	db.SetMaxOpenConns(1)
	const last = "SELECT engine_name FROM information_schema.engine_query_history WHERE query_text = 'SELECT 1' ORDER BY query_id DESC LIMIT 1"
	must(db.ExecContext(ctx, "CREATE ENGINE e"))
	must(db.ExecContext(stele.WithEngine(ctx, "e"), "SELECT 1"))
	wantValue(t, db.QueryRowContext(ctx, last), "e")
	must(db.ExecContext(ctx, "USE ENGINE e"))
	must(db.ExecContext(ctx, "SELECT 1"))
	wantValue(t, db.QueryRowContext(ctx, last), "system")
	if _, err := os.Stat(":memory:"); err == nil {
		t.Error("the database is in a directory")
	}
}
