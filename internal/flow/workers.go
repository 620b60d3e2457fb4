package flow

import (
	"context"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/steledb/stele/internal/fault"
)

// Workers is how many goroutines one step of a statement may keep busy.
type Workers int

// Start runs work on at most want workers, numbered from 0, and waits for
// them. The first error or panic cancels the others. A single worker is the
// caller's own goroutine. Under WithSlots some may run after others have ended.
func (w Workers) Start(ctx context.Context, want int, work func(ctx context.Context, worker int) error) error {
	guarded := func(ctx context.Context, worker int) (err error) {
		defer fault.Recover(&err)
		return work(ctx, worker)
	}
	n := min(int(w), want)
	if t, bounded := ctx.Value(teamKey{}).(*team); bounded {
		return t.start(ctx, max(n, 1), guarded)
	}
	if n <= 1 {
		return guarded(ctx, 0)
	}
	group, ctx := errgroup.WithContext(ctx)
	for worker := range n {
		group.Go(func() error { return guarded(ctx, worker) })
	}
	return group.Wait()
}

// Each runs work once for each of tasks, which the workers take in order.
func (w Workers) Each(ctx context.Context, tasks int, work func(ctx context.Context, worker, task int) error) error {
	queue := NewQueue(tasks)
	return w.Start(ctx, tasks, func(ctx context.Context, worker int) error {
		for seat := seatOf(ctx); ctx.Err() == nil; {
			task, ok := queue.Take()
			if !ok {
				return nil
			}
			if err := work(ctx, worker, task); err != nil {
				return err
			}
			if err := seat.yield(ctx); err != nil {
				return err
			}
		}
		return ctx.Err()
	})
}

// A Queue deals out the numbers below a count, each once, to concurrent takers.
type Queue struct {
	next  atomic.Int64
	count int
}

// NewQueue returns a queue of the numbers 0 to count-1.
func NewQueue(count int) *Queue { return &Queue{count: count} }

// Take returns the lowest number left, or false.
func (q *Queue) Take() (int, bool) {
	n := int(q.next.Add(1) - 1)
	return n, n < q.count
}
