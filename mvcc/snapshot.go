package mvcc

import (
	"context"
	"fmt"
	"time"

	"github.com/steledb/stele/internal/commitlog"
	"github.com/steledb/stele/internal/fault"
)

// pinNewest returns the newest catalog, whose files stay until unpin.
//
// It publishes a pin and then reads the log's end; a process that cleans up
// reads the log's end and then the pins. So either that one sees the pin, or
// this one sees the records that retired the files.
//
// In a bucket, where the grace period takes the pin's place, it may miss the commits of the last maxAge.
func (db *DB) pinNewest(ctx context.Context, maxAge time.Duration) (*Catalog, error) {
	if db.remoteLog != nil {
		if err := db.catchUpTo(ctx, maxAge); err != nil {
			return nil, err
		}
		return db.pinHead(ctx)
	}
	first, err := db.pinHead(ctx)
	if err != nil {
		return nil, err
	}
	if err = db.catchUp(ctx); err == nil && db.Latest() == first {
		return first, nil
	}
	defer db.unpin(first)
	if err != nil {
		return nil, err
	}
	return db.pinHead(ctx)
}

func (db *DB) pinHead(ctx context.Context) (*Catalog, error) {
	db.mu.Lock()
	defer db.mu.Unlock()
	head := db.Latest()
	if err := db.publish(ctx, min(db.published, head.record)); err != nil {
		return nil, err
	}
	if db.pins[head.record]++; db.pins[head.record] == 1 {
		db.leasing.opened(head.record)
	}
	return head, nil
}

// pinAgain adds a pin to a catalog that has one.
func (db *DB) pinAgain(c *Catalog) {
	db.mu.Lock()
	defer db.mu.Unlock()
	db.pins[c.record]++
}

// unpin leaves the published pin for the janitor to raise, so that a busy
// process does not write it for every statement.
func (db *DB) unpin(c *Catalog) {
	db.mu.Lock()
	defer db.mu.Unlock()
	if db.pins[c.record]--; db.pins[c.record] == 0 {
		delete(db.pins, c.record)
		db.leasing.closed(c.record)
		db.wake.raise()
	}
}

// publish tells other processes the pin. The caller holds mu.
func (db *DB) publish(ctx context.Context, pin uint64) error {
	if pin == db.published || db.remoteLog != nil {
		return nil
	}
	if err := db.log.Pin(ctx, pin); err != nil {
		db.published = max(db.published, pin) // Either may be what they see now.
		return fmt.Errorf("publish the oldest snapshot: %w", err)
	}
	db.published = pin
	return nil
}

// raisePin publishes the oldest open snapshot, and returns the record up to
// which this process needs nothing that was retired.
func (db *DB) raisePin(ctx context.Context) (uint64, error) {
	db.mu.Lock()
	defer db.mu.Unlock()
	oldest := uint64(commitlog.Unpinned)
	for record := range db.pins {
		oldest = min(oldest, record)
	}
	return min(oldest, db.Latest().record), db.publish(ctx, oldest)
}

// peersNeed returns the record up to which no other process needs anything,
// and the processes that live.
func (db *DB) peersNeed(ctx context.Context) (uint64, map[uint64]uint64, error) {
	oldest := db.Latest().record
	peers, err := db.log.Peers(ctx)
	for _, pin := range peers {
		oldest = min(oldest, pin)
	}
	return oldest, peers, err
}

// Begin starts a transaction that sees every commit acknowledged so far, in
// any process. It must be ended, or no file it could read is ever removed.
func (db *DB) Begin(ctx context.Context) (*Txn, error) { return db.BeginRecent(ctx, 0) }

// backgroundStaleness spares background work a request of its own for each commit.
const backgroundStaleness = 2 * time.Second

// BeginBackground is Begin for work that no one waits for. In a bucket its
// snapshot may be a little old, and its commit waits a little for company.
func (db *DB) BeginBackground(ctx context.Context) (*Txn, error) {
	tx, err := db.BeginRecent(ctx, backgroundStaleness)
	if err == nil {
		tx.background = true
	}
	return tx, err
}

// BeginRecent is Begin, but to save a request to a bucket it may miss what
// other processes committed in the last maxAge.
func (db *DB) BeginRecent(ctx context.Context, maxAge time.Duration) (*Txn, error) {
	if db.commits.stopped() {
		return nil, fault.ErrClosed
	}
	snapshot, err := db.pinNewest(ctx, maxAge)
	if err != nil {
		if db.commits.stopped() {
			return nil, fault.ErrClosed
		}
		return nil, err
	}
	return &Txn{db: db, id: db.lastTxn.Add(1), time: db.now(), snapshot: snapshot, catalog: snapshot}, nil
}
