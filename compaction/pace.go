package compaction

import (
	"context"
	"sync"
	"time"

	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/mvcc"
)

const (
	// Writers are slowed once a table has throttleTablets, and maxBacklog of
	// them are waiting for a merge or new to the merger.
	throttleTablets = 64
	maxBacklog      = 32
	// maxDelay is the longest that a writer, or a merge that yields, waits at once.
	maxDelay = 100 * time.Millisecond
)

// Throttle delays a statement that is about to add tablets to table, if merging
// has fallen behind there. Its only error is the context's.
func (m *Merger) Throttle(ctx context.Context, table *mvcc.Table) error {
	if table.Tablets.Len() < throttleTablets {
		return nil
	}
	progress := m.awaited(table.Def.ID)
	if progress == nil {
		return nil
	}
	m.throttled.Add(1)
	defer m.throttled.Add(-1)
	signal(m.hurry)
	for timeout := time.After(maxDelay); progress != nil; progress = m.awaited(table.Def.ID) {
		select {
		case <-progress:
		case <-timeout:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// awaited returns the signal of the merger's next step if it is behind on a
// table, or nil if it is not, or waiting would not help.
func (m *Merger) awaited(id schema.TableID) <-chan struct{} {
	m.mu.Lock()
	defer m.mu.Unlock()
	table := m.config.DB.Latest().TableByID(id)
	if table == nil || !m.enabled.Load() {
		return nil
	}
	var state tableState
	if known := m.tables[id]; known != nil {
		state = *known
	}
	if state.light.waiting() || table.Tablets.Len() < max(throttleTablets, state.settled+maxBacklog) {
		return nil
	}
	return m.progress
}

func (m *Merger) announceProgress() {
	m.mu.Lock()
	defer m.mu.Unlock()
	close(m.progress)
	m.progress = make(chan struct{})
}

// StatementStarted tells heavy merges to yield until the matching StatementEnded.
func (m *Merger) StatementStarted() { m.statements.Add(1) }

// StatementEnded follows each StatementStarted.
func (m *Merger) StatementEnded() { m.statements.Add(-1) }

// newYield returns a Job's yield that, while statements run, rests as long as
// the merge has just worked: it takes half a core, and still ends. It does not
// rest while writers wait for it.
func (m *Merger) newYield() func(context.Context) error {
	var mu sync.Mutex
	rested := time.Now()
	return func(ctx context.Context) error {
		mu.Lock()
		defer mu.Unlock()
		if m.statements.Load() > 0 && m.throttled.Load() == 0 {
			select {
			case <-time.After(min(time.Since(rested), maxDelay)):
			case <-ctx.Done():
			}
		}
		rested = time.Now()
		return ctx.Err()
	}
}
