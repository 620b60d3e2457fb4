package mvcc

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/steledb/stele/internal/commitlog"
	"github.com/steledb/stele/internal/fault"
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
	return db.readUpTo(ctx, last)
}

// catchUp makes head include every commit that was acknowledged before the
// call. If it does already, that costs one look at the log's end.
func (db *DB) catchUp(ctx context.Context) error {
	last, err := db.log.Last(ctx)
	if err != nil {
		return err
	}
	return db.readUpTo(ctx, last)
}

// catchUpTo is catchUp, but in a bucket may miss the commits of the last maxAge.
func (db *DB) catchUpTo(ctx context.Context, maxAge time.Duration) error {
	if db.remoteLog != nil && maxAge > 0 {
		if status := db.remoteLog.Status(); status.Age <= maxAge {
			return db.readUpTo(ctx, status.Last)
		}
	}
	return db.catchUp(ctx)
}

// farBehind is how many records cost more to fetch from a bucket than a checkpoint.
const farBehind = 256

// shouldSkip reports whether to take the newest checkpoint in place of the
// records up to it. An open snapshot needs them, to learn where merges moved its rows.
func (db *DB) shouldSkip() bool {
	if db.remoteLog == nil || db.remoteLog.Status().Checkpoint < db.Latest().record+farBehind {
		return false
	}
	db.mu.Lock()
	defer db.mu.Unlock()
	return len(db.pins) == 0
}

func (db *DB) readUpTo(ctx context.Context, last uint64) error {
	if last <= db.Latest().record {
		return nil
	}
	if err := db.reading.take(ctx); err != nil {
		return err
	}
	defer db.reading.give()
	if db.shouldSkip() {
		if err := db.loadCheckpoint(ctx); err != nil {
			return err
		}
	}
	for at := db.Latest().record; at < last; at = db.Latest().record {
		err := db.log.Read(ctx, at+1, db.follow)
		if errors.Is(err, commitlog.ErrTrimmed) {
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
	db.noteWriter(n, record)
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
	db.logWeight += recordSize + db.replayWeight()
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
	db.mu.Lock()
	catalog, err := db.writers.include(state)
	db.mu.Unlock()
	var e *edit
	if err == nil {
		e, err = decodeCheckpoint(n, catalog)
	}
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
	db.install(e, 0)
	db.since, db.checkpointed, db.logWeight, db.checkpointSize = n, n, 0, len(state)
	db.mu.Unlock()
	if old.record > 0 {
		db.uncacheUnnamed()
	}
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
