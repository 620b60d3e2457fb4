package main

import (
	"bufio"
	"context"
	"errors"
	"io"
	"os"
	"os/signal"
	"strings"

	"golang.org/x/term"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/history"
	"github.com/steledb/stele/internal/hook"
	"github.com/steledb/stele/sql"
)

// echoComment, in a script, has tables preceded by their statements from there on.
const echoComment = "-- stele: echo\n"

// A shell runs statements on one connection and prints their results.
type shell struct {
	conn   *stele.Conn
	out    *bufio.Writer
	stderr io.Writer
	format format
	stats  bool
	echo   bool
	last   history.Record // of the statement that finished last
}

func runShell(cmd *command, stdin io.Reader, stdout, stderr io.Writer) error {
	// Files first, so that a misspelt name creates no database and runs nothing.
	scripts, closeFiles, err := openScripts(cmd.inputs, stdin)
	defer closeFiles()
	if err != nil {
		return err
	}
	return withShell(cmd, stdout, stderr, func(s *shell) error {
		if len(cmd.inputs) == 0 && isTerminal(stdin) {
			return s.converse(scripts[0])
		}
		return s.runScripts(context.Background(), scripts)
	})
}

// withShell opens the database for the length of work.
func withShell(cmd *command, stdout, stderr io.Writer, work func(*shell) error) (err error) {
	ctx := context.Background()
	db, err := stele.Open(ctx, cmd.location, stele.Options{ReadOnly: cmd.readOnly})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	conn, err := db.Conn(ctx)
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(stdout, 64<<10)
	s := &shell{conn: conn, out: out, stderr: stderr, format: formats[cmd.format](out), stats: cmd.stats}
	hook.Session(conn).Observe(func(r history.Record) { s.last = r })

	if err = work(s); err == nil && hook.Session(conn).InTransaction() {
		say(stderr, "Warning: the input ended before COMMIT, so the open transaction is rolled back\n")
	}
	return err
}

func isTerminal(r io.Reader) bool {
	file, ok := r.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

func (s *shell) runScripts(ctx context.Context, scripts []*script) error {
	for _, script := range scripts {
		for stmt, err := range script.statements {
			if err == nil {
				err = s.execute(ctx, stmt)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// converse prompts for statements, and carries on after errors and Ctrl-C.
func (s *shell) converse(keyboard *script) error {
	say(s.stderr, "Stele. End each statement with a semicolon; Ctrl-C cancels one, and Ctrl-D leaves.\n")
	keyboard.prompt = func(continuing bool) {
		switch {
		case continuing:
			say(s.stderr, "  ...> ")
		case hook.Session(s.conn).InTransaction():
			say(s.stderr, "stele* ")
		default:
			say(s.stderr, "stele> ")
		}
	}
	for stmt, err := range keyboard.statements {
		if err != nil {
			return err
		}
		// Nobody counts the lines that they typed earlier.
		stmt = statement{text: strings.TrimSpace(stmt.text), line: 1}
		ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
		if err := s.execute(ctx, stmt); err != nil {
			report(s.stderr, err)
		}
		stop()
	}
	say(s.stderr, "\n")
	return nil
}

func (s *shell) execute(ctx context.Context, stmt statement) error {
	if before, after, found := strings.Cut(strings.ReplaceAll(stmt.text, "\r\n", "\n"), echoComment); found && sql.Blank(before) {
		s.echo = true
		s.format.statement(before + after)
	} else if s.echo {
		s.format.statement(stmt.text)
	}
	if err := s.out.Flush(); err != nil {
		return err
	}
	s.last = history.Record{}
	err := s.print(ctx, stmt.text)
	if failure := s.out.Flush(); err == nil {
		err = failure
	}
	if s.stats && s.last.ID != 0 {
		say(s.stderr, "%s", statsLine(&s.last))
	}
	return stmt.locate(err)
}

func (s *shell) print(ctx context.Context, text string) error {
	rows, err := s.conn.Query(ctx, text)
	if err != nil {
		return err
	}
	defer rows.Close()
	s.format.begin(hook.Columns(rows))
	for rows.Next() {
		if err := s.format.row(hook.Row(rows)); err != nil {
			return err
		}
	}
	if err := rows.Err(); err != nil {
		return err
	}
	s.format.end(&s.last)
	return nil
}
