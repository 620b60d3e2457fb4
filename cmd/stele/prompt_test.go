package main

import (
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/hook"
)

// A typist is a keyboard that echoes its lines. "^C" and "^D" stand for those keys.
type typist struct {
	lines      []string
	screen     io.Writer
	remembered []string
}

func (k *typist) line(prompt string) (line string, err error) {
	if line = "^D"; len(k.lines) > 0 {
		line, k.lines = k.lines[0], k.lines[1:]
	}
	say(k.screen, "%s%s\n", prompt, line)
	return line, map[string]error{"^C": errCancelled, "^D": io.EOF}[line]
}

func (k *typist) remember(text string) { k.remembered = append(k.remembered, strings.TrimSpace(text)) }
func (k *typist) close()               {}

// replay types what follows each prompt in a transcript, and checks that the screen is that transcript.
func replay(t *testing.T, transcript string) *typist {
	t.Helper()
	var screen strings.Builder
	keys := &typist{screen: &screen}
	for line := range strings.Lines(transcript) {
		if len(line) > 7 && slices.Contains([]string{"stele> ", "stele* ", "  ...> ", "quote> ", " data> "}, line[:7]) {
			keys.lines = append(keys.lines, line[7:len(line)-1])
		}
	}
	err := withShell(t.Context(), &command{format: "csv"}, nil, &screen, &screen, func(s *shell) error { return s.converseOn(keys, &script{isStdin: true}) })
	if err != nil {
		t.Fatal(err)
	}
	wantText(t, screen.String(), transcript)
	return keys
}

func TestPromptCarriesOn(t *testing.T) {
	keys := replay(t, `stele> SELECT nope;
Error: line 1, column 8: column "nope" does not exist
  SELECT nope;
         ^
stele> BEGIN; CREATE TABLE t AS SELECT 'a
quote> \q
A statement is unfinished: Ctrl-C drops it, and Ctrl-D leaves.
quote> ^C
stele* SELECT
  ...> \format json
  ...> 7 AS n;
{"n":7}
stele* \d t
Error: table "t" does not exist
stele* \nope
Error: \nope is no command; \? lists them
stele* exit
Warning: the input ended before COMMIT, so the open transaction is rolled back
`)
	wantText(t, strings.Join(keys.remembered[1:5], "|"), "BEGIN;|CREATE TABLE t AS SELECT 'a\n\\q|\\format json|SELECT\n7 AS n;")
}

func TestPromptTakesDataAndRunsNothingUnfinished(t *testing.T) {
	replay(t, `stele> CREATE TABLE t (n INT); COPY t FROM STDIN; SELECT n FROM t;
Enter the data, and end with \. on a line of its own or Ctrl-D.
 data> 1
 data> ^D

n
1
stele> COPY t FROM STDIN; DELETE FROM t;
Enter the data, and end with \. on a line of its own or Ctrl-D.
 data> 2
 data> ^C
Cancelled.
stele> SELECT n FROM t; SELECT 'unfinished'
n
1
  ...> ^D

`)
}

func TestCompletion(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"trips.csv", "it's.csv", ".hidden", "old/a.csv"} {
		if _ = os.Mkdir("old", 0o755); os.WriteFile(name, nil, 0o644) != nil {
			t.Fatal(name)
		}
	}
	var tables map[string][]string
	err := withShell(t.Context(), &command{format: "csv"}, nil, io.Discard, io.Discard, func(s *shell) error {
		_, err := s.conn.Exec(t.Context(), `CREATE TABLE Rankings (Score INT, Season INT, "First Name" TEXT); BEGIN; CREATE TABLE races (lap INT)`)
		tables = hook.Session(s.conn).Outline()
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	for typed, want := range map[string]string{
		"sel^":                                 "select ",
		"SELECT 1; CREATE TA^":                 "SELECT 1; CREATE TABLE ",
		"SELECT *\nFROM ran^":                  "FROM Rankings",
		"SELECT * FROM ra^":                    "SELECT * FROM races|rankings",
		"SELECT * FROM read_c^":                "SELECT * FROM read_csv(",
		"SELECT ^ FROM races":                  "SELECT lap",
		"select sea^":                          "select Season",
		"select r.s^ from rankings r":          "select r.Score|Season",
		"select races.^ from rankings, races":  "select races.lap",
		`select "Score", "Fi^`:                 `select "Score", "First Name"`,
		"select * from races whe^":             "select * from races when |where ",
		"select date_tr^":                      "select date_trunc(",
		`\d inf^`:                              `\d information_schema.`,
		`\d information_schema.col^`:           `\d information_schema.columns`,
		`\f^`:                                  `\format`,
		"SET mem^":                             "SET memory_limit",
		"COPY t FROM '^":                       "COPY t FROM 'old" + string(filepath.Separator) + "|trips.csv'",
		"COPY t FROM 'old/^'":                  "COPY t FROM 'old/a.csv",
		"COPY t FROM 'trips.csv' WITH DELIM^ ": "COPY t FROM 'trips.csv' WITH DELIMITER ",
		"select 日本^":                           "select ",
	} {
		line := strings.LastIndexByte(typed, '\n') + 1
		before, after, _ := strings.Cut(typed[line:], "^")
		start, words := complete(tables, typed[:line], before, after)
		if got := before[:start] + strings.Join(words, "|"); got != want {
			t.Errorf("%q: got %q, want %q", typed, got, want)
		}
	}
}

func TestHistoryKeepsStatementsButNoSecret(t *testing.T) {
	file := historyFile(filepath.Join(t.TempDir(), "history"))
	statements := []string{"SELECT 1\n  FROM t;", "SELECT 'a\n  b', -- why\n\t2;", "COPY t FROM 'x' WITH CREDENTIALS = (\nAWS_SECRET_KEY = 'hush');", strings.Repeat("x", maxEntryBytes+1)}
	for _, text := range statements {
		file.add(text)
	}
	want := "SELECT 1 FROM t;|" + statements[1] + "|COPY t FROM 'x' WITH CREDENTIALS = ( AWS_SECRET_KEY = '***');"
	wantText(t, fromEditor.Replace(strings.Join(file.load(), "|")), want)

	for range 2000 {
		file.add("SELECT 2;")
	}
	file.load()
	if data, err := os.ReadFile(string(file)); err != nil || string(data) != strings.Repeat("SELECT 2;\n", 1000) {
		t.Errorf("the file has %d bytes, %v", len(data), err)
	}
}

func TestProgressCountsRowsBeforeFilters(t *testing.T) {
	progress := new(flow.Progress)
	err := withShell(t.Context(), &command{format: "csv"}, nil, io.Discard, io.Discard, func(s *shell) error {
		_, err := s.conn.Exec(flow.WithProgress(t.Context(), progress), "CREATE TABLE t AS SELECT i FROM generate_series(1, 30000) g(i); SELECT sum(i) FROM t WHERE i % 100 = 0")
		return err
	})
	if rows, share := progress.Read(); err != nil || rows != 60000 || share != 1 {
		t.Errorf("%d rows and a share of %v, %v", rows, share, err)
	}
	wantText(t, progressLine(5e6, 0.5, 2*time.Second, 60), "[========        ] 50% 5.0M rows, 2.5M rows/s, 2.0 s")
	wantText(t, progressLine(999999, 1, time.Second, 60), "[          ===   ] 1.0M rows, 1.0M rows/s, 1.0 s")
	wantText(t, progressLine(800, 0.25, time.Second, 20), "25% 800 rows, 800 r")
}
