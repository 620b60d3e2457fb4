package flow

import (
	"context"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"
)

// Slots bound how many workers run at once, over all the statements that share
// them. They are granted in order of arrival, and a worker queues again after
// each morsel or task, so that a short statement gets past a long one.
//
// Only workers need a slot. A statement holds none while it waits for a commit,
// for a lock, or for its rows to be read.
type Slots struct {
	size    Workers
	free    *semaphore.Weighted
	waiting atomic.Int32
}

// NewSlots returns n slots.
func NewSlots(n int) *Slots { return &Slots{size: Workers(n), free: semaphore.NewWeighted(int64(n))} }

// Size returns how many slots there are.
func (s *Slots) Size() Workers { return s.size }

func (s *Slots) take(ctx context.Context) error {
	if s.free.TryAcquire(1) {
		return nil
	}
	// Only now is it worth making the context's channel.
	s.waiting.Add(1)
	defer s.waiting.Add(-1)
	return s.free.Acquire(ctx, 1)
}

// A team is one statement's use of Slots, and that statement's context.
type team struct {
	context.Context
	slots *Slots
	held  atomic.Int32
	// first spares a short statement the allocation of its only seat.
	first  seat
	seated atomic.Bool
}

// A seat is one goroutine's hold on a slot, and its workers' context.
type seat struct {
	context.Context
	team  *team
	taken bool
	// polite is unset for a worker that another worker started. That one keeps
	// its slot while it waits, so this one might never get its own back.
	polite bool
}

type (
	teamKey struct{}
	seatKey struct{}
)

// WithSlots returns the context of a statement whose workers each need one of slots.
func WithSlots(ctx context.Context, slots *Slots) context.Context {
	return &team{Context: ctx, slots: slots}
}

func (t *team) newSeat(ctx context.Context, polite bool) *seat {
	s := &t.first
	if t.seated.Swap(true) {
		s = new(seat)
	}
	*s = seat{Context: ctx, team: t, polite: polite}
	return s
}

func (t *team) Value(key any) any {
	if _, ours := key.(teamKey); ours {
		return t
	}
	return t.Context.Value(key)
}

func (s *seat) Value(key any) any {
	if _, ours := key.(seatKey); ours {
		return s
	}
	return s.Context.Value(key)
}

func (s *seat) take(ctx context.Context) error {
	if err := s.team.slots.take(ctx); err != nil {
		return err
	}
	s.taken = true
	s.team.held.Add(1)
	return nil
}

func (s *seat) leave() {
	if s.taken {
		s.taken = false
		s.team.held.Add(-1)
		s.team.slots.free.Release(1)
	}
}

func seatOf(ctx context.Context) *seat {
	s, _ := ctx.Value(seatKey{}).(*seat)
	return s
}

// yield lets those who wait for a slot go first. A nil seat has nothing to give.
func (s *seat) yield(ctx context.Context) error {
	if s == nil || !s.polite || s.team.slots.waiting.Load() == 0 {
		return nil
	}
	s.leave()
	return s.take(ctx)
}

// Rest calls wait without the slot of the worker whose context is ctx. A worker
// uses it to wait for anything that may itself be waiting for a slot.
func Rest(ctx context.Context, wait func() error) error {
	s := seatOf(ctx)
	if s == nil || !s.polite {
		return wait()
	}
	s.leave()
	if err := wait(); err != nil {
		return err
	}
	return s.take(ctx)
}

// start calls work with each number below n, on as many goroutines as get a
// slot meanwhile. A statement that holds a slot already is calling from a
// worker, whose slot serves for the first: so it never waits for itself.
func (t *team) start(ctx context.Context, n int, work func(ctx context.Context, worker int) error) error {
	nested := t.held.Load() > 0
	if n > 1 {
		return t.startSeveral(ctx, n, nested, work)
	}
	s := t.newSeat(ctx, !nested)
	defer s.leave()
	if !nested {
		if err := s.take(ctx); err != nil {
			return err
		}
	}
	return work(s, 0)
}

func (t *team) startSeveral(ctx context.Context, n int, nested bool, work func(ctx context.Context, worker int) error) error {
	numbers := NewQueue(n)
	group, ctx := errgroup.WithContext(ctx)
	wanted, enough := context.WithCancel(ctx)
	defer enough()
	run := func(s *seat) error {
		for worker, ok := numbers.Take(); ok; worker, ok = numbers.Take() {
			if err := work(s, worker); err != nil {
				return err
			}
		}
		enough()
		return nil
	}
	for i := range n {
		group.Go(func() error {
			s := t.newSeat(ctx, !nested)
			defer s.leave()
			if borrows := nested && i == 0; !borrows && s.take(wanted) != nil {
				return ctx.Err()
			}
			return run(s)
		})
	}
	return group.Wait()
}
