package mvcc

import (
	"context"
	"errors"
	"time"

	"github.com/steledb/stele/internal/fault"
)

const (
	// tidyDelay gathers the ends of many transactions into one round of chores.
	tidyDelay = 50 * time.Millisecond
	// Nothing tells a process that another's snapshot has ended, so while files
	// wait for one it looks again, ever more rarely, down to maxRecheck.
	maxRecheck = time.Minute
)

// A janitor cleans up in the background. The end of a snapshot wakes it; with
// nothing to wait for it sleeps without a timer.
type janitor struct {
	wake    signal
	stopped chan struct{}

	cleaning token  // guards the fields below
	swept    bool   // orphans have been looked for
	heldUp   bool   // something waits for another process's snapshot
	trimTo   uint64 // the checkpoint behind which the log is still to be trimmed, or 0

	// Only for a bucket.
	forgotten uint64    // what records up to this retired has left the caches
	failedAt  time.Time // of the last clean-up that failed
}

func (db *DB) startJanitor() {
	db.janitor = janitor{wake: newSignal(), stopped: make(chan struct{}), cleaning: newToken()}
	db.wake.raise()
	go db.runJanitor(db.commits.closing)
}

func (db *DB) runJanitor(ctx context.Context) {
	defer close(db.stopped)
	var recheck <-chan time.Time
	for wait := tidyDelay; ; {
		select {
		case <-db.wake:
			wait = tidyDelay
		case <-recheck:
		case <-ctx.Done():
		}
		if !pause(ctx, tidyDelay) || db.cleaning.take(ctx) != nil {
			return
		}
		db.tidy(ctx)
		if recheck = nil; db.heldUp {
			wait = min(2*wait, maxRecheck)
			recheck = time.After(wait)
		}
		db.cleaning.give()
	}
}

// lastRoundPatience bounds how long Close waits for a lock that another process holds.
const lastRoundPatience = time.Second

// stopJanitor does a last round, so that a short-lived process does its share.
func (db *DB) stopJanitor() {
	<-db.stopped
	db.cleaning <- struct{}{}
	patience := lastRoundPatience
	if db.remoteLog != nil {
		patience = closePatience
	}
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	db.tidy(ctx)
}

// tidy is clean with no one to report to. What fails is tried in a later round.
func (db *DB) tidy(ctx context.Context) {
	err := func() (err error) {
		defer fault.Recover(&err)
		if db.remoteLog != nil {
			return db.tendRemote(ctx)
		}
		_, err = db.clean(ctx)
		return err
	}()
	if err != nil && ctx.Err() == nil && !errors.Is(err, fault.ErrReadOnly) {
		db.logger.Warn("clean-up failed", "error", err)
	}
}

// pause reports whether d passed before ctx ended.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
