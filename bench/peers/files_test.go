package main

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func openInMemory(t *testing.T) (p pair) {
	for _, e := range engines {
		db, err := e.open("", 2, false)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = db.Close() })
		p[e] = db
	}
	return p
}

func mustAnswer(t *testing.T, db *sql.DB, query string) answer {
	t.Helper()
	a, err := fetch(db.QueryContext(t.Context(), query))
	if err != nil {
		t.Fatalf("%.300s: %v", query, err)
	}
	return a
}

func TestParquetLoadsAsDuckDBReadsIt(t *testing.T) {
	root := os.Getenv("STELE_TESTDATA")
	if root == "" {
		t.Skip("STELE_TESTDATA is not set")
	}
	files, _ := filepath.Glob(filepath.Join(root, "parquet", "*.parquet"))
	if len(files) == 0 {
		t.Fatalf("%s has no Parquet files", root)
	}
	p := openInMemory(t)
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			var items []string
			var nested []int
			for i, column := range mustAnswer(t, p[duck], "DESCRIBE FROM read_parquet("+quote(file)+")") {
				item, kind := fmt.Sprintf("#%d", i+1), fmt.Sprint(column[1])
				if strings.HasSuffix(kind, "]") || strings.HasPrefix(kind, "STRUCT") || strings.HasPrefix(kind, "MAP") {
					item, nested = "to_json("+item+")::TEXT", append(nested, i)
				}
				items = append(items, item)
			}
			answers := [2]answer{
				stele: mustAnswer(t, p[stele], "DROP TABLE IF EXISTS t; COPY t FROM "+quote(file)+"; SELECT * FROM t"),
				duck:  mustAnswer(t, p[duck], "SELECT "+strings.Join(items, ", ")+" FROM read_parquet("+quote(file)+")"),
			}
			for _, a := range answers {
				for _, row := range a {
					for _, i := range nested {
						row[i] = respelled(t, row[i])
					}
				}
			}
			if err := agree(answers, true); err != nil {
				t.Errorf("%.1500v", err)
			}
		})
	}
}

// respelled returns JSON text in one spelling of its numbers and strings.
func respelled(t *testing.T, text any) any {
	if text == nil {
		return nil
	}
	var value any
	if err := json.Unmarshal([]byte(fmt.Sprint(text)), &value); err != nil {
		t.Fatalf("%v: %v", text, err)
	}
	spelled, _ := json.Marshal(value)
	return string(spelled)
}

// exportedColumns are a type and values that both engines spell alike.
var exportedColumns = [][]string{
	{"BOOLEAN", "true", "false"},
	{"SMALLINT", "-32768", "32767"},
	{"INTEGER", "-2147483648", "0", "2147483647"},
	{"BIGINT", "-9223372036854775808", "9223372036854775807"},
	{"DECIMAL(5,2)", "-999.99", "0.01"},
	{"DECIMAL(18,4)", "-99999999999999.9999", "1.5"},
	{"DECIMAL(38,0)", "-99999999999999999999999999999999999999", "99999999999999999999999999999999999999", "7"},
	{"REAL", "NaN", "-Infinity", "0.1", "3.4028235e38"},
	{"DOUBLE", "NaN", "Infinity", "-1.7976931348623157e308", "0.30000000000000004"},
	{"DOUBLE", "-1.5", "0", "2.5"},
	{"TEXT", "", "NULL", " a,\"b\";\t|\n\\ é😀 ", "007"},
	{"DATE", "0001-01-01", "1969-12-31", "9999-12-31", "290000-12-31"},
	{"TIMESTAMP", "0001-01-01 00:00:00", "1969-12-31 23:59:59.999999", "290000-12-31 23:59:59.5"},
	{"TIMESTAMPTZ", "2024-03-31 02:30:00+05:30", "1900-01-01 00:00:00+00"},
}

func TestDuckDBReadsExports(t *testing.T) {
	// Each column cycles through its values and NULL.
	var items, types []string
	for c, column := range exportedColumns {
		item := fmt.Sprintf("CASE i %% %d", len(column))
		for i, value := range column[1:] {
			item += fmt.Sprintf(" WHEN %d THEN CAST(%s AS %s)", i, quote(value), column[0])
		}
		items, types = append(items, fmt.Sprintf("%s END AS c%d", item, c)), append(types, fmt.Sprintf("c%d: %s", c, quote(column[0])))
	}
	create := "CREATE TABLE t AS SELECT i::BIGINT AS i, 'text ' || i AS s, " + strings.Join(items, ", ") + " FROM generate_series(1, 25000) g(i)"
	columns := "columns = {i: 'BIGINT', s: 'TEXT', " + strings.Join(types, ", ") + "}"
	p, dir := openInMemory(t), t.TempDir()
	for _, db := range p {
		mustAnswer(t, db, create)
	}
	asCSV := "read_csv(%s, allow_quoted_nulls = false, " + columns + ")"
	// DuckDB reads a number in JSON as a DOUBLE, which cannot hold the long decimals.
	asJSON := "(SELECT j.* REPLACE (t.c5 AS c5, t.c6 AS c6) FROM read_json(%s, " + strings.NewReplacer("DECIMAL(38,0)", "DOUBLE", "DECIMAL(18,4)", "DOUBLE").Replace(columns) +
		") j JOIN t ON j.i = t.i AND j.c5::REAL IS NOT DISTINCT FROM t.c5::REAL AND j.c6::REAL IS NOT DISTINCT FROM t.c6::REAL ORDER BY j.i)"
	for _, c := range [][3]string{
		{"a.csv", "", asCSV}, {"a.tsv.gz", "", asCSV}, {"a.csv.zst", "", asCSV}, {"a.json", "", asJSON},
		{"a.parquet", "", "%s"}, {"none.parquet", "COMPRESSION = NONE", "%s"}, {"zstd.parquet", "COMPRESSION = ZSTD", "%s"},
		{"gzip.parquet", "COMPRESSION = GZIP", "%s"}, {"lz4.parquet", "COMPRESSION = LZ4", "%s"}, {"brotli.parquet", "COMPRESSION = BROTLI", "%s"},
	} {
		t.Run(c[0], func(t *testing.T) {
			file := quote(filepath.Join(dir, c[0]))
			mustAnswer(t, p[stele], "COPY t TO "+file+" "+c[1])
			mustAnswer(t, p[duck], "CREATE OR REPLACE TABLE back AS FROM "+fmt.Sprintf(c[2], file))
			for _, query := range []string{"FROM back EXCEPT ALL FROM t", "FROM t WHERE i > (SELECT count(*) FROM back)", "FROM back WHERE i <> rowid + 1"} {
				if a := mustAnswer(t, p[duck], query+" LIMIT 1"); a != nil {
					t.Errorf("%s: %v", query, a)
				}
			}
		})
	}

	// DuckDB prunes by the statistics, so they must hold every value.
	file := quote(filepath.Join(dir, "a.parquet"))
	for c, column := range exportedColumns {
		for _, value := range column[1:] {
			count := fmt.Sprintf("SELECT count(*) FROM %%s WHERE c%d = CAST(%s AS %s)", c, quote(value), column[0])
			if err := agree([2]answer{mustAnswer(t, p[duck], fmt.Sprintf(count, file)), mustAnswer(t, p[duck], fmt.Sprintf(count, "t"))}, true); err != nil {
				t.Errorf("%s: %v", count, err)
			}
		}
	}
	mustAnswer(t, p[stele], "COPY (SELECT i, i % 7 AS few FROM generate_series(1, 300000) g(i)) TO "+file)
	if a := mustAnswer(t, p[duck], "SELECT count(*) FROM "+file+" WHERE few = i % 7 AND i > 100000"); a[0][0] != int64(200000) {
		t.Errorf("several row groups have %v", a)
	}
	mustAnswer(t, p[stele], `COPY (SELECT '\x00ff'::BYTEA AS b) TO `+file)
	if a := mustAnswer(t, p[duck], "SELECT hex(b) FROM "+file); a[0][0] != "00FF" {
		t.Errorf("BYTEA became %v", a)
	}
	mustAnswer(t, p[stele], "COPY (SELECT * FROM t LIMIT 0) TO "+file)
	if a := mustAnswer(t, p[duck], "FROM "+file); a != nil {
		t.Errorf("an empty file has %v", a)
	}
}
