package sql

import (
	"context"
	"errors"
	"time"

	"github.com/steledb/stele/compaction"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/settings"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/meter"
	"github.com/steledb/stele/mvcc"
)

const (
	// storeDelay is how long usage waits for some commit to carry it, before it
	// gets its own. While storing fails, it doubles up to maxStoreDelay.
	storeDelay    = 2 * time.Second
	maxStoreDelay = time.Minute
	// closingPatience bounds how long Close waits to store the last usage.
	closingPatience = 10 * time.Second
	// maxInlineArchives is how many of an archive's tablets may ride in the
	// catalog before they are merged, for where no background merge does it.
	maxInlineArchives = 32
)

// A keeper stores the tab when no other commit does, and moves the ledger's old
// entries to the archive. With nothing to store and no engine to stop, it
// sleeps without a timer. A read-only database has none.
type keeper struct {
	*Engine
	closing chan struct{}
	// Closing lets a commit that is under way finish, or its usage could be lost. abort does not.
	ctx     context.Context
	abort   context.CancelFunc
	stopped chan struct{}
}

func (e *Engine) startKeeper() *keeper {
	k := &keeper{Engine: e, closing: make(chan struct{}), stopped: make(chan struct{})}
	k.ctx, k.abort = context.WithCancel(context.Background())
	go k.run()
	return k
}

func (k *keeper) run() {
	defer close(k.stopped)
	for delay, last := storeDelay, false; !last; {
		var err error
		if last, err = k.round(delay); err != nil {
			k.opened.Logger.Warn("storing usage failed", "error", err)
			delay = min(2*delay, maxStoreDelay)
		} else {
			delay = storeDelay
		}
	}
}

// round waits for something to do, and does it. The last stores all that is left.
func (k *keeper) round(delay time.Duration) (last bool, err error) {
	defer fault.Recover(&err)
	select {
	case <-k.closing:
		last = true
		return last, k.store(k.ctx)
	default:
	}
	if k.awaitWork(); !k.hasWork() {
		return false, nil
	}
	select {
	case <-time.After(delay):
	case <-k.closing:
		return false, nil
	}
	if !k.hasWork() {
		return false, nil // Some commit has carried it.
	}
	return false, k.store(k.ctx)
}

func (k *keeper) hasWork() bool {
	_, overgrown := k.overgrown()
	return overgrown || k.tab.Due()
}

// awaitWork also returns when an idle engine is to stop, so that the stop is stored.
func (k *keeper) awaitWork() {
	var alarm <-chan time.Time
	if wait, ever := k.tab.Fleet.NextStop(); ever {
		alarm = time.After(max(wait, time.Second)) // Options.Clock may stand still just short of the time
	}
	if k.tab.Due() {
		return
	}
	select {
	case <-k.tab.Woken():
	case <-alarm:
	case <-k.closing:
	}
}

// close stores what is left. No statement may be running.
func (k *keeper) close() {
	defer k.abort()
	defer time.AfterFunc(closingPatience, k.abort).Stop()
	close(k.closing)
	<-k.stopped
}

func (k *keeper) overgrown() (before int64, due bool) {
	return k.db.Latest().Ledger().Overgrown(k.now().Unix())
}

// checkSize follows a commit that has added to the ledger.
func (k *keeper) checkSize() {
	if k == nil {
		return
	}
	if _, due := k.overgrown(); due {
		k.tab.Nudge()
	}
}

func (k *keeper) store(ctx context.Context) error {
	// The tab goes first, or its older entries would miss their minute's row.
	before, _ := k.overgrown()
	if err := k.db.StoreTab(ctx); err != nil {
		return err
	}
	if _, due := k.overgrown(); !due {
		return nil
	}
	if err := k.archive(ctx, before); errors.Is(err, fault.ErrConflict) {
		return nil // Another process did it, or it is due again at the next commit.
	} else if err != nil {
		return err
	}
	return errors.Join(k.mergeArchive(ctx, schema.UsageArchive), k.mergeArchive(ctx, schema.EngineArchive))
}

// archive moves the entries that end by the second before into tablets, in one commit.
func (k *keeper) archive(ctx context.Context, before int64) error {
	txn, err := k.db.Begin(ctx)
	if err != nil {
		return err
	}
	defer txn.Rollback()
	old, err := txn.SplitLedger(before)
	if err != nil {
		return err
	}
	if err := k.addToArchive(ctx, txn, usageArchive, usageRows(&old)); err != nil {
		return err
	}
	if err := k.addToArchive(ctx, txn, engineArchive, meteringRows(&old)); err != nil {
		return err
	}
	return txn.Commit(ctx)
}

func (k *keeper) addToArchive(ctx context.Context, txn *mvcc.Txn, table *schema.Table, rows *vec.Batch) error {
	if rows.Rows == 0 {
		return nil
	}
	if err := txn.CreateArchive(table); err != nil {
		return err
	}
	memory := k.memory.NewAccount()
	defer memory.Close()
	load := k.newLoad(table, 1, memory, false)
	defer load.Close()
	if err := flow.Run(ctx, 1, flow.FromBatches(rows), load); err != nil {
		return err
	}
	loaded, err := load.Finish(ctx)
	if err != nil {
		return err
	}
	return txn.AddTablets(table.ID, loaded.Tablets...)
}

func (k *keeper) mergeArchive(ctx context.Context, id schema.TableID) error {
	table, inline := k.db.Latest().TableByID(id), 0
	if table == nil {
		return nil
	}
	for meta := range table.Tablets.All() {
		if len(meta.Inline) > 0 {
			inline++
		}
	}
	if inline <= maxInlineArchives {
		return nil
	}
	_, err := k.merger.Vacuum(ctx, id, compaction.VacuumOptions{Workers: 1, Meter: meter.New(settings.Values{})})
	return err
}
