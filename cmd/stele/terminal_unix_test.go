//go:build unix

package main

import (
	"bufio"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/creack/pty"
)

// The test waits for what the screen shows, never for a time.
func TestOnATerminal(t *testing.T) {
	saved := filepath.Join(t.TempDir(), "history")
	shell := exec.CommandContext(t.Context(), os.Args[0])
	shell.Env = append(os.Environ(), asShell+"=1", "TERM=xterm", "STELE_HISTORY="+saved)
	terminal, err := pty.StartWithSize(shell, &pty.Winsize{Cols: 70, Rows: 24})
	if err != nil {
		t.Skip("no pseudo-terminal: ", err)
	}
	defer terminal.Close()
	screen := bufio.NewReader(terminal)
	await := func(want string) {
		t.Helper()
		for seen := ""; !strings.HasSuffix(seen, want); {
			c, err := screen.ReadByte()
			if err != nil {
				t.Fatalf("no %q in %q: %v", want, seen, err)
			}
			seen += string([]byte{c})
		}
	}
	enter := func(keys, want string) {
		t.Helper()
		await("\x1b[?2004hstele> ")
		say(terminal, "%s\r", keys)
		await(want)
	}
	enter(pasteStart+"CREATE TABLE rankings AS SELECT\t7\tAS\tscore;"+pasteEnd, "(1 row affected")
	enter("sel\tsco\t * 6 AS n, repeat('日本', 50) AS s FROM ran\t;", " 42 | 日本")
	await("…")
	enter("SELECT count(*) FROM generate_series(1, 1000000000000000) g(i) WHERE i % 7 = 1;", " rows/s, ")
	say(terminal, "\x03")
	await("Cancelled.")
	enter("\x1b[A\x1b[A", " 42 | 日本")
	enter(`\q`, "\x1b[?2004l")
	if err := shell.Wait(); err != nil {
		t.Error(err)
	}
	lines, _ := os.ReadFile(saved)
	wantWords(t, string(lines), "\nselect score * 6 AS n")
}
