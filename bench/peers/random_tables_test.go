package main

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// A kind is a family of types whose values can be compared.
type kind int

const (
	integer kind = iota
	decimal
	double // always a small multiple of a power of two, so that sums are exact in any order
	text
	date
	timestamp
	boolean
	kinds

	// inexact is for results whose last digits may differ. They are only
	// shown, never grouped, compared or computed with.
	inexact
)

// tableColumns make each value from a small whole number v, as literals do,
// so that comparisons and joins find matches.
var tableColumns = []struct {
	name, sqlType string
	kind          kind
	fromV         string
}{
	{"k", "INTEGER", integer, "v % 12"},
	{"s", "SMALLINT", integer, "v % 3000 - 5"},
	{"n", "INTEGER", integer, "v - 20"},
	{"b", "BIGINT", integer, "v * 1000003"},
	{"m", "NUMERIC(12,2)", decimal, "v * 0.25 - 3"},
	{"w", "NUMERIC(26,4)", decimal, "v * 1000000000000000.0125"},
	{"f", "DOUBLE PRECISION", double, "v * 0.25 - 3"},
	{"c", "TEXT", text, "left('k' || CAST(v % 40 AS TEXT), CAST(v % 41 AS INTEGER))"},
	{"x", "TEXT", text, "'Pärt ' || CAST(v AS TEXT) || ' of lot_' || CAST(v % 7 AS TEXT)"},
	{"d", "DATE", date, "DATE '2019-12-25' + CAST(v AS INTEGER)"},
	{"ts", "TIMESTAMP", timestamp, "TIMESTAMP '2019-12-25' + v * INTERVAL '90 minutes'"},
	{"p", "BOOLEAN", boolean, "v % 3 = 0"},
}

// spreads are how many values v may take.
var spreads = []int{3, 12, 50, 1000, 30000}

// A randomTable has a unique column id, and then tableColumns.
type randomTable struct {
	name    string
	rows    int
	layout  string   // Stele's part of CREATE TABLE
	changes []string // the rows come from SQL, so that a failure prints in a few lines
}

func (t randomTable) statements(e engine) []string {
	create := "CREATE TABLE " + t.name + " (id BIGINT NOT NULL"
	for _, c := range tableColumns {
		create += ", " + c.name + " " + c.sqlType
	}
	if create += ")"; e == stele {
		create += t.layout
	}
	return append([]string{create}, t.changes...)
}

func oneOf[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

// randomTables go from large to small. Each insert makes its own tablets, and
// the largest have several blocks.
func randomTables(r *rand.Rand) []randomTable {
	return []randomTable{
		newRandomTable(r, "big", 16500+r.IntN(2000), 8000+r.IntN(400), 1+r.IntN(200)),
		newRandomTable(r, "mid", 100+r.IntN(200), 1+r.IntN(100)),
		newRandomTable(r, "small", 5+r.IntN(10), 1),
		newRandomTable(r, "tiny", r.IntN(3)),
	}
}

func newRandomTable(r *rand.Rand, name string, inserts ...int) randomTable {
	t := randomTable{name: name}
	t.layout = oneOf(r, "", " PRIMARY INDEX id", " PRIMARY INDEX k, n", " PRIMARY INDEX c, ts", " PRIMARY INDEX d", " PRIMARY INDEX x", " PRIMARY INDEX f, m") +
		oneOf(r, "", "", "", " PARTITION BY p", " PARTITION BY k")
	for _, n := range inserts {
		values := []string{"i"}
		for _, c := range tableColumns {
			values = append(values, withNulls(r, strings.ReplaceAll(c.fromV, "v ", randomV(r)+" "), t.rows+r.IntN(n+1)))
		}
		t.changes = append(t.changes, fmt.Sprintf("INSERT INTO %s SELECT %s FROM generate_series(CAST(%d AS BIGINT), %d) g(i)", name, strings.Join(values, ", "), t.rows+1, t.rows+n))
		t.rows += n
	}
	if r.IntN(2) == 0 {
		t.changes = append(t.changes, fmt.Sprintf("DELETE FROM %s WHERE id %% %d = 3 OR n = %d", name, 4+r.IntN(20), r.IntN(30)-20))
	}
	if r.IntN(2) == 0 {
		t.changes = append(t.changes, fmt.Sprintf("UPDATE %s SET k = k + 1, c = NULL WHERE id %% %d = 2", name, 5+r.IntN(200)))
	}
	return t
}

// randomV returns v as a function of the row number i, in a shape that suits
// one encoding or another: scattered, in runs, rising or constant.
func randomV(r *rand.Rand) string {
	spread := oneOf(r, spreads...)
	scattered := fmt.Sprintf("(i * i * %d %% 65521 %% %d)", 1+r.IntN(9999), spread)
	return oneOf(r, scattered, scattered, scattered, scattered,
		fmt.Sprintf("(i / %d %% %d)", 2+r.IntN(300), spread), fmt.Sprintf("(i %% %d)", spread), "i", fmt.Sprintf("(i * 0 + %d)", r.IntN(12)))
}

// withNulls makes none of the values NULL, or some, or whole stretches.
func withNulls(r *rand.Rand, value string, row int) string {
	switch r.IntN(6) {
	case 0, 1:
		return value
	case 2:
		return fmt.Sprintf("CASE WHEN i %s %d THEN %s END", oneOf(r, "<", ">"), row, value)
	}
	return fmt.Sprintf("CASE WHEN i %% %d <> 1 THEN %s END", oneOf(r, 2, 3, 7, 11, 101), value)
}
