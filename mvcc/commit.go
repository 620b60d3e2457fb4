package mvcc

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/steledb/stele/internal/commitlog"
	"github.com/steledb/stele/internal/fault"
)

// A commitQueue groups commits. Each waits in it until some committer becomes
// the leader and writes all that wait as one record, with one sync.
type commitQueue struct {
	gate    token // passed to join the queue; a transaction with priority keeps it
	leader  token
	buffer  []byte // the leader's, for the record
	closing context.Context
	cancel  context.CancelFunc

	mu      sync.Mutex
	waiting []*request
}

// maxKeptBuffer keeps one huge commit from holding its memory for ever.
const maxKeptBuffer = 1 << 20

type request struct {
	tx    *Txn
	err   error
	done  chan struct{}
	state atomic.Int32 // only in a bucket
}

func newCommitQueue() commitQueue {
	closing, cancel := context.WithCancel(context.Background())
	return commitQueue{gate: newToken(), leader: newToken(), closing: closing, cancel: cancel}
}

// stop waits for the leader and lets no other lead.
func (q *commitQueue) stop() {
	q.cancel()
	q.leader <- struct{}{}
}

func (q *commitQueue) stopped() bool { return q.closing.Err() != nil }

// take is token.take, but also ends when the database closes.
func (q *commitQueue) take(ctx context.Context, t token) error {
	select {
	case t <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-q.closing.Done():
		return fault.ErrClosed
	}
}

func (q *commitQueue) join(ctx context.Context, tx *Txn) (*request, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if !tx.priority.holds() && !tx.onlyMerges() {
		if err := q.take(ctx, q.gate); err != nil {
			return nil, err
		}
		defer q.gate.give()
	}
	req := &request{tx: tx, done: make(chan struct{})}
	q.mu.Lock()
	defer q.mu.Unlock()
	q.waiting = append(q.waiting, req)
	return req, nil
}

// withdraw reports whether it took req from the queue before a leader did.
func (q *commitQueue) withdraw(req *request) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	before := len(q.waiting)
	q.waiting = slices.DeleteFunc(q.waiting, func(r *request) bool { return r == req })
	return len(q.waiting) < before
}

func (q *commitQueue) takeAll() []*request {
	q.mu.Lock()
	defer q.mu.Unlock()
	group := q.waiting
	q.waiting = nil
	return group
}

func (db *DB) commit(ctx context.Context, tx *Txn) error {
	q := &db.commits
	if db.remoteLog != nil {
		return db.commitRemote(ctx, tx)
	}
	req, err := q.join(ctx, tx)
	if err != nil {
		return err
	}
	select {
	case <-req.done:
		return req.err
	case q.leader <- struct{}{}:
		err = db.lead(ctx, req.done)
	case <-ctx.Done():
		err = ctx.Err()
	case <-q.closing.Done():
		err = fault.ErrClosed
	}
	if err != nil && q.withdraw(req) {
		return err
	}
	// Once a leader has the transaction, only the outcome is a true answer.
	<-req.done
	return req.err
}

// lead commits all that wait, unless done says that the caller's own commit is
// over, and gives up the lead. If it fails, they wait still.
func (db *DB) lead(ctx context.Context, done <-chan struct{}) error {
	defer db.commits.leader.give()
	select {
	case <-done:
		return nil
	default:
	}
	release, err := db.log.Hold(ctx)
	if err != nil {
		return err
	}
	defer release()
	group := db.commits.takeAll()
	// The leader works for the others too, so its own context no longer counts.
	finish(group, db.commitGroup(context.WithoutCancel(ctx), group))
	return nil
}

// finish gives err to those of group that have no error of their own.
func finish(group []*request, err error) {
	for _, req := range group {
		if req.err == nil {
			req.err = err
		}
		close(req.done)
	}
}

// unknownIfInternal allows for a panic after the record was written.
func unknownIfInternal(err error) error {
	if errors.Is(err, fault.ErrInternal) {
		return fmt.Errorf("%w: %w", fault.ErrCommitUnknown, err)
	}
	return err
}

// commitGroup appends one record for those of group that have no conflict.
// The others get an error of their own.
func (db *DB) commitGroup(ctx context.Context, group []*request) (err error) {
	defer func() { err = unknownIfInternal(err) }()
	defer fault.Recover(&err)
	for lost := 0; ; lost++ {
		if err := db.catchUp(ctx); err != nil {
			return err
		}
		r := db.compose(ctx, group)
		if err := db.append(ctx, &r.next, r.record.Buf); !errors.Is(err, commitlog.ErrNotLast) {
			return err
		}
		// Jitter parts writers that keep meeting, where Hold cannot.
		time.Sleep(rand.N(time.Millisecond << min(lost, 6)))
	}
}

// compose makes the next record of those of group that have no conflict.
func (db *DB) compose(ctx context.Context, group []*request) *rebase {
	r := &rebase{ctx: ctx, db: db, next: editAfter(db.Latest())}
	r.record.Buf = startRecord(db.commits.buffer)
	binary.LittleEndian.PutUint64(r.record.Buf, db.tablets.WriterID())
	for _, req := range group {
		if req.err = r.next.checkFences(req.tx.committing); req.err == nil {
			req.err = r.add(req.tx.snapshot, req.tx.changes)
		}
	}
	if cap(r.record.Buf) <= maxKeptBuffer {
		db.commits.buffer = r.record.Buf
	}
	return r
}

// append writes record, which makes next, and installs next.
func (db *DB) append(ctx context.Context, next *edit, record []byte) error {
	if len(record) == recordIDSize {
		return nil
	}
	err := db.log.Append(ctx, next.record, record)
	if errors.Is(err, commitlog.ErrNotLast) {
		err = db.recognize(ctx, next.record, record[:recordIDSize])
	}
	if err == nil {
		db.installOwn(next, record)
	}
	return err
}

func (db *DB) installOwn(next *edit, record []byte) {
	db.mu.Lock()
	defer db.mu.Unlock()
	db.wrote = true
	db.noteWriter(next.record, record)
	db.install(next, len(record))
}

// recognize returns nil if record n has the given id, and ErrNotLast if it has
// another. A store that repeats a request whose reply was lost reports the
// writer's own record as a rival's.
func (db *DB) recognize(ctx context.Context, n uint64, id []byte) error {
	ours := errors.New("the record is this writer's")
	err := db.log.Read(ctx, n, func(_ uint64, record []byte) error {
		if bytes.HasPrefix(record, id) {
			return ours
		}
		return commitlog.ErrNotLast
	})
	switch {
	case errors.Is(err, ours):
		return nil
	case errors.Is(err, commitlog.ErrNotLast):
		return err
	}
	return errors.Join(fmt.Errorf("%w: record %d cannot be read back", fault.ErrCommitUnknown, n), err)
}
