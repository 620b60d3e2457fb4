package sqldriver

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"

	"github.com/steledb/stele"
	engine "github.com/steledb/stele/sql"
)

// database/sql falls back silently when a method is missing, so the compiler checks.
var (
	_ driver.DriverContext = steleDriver{}
	_ io.Closer            = (*connector)(nil)
	_ interface {
		driver.ConnBeginTx
		driver.ConnPrepareContext
		driver.ExecerContext
		driver.QueryerContext
		driver.NamedValueChecker
		driver.Pinger
		driver.SessionResetter
		driver.Validator
	} = (*conn)(nil)
	_ interface {
		driver.StmtExecContext
		driver.StmtQueryContext
	} = stmt{}
	_ interface {
		driver.RowsColumnTypeDatabaseTypeName
		driver.RowsColumnTypeLength
		driver.RowsColumnTypePrecisionScale
		driver.RowsColumnTypeScanType
	} = rows{}
)

type conn struct {
	inner   *stele.Conn
	session *engine.Session
	owned   *connector // closed with the connection, if not nil
}

func (c *conn) Close() error {
	err := c.inner.Close()
	if c.owned != nil {
		err = errors.Join(err, c.owned.Close())
	}
	return err
}

func (c *conn) Ping(ctx context.Context) error {
	_, err := c.inner.Exec(ctx, "")
	return err
}

// IsValid has the pool close a connection that comes back inside a
// transaction, whose snapshot would otherwise pin files while it idles.
func (c *conn) IsValid() bool { return !c.session.InTransaction() }

func (c *conn) ResetSession(context.Context) error {
	if c.session.Reset() != nil {
		return driver.ErrBadConn
	}
	return nil
}

// CheckNamedValue leaves arguments as they are: Stele takes more types than database/sql.
func (*conn) CheckNamedValue(arg *driver.NamedValue) error {
	if arg.Name != "" {
		return fmt.Errorf("named parameters are not supported; write $%d or ?", arg.Ordinal)
	}
	return nil
}

func plain(named []driver.NamedValue) []any {
	args := make([]any, len(named))
	for i, arg := range named {
		args[i] = arg.Value
	}
	return args
}

func (c *conn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	return newResult(c.inner.Exec(ctx, query, plain(args)...))
}

func (c *conn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	return newRows(c.inner.Query(ctx, query, plain(args)...))
}

func newResult(result stele.Result, err error) (driver.Result, error) {
	if err != nil {
		return nil, err
	}
	return driver.RowsAffected(result.RowsAffected), nil
}

func (c *conn) Begin() (driver.Tx, error) { return c.BeginTx(context.Background(), driver.TxOptions{}) }

// BeginTx gives snapshot isolation, which satisfies every level up to its own.
func (c *conn) BeginTx(ctx context.Context, options driver.TxOptions) (driver.Tx, error) {
	if level := sql.IsolationLevel(options.Isolation); level > sql.LevelSnapshot {
		return nil, fmt.Errorf("isolation level %s is not supported; transactions have snapshot isolation", level)
	}
	begin := "BEGIN"
	if options.ReadOnly {
		begin = "BEGIN READ ONLY"
	}
	if _, err := c.inner.Exec(ctx, begin); err != nil {
		return nil, err
	}
	return tx{context.WithoutCancel(ctx), c.inner}, nil
}

// A tx keeps its context for the tenant. database/sql watches for cancellation itself.
type tx struct {
	ctx  context.Context
	conn *stele.Conn
}

func (t tx) Commit() error {
	_, err := t.conn.Exec(t.ctx, "COMMIT")
	return err
}

func (t tx) Rollback() error {
	_, err := t.conn.Exec(t.ctx, "ROLLBACK")
	return err
}

func (c *conn) Prepare(query string) (driver.Stmt, error) {
	return c.PrepareContext(context.Background(), query)
}

func (c *conn) PrepareContext(ctx context.Context, query string) (driver.Stmt, error) {
	inner, err := c.inner.Prepare(ctx, query)
	if err != nil {
		return nil, err
	}
	return stmt{inner}, nil
}

type stmt struct{ inner *stele.Stmt }

func (s stmt) Close() error { return s.inner.Close() }

// NumInput leaves the counting of arguments to Stele.
func (stmt) NumInput() int { return -1 }

func (s stmt) ExecContext(ctx context.Context, args []driver.NamedValue) (driver.Result, error) {
	return newResult(s.inner.Exec(ctx, plain(args)...))
}

func (s stmt) QueryContext(ctx context.Context, args []driver.NamedValue) (driver.Rows, error) {
	return newRows(s.inner.Query(ctx, plain(args)...))
}

func (s stmt) Exec(args []driver.Value) (driver.Result, error) {
	return s.ExecContext(context.Background(), numbered(args))
}

func (s stmt) Query(args []driver.Value) (driver.Rows, error) {
	return s.QueryContext(context.Background(), numbered(args))
}

func numbered(args []driver.Value) []driver.NamedValue {
	named := make([]driver.NamedValue, len(args))
	for i, arg := range args {
		named[i] = driver.NamedValue{Ordinal: i + 1, Value: arg}
	}
	return named
}
