package mvcc

import (
	"context"
	"sync/atomic"
	"time"
)

const (
	// A first conflict is mostly chance; a second means that the row is hot.
	conflictsForPriority = 2
	// firstPatience bounds how long others wait for a transaction with priority,
	// which may be stuck on one of them. It doubles with each further conflict,
	// so that work of any length gets through in the end.
	firstPatience = 500 * time.Millisecond
	maxDoublings  = 16
)

// BeginAgain is Begin for work that has ended in so many conflicts. From the
// second on, the transaction has priority: it waits its turn, and then other
// commits, of any process, wait for it, so that it has no conflict.
func (db *DB) BeginAgain(ctx context.Context, conflicts int) (*Txn, error) {
	if conflicts < conflictsForPriority || db.readOnly {
		return db.Begin(ctx)
	}
	p, err := db.takePriority(ctx)
	if err != nil {
		return nil, err
	}
	tx, err := db.Begin(ctx)
	if err != nil {
		p.lapse()
		return nil, err
	}
	p.timer = time.AfterFunc(firstPatience<<min(conflicts-conflictsForPriority, maxDoublings), p.lapse)
	tx.priority = p
	return tx, nil
}

// A priority holds the gate against this process's commits and the log against others'.
type priority struct {
	gate       token
	releaseLog func()
	timer      *time.Timer
	lapsed     atomic.Bool
}

func (db *DB) takePriority(ctx context.Context) (*priority, error) {
	q := &db.commits
	if err := q.take(ctx, q.gate); err != nil {
		return nil, err
	}
	releaseLog, err := db.log.Hold(ctx)
	if err != nil {
		q.gate.give()
		return nil, err
	}
	p := &priority{gate: q.gate, releaseLog: releaseLog}
	// Commits that are already past the gate must be in the snapshot.
	if err := db.flushQueue(ctx); err != nil {
		p.lapse()
		return nil, err
	}
	return p, nil
}

func (db *DB) flushQueue(ctx context.Context) error {
	q := &db.commits
	if err := q.take(ctx, q.leader); err != nil {
		return err
	}
	if db.remoteLog == nil {
		return db.lead(ctx, nil)
	}
	go db.leadRemote()
	err := q.take(ctx, q.leader)
	if err == nil {
		q.leader.give()
	}
	return err
}

func (p *priority) holds() bool { return p != nil && !p.lapsed.Load() }

func (p *priority) lapse() {
	if !p.lapsed.Swap(true) {
		p.releaseLog()
		p.gate.give()
	}
}

func (p *priority) end() {
	if p != nil {
		p.timer.Stop()
		p.lapse()
	}
}
