package stele

import (
	"context"
	"sync"

	"github.com/steledb/stele/internal/convert"
	"github.com/steledb/stele/meter"
	"github.com/steledb/stele/sql"
)

// An Appender inserts rows into one table, many times faster than INSERT. It
// sorts them in the background, and spills to a temporary file rather than
// pass the memory limit. Nothing is visible or durable before [Appender.Flush].
//
// It keeps to the columns that the table had at the start: they may be renamed
// meanwhile, and one that is added takes its default. If the table or one of
// those columns is dropped, the next flush fails with ErrConflict.
//
// It is safe for concurrent use, but one for each goroutine is faster.
type Appender struct {
	mu     sync.Mutex
	loader *sql.Loader
	rows   *convert.Rows
	usage  meter.Usage
	closed bool
}

// NewAppender returns an appender for a table that exists, which the caller
// must Close. The context covers its whole life, and names the tenant and the
// engine of its flushes. When the context ends or the DB is closed, the rows
// not yet flushed are discarded.
func (db *DB) NewAppender(ctx context.Context, table string) (*Appender, error) {
	loader, err := db.session.NewLoader(ctx, table, nil)
	if err != nil {
		return nil, err
	}
	return &Appender{loader: loader, rows: convert.NewRows(loader.Columns())}, nil
}

// Append adds a row: a value for each of the table's columns, in order. Values
// convert as the parameters of an INSERT do, except that an integer column
// refuses a fraction. Append copies them, so the caller may reuse their memory.
//
// A row with a value that does not fit is left out, with an error that names
// the column; the appender and its other rows are as before.
func (a *Appender) Append(values ...any) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if err := a.loader.Err(); err != nil {
		return err
	}
	if err := a.rows.Append(values); err != nil || !a.rows.Full() {
		return err
	}
	return a.rows.HandOver(a.loader.Add)
}

// Flush commits the rows appended since the last flush, all or none. It is
// one statement in the history and the ledger, unless there are no rows.
//
// After ErrBudget the rows are kept, so Flush may be called again. A failure to
// store them stops the appender: every later call returns the same error.
func (a *Appender) Flush() error {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.flush()
}

func (a *Appender) flush() error {
	if err := a.rows.HandOver(a.loader.Add); err != nil {
		return err
	}
	outcome, err := a.loader.Flush()
	a.usage.Add(outcome.Usage)
	return err
}

// Close flushes, and ends the appender even if that fails, so check its error.
// To discard the rows instead, first cancel the context. Closing again does nothing.
func (a *Appender) Close() error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.closed {
		return nil
	}
	a.closed = true
	defer a.loader.Close()
	return a.flush()
}

// Usage returns the cost of all the flushes so far.
func (a *Appender) Usage() Usage {
	a.mu.Lock()
	defer a.mu.Unlock()
	return Usage(a.usage)
}
