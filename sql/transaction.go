package sql

import (
	"context"
	"errors"
	"fmt"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/meter"
	"github.com/steledb/stele/mvcc"
	"github.com/steledb/stele/sql/internal/parse"
)

// A transaction is one that BEGIN started.
type transaction struct {
	*mvcc.Txn
	readOnly bool
	// owed is the WCU of its statements, which its commit is to store.
	owed []meter.Spend
}

// The API's methods run these, so that a transaction is only ever touched by
// a statement, which Engine.Close can wait for.
var (
	beginStatement    = controlStatement("BEGIN", new(parse.Begin))
	commitStatement   = controlStatement("COMMIT", new(parse.Commit))
	rollbackStatement = controlStatement("ROLLBACK", new(parse.Rollback))
)

func controlStatement(text string, body parse.Body) *statement {
	return &statement{Statement: parse.Statement{Text: text, Body: body}, redacted: text}
}

// Begin returns a session of kind Transaction, with ctx's tenant and engine.
// The more conflicts its work has already lost, the surer it is to commit.
func (e *Engine) Begin(ctx context.Context, conflicts int) (*Session, error) {
	s, err := e.NewSession(Transaction)
	if err != nil {
		return nil, err
	}
	s.settings.Tenant, s.using = s.tenant(ctx), s.engineName(ctx)
	c := s.newCursor(ctx, beginStatement, nil)
	c.conflicts = conflicts
	if err := c.start(); err != nil {
		return nil, err
	}
	return s, nil
}

// Commit commits the transaction, or rolls it back if it cannot, and closes the session.
func (s *Session) Commit(ctx context.Context) error { return s.endWith(ctx, commitStatement) }

// Rollback rolls the transaction back and closes the session.
func (s *Session) Rollback() error { return s.endWith(context.Background(), rollbackStatement) }

func (s *Session) endWith(ctx context.Context, stmt *statement) error {
	if err := s.enter(); err != nil {
		return err
	}
	defer s.leave()
	err := s.newCursor(ctx, stmt, nil).start()
	return errors.Join(err, s.shut())
}

func (s *Session) rollBackIfOpen() error {
	if s.txn == nil {
		return nil
	}
	err := s.newCursor(context.Background(), rollbackStatement, nil).start()
	if errors.Is(err, fault.ErrClosed) {
		return nil // Engine.Close rolls it back
	}
	return err
}

func (x *execution) begin(readOnly bool) error {
	if x.within != nil {
		return errors.New("a transaction is already open; COMMIT or ROLLBACK it first")
	}
	txn, err := x.engine.db.BeginAgain(x.ctx, x.conflicts)
	if err != nil {
		return err
	}
	x.record.TxnID = txn.ID()
	x.session.txn = &transaction{Txn: txn, readOnly: readOnly}
	x.engine.mu.Lock()
	defer x.engine.mu.Unlock()
	x.engine.transactions[x.session.txn] = struct{}{}
	return nil
}

// endTransaction leaves the session without a transaction even if the commit fails.
func (x *execution) endTransaction(commit bool) error {
	t := x.within
	if t == nil {
		return errors.New("no transaction is open; BEGIN starts one")
	}
	// Rows still being read would lose their snapshot.
	x.engine.abortCursors(errTxnEnded, func(c *Cursor) bool { return c.within == t && &c.execution != x })
	x.session.txn = nil
	x.engine.mu.Lock()
	delete(x.engine.transactions, t)
	x.engine.mu.Unlock()
	defer x.engine.rollBack(t)
	if commit {
		return x.engine.commitTransaction(x.ctx, t)
	}
	return nil
}

// snapshot gives the statement its transaction: the session's, or one of its own.
func (x *execution) snapshot() (err error) {
	if x.within != nil {
		x.txn = x.within.Txn
	} else if x.txn, err = x.beginOwn(); err != nil {
		return err
	}
	x.record.TxnID = x.txn.ID()
	x.env.Catalog = x.txn.Catalog()
	x.env.Values.Now = x.txn.Time().UnixMicro()
	return nil
}

// beginOwn starts the transaction of a statement outside BEGIN. Only a query may be stale.
func (x *execution) beginOwn() (*mvcc.Txn, error) {
	if _, isQuery := x.stmt.Body.(*parse.Query); isQuery && x.conflicts == 0 {
		return x.engine.db.BeginRecent(x.ctx, x.engine.current.Load().MaxStaleness)
	}
	return x.engine.db.BeginAgain(x.ctx, x.conflicts)
}

// releaseSnapshot ends a transaction of the statement's own, if it has not committed.
func (x *execution) releaseSnapshot() {
	x.closeFiles()
	if x.txn != nil && x.within == nil {
		x.txn.Rollback()
	}
	x.txn = nil
}

func (x *execution) checkWritable() error {
	switch {
	case x.engine.opened.ReadOnly:
		return fmt.Errorf("%w: open it without read_only to change it", fault.ErrReadOnly)
	case x.within != nil && x.within.readOnly:
		return fmt.Errorf("%w in a transaction begun READ ONLY", fault.ErrReadOnly)
	}
	return nil
}

// atomically makes all of change or none: it commits a statement's own
// transaction, and in a session's it undoes a failure, a panic included.
func (x *execution) atomically(change func() error) (err error) {
	if x.within == nil {
		if err := change(); err != nil {
			return err
		}
		return x.commitCharged()
	}
	before := x.txn.Savepoint()
	defer func() {
		if err != nil {
			x.txn.RollbackTo(before)
		} else {
			x.owe()
		}
	}()
	defer fault.Recover(&err)
	return change()
}
