package stele

import (
	"context"
	"sync/atomic"

	"github.com/steledb/stele/internal/convert"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/sql"
)

// A Result is what the statements of one call changed and cost.
type Result struct {
	// RowsAffected counts the rows inserted, updated or deleted.
	RowsAffected int64
	Usage        Usage
	// Report is what COPY FROM detected in its files and left out of them, one
	// fact a line, for people to read. It may quote the files.
	Report string
}

// A Stmt is a parsed statement that keeps its plans. Names and types are
// checked when it runs, and it follows changes to the tables. One prepared on
// a DB is safe for concurrent use.
type Stmt struct {
	session *sql.Session
	script  atomic.Pointer[sql.Script] // nil once closed
}

const errStmtClosed = fault.ClosedError("the statement is closed")

func prepare(ctx context.Context, session *sql.Session, query string) (*Stmt, error) {
	script, err := session.Prepare(ctx, query)
	if err != nil {
		return nil, err
	}
	stmt := &Stmt{session: session}
	stmt.script.Store(script)
	return stmt, nil
}

// Exec is [DB.Exec] of the prepared text.
func (s *Stmt) Exec(ctx context.Context, args ...any) (Result, error) {
	script := s.script.Load()
	if script == nil {
		return Result{}, errStmtClosed
	}
	return execScript(ctx, s.session, script, args)
}

// Query is [DB.Query] of the prepared text.
func (s *Stmt) Query(ctx context.Context, args ...any) (*Rows, error) {
	script := s.script.Load()
	if script == nil {
		return nil, errStmtClosed
	}
	return queryScript(ctx, s.session, script, args)
}

// Close lets the statement's plans go. Rows that it returned stay open.
func (s *Stmt) Close() error {
	s.script.Store(nil)
	return nil
}

func execText(ctx context.Context, session *sql.Session, query string, args []any) (Result, error) {
	script, err := session.Prepare(ctx, query)
	if err != nil {
		return Result{}, err
	}
	return execScript(ctx, session, script, args)
}

func execScript(ctx context.Context, session *sql.Session, script *sql.Script, args []any) (Result, error) {
	params, err := convert.Params(args)
	if err != nil {
		return Result{}, err
	}
	outcome, err := session.Exec(ctx, script, params)
	return Result{outcome.RowsAffected, Usage(outcome.Usage), outcome.Report}, err
}

func queryText(ctx context.Context, session *sql.Session, query string, args []any) (*Rows, error) {
	script, err := session.Prepare(ctx, query)
	if err != nil {
		return nil, err
	}
	return queryScript(ctx, session, script, args)
}

func queryScript(ctx context.Context, session *sql.Session, script *sql.Script, args []any) (*Rows, error) {
	params, err := convert.Params(args)
	if err != nil {
		return nil, err
	}
	cursor, err := session.Query(ctx, script, params)
	if err != nil {
		return nil, err
	}
	return &Rows{cursor: cursor}, nil
}
