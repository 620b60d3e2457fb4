package stele_test

import (
	"fmt"
	"io/fs"
	"os"
	"strings"
	"testing"

	"github.com/steledb/stele"
)

const everyType = `(b BOOLEAN, i2 SMALLINT, i4 INTEGER, i8 BIGINT, n4 NUMERIC(5,2), n8 NUMERIC(18,4), n16 NUMERIC(38,0), frac NUMERIC(38,38),
	f4 REAL, f8 DOUBLE PRECISION, s TEXT, bytes BYTEA, d DATE, ts TIMESTAMP, ms TIMESTAMP(3), tz TIMESTAMPTZ)`

const edgeRows = `
	(TRUE, -32768, -2147483648, -9223372036854775808, -999.99, -99999999999999.9999, '-99999999999999999999999999999999999999', '-0.99999999999999999999999999999999999999',
		'-Infinity', '-Infinity', '', '', '4713-01-01 BC', '0001-01-01 00:00:00', '1969-12-31 23:59:59.999', '0001-01-01 00:00:00 BC'),
	(FALSE, 32767, 2147483647, 9223372036854775807, 999.99, 99999999999999.9999, '99999999999999999999999999999999999999', '0.00000000000000000000000000000000000001',
		'Infinity', 'Infinity', E'a,"b";\t|\r\n\\ é😀 ', '\x00ff0a2c22', '290000-12-31', '290000-12-31 23:59:59.999999', '9999-12-31 23:59:59.001', '2024-03-31 02:30:00+05:30'),
	(NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL),
	(TRUE, 0, 0, 0, 0, 0, 0, 0, 'NaN', 'NaN', 'NULL', 'x', '1970-01-01', '1970-01-01', '1970-01-01', '1970-01-01'),
	(TRUE, 1, 1, 1, 1.25, 1.234, 1, 0.5, '-0', '-0', ' 007', NULL, '2024-02-03', '2024-02-03 04:05:06', NULL, NULL),
	(NULL, 2, 2, 2, 2, 2, 2, 0, 3.4028235e38, 5e-324, NULL, '\x5c78', NULL, NULL, NULL, NULL)`

func TestEveryTypeRoundTripsThroughEveryFormat(t *testing.T) {
	inFolderOf(t)
	db := open(t, "", stele.Options{})
	exec(t, db, "CREATE TABLE t "+everyType+"; INSERT INTO t VALUES "+edgeRows)
	const show = "SELECT *, s IS NULL, bytes IS NULL FROM "
	want := text(t, db, show+"t")
	for _, c := range [][2]string{
		{"a.csv", ""}, {"a.tsv", ""}, {"a.json", ""}, {"a.parquet", ""}, {"a.csv.gz", ""}, {"a.jsonl.zst", ""},
		{"b", "TYPE = CSV COMPRESSION = ZSTD HEADER = FALSE DELIMITER = '-' NULL_STRING = 'NULL'"},
		{"c", "(FORMAT PARQUET, COMPRESSION NONE)"}, {"d.parquet", "COMPRESSION = GZIP"}, {"e.parquet", "COMPRESSION = 'zstd'"},
		{"f.parquet", "COMPRESSION = LZ4"}, {"g.parquet", "COMPRESSION = BROTLI"},
	} {
		t.Run(c[0], func(t *testing.T) {
			file := "'" + c[0] + "' " + c[1]
			if rows := exec(t, db, "COPY t TO "+file).RowsAffected; rows != 6 {
				t.Errorf("wrote %d rows", rows)
			}
			exec(t, db, "DROP TABLE IF EXISTS back; CREATE TABLE back "+everyType+"; COPY back FROM "+file)
			wantRows(t, db, want, show+"back")
			exec(t, db, "COPY (SELECT * FROM t LIMIT 0) TO "+file+"; COPY back FROM "+file)
			wantRows(t, db, "6", "SELECT count(*) FROM back")

			for _, column := range []string{"s TEXT", "i4 INTEGER"} {
				name := strings.Fields(column)[0]
				exec(t, db, fmt.Sprintf("COPY t (%s) TO %s; DROP TABLE back; CREATE TABLE back (%s); COPY back FROM %[2]s", name, file, column))
				query := fmt.Sprintf("SELECT %s, %[1]s IS NULL FROM ", name)
				wantRows(t, db, text(t, db, query+"t"), query+"back")
			}
		})
	}
	exec(t, db, "COPY t TO 'a.parquet'; COPY found FROM 'a.parquet'")
	wantRows(t, db, strings.Replace(text(t, db, "DESCRIBE t"), "TIMESTAMP(3)", "TIMESTAMP", 1), "DESCRIBE found")
	exec(t, db, "COPY (SELECT INTERVAL '-1 day 1 microsecond' AS a, NULL AS a, 1 + 1) TO 'a.parquet'")
	wantRows(t, db, "-1 days +00:00:00.000001 NULL 2", "SELECT * FROM read_parquet('a.parquet')")
}

func TestLargeExportKeepsItsOrderInLittleMemory(t *testing.T) {
	inFolderOf(t)
	db := open(t, "", stele.Options{MemoryLimit: 32 << 20, Threads: 3})
	// Constant, dictionary and flat vectors, runs of NULLs, and batches thinned by a filter.
	const rows = `SELECT i, 'same' AS c, i / 1000 AS run, CASE WHEN i % 3 > 0 AND i / 30000 <> 1 THEN 'v' || i % 300 END AS few,
		CASE WHEN i % 7 > 0 THEN 'text ' || i END AS many, i % 5 = 0 AS flag, NULL::INT AS nothing
		FROM generate_series(1, 200000) g(i) WHERE i < 130000 OR i % 11 = 0`
	const differences = "SELECT count(*) FROM (SELECT row_number() OVER () AS n, * FROM %s) a FULL JOIN numbered b USING (n) WHERE " +
		"a.i IS DISTINCT FROM b.i OR a.c <> b.c OR a.run <> b.run OR a.few IS DISTINCT FROM b.few OR a.many IS DISTINCT FROM b.many OR a.flag <> b.flag OR a.nothing IS NOT NULL"
	checker := open(t, "", stele.Options{})
	exec(t, checker, "CREATE TABLE numbered AS SELECT row_number() OVER (ORDER BY i) AS n, * FROM ("+rows+") r")
	exec(t, db, "COPY ("+rows+") TO 'a.parquet'; COPY ("+rows+") TO 'a.csv.zst'; COPY (SELECT * FROM read_parquet('a.parquet')) TO 'b.parquet'")
	for _, source := range []string{"read_parquet('b.parquet')", "read_csv('a.csv.zst')"} {
		wantRows(t, checker, "0", fmt.Sprintf(differences, source))
	}
}

func TestExportIsCompleteOrAbsent(t *testing.T) {
	inFolderOf(t, "out/old.csv", "old")
	db := open(t, "db", stele.Options{MemoryLimit: 16 << 20})
	for _, name := range []string{"out/old.csv", "out/new.parquet"} {
		wantError(t, failure(t, db, withLiteral("COPY (SELECT 1 / (300000 - i) FROM generate_series(1, 300000) g(i)) TO $1", name)), "zero")
	}
	exec(t, db, "EXPLAIN COPY (SELECT 1) TO 'out/explained.csv'")
	entries, err := os.ReadDir("out")
	if check(t, err); len(entries) != 1 || readFile(t, "out/old.csv") != "old" {
		t.Errorf("the folder has %v", entries)
	}
	for options, want := range map[string]any{
		"'out'":                                 "is a folder",
		"'absent/a.csv'":                        fs.ErrNotExist,
		"'db/anything'":                         "database's own files",
		"'a.csv' WITH TYPE = XML":               "must be CSV, TSV, JSON or PARQUET",
		"'a.csv' WITH COMPRESSION = SNAPPY":     "is for Parquet",
		"'a.json' WITH ESCAPE_FORMULAS = TRUE":  "is for CSV and TSV",
		"'a.csv' WITH NULL_STRING = 'a,b'":      "cannot hold the delimiter",
		"'a.csv' WITH SHARD = '1/2'":            "unknown option SHARD",
		"'a.csv' WITH TYPE = CSV FORMAT = JSON": "given twice",
	} {
		wantError(t, failure(t, db, "COPY (SELECT 1) TO "+options), want)
	}
}

func TestExportNeedsNoRightToChangeTables(t *testing.T) {
	inFolderOf(t)
	db := open(t, "db", stele.Options{})
	exec(t, db, "CREATE TABLE t AS SELECT 1 AS a")
	conn, err := db.Conn(t.Context())
	check(t, err)
	defer conn.Close()
	exec(t, conn, "BEGIN READ ONLY; COPY t TO 'a.csv'; COMMIT")
	reader := open(t, "db", stele.Options{ReadOnly: true})
	exec(t, reader, "COPY t TO 'b.csv'; EXPLAIN ANALYZE COPY t TO 'c.csv'")
	for _, name := range []string{"a.csv", "b.csv", "c.csv"} {
		if got := readFile(t, name); got != "a\n1\n" {
			t.Errorf("%s has %q", name, got)
		}
	}
	wantError(t, failure(t, reader, "COPY t FROM 'a.csv'"), stele.ErrReadOnly)
	wantError(t, failure(t, reader, "COPY t TO 'db/stele.format'"), fs.ErrPermission)
}

func TestRowsThatLookEmptyRoundTrip(t *testing.T) {
	inFolderOf(t)
	db := open(t, "", stele.Options{})
	for _, rows := range []string{
		`SELECT * FROM (VALUES (NULL, NULL), ('', ''), (NULL, ''), (' ', NULL), (chr(160), chr(8195)), ('x', 'y'), (NULL, NULL)) v(a, b)`,
		`SELECT NULL::TEXT AS a, NULL::BYTEA AS "first name", NULL::TEXT AS "x,y", NULL::TEXT AS "2024"`,
		`SELECT * FROM (VALUES (NULL), ('x'), (NULL)) v(a)`,
		// The one such row comes long after the header is written.
		`SELECT CASE WHEN i < 125000 THEN 'x' END AS a, NULL::TEXT AS b FROM generate_series(1, 125000) g(i)`,
	} {
		exec(t, db, "DROP TABLE IF EXISTS t; CREATE TABLE t AS "+rows)
		for _, file := range []string{"'a.csv'", "'a.tsv'"} {
			exec(t, db, "COPY t TO "+file+"; DROP TABLE IF EXISTS back; CREATE TABLE back AS SELECT * FROM t LIMIT 0; COPY back FROM "+file)
			wantRows(t, db, "0", "SELECT count(*) FROM (SELECT * FROM t EXCEPT ALL SELECT * FROM back) lost")
			for _, loaded := range []string{"back", "read_csv(" + file + ")"} {
				wantRows(t, db, text(t, db, "SELECT count(*) FROM t"), "SELECT count(*) FROM "+loaded)
			}
		}
	}
	if exec(t, db, "COPY (SELECT 'x' AS a, NULL::TEXT AS b) TO 'a.csv'"); readFile(t, "a.csv") != "a,b\nx,\n" {
		t.Errorf("a file without such rows is %q", readFile(t, "a.csv"))
	}
}

func TestEscapeFormulas(t *testing.T) {
	inFolderOf(t)
	db := open(t, "", stele.Options{})
	const query = `COPY (SELECT s AS "=name", -1 AS n FROM (VALUES ('=1+1'), ('@a'), (' -2'), (E'\t+3'), ('a;=4'), ('a=b')) v(s)) TO 'a.csv'`
	exec(t, db, query+" WITH ESCAPE_FORMULAS = TRUE")
	if got, want := readFile(t, "a.csv"), "\"'=name\",n\n\"'=1+1\",-1\n\"'@a\",-1\n\"' -2\",-1\n\"'\t+3\",-1\n\"a;=4\",-1\na=b,-1\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	if exec(t, db, query); strings.Contains(readFile(t, "a.csv"), "'") {
		t.Error("text was changed without the option")
	}
}
