package objstore

import (
	"context"
	"sync"
)

// A sharedHold is a lock against other processes that the goroutines of one
// share: the first takes it, and the last gives it up.
type sharedHold struct {
	lock   func(context.Context) error
	unlock func()

	entry chan struct{} // full while a goroutine looks at count or waits in lock
	mu    sync.Mutex
	count int
}

func newSharedHold(lock func(context.Context) error, unlock func()) *sharedHold {
	return &sharedHold{lock: lock, unlock: unlock, entry: make(chan struct{}, 1)}
}

func (h *sharedHold) Hold(ctx context.Context) (release func(), err error) {
	select {
	case h.entry <- struct{}{}:
		defer func() { <-h.entry }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.count == 0 {
		if err := h.lock(ctx); err != nil {
			return nil, err
		}
	}
	h.count++
	return h.release, nil
}

func (h *sharedHold) release() {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.count--; h.count == 0 {
		h.unlock()
	}
}
