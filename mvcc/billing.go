package mvcc

import (
	"context"
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/meter"
)

// billing has every commit of this process carry its tab, so that a process
// that writes anyway needs no commits for its usage, and an engine's time is
// stored up to its process's last record.
type billing struct {
	tab *meter.Tab // nil if nothing is metered
	// moving is held while a bill is between the tab and carried.
	moving sync.Mutex
	// carried has the bills that have left the tab and are not in the head, by
	// the id of their charge. The DB's mu guards it.
	carried map[uint64]meter.Bill
}

// Ledger returns the tenants, engines and recent usage.
func (c *Catalog) Ledger() *meter.Ledger { return &c.ledger }

// Changes reports whether Commit would write a record.
func (tx *Txn) Changes() bool { return len(tx.changes) > 0 }

// Charge adds spends to the ledger in the record that commits the transaction.
// Its own Catalog does not show them.
func (tx *Txn) Charge(spends ...meter.Spend) {
	tx.changes = append(tx.changes, &charge{bill: meter.Bill{Spends: spends}})
}

// commitWithTab commits tx, with all that is on the tab. If it is unknown
// whether that was stored, it is not tried again: no one is billed twice.
func (db *DB) commitWithTab(ctx context.Context, tx *Txn) error {
	c := db.takeTab()
	if c == nil {
		return db.commit(ctx, tx)
	}
	tx.changes = append(tx.changes, c)
	err := db.commit(ctx, tx)
	if err != nil {
		db.billing.moving.Lock()
		defer db.billing.moving.Unlock()
		if !errors.Is(err, fault.ErrCommitUnknown) {
			db.billing.tab.Restore(c.bill)
		}
	}
	db.mu.Lock()
	defer db.mu.Unlock()
	delete(db.billing.carried, c.id)
	return err
}

func (db *DB) takeTab() *charge {
	b := &db.billing
	if b.tab == nil {
		return nil
	}
	b.moving.Lock()
	defer b.moving.Unlock()
	bill := b.tab.Take()
	if bill.Empty() {
		return nil
	}
	c := &charge{rand.Uint64() | 1, bill}
	db.mu.Lock()
	defer db.mu.Unlock()
	b.carried[c.id] = bill
	return c
}

// landed forgets the tabs that e, the new head, includes. The caller holds mu.
func (b *billing) landed(e *edit) {
	for _, id := range e.tabs {
		delete(b.carried, id)
	}
}

// StoreTab commits the tab and spends, unless both are empty.
func (db *DB) StoreTab(ctx context.Context, spends ...meter.Spend) error {
	if len(spends) == 0 && db.billing.tab.Peek().Empty() {
		return nil
	}
	tx, err := db.BeginRecent(ctx, backgroundStaleness) // a charge needs nothing of its snapshot
	if err != nil {
		return err
	}
	tx.Charge(spends...)
	return tx.Commit(ctx)
}

// LedgerSoFar returns the newest ledger with all that this process has yet to
// store, each thing once. If usage has been archived since snapshot, it returns
// the snapshot's ledger, which alone fits the snapshot's archive, and false.
func (db *DB) LedgerSoFar(snapshot *Catalog) (_ meter.Ledger, newest bool) {
	head, bills := db.unstored()
	if head.ledger.Splits() != snapshot.ledger.Splits() {
		return snapshot.ledger, false
	}
	ledger := head.ledger
	for _, bill := range bills {
		ledger = ledger.With(bill)
	}
	return ledger, true
}

func (db *DB) unstored() (*Catalog, []meter.Bill) {
	b := &db.billing
	if b.tab == nil || db.readOnly {
		return db.Latest(), nil
	}
	b.moving.Lock()
	defer b.moving.Unlock()
	open := b.tab.Peek()
	db.mu.Lock()
	defer db.mu.Unlock()
	return db.Latest(), append(slices.Collect(maps.Values(b.carried)), open)
}
