package mvcc

import (
	"context"
	"fmt"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/objstore"
)

// pinNewest returns the newest catalog, whose files stay until unpin.
//
// It publishes a pin and then reads the log's end; a process that cleans up
// reads the log's end and then the pins. So either that one sees the pin, or
// this one sees the records that retired the files.
func (db *DB) pinNewest(ctx context.Context) (*Catalog, error) {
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
	db.pins[head.record]++
	return head, nil
}

// unpin leaves the published pin for the janitor to raise, so that a busy
// process does not write it for every statement.
func (db *DB) unpin(c *Catalog) {
	db.mu.Lock()
	defer db.mu.Unlock()
	if db.pins[c.record]--; db.pins[c.record] == 0 {
		delete(db.pins, c.record)
		db.wake.raise()
	}
}

// publish tells other processes the pin. The caller holds mu.
func (db *DB) publish(ctx context.Context, pin uint64) error {
	if pin == db.published {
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
	oldest := uint64(objstore.Unpinned)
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
func (db *DB) Begin(ctx context.Context) (*Txn, error) {
	if db.commits.stopped() {
		return nil, fault.ErrClosed
	}
	snapshot, err := db.pinNewest(ctx)
	if err != nil {
		if db.commits.stopped() {
			return nil, fault.ErrClosed
		}
		return nil, err
	}
	return &Txn{db: db, id: db.lastTxn.Add(1), time: db.now(), snapshot: snapshot, catalog: snapshot}, nil
}
