package flow

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// held returns how many of s are taken.
func held(s *Slots) int {
	free := int64(s.size)
	for free > 0 && !s.free.TryAcquire(free) {
		free--
	}
	s.free.Release(free)
	return int(s.size) - int(free)
}

func TestSlotsBoundNestedWorkersOfManyStatements(t *testing.T) {
	for _, size := range []int{1, 2, 5} {
		synctest.Test(t, func(t *testing.T) {
			slots := NewSlots(size)
			var mu sync.Mutex
			var busy, peak, done int
			count := func(change int) {
				mu.Lock()
				defer mu.Unlock()
				busy += change
				peak, done = max(peak, busy), done+max(change, 0)
			}
			var statements sync.WaitGroup
			for range 4 {
				statements.Go(func() {
					err := Workers(3).Each(WithSlots(t.Context(), slots), 5, func(ctx context.Context, _, _ int) error {
						return Workers(4).Each(ctx, 6, func(context.Context, int, int) error {
							count(1)
							time.Sleep(time.Second)
							count(-1)
							return nil
						})
					})
					if err != nil {
						t.Error(err)
					}
				})
			}
			statements.Wait()
			if peak != size || done != 4*5*6 || held(slots) != 0 {
				t.Errorf("%d slots: %d tasks ran, %d at once, and %d slots are still held", size, done, peak, held(slots))
			}
		})
	}
}

func TestAShortStatementGetsPastALongOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		slots := NewSlots(2)
		long, cancel := context.WithCancel(WithSlots(t.Context(), slots))
		ended := make(chan error)
		go func() {
			ended <- Workers(2).Each(long, 1000, func(context.Context, int, int) error {
				time.Sleep(time.Second)
				return nil
			})
		}()
		synctest.Wait()
		start := time.Now()
		var calls atomic.Int32
		err := Workers(8).Start(WithSlots(t.Context(), slots), 8, func(context.Context, int) error {
			calls.Add(1)
			return nil
		})
		if waited := time.Since(start); err != nil || calls.Load() != 8 || waited > time.Second {
			t.Errorf("%d workers ran after %s: %v", calls.Load(), waited, err)
		}
		cancel()
		if err := <-ended; !errors.Is(err, context.Canceled) || held(slots) != 0 {
			t.Errorf("the long statement ended with %v and holds %d slots", err, held(slots))
		}
	})
}

func TestWaitingForASlotCanBeCancelled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		slots := NewSlots(1)
		slots.free.TryAcquire(1)
		for _, workers := range []Workers{1, 3} {
			ctx, cancel := context.WithTimeout(WithSlots(t.Context(), slots), time.Second)
			err := workers.Start(ctx, 3, func(context.Context, int) error { return errors.New("it ran") })
			if cancel(); !errors.Is(err, context.DeadlineExceeded) {
				t.Errorf("%d workers: %v", workers, err)
			}
		}
	})
}
