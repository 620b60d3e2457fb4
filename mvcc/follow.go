package mvcc

import (
	"context"
	"errors"
	"fmt"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/objstore"
	"github.com/steledb/stele/tablet"
)

func (db *DB) load(ctx context.Context) error {
	if err := db.loadCheckpoint(ctx); err != nil {
		return err
	}
	last, err := db.log.Last(ctx)
	if err != nil {
		return err
	}
	if at := db.Latest().record; last < at {
		return db.corruptf("it ends at record %d, before its checkpoint at %d", last, at)
	}
	return db.catchUp(ctx)
}

// catchUp makes head include every commit that was acknowledged before the
// call. If it does already, that costs one look at the log's end.
func (db *DB) catchUp(ctx context.Context) error {
	last, err := db.log.Last(ctx)
	if err != nil || last <= db.Latest().record {
		return err
	}
	if err := db.reading.take(ctx); err != nil {
		return err
	}
	defer db.reading.give()
	for at := db.Latest().record; at < last; at = db.Latest().record {
		if err = db.log.Read(ctx, at+1, db.follow); errors.Is(err, objstore.ErrTrimmed) {
			err = db.loadCheckpoint(ctx)
		}
		if err != nil {
			return err
		}
		if db.Latest().record == at {
			return db.corruptf("record %d is gone, and no checkpoint stands for it", at+1)
		}
	}
	return nil
}

func (db *DB) corruptf(format string, args ...any) error {
	return fmt.Errorf("%w: the commit log of %s: %w", fault.ErrCorrupt, db.objects.Locate(""), fmt.Errorf(format, args...))
}

func (db *DB) follow(n uint64, record []byte) error {
	head := db.Latest()
	if n <= head.record {
		return nil
	}
	e, err := applyRecord(head, record)
	if err != nil {
		return db.corruptf("record %d: %w", n, err)
	}
	db.mu.Lock()
	defer db.mu.Unlock()
	db.install(e, len(record))
	return nil
}

// install makes e the head, unless the head is that far already: a reader may
// find a record in the log before its own writer is back. The caller holds mu.
func (db *DB) install(e *edit, recordSize int) {
	if e.record <= db.Latest().record {
		return
	}
	db.dead = append(db.dead, e.retired...)
	db.billing.landed(e)
	for _, m := range e.merges {
		for _, id := range m.inputs {
			db.merged[id] = pastMerge{m, e.record}
		}
	}
	for _, id := range e.touched {
		if e.TableByID(id) == nil {
			delete(db.touched, id)
		} else {
			db.touched[id] = true
			db.changed.raise()
		}
	}
	db.logWeight += recordSize + replayWeight
	head := e.Catalog
	db.head.Store(&head)
}

// loadCheckpoint skips ahead to the newest checkpoint.
func (db *DB) loadCheckpoint(ctx context.Context) error {
	n, state, err := db.log.LoadCheckpoint(ctx)
	old := db.Latest()
	if err != nil || n <= old.record {
		return err
	}
	e, err := decodeCheckpoint(n, state)
	if err != nil {
		return db.corruptf("checkpoint %d: %w", n, err)
	}
	// What died in between is still in this process's cache.
	for t := range old.tables.Values() {
		for m := range t.Tablets.All() {
			if e.tablet(address{t.Def.ID, m.ID}) == nil {
				e.retire(m)
			}
		}
	}
	db.mu.Lock()
	defer db.mu.Unlock()
	db.install(e, 0)
	db.since, db.logWeight, db.checkpointSize = n, 0, len(state)
	return nil
}

// A pastMerge is kept while an open snapshot is older than its record.
type pastMerge struct {
	merge  *merge
	record uint64
}

func (db *DB) mergeOf(input tablet.ID) *merge {
	db.mu.Lock()
	defer db.mu.Unlock()
	return db.merged[input].merge
}

// knownSince returns the record after which this process has seen every merge.
func (db *DB) knownSince() uint64 {
	db.mu.Lock()
	defer db.mu.Unlock()
	return db.since
}
