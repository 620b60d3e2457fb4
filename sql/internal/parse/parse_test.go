package parse

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/sqltext"
	"github.com/steledb/stele/internal/vec"
)

func one(t testing.TB, sql string) Statement {
	t.Helper()
	statements, err := Parse(t.Context(), sql, nil)
	if err != nil || len(statements) != 1 {
		t.Fatalf("%.80s: %d statements, %v", sql, len(statements), err)
	}
	return statements[0]
}

// shape prints a tree without its positions.
func shape(v reflect.Value) string {
	var parts []string
	switch v.Kind() {
	case reflect.Pointer, reflect.Interface:
		if v.IsNil() {
			return "nil"
		}
		return shape(v.Elem())
	case reflect.Slice:
		for i := range v.Len() {
			parts = append(parts, shape(v.Index(i)))
		}
	case reflect.Struct:
		for i := range v.NumField() {
			if field := v.Type().Field(i); field.IsExported() && field.Name != "Pos" {
				parts = append(parts, shape(v.Field(i)))
			}
		}
	default:
		return fmt.Sprint(v)
	}
	return v.Type().Name() + "(" + strings.Join(parts, " ") + ")"
}

func TestSpellingsOfOneTree(t *testing.T) {
	for _, pair := range [][2]string{
		{"a OR b AND NOT c = d", "a OR (b AND (NOT (c = d)))"},
		{"a - b - c * d ^ e", "(a - b) - (c * (d ^ e))"},
		{"-a ^ 2", "(-a) ^ 2"},
		{"-a::text", "-(CAST(a AS text))"},
		{"a || b + c LIKE d", "(a || (b + c)) LIKE d"},
		{"a = b IS NULL", "(a = b) IS NULL"},
		{"a BETWEEN b AND c AND d", "(a BETWEEN b AND c) AND d"},
		{"a NOT IN (1) = b", "(NOT (a IN (1))) = b"},
		{"a IS DISTINCT FROM b + 1", "NOT a IS NOT DISTINCT FROM (b + 1)"},
		{"a<-1", "a < (-1)"},
		{"a !~~* b", "NOT (a ILIKE b)"},
		{"a + b AT TIME ZONE c", "a + (b AT TIME ZONE c)"},
		{"a > ALL (SELECT 1)", "NOT (a <= ANY (SELECT 1))"},
		{"a IN ((SELECT 1) UNION (SELECT 2))", "a = SOME ((SELECT 1) UNION (SELECT 2))"},
		{"((SELECT 1) + 1)", "(SELECT 1) + 1"},
		{"INTERVAL '90' DAY", "'90 day'::interval"},
		{"INTERVAL 2 HOURS", "INTERVAL '2 hour'"},
		{"TIMESTAMP(3) WITH TIME ZONE 'x'", "'x'::timestamptz(3)"},
		{"DOUBLE PRECISION '1'", "'1'::double precision"},
		{"substring(a FOR 2)", "substring(a, 1, 2)"},
		{"substring(a FROM 3 FOR 2)", "substring(a, 3, 2)"},
		{"trim(LEADING 'x' FROM a)", "ltrim(a, 'x')"},
		{"position(a IN b)", "strpos(b, a)"},
		{"EXTRACT(YEAR FROM date)", "extract('year', date)"},
		{`E'a\tb\x41\101\u00e9\uD83D\uDE00\'''c'`, "'a\tbAAé😀''''c'"},
		{"$q$it's $$ $q$", "'it''s $$ '"},
		{"1_000 /* a /* b */ c */ -- d", "1000"},
		{"?, ?", "$1, $2"},
		{"a b, c, FROM t u", "a AS b, c FROM t AS u"},
		{"1 UNION SELECT 2 INTERSECT SELECT 3", "1 UNION SELECT 2 INTERSECT DISTINCT SELECT 3"},
		{"1 ORDER BY 1 DESC OFFSET 2 ROWS FETCH FIRST ROW ONLY", "1 ORDER BY 1 DESC NULLS FIRST LIMIT 1 OFFSET 2"},
		{"1 FROM a JOIN b JOIN c ON x ON y", "1 FROM a INNER JOIN (b JOIN c ON x) ON y"},
		{"1 FROM ((SELECT 1)) s", "1 FROM (SELECT 1) s"},
	} {
		got, want := shape(reflect.ValueOf(one(t, "SELECT "+pair[0]).Body)), shape(reflect.ValueOf(one(t, "SELECT "+pair[1]).Body))
		if got != want {
			t.Errorf("%s is not %s:\n%s\n%s", pair[0], pair[1], got, want)
		}
	}
}

func TestStatementsKeepTheirText(t *testing.T) {
	statements, err := Parse(t.Context(), "\ufeff// it's first\nSELECT ';', $2 ;; -- c\n // again;\n COMMIT /* end */", nil)
	if err != nil || len(statements) != 2 {
		t.Fatal(statements, err)
	}
	if s := statements[0]; s.Text != "SELECT ';', $2" || s.Params != 2 || statements[1].Text != "COMMIT" || statements[1].Params != 0 {
		t.Errorf("got %+v", statements)
	}
	if got := one(t, "WITH w AS (TABLE a) SELECT * FROM w, b WHERE EXISTS (SELECT 1 FROM c)").Reads; !slices.Equal(got, []string{"a", "b", "c"}) {
		t.Errorf("reads %q", got)
	}
}

func TestOptionsInEachDialect(t *testing.T) {
	for _, options := range []string{
		"WITH HEADER = TRUE DELIMITER = '|' TYPE = csv",
		"WITH (header true, delimiter '|', type = (csv))",
		"(HEADER, DELIMITER '|', csv)",
		"HEADER DELIMITER AS '|' csv",
	} {
		var got []vec.Value
		for _, option := range one(t, "COPY t FROM 'f' "+options).Body.(*Copy).Options {
			got = append(got, option.Value)
		}
		if !slices.Equal(got, []vec.Value{vec.BoolValue(true), vec.TextValue("|"), vec.TextValue("csv")}) {
			t.Errorf("%s: %v", options, got)
		}
	}
}

func TestErrorsGiveTheirPlace(t *testing.T) {
	for sql, want := range map[string]string{
		"SELECT 1;\nSELECT 'é', FROM": "line 2, column 17: expected a name, but the statement ends",
		"SELEC 1":                     `column 1: no statement starts with "SELEC"; did you mean "SELECT"?`,
		"SELECT 'a":                   "column 8: the quote is never closed",
		"SELECT 1 /* a":               "column 10: the comment is never closed",
		"SELECT 0x1F":                 "column 8: a number must be decimal",
		"SELECT 1 // 2":               `column 11: expected an expression, found "/"`,
		"SELECT $1, ?":                "column 12: a statement takes parameters as $1 or as ?",
		"SELECT '\xff'":               "column 8: the text is not valid UTF-8",
		"VALUES (1), (2, 3)":          "column 13: this row of VALUES has 2 values",
		"CREATE TABLE t (order INT)":  "column 17: expected a name, found the reserved word ORDER",
	} {
		var located *fault.SQLError
		if _, err := Parse(t.Context(), sql, nil); !errors.As(err, &located) || located.Class != fault.Syntax || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v; want %s", sql, err, want)
		}
	}
}

func TestLimits(t *testing.T) {
	const far = 50 * fault.MaxNesting
	nested := func(open, core, end string) string {
		return strings.Repeat(open, far) + core + strings.Repeat(end, far)
	}
	chainOfChains := "1"
	for range 50 {
		chainOfChains = "(" + chainOfChains + strings.Repeat("+1", 50) + ")"
	}
	for _, sql := range []string{
		"SELECT " + nested("(", "1", ")"),
		"SELECT " + nested("NOT ", "true", ""),
		"SELECT " + nested("- ", "1", ""),
		"SELECT " + nested("abs(", "1", ")"),
		"SELECT " + nested("INTERVAL (", "1", ") DAY"),
		"SELECT " + nested("", "1", "+1"),
		"SELECT " + nested("", "1", "::int"),
		"SELECT " + chainOfChains,
		"SELECT * FROM " + nested("(", "t", ")"),
		"SELECT * FROM " + nested("", "t", ", t"),
		"SELECT * FROM " + nested("", "t", " JOIN t"),
		"SELECT * FROM " + nested("", "t", " CROSS JOIN t"),
		nested("(", "SELECT 1", ")"),
		nested("WITH w AS (", "SELECT 1", ") SELECT 1"),
		nested("", "SELECT 1", " EXCEPT SELECT 1"),
		nested("", "SELECT 1", ", 1"),
		"VALUES (1" + strings.Repeat(",1", fault.MaxColumns) + ")",
		"SELECT $99999999999999999999",
		"SELECT '" + strings.Repeat("x", fault.MaxStatementBytes) + "'",
	} {
		if _, err := Parse(t.Context(), sql, nil); !errors.Is(err, fault.ErrLimit) || strings.HasPrefix(err.Error(), "syntax") {
			t.Errorf("%.40s: %.200v", sql, err)
		}
	}
	one(t, "SELECT "+nested("", "a", " OR a AND a"))
	one(t, "SELECT a IN (1"+nested("", "", ",1")+")")
	one(t, nested("", "SELECT 1", " UNION ALL SELECT 1"))
	one(t, "SELECT 1"+strings.Repeat("+1", 900)+strings.Repeat(", 1", fault.MaxColumns-1))
	one(t, "SELECT "+strings.Repeat("(SELECT * FROM ", 300)+"t"+strings.Repeat(") s", 300))
}

func TestQuote(t *testing.T) {
	for name, want := range map[string]string{"date": "date", "Ab_1": "Ab_1", "order": `"order"`, "a b": `"a b"`, `a"`: `"a"""`, "1a": `"1a"`, "unique": `"unique"`} {
		if got := Quote(name); got != want {
			t.Errorf("Quote(%q) = %s", name, got)
		}
	}
}

// split feeds script to a Splitter a byte at a time, and returns the pieces that hold a statement.
func split(script string) (pieces []string) {
	var s sqltext.Splitter
	var buf []byte
	for _, c := range []byte(script) {
		buf = append(buf, c)
		for end, ok := s.Next(buf); ok; end, ok = s.Next(buf) {
			pieces, buf = append(pieces, string(buf[:end])), buf[end:]
		}
	}
	return slices.DeleteFunc(append(pieces, string(buf)), func(piece string) bool { return sqltext.Blank(strings.TrimSuffix(piece, ";")) })
}

// FuzzParse checks that the parser never panics, that a statement's text parses
// to the same tree, and that the Splitter finds the statements that the parser does.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{
		"// it's\nSELECT E'\\';''', $a$;$a$, \"a;\"\"\" /* ; /* ; */ ; */ -- ;\n; SELECT a$b$, date'1';COMMIT",
		"WITH w(a) AS (VALUES (1), (?)) SELECT DISTINCT ON (a) sum(a) FILTER (WHERE a > .5e1) OVER (x ROWS 1 PRECEDING) FROM w WINDOW x AS (ORDER BY a)",
		"SELECT CASE a WHEN 1 THEN b::numeric(3,1) END FROM t LEFT JOIN LATERAL (SELECT 1) u USING (a) WHERE (a, b) NOT IN (TABLE v) GROUP BY 1 LIMIT 1",
		"CREATE FACT TABLE IF NOT EXISTS t (a INT NOT NULL DEFAULT 1, b TEXT,) PRIMARY INDEX a PARTITION BY EXTRACT(YEAR FROM a); DROP VIEW v CASCADE",
		"ALTER TABLE t ADD c INT, RENAME a TO b; UPDATE t SET (a, b) = (1, DEFAULT) FROM u; DELETE FROM t USING u; INSERT INTO t (a) SELECT 1",
		"COPY INTO t FROM 'f' WITH HEADER = TRUE; VACUUM t WITH (PURGE = TRUE); SET a = -1; BEGIN READ ONLY; EXPLAIN ANALYZE SELECT * FROM read_csv('f', a => 1)",
	} {
		if _, err := Parse(f.Context(), seed, nil); err != nil {
			f.Fatal(err)
		}
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, script string) {
		pieces := split(script)
		statements, err := Parse(t.Context(), script, nil)
		if err != nil {
			if !errors.As(err, new(*fault.SQLError)) {
				t.Fatalf("%v has no position", err)
			}
			return
		}
		if len(pieces) != len(statements) {
			t.Fatalf("split into %q, but has %d statements", pieces, len(statements))
		}
		for i, s := range statements {
			if again := one(t, s.Text); one(t, pieces[i]).Text != s.Text || shape(reflect.ValueOf(again.Body)) != shape(reflect.ValueOf(s.Body)) {
				t.Fatalf("%q differs by itself, or from the piece %q", s.Text, pieces[i])
			}
		}
	})
}

func BenchmarkParseValues(b *testing.B) {
	sql := "INSERT INTO t VALUES (0, 0, '', NULL)" + strings.Repeat(", (123456, -12.50, 'some text', NULL)", 10000)
	b.SetBytes(int64(len(sql)))
	b.ReportAllocs()
	for b.Loop() {
		one(b, sql)
	}
}
