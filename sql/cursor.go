package sql

import (
	"context"
	"errors"
	"sync"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/history"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/meter"
	"github.com/steledb/stele/sql/internal/exec"
)

// A Column describes one column of a result.
type Column struct {
	Name string
	Type vec.Type
}

// A Cursor is one statement from its start until its last row is read. One
// goroutine reads it; any may end it.
type Cursor struct {
	cancel  context.CancelCauseFunc
	observe func(history.Record)
	earlier Outcome // of the script's statements before this one

	// mu is held while the statement works, so taking it waits for a pause.
	mu sync.Mutex
	execution
	finished bool
	err      error
}

func (s *Session) newCursor(ctx context.Context, stmt *statement, params []vec.Value) *Cursor {
	c := &Cursor{observe: s.observe, execution: execution{
		engine:  s.engine,
		session: s,
		stmt:    stmt,
		within:  s.txn,
		record:  history.Record{Start: s.engine.now(), Tenant: s.tenant(ctx), Engine: s.engineName(ctx), Text: stmt.redacted},
		env: exec.Env{
			Tablets: s.engine.tablets,
			Workers: flow.Workers(s.engine.current.Load().Threads),
			Memory:  s.engine.memory.NewAccount(),
			Meter:   meter.New(s.settings),
			Values:  expr.Env{Params: params},
			Pruning: !s.settings.DisablePruning,
		},
	}}
	c.ctx, c.cancel = context.WithCancelCause(ctx)
	return c
}

// finishedCursor is the result of a script without statements.
func finishedCursor() *Cursor { return &Cursor{finished: true} }

// start runs the statement as far as its first rows, or to its end if it has none.
func (c *Cursor) start() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.err = c.engine.admit(c); c.err != nil {
		c.finished = true
		c.cancel(nil)
		return c.err
	}
	if err := c.work(c.run); err != nil || c.ready == nil {
		c.finish(err)
	}
	return c.err
}

// work runs one step of the statement. Merges yield meanwhile, but not while
// the statement merely waits for its reader.
func (c *Cursor) work(step func() error) (err error) {
	defer fault.Recover(&err)
	if err := c.ctx.Err(); err != nil {
		return err
	}
	if merger := c.engine.merger; merger != nil {
		merger.StatementStarted()
		defer merger.StatementEnded()
	}
	return step()
}

// Columns returns the columns of the result: none for a statement without rows.
func (c *Cursor) Columns() []Column { return c.columns }

// Next returns the next rows, valid until the next call, or nil at the end.
func (c *Cursor) Next() (*vec.Batch, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.finished {
		return nil, c.err
	}
	if err := c.work(c.fetch); err != nil || c.ready == nil {
		c.finish(err)
		return nil, c.err
	}
	batch := c.ready
	c.ready = nil
	c.record.ReturnedRows += int64(batch.Rows)
	return batch, nil
}

// Interrupted reports whether Next would end the statement at once. It is
// cheap enough to ask between rows.
func (c *Cursor) Interrupted() bool { return c.ctx.Err() != nil }

func (c *Cursor) drain() error {
	for {
		if batch, err := c.Next(); batch == nil {
			return err
		}
	}
}

// Close ends the statement, whether or not rows are left.
func (c *Cursor) Close() { c.end(nil) }

func (c *Cursor) end(err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.finished {
		c.finish(err)
	}
}

// finish gives back all that the statement holds, and records it.
func (c *Cursor) finish(err error) {
	c.record.Status = history.Succeeded
	if err != nil {
		c.record.Status = history.Failed
		if c.ctx.Err() != nil {
			c.record.Status = history.Cancelled
		}
		if cause := context.Cause(c.ctx); errors.Is(err, context.Canceled) && errors.Is(cause, fault.ErrClosed) {
			err = cause
		}
	}
	c.cancel(nil)
	if failure := c.release(); err == nil {
		err = failure
	}
	c.finished, c.err = true, err

	c.record.Usage = c.env.Meter.Usage()
	// A write that is done stays paid for, though the reading of its report may fail.
	if err != nil && (c.stored == stored{} || errors.Is(err, fault.ErrCommitUnknown)) {
		c.record.AffectedRows, c.record.WCU, c.record.WrittenBytes = 0, 0, 0
	}
	c.engine.record(c.observe, &c.record, c.cluster, c.stored)
	c.engine.dismiss(c)
}

// Outcome returns what the script has changed and cost so far.
func (c *Cursor) Outcome() Outcome {
	c.mu.Lock()
	defer c.mu.Unlock()
	outcome := Outcome{RowsAffected: c.record.AffectedRows, Usage: c.record.Usage, Report: c.record.Report}
	if !c.finished {
		outcome.Usage = c.env.Meter.Usage()
	}
	all := c.earlier
	all.add(outcome)
	return all
}
