package mvcc

import (
	"context"
	"time"

	"github.com/steledb/stele/internal/commitlog"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/remote"
)

// In a bucket a pin costs requests, so only a snapshot that stays open is
// published, as a lease. The grace period protects the others.
type leasing struct {
	pinsChanged signal
	running     chan struct{}        // closed when the goroutine has ended
	pinnedAt    map[uint64]time.Time // for each record in pins; the DB's mu guards it
}

// startLeasing does nothing for a process that could not write a lease.
func (db *DB) startLeasing() {
	if db.remoteLog == nil || db.readOnly {
		return
	}
	db.leasing = &leasing{pinsChanged: newSignal(), running: make(chan struct{}), pinnedAt: map[uint64]time.Time{}}
	go func() {
		defer close(db.leasing.running)
		if err := db.keepLease(db.commits.closing); err != nil {
			db.logger.Error("long snapshots are no longer protected", "error", err)
		}
	}()
}

func (l *leasing) wait() {
	if l != nil {
		<-l.running
	}
}

// opened and closed follow the first and the last snapshot of a record. The caller holds mu.
func (l *leasing) opened(record uint64) {
	if l != nil {
		l.pinnedAt[record] = time.Now()
		l.pinsChanged.raise()
	}
}

func (l *leasing) closed(record uint64) {
	if l != nil {
		delete(l.pinnedAt, record)
		l.pinsChanged.raise()
	}
}

// wantedLease returns the oldest record that has been pinned for long, and whether any is pinned.
func (db *DB) wantedLease() (pin uint64, pinned bool) {
	db.mu.Lock()
	defer db.mu.Unlock()
	pin = commitlog.Unpinned
	for record, since := range db.leasing.pinnedAt {
		if time.Since(since) >= remote.LeaseAfter {
			pin = min(pin, record)
		}
	}
	return pin, len(db.leasing.pinnedAt) > 0
}

// keepLease has no timer while no snapshot is open.
func (db *DB) keepLease(ctx context.Context) (err error) {
	defer fault.Recover(&err)
	leased, written := uint64(commitlog.Unpinned), time.Time{}
	for ctx.Err() == nil {
		pin, pinned := db.wantedLease()
		if pin != leased || pin != commitlog.Unpinned && time.Since(written) >= remote.LeaseRenewal {
			// A failure is tried again at the next renewal. A lease that is left lapses.
			leased, written = pin, time.Now()
			if err := db.log.Pin(ctx, pin); err != nil && ctx.Err() == nil {
				db.logger.Warn("writing a lease failed", "error", err)
			}
		}
		var tick <-chan time.Time
		if pinned {
			tick = time.After(remote.LeaseAfter / 4)
		}
		select {
		case <-db.leasing.pinsChanged:
		case <-tick:
		case <-ctx.Done():
		}
	}
	return nil
}
