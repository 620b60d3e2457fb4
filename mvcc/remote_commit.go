package mvcc

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/steledb/stele/internal/commitlog"
	"github.com/steledb/stele/internal/fault"
)

// In a bucket a commit takes round trips, and any may stall. So the leader is a
// goroutine of its own, and a committer whose context ends can leave it.
const (
	// A leader whose last look at the log is older than freshLook looks again before it writes.
	freshLook = 500 * time.Millisecond
	// After lossesForTurn races, a leader has the other processes wait for it.
	lossesForTurn = 12
	// lingerTime is how long background work waits for another commit to carry it.
	lingerTime = 250 * time.Millisecond
	// outcomePatience is how long a cancelled committer waits for a record that
	// has been sent, and closePatience how long Close does.
	outcomePatience = 60 * time.Millisecond
	closePatience   = 5 * time.Second
)

// The states of a request.
const (
	queued    = iota // in no record that may land
	sent             // in one
	withdrawn        // its committer has left while it was queued
)

func (db *DB) commitRemote(ctx context.Context, tx *Txn) error {
	q := &db.commits
	db.pinAgain(tx.snapshot) // for the leader, which may outlast the transaction
	req, err := q.join(ctx, tx)
	if err != nil {
		db.unpin(tx.snapshot)
		return err
	}
	leader, linger := q.leader, (<-chan time.Time)(nil)
	if tx.background {
		leader, linger = nil, time.After(lingerTime)
	}
	for {
		select {
		case <-req.done:
			return req.err
		case <-linger:
			leader = q.leader
		case leader <- struct{}{}:
			leader = nil
			go db.leadRemote()
		case <-ctx.Done():
			return db.leave(req, ctx.Err())
		case <-q.closing.Done():
			return db.leave(req, fault.ErrClosed)
		}
	}
}

// leave returns cause if req can be withdrawn, and else its outcome if that comes soon.
func (db *DB) leave(req *request, cause error) error {
	for deadline := time.Now().Add(outcomePatience); time.Now().Before(deadline); {
		if db.commits.withdraw(req) {
			db.unpin(req.tx.snapshot)
			return cause
		}
		if req.state.CompareAndSwap(queued, withdrawn) {
			return cause
		}
		select {
		case <-req.done:
			return req.err
		case <-time.After(outcomePatience / 8):
		}
	}
	return fmt.Errorf("%w: its record had been sent: %w", fault.ErrCommitUnknown, cause)
}

// leadRemote commits all that wait, and gives up the lead.
func (db *DB) leadRemote() {
	defer db.commits.leader.give()
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	defer context.AfterFunc(db.commits.closing, func() { time.AfterFunc(closePatience, cancel) })()
	group := db.commits.takeAll()
	if len(group) == 0 {
		return
	}
	err := db.race(ctx, &group)
	for _, req := range group {
		db.unpin(req.tx.snapshot)
	}
	finish(group, err)
}

// race tries one number after another, and takes in those who arrive meanwhile.
func (db *DB) race(ctx context.Context, group *[]*request) (err error) {
	defer func() { err = unknownIfInternal(err) }()
	defer fault.Recover(&err)
	for lost := 0; ; lost++ {
		if lost == lossesForTurn {
			release, err := db.log.Hold(ctx)
			if err != nil {
				return err
			}
			defer release()
		}
		if err := db.remoteLog.AwaitTurn(ctx); err != nil {
			return err
		}
		if err := db.catchUpTo(ctx, freshLook); err != nil {
			return err
		}
		*group = append(*group, db.commits.takeAll()...)
		members := slices.DeleteFunc(slices.Clone(*group), func(req *request) bool { return !req.state.CompareAndSwap(queued, sent) })
		if err := db.send(ctx, db.compose(ctx, members), lost); !errors.Is(err, commitlog.ErrNotLast) {
			return err
		}
		for _, req := range members {
			req.err = nil
			req.state.Store(queued)
		}
	}
}

// send appends r's record. It returns ErrNotLast only once it knows that another has that number.
func (db *DB) send(ctx context.Context, r *rebase, lost int) error {
	record := r.record.Buf
	if len(record) == recordIDSize {
		return nil
	}
	switch err := db.log.Append(ctx, r.next.record, record); {
	case err == nil:
		db.installOwn(&r.next, record)
		return nil
	case !errors.Is(err, commitlog.ErrNotLast):
		return err
	}
	// Jitter parts writers that keep meeting. It comes before the look, which would else be stale.
	pause(ctx, rand.N(time.Millisecond<<min(lost, 5)))
	if err := db.catchUp(ctx); err != nil {
		return fmt.Errorf("%w: record %d cannot be read back: %w", fault.ErrCommitUnknown, r.next.record, err)
	}
	return db.fateOf(r.next.record, record)
}
