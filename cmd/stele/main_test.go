package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"testing/iotest"

	"go.uber.org/goleak"
)

// asShell, in the environment, makes the test binary the shell itself.
const asShell = "STELE_TEST_AS_SHELL"

func TestMain(m *testing.M) {
	if os.Getenv(asShell) != "" {
		main()
	}
	goleak.VerifyTestMain(m)
}

var timing = regexp.MustCompile(`[0-9.]+ m?s,`)

// invoke runs the command, checks its exit code, and returns its output with times as "T".
func invoke(t *testing.T, wantCode int, stdin string, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, errs strings.Builder
	if code := run(args, iotest.OneByteReader(strings.NewReader(stdin)), &out, &errs); code != wantCode {
		t.Fatalf("%q: exit code %d, want %d\n%s", args, code, wantCode, &errs)
	}
	return timing.ReplaceAllString(out.String(), "T,"), errs.String()
}

func wantText(t *testing.T, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
}

func wantWords(t *testing.T, got string, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(got, word) {
			t.Errorf("no %q in:\n%s", word, got)
		}
	}
}

func TestFormats(t *testing.T) {
	const script = `CREATE TABLE t (n NUMERIC(20,2), s TEXT, f DOUBLE, d DATE);
		INSERT INTO t VALUES (1.5, E'a,"b";\n\x1b', 'NaN', '2030-01-02'), (123456789012345678.91, '', 0.5, NULL), (NULL, '日本', NULL, NULL);
		SELECT n, s, f, d, f > 1 AS n FROM t ORDER BY 1`
	for format, want := range map[string]string{
		"table": `(done, T, 0 RCU, 0 WCU, 0 of 0 tablets read)
(3 rows affected, T, 0 RCU, 1 WCU, 0 of 0 tablets read)
                     n | s            |    f | d          | n
-----------------------+--------------+------+------------+-------
                  1.50 | a,"b";\n\x1b |  NaN | 2030-01-02 | true
 123456789012345678.91 |              |  0.5 | NULL       | false
                  NULL | 日本         | NULL | NULL       | NULL
(3 rows, T, 1 RCU, 0 WCU, 1 of 1 tablet read)
`,
		"csv": "n,s,f,d,n\n1.50,\"a,\"\"b\"\";\n\x1b\",NaN,2030-01-02,true\n123456789012345678.91,\"\",0.5,,false\n,日本,,,\n",
		"json": `{"n":1.50,"s":"a,\"b\";\n\u001b","f":"NaN","d":"2030-01-02","n_2":true}
{"n":123456789012345678.91,"s":"","f":0.5,"d":null,"n_2":false}
{"n":null,"s":"日本","f":null,"d":null,"n_2":null}
`,
	} {
		stdout, stderr := invoke(t, exitOK, script, "--format", format)
		wantText(t, stdout+stderr, want)
	}
}

func TestInputsRunInOrderWithFlagsOnEitherSide(t *testing.T) {
	dir, file := t.TempDir(), filepath.Join(t.TempDir(), "two.sql")
	if err := os.WriteFile(file, []byte("INSERT INTO t SELECT a * 10 FROM t; -- the end"), 0o644); err != nil {
		t.Fatal(err)
	}
	invoke(t, exitOK, "UPDATE t SET a = a + 1", "-c", "CREATE TABLE t AS SELECT 1 AS a", dir, "-f", file, "-f", "-")
	stdout, stderr := invoke(t, exitFailed, "", "--format=csv", dir, "--read-only", "-c", "SELECT a FROM t ORDER BY a; DROP TABLE t")
	wantText(t, stdout, "a\n2\n11\n")
	wantWords(t, stderr, "read-only")
}

func TestScriptStopsAtTheFirstErrorAndPointsToIt(t *testing.T) {
	stdout, stderr := invoke(t, exitFailed, "SELECT 1 AS a;\n\nSELECT\n\t'日本', nope FROM generate_series(1, 2) g(note);\nSELECT 2", "--format", "csv")
	wantText(t, stdout, "a\n1\n")
	wantWords(t, stderr, "Error: line 4, column 8: ", `"note"`, "\n      '日本', nope FROM", "\n              ^\n")

	_, stderr = invoke(t, exitFailed, "", "-c", "SELECT 1; SELECT "+strings.Repeat("1 + ", 100)+") "+strings.Repeat("1", 500))
	wantWords(t, stderr, "syntax error at line 1, column 418")
	if len(stderr) > 400 {
		t.Errorf("a long line is shown whole:\n%s", stderr)
	}
	_, stderr = invoke(t, exitFailed, "SELECT 'never closed; SELECT 2;")
	wantWords(t, stderr, "line 1, column 8")
}

func TestUnfinishedTransactionIsRolledBackWithAWarning(t *testing.T) {
	dir := t.TempDir()
	_, stderr := invoke(t, exitOK, "BEGIN; CREATE TABLE t (a INT);", dir)
	wantWords(t, stderr, "rolled back")
	stdout, _ := invoke(t, exitOK, "SHOW TABLES", dir, "--format", "json")
	wantText(t, stdout, "")
}

func TestStatsAreRowsOfTheHistory(t *testing.T) {
	stdout, stderr := invoke(t, exitOK, "CREATE TABLE t AS SELECT 1 AS a; SELECT * FROM information_schema.engine_query_history", "--stats", "--format", "json")
	lines := strings.SplitAfter(stderr, "\n")
	if len(lines) != 3 || !json.Valid([]byte(lines[1])) {
		t.Fatalf("got:\n%s", stderr)
	}
	wantText(t, lines[0], stdout)
	wantWords(t, lines[0], `"wcu":1,`, `"index_name":null`)
	wantWords(t, lines[1], `"returned_rows":1,`)
}

func TestStatementsRunAsTheyArrive(t *testing.T) {
	stdin, typed := io.Pipe()
	printed, stdout := io.Pipe()
	code := make(chan int)
	go func() { code <- run([]string{"--format", "json"}, stdin, stdout, io.Discard) }()
	answers := bufio.NewReader(printed)
	for _, n := range []string{"1", "2"} {
		say(typed, "SELECT %s AS n;", n)
		line, _ := answers.ReadString('\n')
		wantText(t, line, `{"n":`+n+"}\n")
	}
	if err := typed.Close(); err != nil || <-code != exitOK {
		t.Error("the shell did not end well")
	}
}

// A fullDisk takes a megabyte.
type fullDisk struct{ written int }

func (d *fullDisk) Write(p []byte) (int, error) {
	if d.written += len(p); d.written > 1<<20 {
		return 0, errors.New("no space left")
	}
	return len(p), nil
}

func TestEndlessResultStreamsUntilTheOutputFails(t *testing.T) {
	for format := range formats {
		var stderr strings.Builder
		args := []string{"--format", format, "-c", "SELECT i, repeat('x', 100) FROM generate_series(1, 1000000000000) g(i)"}
		if code := run(args, nil, new(fullDisk), &stderr); code != exitFailed {
			t.Errorf("%s: exit code %d", format, code)
		}
		wantWords(t, stderr.String(), "no space left")
	}
}

func TestBadArgumentsCreateNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, args := range [][]string{{"--format", "xml", "db"}, {"db", "SELECT 1"}, {"select 1"}, {os.Args[0]}, {"check"}, {"--nope"}, {"-c"}, {"check", "db", "-c", "SELECT 1"}} {
		_, stderr := invoke(t, exitUsage, "", args...)
		wantWords(t, stderr, "--help")
	}
	invoke(t, exitFailed, "", "db", "-f", "missing.sql")
	invoke(t, exitFailed, "", "check", "db")
	stdout, _ := invoke(t, exitOK, "", "--help")
	wantWords(t, stdout, "--read-only", "stele serve", "stele check", "stele backup")
	for word, want := range map[string]string{"help": "Usage:", "version": "stele v", "--version": "stele v"} {
		stdout, _ = invoke(t, exitOK, "", word)
		wantWords(t, stdout, want)
	}
	if entries, _ := os.ReadDir("."); len(entries) > 0 {
		t.Errorf("made %v", entries)
	}
}

func TestCheckNamesTheDamage(t *testing.T) {
	dir := t.TempDir()
	stdout, _ := invoke(t, exitOK, `
		CREATE TABLE t PRIMARY INDEX a AS SELECT i::BIGINT * i % 1000003 AS a, i FROM generate_series(1, 100000) g(i);
		SELECT location FROM information_schema.tablets`, dir, "--format", "csv")
	file := strings.Split(stdout, "\n")[1]
	stdout, _ = invoke(t, exitOK, "", "check", dir)
	wantText(t, stdout, "ok: 1 table, 1 tablet, 100000 rows\n")

	data, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	data[len(data)/2] ^= 1
	if err := os.WriteFile(file, data, 0o644); err != nil {
		t.Fatal(err)
	}
	_, stderr := invoke(t, exitFailed, "", "check", dir)
	wantWords(t, stderr, "table t", file, "offset", "1 of 1 tablet damaged")
	if err := os.Remove(file); err != nil {
		t.Fatal(err)
	}
	_, stderr = invoke(t, exitFailed, "", "check", dir)
	wantWords(t, stderr, "table t", file)
}

func TestTour(t *testing.T) {
	if testing.Short() {
		t.Skip("four million rows are too many for -short")
	}
	stdout, stderr := invoke(t, exitOK, "", "-f", "../../examples/tour.sql")
	wantText(t, stderr, "")
	wantWords(t, stdout, "\nVACUUM rankings;\n", "(4000000 rows affected, T, 0 RCU, 109375 WCU,", "(3 rows, T, 1 RCU, 0 WCU, 1 of ")
}
