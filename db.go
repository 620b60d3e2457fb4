package stele

import (
	"context"
	"errors"

	"github.com/steledb/stele/internal/settings"
	"github.com/steledb/stele/sql"
)

// A DB is an open database. It is safe for concurrent use.
type DB struct {
	engine  *sql.Engine
	session *sql.Session
}

// Open opens the database at location, and creates it if there is none. That is a
// directory, or s3://bucket/prefix in a program that imports objstore/s3. The empty
// location is a new database in memory. Several processes may have one database
// open at once. The context covers only the opening.
func Open(ctx context.Context, location string, options Options) (*DB, error) {
	if location == ":memory:" { // as in SQLite and DuckDB; nobody means a directory by it
		location = ""
	}
	engine, err := sql.Open(ctx, location, settings.Values(options))
	if err != nil {
		return nil, err
	}
	session, err := engine.NewSession(sql.Shared)
	if err != nil {
		return nil, errors.Join(err, engine.Close())
	}
	return &DB{engine, session}, nil
}

// Close cancels running statements and waits for them, closes open Rows, rolls
// back open transactions, discards what Appenders have not flushed, and stops
// background work. All of those then fail with ErrClosed. Closing again does nothing.
func (db *DB) Close() error { return db.engine.Close() }

// Exec runs the statements in query, each as a transaction of its own, and
// stops at the first that fails. Parameters need a single statement. Even
// with an error, the Result has what was done and spent until then.
func (db *DB) Exec(ctx context.Context, query string, args ...any) (Result, error) {
	return execText(ctx, db.session, query, args)
}

// Query is like Exec, and returns the rows of the last statement. The context
// covers the reading of the rows too.
func (db *DB) Query(ctx context.Context, query string, args ...any) (*Rows, error) {
	return queryText(ctx, db.session, query, args)
}

// Prepare parses query for many runs.
func (db *DB) Prepare(ctx context.Context, query string) (*Stmt, error) {
	return prepare(ctx, db.session, query)
}

// Conn returns a new connection, which the caller must Close.
func (db *DB) Conn(ctx context.Context) (*Conn, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	session, err := db.engine.NewSession(sql.Connection)
	if err != nil {
		return nil, err
	}
	return &Conn{session}, nil
}

// Begin starts a transaction on a snapshot of the database. The caller must
// Commit or Rollback it; cancelling ctx afterwards does neither.
func (db *DB) Begin(ctx context.Context) (*Tx, error) { return db.begin(ctx, 0) }

func (db *DB) begin(ctx context.Context, conflicts int) (*Tx, error) {
	session, err := db.engine.Begin(ctx, conflicts)
	if err != nil {
		return nil, err
	}
	return &Tx{session}, nil
}

// Update runs work in a transaction and commits it. If work returns an error
// or panics, it rolls back. After a conflict it calls work again, on a new
// snapshot, until it commits or ctx ends; so work should have no effect
// outside tx, and must leave Commit and Rollback to Update.
func (db *DB) Update(ctx context.Context, work func(tx *Tx) error) error {
	for conflicts := 0; ; conflicts++ {
		if err := db.attempt(ctx, conflicts, work); !errors.Is(err, ErrConflict) {
			return err
		}
	}
}

func (db *DB) attempt(ctx context.Context, conflicts int, work func(tx *Tx) error) error {
	tx, err := db.begin(ctx, conflicts)
	if err != nil {
		return err
	}
	defer tx.Rollback() //nolint:errcheck // it fails only if the transaction has ended
	if err := work(tx); err != nil {
		return err
	}
	return tx.Commit(ctx)
}
