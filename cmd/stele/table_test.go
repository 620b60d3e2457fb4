package main

import (
	"bufio"
	"io"
	"strings"
	"testing"

	"github.com/mattn/go-runewidth"

	"github.com/steledb/stele/internal/hook"
)

// shown returns a query's result as a view shows it, without the closing line.
func shown(t *testing.T, format string, v view, query string) string {
	t.Helper()
	var screen strings.Builder
	v.out = bufio.NewWriter(&screen)
	err := withShell(t.Context(), &command{}, nil, io.Discard, io.Discard, func(s *shell) error {
		rows, err := s.conn.Query(t.Context(), query)
		if err != nil {
			return err
		}
		f := formats[format](v, hook.Columns(rows))
		for batch := hook.Batch(rows); batch != nil && err == nil; batch = hook.Batch(rows) {
			err = f.rows(batch)
		}
		f.end(&s.last)
		return v.out.Flush()
	})
	if err != nil {
		t.Fatal(err)
	}
	table, _, _ := strings.Cut(screen.String(), "\n(")
	return table
}

const wideRow = `SELECT 1234567890123456 AS id, repeat('日本', 20) AS name, E'a\x1b[0m\n' || repeat('é', 9000) AS note, DATE '2030-01-02' AS day`

func TestTableIsCutToTheTerminal(t *testing.T) {
	wantText(t, shown(t, "table", view{width: 66}, wideRow), `               id | name           | note           | day
------------------+----------------+----------------+------------
 1234567890123456 | 日本日本日本…  | a\x1b[0m\nééé… | 2030-01-02
-- some values are cut; \x shows them whole`)
	wantText(t, shown(t, "table", view{width: 48}, wideRow), `               id | name                   | …
------------------+------------------------+---
 1234567890123456 | 日本日本日本日本日本…  | …
-- 2 of 4 columns are shown; \x shows every one`)
	for width := 24; width < 130; width += 3 {
		for line := range strings.SplitSeq(shown(t, "table", view{width: width}, wideRow), "\n") {
			if runewidth.StringWidth(line) >= width {
				t.Errorf("too wide for %d: %s", width, line)
			}
		}
	}
	wantWords(t, shown(t, "table", view{width: 1}, wideRow), "1234567890123456")
	wantWords(t, shown(t, "table", view{width: 40, expanded: true}, wideRow), "-[ row 1 ]-\nid   | 1234567890123456\n", strings.Repeat("é", 9000)+"\nday  | 2030")
}

func TestLongTableShowsBothEnds(t *testing.T) {
	wantText(t, shown(t, "table", view{maxRows: 5}, "SELECT i FROM generate_series(1, 9000) g(i)"), `    i
------
    1
    2
    3
    4
    ⋮
 9000
-- 5 of the rows are shown; \rows all shows every one`)
	wantText(t, shown(t, "table", view{maxRows: 5}, "SELECT i FROM generate_series(1, 5) g(i)"), " i\n---\n 1\n 2\n 3\n 4\n 5")
	wantWords(t, shown(t, "table", view{maxRows: 5, expanded: true}, "SELECT i FROM generate_series(1, 70) g(i)"), "i | 4\n…\n-[ row 70 ]-\ni | 70")
}

func TestNoFormatSendsControlCharactersToATerminal(t *testing.T) {
	for format := range formats {
		if got := shown(t, format, view{width: 80}, "SELECT '\x1b]0;\a\u009b\r\u202e' AS \"\x1b\""); strings.ContainsAny(got, "\x1b\a\u009b\r\u202e") {
			t.Errorf("%s: %q", format, got)
		}
	}
}
