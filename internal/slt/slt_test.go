package slt

import (
	"fmt"
	"strings"
	"testing"

	"github.com/steledb/stele"
)

func failures(t *testing.T, sqliteForm bool, text string) []error {
	db, err := stele.Open(t.Context(), "", stele.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	conn, err := db.Conn(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	runner := Runner{Conn: conn, SQLiteForm: sqliteForm, Names: []string{"stele"}}
	return runner.Run(t.Context(), text)
}

func TestSQLiteForm(t *testing.T) {
	const file = `hash-threshold 8

statement ok
CREATE TABLE t AS SELECT i, 11 - i AS j FROM generate_series(9, 10) g(i)

query II rowsort same
SELECT i, j FROM t
----
10
1
9
2

query II rowsort same
SELECT i, j FROM t ORDER BY j

query II valuesort
SELECT i, j FROM t
----
1
10
2
9

query IIRTT nosort
SELECT -0.5, 1 < 2, 1, '', 'é'
----
0
1
1.000
(empty)
@@

query I
SELECT 1
----
1 values hashing to b026324c6904b2a9cb4b88d6d61c81d1

skipif stele # a reason
statement ok
nonsense

onlyif other
halt

onlyif stele
statement error DIVISION
SELECT 1 / 0

halt

statement ok
nonsense
`
	for _, failure := range failures(t, true, file) {
		t.Error(failure)
	}
}

func TestEachKindOfMismatchIsReported(t *testing.T) {
	for text, words := range map[string]string{
		"statement ok\nnonsense":                                        "syntax",
		"statement error\nSELECT 1":                                     "succeeded",
		"statement error overflow\nSELECT 1 / 0":                        "overflow",
		"query II\nSELECT 1, 2\n----\n1 | 3":                            "1 | 2",
		"query I\nSELECT 1\n----":                                       "got",
		"query I\nSELECT 1, 2\n----\n1":                                 "2 columns",
		"query I\nSELECT 2\n----\n1 values hashing to 00":               "hashing",
		"query I nosort x\nSELECT 1\n\nquery I nosort x\nSELECT 2":      "labelled x",
		"onlyif other\nhalt\n\n# why\nquery X\nSELECT 1\n----\n1":       "line 5",
		"skipif stele\nstatement ok\nSELECT 1\n\nstatement ok\nSELEC 1": "line 5",
	} {
		if got := failures(t, false, text); len(got) != 1 || !strings.Contains(fmt.Sprint(got), words) {
			t.Errorf("%s\ngot %v, want one failure with %q", text, got, words)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("skipif a\nquery IT rowsort x\nSELECT 1\n----\n1\n\nstatement error no\nX\n\nhalt")
	f.Fuzz(func(t *testing.T, text string) {
		records, _ := parse(text, []string{"a"})
		for _, r := range records {
			if r.sql == "" || r.line < 1 {
				t.Errorf("accepted %+v", r)
			}
		}
	})
}
