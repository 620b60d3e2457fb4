package objstore

import (
	"bytes"
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/steledb/stele/internal/commitlog"
)

// A sharedLog is the log of a store in memory.
type sharedLog struct {
	last atomic.Uint64
	turn chan struct{} // full while a process holds the log

	mu           sync.Mutex
	trimmed      uint64 // the number before that of records[0]
	records      [][]byte
	checkpointed uint64
	checkpoint   []byte
	pins         map[uint64]uint64
}

func newSharedLog() *sharedLog {
	return &sharedLog{turn: make(chan struct{}, 1), pins: map[uint64]uint64{}}
}

type memoryLog struct {
	*sharedLog
	hold *sharedHold
	id   uint64
}

func (m *memory) Join(ctx context.Context, process commitlog.Process) (commitlog.Log, error) {
	l := &memoryLog{sharedLog: m.log, hold: newSharedHold(m.log.takeTurn, func() { <-m.log.turn }), id: process.ID()}
	return l, l.Pin(ctx, commitlog.Unpinned)
}

func (l *sharedLog) takeTurn(ctx context.Context) error {
	select {
	case l.turn <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (l *sharedLog) Last(context.Context) (uint64, error) { return l.last.Load(), nil }

func (l *sharedLog) Read(_ context.Context, n uint64, visit func(uint64, []byte) error) error {
	l.mu.Lock()
	trimmed, records := l.trimmed, l.records
	l.mu.Unlock()
	if n <= trimmed {
		return commitlog.ErrTrimmed
	}
	for ; n <= trimmed+uint64(len(records)); n++ {
		if err := visit(n, records[n-trimmed-1]); err != nil {
			return err
		}
	}
	return nil
}

func (l *memoryLog) Hold(ctx context.Context) (func(), error) { return l.hold.Hold(ctx) }

func (l *memoryLog) Append(ctx context.Context, n uint64, record []byte) error {
	release, err := l.Hold(ctx)
	if err != nil {
		return err
	}
	defer release()
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.last.CompareAndSwap(n-1, n) {
		return commitlog.ErrNotLast
	}
	l.records = append(l.records, bytes.Clone(record))
	return nil
}

func (l *sharedLog) SaveCheckpoint(_ context.Context, n uint64, state []byte) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if n > l.checkpointed {
		l.checkpointed, l.checkpoint = n, bytes.Clone(state)
	}
	return nil
}

func (l *sharedLog) LoadCheckpoint(context.Context) (uint64, []byte, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.checkpointed, l.checkpoint, nil
}

func (l *sharedLog) Trim(_ context.Context, n uint64) (freed int64, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	n = max(min(n, l.checkpointed), l.trimmed)
	for _, record := range l.records[:n-l.trimmed] {
		freed += int64(len(record))
	}
	l.records, l.trimmed = slices.Clone(l.records[n-l.trimmed:]), n
	return freed, nil
}

func (*sharedLog) Cut(context.Context) error { return nil }

func (l *memoryLog) Pin(_ context.Context, n uint64) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.pins[l.id] = n
	return nil
}

func (l *memoryLog) Peers(context.Context) (map[uint64]uint64, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	peers := maps.Clone(l.pins)
	delete(peers, l.id)
	return peers, nil
}

func (l *memoryLog) Close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.pins, l.id)
	return nil
}
