package main

import (
	"bufio"
	"context"
	"errors"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/history"
	"github.com/steledb/stele/internal/hook"
	"github.com/steledb/stele/internal/settings"
	"github.com/steledb/stele/internal/sqltext"
	"github.com/steledb/stele/sql"
)

// echoComment, in a script, has tables preceded by their statements from there on.
const echoComment = "-- stele: echo\n"

// errCancelled is what a statement or a script ends with after Ctrl-C.
var errCancelled = errors.New("cancelled")

// A shell runs statements on one connection and prints their results.
type shell struct {
	conn    *stele.Conn
	session *sql.Session

	// stdin is rawStdin, whose reads a signal can interrupt.
	stdin, rawStdin io.Reader
	stdout, stderr  io.Writer
	view            view
	format          string
	stats, echo     bool

	last         history.Record // of the statement that finished last
	stopProgress func()
	spoolDir     string
	depth        int // of \i
}

func runShell(cmd *command, stdin io.Reader, stdout, stderr io.Writer) error {
	if len(cmd.inputs) == 0 && isTerminal(stdin) {
		return withShell(context.Background(), cmd, stdin, stdout, stderr, func(s *shell) error { return s.converse(cmd.location) })
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal kills

	inputs := cmd.inputs
	if len(inputs) == 0 {
		inputs = []input{{isFile: true, value: "-"}}
	}
	// Files first, so that a misspelt name creates no database and runs nothing.
	scripts, closeFiles, err := openScripts(inputs, interruptible(ctx, stdin))
	defer closeFiles()
	if err != nil {
		return err
	}
	err = withShell(ctx, cmd, stdin, stdout, stderr, func(s *shell) error { return s.runScripts(ctx, scripts) })
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		return errCancelled
	}
	return err
}

// withShell opens the database for the length of work.
func withShell(ctx context.Context, cmd *command, stdin io.Reader, stdout, stderr io.Writer, work func(*shell) error) (err error) {
	db, err := stele.Open(ctx, cmd.location, stele.Options{ReadOnly: cmd.readOnly})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	conn, err := db.Conn(ctx)
	if err != nil {
		return err
	}
	s := &shell{
		conn: conn, session: hook.Session(conn), format: cmd.format, stats: cmd.stats, stopProgress: func() {},
		stdin: interruptible(ctx, stdin), rawStdin: stdin, stdout: stdout, stderr: stderr,
	}
	s.session.Observe(func(r history.Record) { s.last = r })
	// Unless rows go to a file they may reach the terminal, where the bar would be in their way.
	mayShow := !isRegularFile(stdout)
	s.view.out = bufio.NewWriterSize(writerFunc(func(p []byte) (int, error) {
		if mayShow {
			s.stopProgress()
		}
		return stdout.Write(p)
	}), 64<<10)

	if err = work(s); errors.Is(err, errQuit) {
		err = nil
	}
	if err == nil && s.session.InTransaction() {
		say(stderr, "Warning: the input ended before COMMIT, so the open transaction is rolled back\n")
	}
	return err
}

func (s *shell) runScripts(ctx context.Context, scripts []*script) error {
	for _, from := range scripts {
		for {
			stmt, err := from.next()
			if errors.Is(err, io.EOF) {
				break
			}
			if err == nil {
				err = s.perform(ctx, from, stmt)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// perform runs what from has just returned.
func (s *shell) perform(ctx context.Context, from *script, stmt statement) error {
	if stmt.isCommand {
		return s.runCommand(ctx, stmt)
	}
	s.echoStatement(stmt.text)
	if err := s.view.out.Flush(); err != nil {
		return err
	}
	if s.session.ReadsStdin(stmt.text) {
		defer s.clearSpool()
		path, err := s.spool(from)
		if err != nil {
			return err
		}
		ctx = settings.WithStdin(ctx, path)
	}
	err := s.execute(ctx, stmt.text)
	if err == nil || errors.Is(err, context.Canceled) {
		return err
	}
	return errors.New(s.unspooled(stmt.locate(err, terminalWidth(s.stderr)).Error()))
}

func (s *shell) echoStatement(text string) {
	if before, after, found := strings.Cut(strings.ReplaceAll(text, "\r\n", "\n"), echoComment); found && sqltext.Blank(before) {
		s.echo, text = true, before+after
	}
	if s.echo && s.format == "table" {
		say(s.view.out, "\n%s\n", printableLines(history.Redact(strings.TrimSpace(text))))
	}
}

func (s *shell) execute(ctx context.Context, text string) error {
	s.last = history.Record{}
	if canDraw(s.stderr) {
		progress := new(flow.Progress)
		ctx, s.stopProgress = flow.WithProgress(ctx, progress), showProgress(s.stderr, progress)
	}
	err := s.print(ctx, text)
	s.stopProgress()
	if failure := s.view.out.Flush(); err == nil {
		err = failure
	}
	if s.stats && s.last.ID != 0 {
		say(s.stderr, "%s", statsLine(&s.last))
	}
	return err
}

func (s *shell) print(ctx context.Context, text string) error {
	rows, err := s.conn.Query(ctx, text)
	if err != nil {
		return err
	}
	defer rows.Close()
	v := s.view
	if v.width = terminalWidth(s.stdout); v.width > 0 && s.format == "table" && firstWord(text) == "explain" {
		v = view{out: v.out} // a plan is of no use in part
	}
	f := formats[s.format](v, hook.Columns(rows))
	for batch := hook.Batch(rows); batch != nil; batch = hook.Batch(rows) {
		if err := f.rows(batch); err != nil {
			return err
		}
	}
	if err := rows.Err(); err != nil {
		return err
	}
	s.last.Report = printableLines(s.unspooled(s.last.Report))
	f.end(&s.last)
	if s.format != "table" && s.last.Report != "" && isTerminal(s.stderr) {
		s.stopProgress()
		say(s.stderr, "%s\n", s.last.Report)
	}
	return nil
}
