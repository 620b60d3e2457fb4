package sql

import (
	"context"

	"github.com/steledb/stele/internal/settings"
	"github.com/steledb/stele/sql/internal/parse"
)

// ReadsStdin reports whether text is one COPY FROM STDIN.
func (s *Session) ReadsStdin(text string) bool {
	if !parse.StartsWith(text, "copy") {
		return false
	}
	script, err := parseScript(context.Background(), text, s.engine.memory)
	if err != nil || len(script.statements) != 1 {
		return false
	}
	c, ok := script.statements[0].Body.(*parse.Copy)
	return ok && c.Stdin
}

// withStdin returns the statement to bind: for COPY FROM STDIN, a copy that names the caller's file.
func (x *execution) withStdin() (parse.Statement, error) {
	stmt := x.stmt.Statement
	c, ok := stmt.Body.(*parse.Copy)
	if explain, explains := stmt.Body.(*parse.Explain); explains {
		if c, ok = explain.Inner.(*parse.Copy); ok && c.Stdin {
			return stmt, stmt.Errorf(c.Path.Pos, "EXPLAIN of COPY FROM STDIN is not supported; name a file")
		}
	}
	if !ok || !c.Stdin {
		return stmt, nil
	}
	named, path := *c, *c.Path
	if path.Text = settings.StdinOf(x.ctx); path.Text == "" {
		return stmt, stmt.Errorf(c.Path.Pos, "COPY FROM STDIN works only in the shell; name a file, or use an Appender")
	}
	named.Path, stmt.Body = &path, &named
	return stmt, nil
}
