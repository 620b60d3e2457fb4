package sql

import (
	"context"
	"errors"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/formats"
	"github.com/steledb/stele/internal/history"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/meter"
	"github.com/steledb/stele/mvcc"
	"github.com/steledb/stele/sql/internal/bind"
	"github.com/steledb/stele/sql/internal/exec"
	"github.com/steledb/stele/sql/internal/parse"
)

// An execution is the work of one statement, apart from the Cursor's care for
// when it may run and how it ends.
type execution struct {
	// These never change, but that admit adds to ctx. The session's own fields may be used only during
	// run, while the session's caller waits.
	ctx     context.Context
	engine  *Engine
	session *Session
	stmt    *statement
	within  *transaction // nil for a statement outside BEGIN

	txn       *mvcc.Txn
	conflicts int
	env       exec.Env
	record    history.Record
	admitted  bool
	cluster   *meter.Cluster // nil on the system engine
	stored    stored

	files   []*formats.Files
	columns []Column
	stream  *exec.Stream
	ready   *vec.Batch // rows fetched and not yet handed out
}

// run does the statement's work up to its first rows.
func (x *execution) run() error {
	if err := x.session.permit(x.stmt.Body); err != nil {
		return err
	}
	if x.within != nil {
		x.record.TxnID = x.within.ID()
	}
	switch body := x.stmt.Body.(type) {
	case *parse.Begin:
		return x.begin(body.ReadOnly)
	case *parse.Commit:
		return x.endTransaction(true)
	case *parse.Rollback:
		return x.endTransaction(false)
	case *parse.Set:
		return x.set(body)
	case *parse.Show:
		return x.show(body)
	case *parse.Describe:
		return x.describe(body)
	case *parse.ManageEngine:
		return x.manageEngine(body)
	case *parse.UseEngine:
		return x.useEngine(body)
	case *parse.ManageTenant:
		return x.manageTenant(body)
	case *parse.Vacuum:
		return x.vacuum(body)
	case *parse.Query, *parse.Explain, *parse.CopyTo:
	default:
		// Before binding, which may read whole files to learn their types.
		if err := x.checkWritable(); err != nil {
			return err
		}
	}
	for {
		err := x.attempt()
		if x.within != nil || !errors.Is(err, fault.ErrConflict) {
			return err
		}
		// A query gets here if clean-up took its files before its first row.
		if x.stream != nil {
			x.stream.Close()
			x.stream = nil
		}
		// A new meter, since a statement that is run again pays once.
		x.releaseSnapshot()
		x.env.Memory.Close()
		x.env.Meter = meter.New(x.session.settings)
		x.conflicts++
		if err := x.ctx.Err(); err != nil {
			return err
		}
	}
}

func (x *execution) attempt() error {
	if err := x.snapshot(); err != nil {
		return err
	}
	if err := x.admit(); err != nil {
		return err
	}
	if direct := x.stmt.direct; direct != nil {
		return x.atomically(func() error { return direct(x) })
	}
	if err := x.hold(x.stmt.treeBytes); err != nil {
		return err
	}
	plan, err := x.plan()
	if err != nil {
		return err
	}
	if err := x.holdWorkers(plan.workerBytes); err != nil {
		return err
	}
	x.env.System, x.env.Indexes = x.visibleSystemTable, x.indexEnv()
	switch bound := plan.bound.(type) {
	case *bind.Nothing:
		return nil
	case *bind.Explain:
		return x.explain(bound)
	case *bind.Query:
		x.columns = plan.columns
		if x.stream, err = exec.Query(x.ctx, &x.env, bound.Root); err != nil {
			return err
		}
		return x.fetch()
	}
	return x.atomically(func() error { return x.change(plan.bound) })
}

// hold counts a long statement's trees against memory_limit. Short ones, which
// count as none, stay off the pool's counter, which all statements share.
func (x *execution) hold(bytes int64) error {
	if bytes == 0 {
		return nil
	}
	return x.env.Memory.Grow(bytes)
}

// holdWorkers leaves a long statement only as many more workers as half of the spare memory pays for.
func (x *execution) holdWorkers(each int64) error {
	if each == 0 {
		return nil
	}
	more := max(min(int64(x.env.Workers)-1, x.env.Memory.Pool().Spare()/2/each), 0)
	x.env.Workers = flow.Workers(1 + more)
	return x.hold(more * each)
}

// fetch makes rows ready, unless there are no more.
func (x *execution) fetch() (err error) {
	if x.ready == nil && x.stream != nil {
		x.ready, err = x.stream.Next()
	}
	return err
}

// answer makes rows, which the engine has built whole, the statement's result.
func (x *execution) answer(columns []Column, rows *vec.Batch) {
	x.columns = columns
	if rows.Rows > 0 {
		x.ready = rows
	}
}

func (x *execution) release() (err error) {
	defer fault.Recover(&err)
	defer x.env.Memory.Close()
	defer x.releaseSnapshot()
	if x.stream != nil {
		x.stream.Close()
	}
	x.stream, x.ready = nil, nil
	return nil
}

func newBatch(columns []Column) *vec.Batch {
	types := make([]vec.Type, len(columns))
	for i, column := range columns {
		types[i] = column.Type
	}
	return vec.NewBatch(types...)
}
