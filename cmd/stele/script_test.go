package main

import (
	"bytes"
	"compress/gzip"
	"os"
	"strings"
	"testing"
)

func writeScript(t *testing.T, name, text string) {
	t.Helper()
	if err := os.WriteFile(name, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
}

func TestCopyFromStdin(t *testing.T) {
	t.Chdir(t.TempDir())
	spool := t.TempDir()
	t.Setenv("TMPDIR", spool)
	const data, query, want = "id;name\r\n1;\"a;\n\\.b\"\r\n2;'\r\n", "SELECT * FROM t;", "id,name\n1,\"a;\n\\.b\"\n2,'\n"
	const inline = "COPY t FROM STDIN;\n" + data + "\\.\r\n" + query
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	if say(w, "%s", data); w.Close() != nil {
		t.Fatal("cannot compress")
	}
	writeScript(t, "inline.sql", inline)
	writeScript(t, "piped.sql", "COPY t FROM stdin;\n"+query)
	writeScript(t, "unmarked.sql", "COPY t FROM STDIN; "+query+"\n"+data)
	for _, c := range [][]string{
		{inline},
		{"COPY t FROM STDIN; " + query + "\n" + data},
		{data, "-c", "COPY t FROM STDIN", "-c", query},
		{zipped.String(), "-c", "COPY t FROM STDIN WITH DELIMITER = ';';\n" + query},
		{"unused", "-f", "inline.sql"},
		{data, "-f", "piped.sql"},
		{"", "-f", "unmarked.sql"},
	} {
		stdout, stderr := invoke(t, exitOK, c[0], append(c[1:], "--format=csv")...)
		wantText(t, stdout+stderr, want)
	}

	stdout, stderr := invoke(t, exitFailed, inline+"\nSELECT nope")
	wantWords(t, stdout, "-- STDIN: CSV, delimiter ';'", "(2 rows affected")
	wantWords(t, stderr, "line 8, column 8")
	_, stderr = invoke(t, exitFailed, "n\n1\nx\n", "-c", "CREATE TABLE t (n INT); COPY t FROM STDIN")
	wantWords(t, stderr, `STDIN line 3, column "n"`)
	_, stderr = invoke(t, exitFailed, "n\n1\n", "-c", "EXPLAIN COPY t FROM STDIN")
	wantWords(t, stderr, "name a file")
	if left, _ := os.ReadDir(spool); len(left) > 0 {
		t.Errorf("left %v", left)
	}
}

func TestCommandsInScripts(t *testing.T) {
	t.Chdir(t.TempDir())
	writeScript(t, "schema.sql", "\ufeff-- a \\comment\n\\format csv\nCREATE TABLE t (k INT NOT NULL) PRIMARY INDEX k;")
	stdout, _ := invoke(t, exitOK, "\\i schema.sql\n\\d t;\nSELECT '\n\\q' AS a; \\format table\n\\dt\n\\q\nSELECT nope;")
	wantWords(t, stdout, "k,INTEGER,NO,", "a\n\"\n\\q\"\n", " table | type ", "\n t     | BASE TABLE | k ")
	stdout, _ = invoke(t, exitOK, "", "-c", `\?`)
	for _, name := range commandNames {
		wantWords(t, stdout, name+" ")
	}

	writeScript(t, "loop.sql", `\i loop.sql`)
	writeScript(t, "wrong.sql", "\n\\rows none\n")
	for command, want := range map[string]string{`\i loop.sql`: "include itself", `\i wrong.sql`: `wrong.sql, line 2: \rows takes`, `\x maybe`: "on and off", `\`: "no command"} {
		_, stderr := invoke(t, exitFailed, command)
		wantWords(t, stderr, want)
	}
}

func TestErrorShowsNoSecret(t *testing.T) {
	_, stderr := invoke(t, exitFailed, "COPY t FROM 'x' WITH CREDENTIALS = (AWS_SECRET_KEY = 'hush') )")
	if !strings.Contains(stderr, "line 1, column") || strings.Contains(stderr, "hush") {
		t.Error(stderr)
	}
}
