package stele

import (
	"context"

	"github.com/steledb/stele/sql"
)

// A Tx is a transaction: it sees one snapshot and its own changes. A statement
// that fails in it leaves nothing, and the transaction goes on. Like a Conn,
// it is for one goroutine. Its end closes its open Rows.
type Tx struct{ session *sql.Session }

// Exec is [DB.Exec] within the transaction.
func (tx *Tx) Exec(ctx context.Context, query string, args ...any) (Result, error) {
	return execText(ctx, tx.session, query, args)
}

// Query is [DB.Query] within the transaction. The rows do not see later changes.
func (tx *Tx) Query(ctx context.Context, query string, args ...any) (*Rows, error) {
	return queryText(ctx, tx.session, query, args)
}

// Prepare is [DB.Prepare] for runs within the transaction.
func (tx *Tx) Prepare(ctx context.Context, query string) (*Stmt, error) {
	return prepare(ctx, tx.session, query)
}

// Commit makes the changes durable and visible, or returns ErrConflict if
// another transaction changed the same rows first. Either way the transaction ends.
func (tx *Tx) Commit(ctx context.Context) error { return tx.session.Commit(ctx) }

// Rollback discards the changes. Once the transaction has ended it only
// returns ErrClosed, so it is safe to defer.
func (tx *Tx) Rollback() error { return tx.session.Rollback() }
