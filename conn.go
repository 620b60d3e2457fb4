package stele

import (
	"context"

	"github.com/steledb/stele/sql"
)

// A Conn keeps settings and a transaction from one call to the next, so it can
// run SET, BEGIN, COMMIT and ROLLBACK. It is for one goroutine: a call made
// while another runs fails. It may have several Rows open.
type Conn struct{ session *sql.Session }

// Exec is [DB.Exec] on this connection.
func (c *Conn) Exec(ctx context.Context, query string, args ...any) (Result, error) {
	return execText(ctx, c.session, query, args)
}

// Query is [DB.Query] on this connection.
func (c *Conn) Query(ctx context.Context, query string, args ...any) (*Rows, error) {
	return queryText(ctx, c.session, query, args)
}

// Prepare is [DB.Prepare] for runs on this connection.
func (c *Conn) Prepare(ctx context.Context, query string) (*Stmt, error) {
	return prepare(ctx, c.session, query)
}

// Close closes the connection's open Rows and rolls back its transaction.
// Closing again does nothing.
func (c *Conn) Close() error { return c.session.Close() }
