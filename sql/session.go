package sql

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/steledb/stele/internal/access"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/history"
	"github.com/steledb/stele/internal/settings"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/meter"
	"github.com/steledb/stele/sql/internal/parse"
)

// A Kind is which of the API's handles a session stands behind.
type Kind uint8

const (
	// Shared is a DB: it has no state, so any number of goroutines may use it.
	Shared Kind = iota
	// Connection is a Conn.
	Connection
	// Transaction is a Tx, which its own methods begin and end.
	Transaction
)

// A Session runs statements. Unless it is Shared it serves one call at a
// time, and refuses a second; open Cursors do not count as calls.
type Session struct {
	engine *Engine
	kind   Kind
	grant  *access.Grant // nil allows everything
	busy   atomic.Bool

	// The caller that set busy owns the rest.
	closed   bool
	settings settings.Values
	using    string // the engine that USE chose, if any
	txn      *transaction
	observe  func(history.Record)
}

// NewSession returns a session with the settings that the database was opened with.
func (e *Engine) NewSession(kind Kind) (*Session, error) {
	if e.isClosed() {
		return nil, fault.ErrClosed
	}
	return &Session{engine: e, kind: kind, settings: e.opened}, nil
}

const (
	errConnClosed = fault.ClosedError("the connection is closed")
	errTxnEnded   = fault.ClosedError("the transaction has already been committed or rolled back")
)

var errBusy = errors.New("a Conn or Tx runs one statement at a time; give each goroutine its own, or use the DB")

func (s *Session) enter() error {
	if s.kind == Shared {
		return nil
	}
	if !s.busy.CompareAndSwap(false, true) {
		return errBusy
	}
	if s.closed {
		s.leave()
		return s.closedError()
	}
	return nil
}

func (s *Session) leave() {
	if s.kind != Shared {
		s.busy.Store(false)
	}
}

func (s *Session) closedError() error {
	if s.kind == Transaction {
		return errTxnEnded
	}
	return errConnClosed
}

func (s *Session) tenant(ctx context.Context) string {
	if tenant := settings.TenantOf(ctx); tenant != "" {
		return tenant
	}
	return s.settings.Tenant
}

// Observe has the session call observe as each of its statements finishes.
func (s *Session) Observe(observe func(history.Record)) { s.observe = observe }

// Prepare parses text, or finds it parsed.
func (s *Session) Prepare(ctx context.Context, text string) (*Script, error) {
	if err := s.enter(); err != nil {
		return nil, err
	}
	defer s.leave()
	if s.engine.isClosed() {
		return nil, fault.ErrClosed
	}
	if script := s.engine.scripts.get(text); script != nil {
		return script, nil
	}
	start := s.engine.now()
	script, err := s.engine.scripts.add(ctx, text, s.engine.memory)
	if err != nil {
		status := history.ParseError
		if errors.Is(err, ctx.Err()) {
			status = history.Cancelled
		}
		s.engine.record(s.observe, &history.Record{
			Start: start, Tenant: s.tenant(ctx), Engine: s.engineName(ctx), Text: history.Redact(text), Status: status,
		}, nil, stored{})
	}
	return script, err
}

// An Outcome is what statements changed and cost, in all.
type Outcome struct {
	RowsAffected int64
	Usage        meter.Usage
	Report       string
}

func (o *Outcome) add(more Outcome) {
	o.RowsAffected += more.RowsAffected
	o.Usage.Add(more.Usage)
	if o.Report != "" && more.Report != "" {
		o.Report += "\n"
	}
	o.Report += more.Report
}

// Exec runs each statement of script to its end, and stops at the first that fails.
func (s *Session) Exec(ctx context.Context, script *Script, params []vec.Value) (Outcome, error) {
	if err := s.enter(); err != nil {
		return Outcome{}, err
	}
	defer s.leave()
	if err := s.vet(script, params); err != nil {
		return Outcome{}, err
	}
	return s.execAll(ctx, script.statements, params)
}

func (s *Session) execAll(ctx context.Context, statements []*statement, params []vec.Value) (total Outcome, err error) {
	for _, stmt := range statements {
		c := s.newCursor(ctx, stmt, params)
		if err = c.start(); err == nil {
			err = c.drain()
		}
		total.add(c.Outcome())
		if err != nil {
			break
		}
	}
	return total, err
}

// Query is Exec, but leaves the rows of the last statement to be read.
func (s *Session) Query(ctx context.Context, script *Script, params []vec.Value) (*Cursor, error) {
	if err := s.enter(); err != nil {
		return nil, err
	}
	defer s.leave()
	if err := s.vet(script, params); err != nil {
		return nil, err
	}
	last := len(script.statements) - 1
	if last < 0 {
		return finishedCursor(), nil
	}
	earlier, err := s.execAll(ctx, script.statements[:last], params)
	if err != nil {
		return nil, err
	}
	c := s.newCursor(ctx, script.statements[last], params)
	c.earlier = earlier
	if err := c.start(); err != nil {
		return nil, err
	}
	return c, nil
}

// vet refuses a script that this call can never finish, before any of it runs.
func (s *Session) vet(script *Script, params []vec.Value) error {
	if len(params) != script.params {
		return fmt.Errorf("the statement takes %d parameters, but %d were given", script.params, len(params))
	}
	for _, stmt := range script.statements {
		switch body := stmt.Body.(type) {
		case *parse.Begin, *parse.Commit, *parse.Rollback:
			switch s.kind {
			case Shared:
				return errors.New("BEGIN, COMMIT and ROLLBACK need a Conn: use DB.Conn, or DB.Begin or DB.Update")
			case Transaction:
				return errors.New("BEGIN, COMMIT and ROLLBACK cannot run in a Tx: use its Commit and Rollback methods")
			}
		case *parse.UseEngine:
			if s.kind == Shared {
				return errors.New("USE ENGINE needs a Conn, since it lasts for one connection: use DB.Conn, or stele.WithEngine for one call")
			}
		case *parse.Set:
			setting, err := settings.Find(body.Name.Text)
			if err == nil && setting.Scope == settings.Connection && s.kind == Shared {
				return fmt.Errorf("SET %s needs a Conn, since it lasts for one connection: use DB.Conn, or give it in Options", setting.Name)
			}
		}
	}
	return nil
}

// InTransaction reports whether a transaction is open.
func (s *Session) InTransaction() bool { return s.txn != nil }

// Reset returns the session to the state of a new one.
func (s *Session) Reset() error {
	if err := s.enter(); err != nil {
		return err
	}
	defer s.leave()
	s.settings, s.using = s.engine.opened, ""
	return s.rollBackIfOpen()
}

// Close rolls back the session's transaction and ends its open Cursors.
// Closing it again does nothing.
func (s *Session) Close() error {
	if err := s.enter(); errors.Is(err, fault.ErrClosed) {
		return nil
	} else if err != nil {
		return err
	}
	defer s.leave()
	return s.shut()
}

func (s *Session) shut() error {
	s.closed = true
	s.engine.abortCursors(s.closedError(), func(c *Cursor) bool { return c.session == s })
	return s.rollBackIfOpen()
}
