package sql

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/mvcc"
	"github.com/steledb/stele/sql/internal/bind"
	"github.com/steledb/stele/sql/internal/parse"
)

// A Loader takes a table's rows as a program makes them, sorts them in the
// background within the memory limit, and inserts them at each Flush. Only the
// flush is a statement, so between flushes it holds no snapshot, and its
// engine only while it sorts.
//
// One goroutine uses it, and must Close it. The end of its context or of the
// Engine stops it at any time, and so does any failure that loses rows.
type Loader struct {
	session *Session
	ctx     context.Context
	stop    context.CancelCauseFunc
	// released is closed once the context has ended and the loader holds nothing.
	released chan struct{}

	columns []schema.Column // those that batches fill, as they were at the start
	types   []vec.Type      // of the batches

	mu     sync.Mutex
	table  *schema.Table // as last seen; its ID is 0 until it is created
	staged *stagedRows   // nil if there are none
}

const errLoaderClosed = fault.ClosedError("the appender is closed")

// A stopError is why a Loader stopped by itself, as the cause of its context's end.
type stopError struct{ error }

// NewLoader returns a loader of batches with the given columns, which creates
// the table if there is none. Nil stands for all the columns of one that exists.
func (s *Session) NewLoader(ctx context.Context, table string, columns []Column) (*Loader, error) {
	if err := s.enter(); err != nil {
		return nil, err
	}
	defer s.leave()
	l := &Loader{session: s, released: make(chan struct{})}
	l.ctx, l.stop = context.WithCancelCause(ctx)
	context.AfterFunc(l.ctx, l.release)
	if err := l.open(table, columns); err != nil {
		l.Close()
		return nil, err
	}
	return l, nil
}

func (l *Loader) open(table string, columns []Column) (err error) {
	defer fault.Recover(&err)
	s := l.session
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := l.Err(); err != nil {
		return err
	}
	if err := s.engine.loaders.add(l); err != nil {
		return err
	}
	x := execution{engine: s.engine, within: s.txn}
	if err := x.checkWritable(); err != nil {
		return err
	}
	if s.txn != nil {
		return l.bind(s.txn.Catalog(), table, columns)
	}
	txn, err := s.engine.db.BeginAgain(l.ctx, 0)
	if err != nil {
		return cmp.Or(l.Err(), err)
	}
	defer txn.Rollback()
	return l.bind(txn.Catalog(), table, columns)
}

func (l *Loader) bind(catalog *mvcc.Catalog, table string, columns []Column) (err error) {
	var names []string
	for _, column := range columns {
		names, l.types = append(names, column.Name), append(l.types, column.Type)
	}
	env := bind.Env{Catalog: definitions{catalog}}
	if columns != nil && catalog.Table(table) == nil {
		if l.table, err = bind.NewTable(l.ctx, env, table, names, l.types); err == nil {
			l.columns = l.table.Columns
		}
		return err
	}
	var positions []int
	if l.table, positions, err = bind.TableToFill(l.ctx, env, table, names); err != nil {
		return err
	}
	if columns == nil {
		l.types = l.table.Types()
	}
	for _, at := range positions {
		l.columns = append(l.columns, l.table.Columns[at])
	}
	_, err = newFilling(l.table, positions, l.types, 0)
	return err
}

// Columns returns the table's column for each of a batch's.
func (l *Loader) Columns() []schema.Column { return l.columns }

// Err returns why the loader has stopped, or nil. It is cheap enough to ask for each row.
func (l *Loader) Err() error {
	err := l.ctx.Err()
	if err == nil {
		return nil
	}
	if cause, ok := errors.AsType[stopError](context.Cause(l.ctx)); ok {
		return cause.error
	}
	return err
}

// fail stops the loader, and returns the first reason that it had to stop.
func (l *Loader) fail(err error) error {
	l.stop(stopError{err})
	return l.Err()
}

// Add takes over a batch of 1 to vec.BatchRows rows, and returns one of the
// same types to fill next, with any contents.
func (l *Loader) Add(batch *vec.Batch) (*vec.Batch, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := l.Err(); err != nil {
		return nil, err
	}
	if err := l.send(batch); err != nil {
		return nil, l.fail(err)
	}
	if spare := l.staged.relay.Spare(); spare != nil {
		return spare, nil
	}
	return vec.NewBatch(l.types...), nil
}

func (l *Loader) send(batch *vec.Batch) (err error) {
	defer fault.Recover(&err)
	if l.staged == nil {
		positions, err := l.positionsIn(l.table)
		if err != nil {
			return err
		}
		f, err := newFilling(l.table, positions, l.types, l.session.engine.now().UnixMicro())
		if err != nil {
			return err
		}
		l.staged = l.session.engine.newStagedRows(f, l.session.engineName(l.ctx))
	}
	return l.staged.relay.Send(l.ctx, batch)
}

// A droppedError is a conflict that running the statement again cannot settle.
type droppedError string

func (e droppedError) Error() string {
	return string(e) + " meanwhile, so the rows since the last flush are not stored; make a new appender"
}

// positionsIn returns where the loader's columns stand in a later definition of its table.
func (l *Loader) positionsIn(table *schema.Table) ([]int, error) {
	positions := make([]int, len(l.columns))
	for i, column := range l.columns {
		if positions[i] = table.Position(column.ID); positions[i] < 0 {
			return nil, droppedError(fmt.Sprintf("column %q of table %q was dropped", column.Name, table.Name))
		}
	}
	return positions, nil
}

// Flush inserts the rows added since the last, as one statement. If that is
// refused before it starts, as for a tenant in debt, the rows stay for the next.
func (l *Loader) Flush() (Outcome, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := l.Err(); err != nil || l.staged == nil && l.table.ID != 0 {
		return Outcome{}, err
	}
	var current *schema.Table
	started := false
	outcome, err := l.run(func(x *execution) (err error) {
		started = true
		if current, err = l.tableIn(x.txn); err != nil || l.staged == nil {
			return err
		}
		return l.staged.insert(x, current)
	})
	if _, dropped := errors.AsType[droppedError](err); dropped {
		err = fmt.Errorf("%w: %w", fault.ErrConflict, err)
	}
	switch {
	case err == nil:
		l.table = current
		l.discard()
	case errors.Is(err, fault.ErrCommitUnknown):
		l.stop(stopError{err}) // whatever else stopped it, the caller must learn this
	case started || l.Err() != nil:
		err = l.fail(err)
	}
	return outcome, err
}

// run runs work as a statement that inserts into the table. After a conflict it calls work again.
func (l *Loader) run(work func(*execution) error) (Outcome, error) {
	if err := l.session.enter(); err != nil {
		return Outcome{}, err
	}
	defer l.session.leave()
	stmt := controlStatement("APPEND TO "+parse.Quote(l.table.Name), new(parse.Insert))
	stmt.direct = work
	return l.session.execAll(l.ctx, []*statement{stmt}, nil)
}

// tableIn returns the loader's table as txn has it, and creates it if it is new.
func (l *Loader) tableIn(txn *mvcc.Txn) (*schema.Table, error) {
	if l.table.ID == 0 {
		return txn.CreateTable(l.table)
	}
	table := txn.Catalog().TableByID(l.table.ID)
	if table == nil {
		return nil, droppedError(fmt.Sprintf("table %q was dropped", l.table.Name))
	}
	_, err := l.positionsIn(table.Def)
	return table.Def, err
}

// Close discards the rows since the last Flush. It may be called again.
func (l *Loader) Close() { l.shut(errLoaderClosed) }

func (l *Loader) shut(cause error) {
	l.stop(stopError{cause})
	<-l.released
}

// release follows the end of the context.
func (l *Loader) release() {
	defer close(l.released)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.discard()
	l.session.engine.loaders.remove(l)
}

func (l *Loader) discard() {
	if l.staged != nil {
		l.staged.close()
		l.staged = nil
	}
}

// A loaderSet is the open loaders of an Engine, for its Close to stop.
type loaderSet struct {
	mu     sync.Mutex
	open   map[*Loader]struct{}
	closed bool
}

func (s *loaderSet) add(l *Loader) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return fault.ErrClosed
	}
	if s.open == nil {
		s.open = map[*Loader]struct{}{}
	}
	s.open[l] = struct{}{}
	return nil
}

func (s *loaderSet) remove(l *Loader) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.open, l)
}

func (s *loaderSet) close() {
	s.mu.Lock()
	s.closed = true
	open := slices.Collect(maps.Keys(s.open))
	s.mu.Unlock()
	for _, l := range open {
		l.shut(fault.ErrClosed)
	}
}
