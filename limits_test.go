package stele_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/steledb/stele"
)

func TestEachLimitIsNamedAndTheDatabaseLivesOn(t *testing.T) {
	db := open(t, "", stele.Options{})
	exec(t, db, "CREATE TABLE t (a BIGINT) PARTITION BY a")
	huge := strings.Repeat("x", 64<<20+1)
	columns := make([]string, 4097)
	for i := range columns {
		columns[i] = fmt.Sprintf("c%d INT", i)
	}
	for _, c := range []struct {
		query, names string
		args         []any
	}{
		{query: "SELECT '" + huge[8:] + "'", names: "64 MiB"},
		{query: "SELECT $1", names: "64 MiB", args: []any{huge}},
		{query: "SELECT repeat('xy', 40000000)", names: "64"},
		{query: "SELECT " + strings.Repeat("(", 100000) + "1" + strings.Repeat(")", 100000), names: "nest"},
		{query: "SELECT " + strings.Repeat("a + ", 100000) + "1 FROM t", names: "nest"},
		{query: strings.Repeat("SELECT * FROM (", 2000) + "SELECT 1" + strings.Repeat(") s", 2000), names: "nest"},
		{query: "CREATE TABLE wide (" + strings.Join(columns, ", ") + ")", names: "columns"},
		{query: "SELECT " + strings.Repeat("a, ", 4096) + "a FROM t", names: "columns"},
		{query: "INSERT INTO t SELECT i FROM generate_series(1, 10001) g(i)", names: "partitions"},
	} {
		wantError(t, failure(t, db, c.query, c.args...), stele.ErrLimit, c.names)
	}
	wantRows(t, db, "t 0", "SELECT table_name, number_of_rows FROM information_schema.tables")
	exec(t, db, "CREATE TABLE wide ("+strings.Join(columns[1:], ", ")+"); INSERT INTO wide (c4096) VALUES (7)")
	wantRows(t, db, "7", "SELECT c4096 FROM wide")
}

func TestCSVRecordLimit(t *testing.T) {
	if testing.Short() {
		t.Skip("writes 64 MiB")
	}
	path := filepath.Join(t.TempDir(), "long.csv")
	check(t, os.WriteFile(path, []byte("a,b\n1,"+strings.Repeat("x", 65<<20)+"\n"), 0o644))
	db := open(t, "", stele.Options{})
	wantError(t, failure(t, db, withLiteral("COPY t FROM $1", path)), stele.ErrLimit, "64")
	wantRows(t, db, "", "SHOW TABLES")
}

func TestMemoryLimitFailsTheStatementAndGivesAllBack(t *testing.T) {
	db := open(t, "", stele.Options{MemoryLimit: 16 << 20})
	for _, query := range []string{
		"SELECT count(*) FROM generate_series(1, 100000000) a(i) JOIN generate_series(1, 100000000) b(j) ON i < j",
		"SELECT median(i) FROM generate_series(1, 100000000) g(i)",
		"SELECT rank() OVER (ORDER BY i % 1000) FROM generate_series(1, 100000000) g(i)",
	} {
		wantError(t, failure(t, db, query), stele.ErrLimit, "memory_limit")
		wantRows(t, db, "20000", "SELECT count(DISTINCT i * i) FROM generate_series(1, 20000) g(i)")
	}
}

func TestBudgetStopsAWriteBeforeItChangesAnything(t *testing.T) {
	db := open(t, "", stele.Options{MaxRCU: 1})
	exec(t, db, "CREATE TABLE t PRIMARY INDEX a AS SELECT i AS a FROM generate_series(1, 400000) g(i)")
	for _, write := range []string{"DELETE FROM t WHERE a % 2 = 0", "UPDATE t SET a = a + 1", "INSERT INTO t SELECT a FROM t"} {
		result, err := db.Exec(t.Context(), write)
		wantError(t, err, stele.ErrBudget, "max_rcu")
		if result.RowsAffected != 0 || result.Usage.WCU != 0 || result.Usage.RCU > 1 {
			t.Errorf("%s: got %+v", write, result)
		}
	}
	wantRows(t, db, "2; 3", "SELECT a FROM t WHERE a BETWEEN 2 AND 3 ORDER BY a")
}

func TestDamagedBlockIsErrCorruptWithFileAndOffset(t *testing.T) {
	dir := t.TempDir()
	db := open(t, dir, stele.Options{})
	exec(t, db, "CREATE TABLE t AS SELECT i::BIGINT * i % 1000003 AS a FROM generate_series(1, 200000) g(i); CREATE TABLE sound AS SELECT 1 AS a")
	file := text(t, db, "SELECT location FROM information_schema.tablets WHERE table_name = 't'")
	check(t, db.Close())
	data := []byte(readFile(t, file))
	data[len(data)/2] ^= 1
	check(t, os.WriteFile(file, data, 0o644))

	db = open(t, dir, stele.Options{})
	for _, query := range []string{"SELECT sum(a) FROM t", "DELETE FROM t WHERE a % 2 = 0"} {
		wantError(t, failure(t, db, query), stele.ErrCorrupt, filepath.Base(file), "offset")
	}
	wantRows(t, db, "1", "SELECT a FROM sound")
	exec(t, db, "DROP TABLE t")
}
