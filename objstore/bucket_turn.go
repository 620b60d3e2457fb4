package objstore

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/steledb/stele/internal/bucket"
	"github.com/steledb/stele/internal/fault"
)

// A bucket has no locks. A process that keeps losing writes a marker with the
// next ticket, and the others hold back their commits while they see it. That
// is a courtesy against starving: conditional writes alone keep the log right.
const (
	turnRenewal = time.Second
	// turnLife bounds how long a killed process holds up the others.
	turnLife = 3 * time.Second

	shortestPoll = 5 * time.Millisecond
	longestPoll  = 200 * time.Millisecond
)

type turn struct {
	key atomic.Pointer[string] // nil unless this process has a turn or waits for one
	// The sharedHold guards the rest.
	serial uint64
	end    context.CancelFunc
}

func (l *bucketLog) Hold(ctx context.Context) (func(), error) {
	if err := l.store.writable(); err != nil {
		return nil, err
	}
	return l.hold.Hold(ctx)
}

func (l *bucketLog) takeTurn(ctx context.Context) error {
	v, _ := l.known()
	l.turn.serial++
	key := l.store.markerKey(turnMarker, v.highest(turnMarker)+1, l.id, l.turn.serial)
	_, err := l.store.bucket.Put(ctx, key, markerBody, bucket.Condition{})

	held, end := context.WithCancel(context.WithoutCancel(ctx))
	l.turn.end = end
	l.turn.key.Store(&key)
	l.store.removals.Go(func() { _ = l.keepTurn(held, key) }) // A turn that is lost or left lapses.
	if err == nil {
		_, err = l.look(ctx)
	}
	if err == nil {
		err = l.AwaitTurn(ctx)
	}
	if err != nil {
		l.endTurn()
	}
	return err
}

// keepTurn renews a turn until held ends, and then removes it.
func (l *bucketLog) keepTurn(held context.Context, key string) (err error) {
	defer fault.Recover(&err)
	for sleep(held, turnRenewal) == nil {
		_, _ = l.store.bucket.Put(held, key, markerBody, bucket.Condition{})
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(held), turnLife)
	defer cancel()
	return l.store.bucket.Delete(ctx, key)
}

func (l *bucketLog) endTurn() {
	l.turn.key.Store(nil)
	l.turn.end()
}

func (l *bucketLog) AwaitTurn(ctx context.Context) error {
	for start := time.Now(); ; {
		v, _ := l.known()
		own := l.turn.key.Load()
		if !slices.ContainsFunc(v.entries[turnMarker], func(e entry) bool {
			return e.numbers[1] != l.id && e.age <= turnLife && (own == nil || e.key < *own)
		}) {
			return nil
		}
		if err := sleep(ctx, min(shortestPoll+time.Since(start)/8, longestPoll)); err != nil {
			return err
		}
		if _, err := l.look(ctx); err != nil {
			return err
		}
	}
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
