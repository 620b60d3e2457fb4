package sql

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/steledb/stele/compaction"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/history"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/settings"
	"github.com/steledb/stele/meter"
	"github.com/steledb/stele/mvcc"
	"github.com/steledb/stele/objstore"
	"github.com/steledb/stele/sql/internal/exec"
	"github.com/steledb/stele/tablet"
)

// An Engine is an open database. It is safe for concurrent use.
type Engine struct {
	objects objstore.Store
	tablets *tablet.Store
	db      *mvcc.DB
	merger  *compaction.Merger // nil if the database is read-only
	memory  *mem.Pool
	scripts scriptCache
	history history.Ring
	outside outside
	// indexResults are what queries made of aggregating indexes.
	indexResults exec.ResultCache
	tab          *meter.Tab
	budgets      meter.Budgets
	keeper       *keeper // nil if the database is read-only
	loaders      loaderSet

	// opened is what sessions start with and RESET returns to.
	opened settings.Values
	// current has the settings of database scope. Writers hold mu.
	current atomic.Pointer[settings.Values]

	mu           sync.Mutex
	closed       bool
	cursors      map[*Cursor]struct{}
	transactions map[*transaction]struct{}

	shutDown func() error
}

// Open opens the database at location, or creates it.
func Open(ctx context.Context, location string, values settings.Values) (_ *Engine, err error) {
	defer fault.Recover(&err)
	if values, err = values.Complete(); err != nil {
		return nil, err
	}
	e := &Engine{
		memory:       mem.NewPool(values.MemoryLimit),
		opened:       values,
		cursors:      map[*Cursor]struct{}{},
		transactions: map[*transaction]struct{}{},
	}
	e.outside.home = location
	e.current.Store(&values)
	e.shutDown = sync.OnceValue(e.stopAndRelease)

	storage := objstore.Options{ReadOnly: values.ReadOnly, CacheDir: values.CacheDir, CacheSize: values.CacheSize}
	if e.objects, err = objstore.Open(ctx, location, storage); err != nil {
		return nil, err
	}
	e.tablets = tablet.NewStore(e.objects, e.memory)
	e.tab = meter.NewTab(values, e.now, func() *meter.Ledger { return e.db.Latest().Ledger() })
	e.db, err = mvcc.Open(ctx, mvcc.Config{
		Objects: e.objects, Tablets: e.tablets, ReadOnly: values.ReadOnly, Logger: values.Logger, Now: e.now, Tab: e.tab,
	})
	if err != nil {
		e.tablets.Close()
		return nil, errors.Join(err, e.objects.Close())
	}
	if !values.ReadOnly {
		e.merger = compaction.Start(compaction.Config{
			DB: e.db, Tablets: e.tablets, Memory: e.memory, Logger: values.Logger, Enabled: !values.DisableAutoMerge,
		})
		e.keeper = e.startKeeper()
	}
	return e, nil
}

// Close cancels running statements and waits for them, rolls back open
// transactions, stores the last usage, and stops the background work. Later calls do nothing more.
func (e *Engine) Close() error { return e.shutDown() }

func (e *Engine) stopAndRelease() (err error) {
	defer fault.Recover(&err)
	e.mu.Lock()
	e.closed = true
	e.mu.Unlock()
	e.abortCursors(fault.ErrClosed, func(*Cursor) bool { return true })
	e.loaders.close()

	// Only statements touch transactions, and now none runs or can start.
	for t := range e.transactions {
		e.rollBack(t)
	}
	if e.keeper != nil {
		e.keeper.close()
	}
	if e.merger != nil {
		e.merger.Close()
	}
	e.outside.buckets.Close()
	err = e.db.Close()
	e.tablets.Close()
	return errors.Join(err, e.objects.Close())
}

// admit records a statement as open, so that Close can find it.
func (e *Engine) admit(c *Cursor) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.closed {
		return fault.ErrClosed
	}
	e.cursors[c] = struct{}{}
	return nil
}

func (e *Engine) dismiss(c *Cursor) {
	e.mu.Lock()
	defer e.mu.Unlock()
	delete(e.cursors, c)
}

// abortCursors ends the chosen open statements with cause, and waits for them.
func (e *Engine) abortCursors(cause error, chosen func(*Cursor) bool) {
	e.mu.Lock()
	cursors := slices.Collect(maps.Keys(e.cursors))
	e.mu.Unlock()
	cursors = slices.DeleteFunc(cursors, func(c *Cursor) bool { return !chosen(c) })
	for _, c := range cursors {
		c.cancel(cause)
	}
	for _, c := range cursors {
		c.end(cause)
	}
}

// changeSettings applies change to the settings of database scope.
func (e *Engine) changeSettings(change func(*settings.Values) error) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	values := *e.current.Load()
	if err := change(&values); err != nil {
		return err
	}
	e.current.Store(&values)
	e.indexResults.Clear()
	e.memory.SetLimit(values.MemoryLimit)
	if e.merger != nil {
		e.merger.SetEnabled(!values.DisableAutoMerge)
	}
	return nil
}

func (e *Engine) isClosed() bool {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.closed
}
