package objstore

import (
	"context"
	"errors"
	"math"
	"sync"
)

// A Log is one process's handle on the commit log: records numbered from 1
// without gaps, and a checkpoint that stands for those up to some number. It is
// safe for concurrent use.
type Log interface {
	// Last returns the number of the last durable record, whoever wrote it, or 0.
	Last(ctx context.Context) (uint64, error)
	// Read visits the durable records from number n on, in order, at least as far as
	// Last has reported. It returns ErrTrimmed on reaching one that is gone. visit
	// must not change a record.
	Read(ctx context.Context, n uint64, visit func(n uint64, record []byte) error) error
	// Append makes record number n, durably, if n-1 is still the last. Else it
	// returns ErrNotLast, which a store that repeats requests may also say of the
	// caller's own record. After stele.ErrCommitUnknown the record may be there or
	// not; after any other error it is not.
	Append(ctx context.Context, n uint64, record []byte) error
	// Hold keeps other processes from appending until release is called, so that
	// one that lost a race need not lose again. Holds of one Log share. A store
	// that cannot do this may hold nothing: Append alone keeps the log right.
	Hold(ctx context.Context) (release func(), err error)

	// SaveCheckpoint stores, durably, the state after record n.
	SaveCheckpoint(ctx context.Context, n uint64, state []byte) error
	// LoadCheckpoint returns the checkpoint with the highest number; 0 if none.
	LoadCheckpoint(ctx context.Context) (n uint64, state []byte, err error)
	// Trim removes all checkpoints but the newest, and those records up to n that
	// the newest stands for. It may keep some that were appended since the last
	// Cut. It returns the bytes freed.
	Trim(ctx context.Context, n uint64) (int64, error)
	// Cut parts the records so far from those to come, so that Trim can remove them all.
	Cut(ctx context.Context) error

	// Pin tells the others that this process may need the state after record n,
	// and all that follows it. A process starts Unpinned.
	Pin(ctx context.Context, n uint64) error
	// Peers returns the pin of every other live process, by its id.
	Peers(ctx context.Context) (map[uint64]uint64, error)
	Close() error
}

// Unpinned is the pin of a process that needs no old state.
const Unpinned = math.MaxUint64

// The outcomes of a Log's calls that the caller can recover from.
var (
	ErrNotLast = errors.New("another record was appended first")
	ErrTrimmed = errors.New("the record has been trimmed from the log")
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
