package compaction

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/mvcc"
	"github.com/steledb/stele/tablet"
)

// gatherTime lets the commits of a burst arrive, to be merged together.
const gatherTime = 50 * time.Millisecond

// Config is what a Merger works on. The database must be writable.
type Config struct {
	DB      *mvcc.DB
	Tablets *tablet.Store
	Memory  *mem.Pool
	// Logger, if not nil, hears of merges that fail.
	Logger  *slog.Logger
	Enabled bool
}

// A Merger keeps a database's tables healthy. It is woken by commits, and
// otherwise does nothing. It is safe for concurrent use.
//
// One goroutine looks at changed tables and does light merges itself. It starts
// at most one other for a heavy merge, so that tiny tablets never pile up behind that.
type Merger struct {
	config  Config
	claims  claims
	shelf   shelf
	enabled atomic.Bool
	stop    context.CancelFunc
	running sync.WaitGroup
	// wake asks for a look at every table, and hurry cuts gatherTime short.
	wake, hurry chan struct{}

	statements, throttled atomic.Int32
	heavyRunning          atomic.Bool

	mu     sync.Mutex
	tables map[schema.TableID]*tableState
	// progress is closed, and replaced, after each look at a table.
	progress chan struct{}
}

// A tableState is what the background remembers of a table.
type tableState struct {
	// settled is how many of its tablets were not waiting for a merge at the last look.
	settled      int
	due          bool
	light, heavy backoff
	// tried has the tablets whose rows do not suit an index. The map never changes.
	tried map[tablet.ID]attempt
}

// Start returns a running Merger, which must be closed before the database is.
func Start(config Config) *Merger {
	if config.Logger == nil {
		config.Logger = slog.New(slog.DiscardHandler)
	}
	ctx, stop := context.WithCancel(context.Background())
	m := &Merger{
		config: config, stop: stop, wake: make(chan struct{}, 1), hurry: make(chan struct{}, 1),
		tables: map[schema.TableID]*tableState{}, progress: make(chan struct{}),
		shelf: shelf{memory: config.Memory.NewAccount()},
	}
	m.SetEnabled(config.Enabled)
	m.running.Go(func() { m.watch(ctx) })
	return m
}

// SetEnabled switches background merging. Once it has been switched off, no background merge commits.
func (m *Merger) SetEnabled(enabled bool) {
	if m.enabled.Store(enabled); enabled {
		m.wakeAll()
	} else {
		m.claims.stopBackground()
	}
}

// Absorbs reports whether the small tablets of table are merged away as they come, all but the last few.
// It is false with partitions, each of which keeps its last few.
func (m *Merger) Absorbs(table *schema.Table) bool {
	return m.enabled.Load() && len(table.PartitionBy) == 0
}

// Close stops the background, and waits for it.
func (m *Merger) Close() {
	m.enabled.Store(false)
	m.stop()
	m.running.Wait()
	m.shelf.empty()
}

func (m *Merger) wakeAll() { signal(m.wake) }

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

func (m *Merger) watch(ctx context.Context) {
	var retry <-chan time.Time
	for {
		all := true
		select {
		case <-ctx.Done():
			return
		case <-m.config.DB.Changed():
			all = false
		case <-m.wake:
		case <-retry:
		}
		select {
		case <-ctx.Done():
			return
		case <-m.hurry:
		case <-time.After(gatherTime):
		}
		for _, table := range m.dueTables(all) {
			m.tend(ctx, table)
		}
		retry = m.nextRetry()
	}
}

// dueTables returns the tables to look at, and forgets those that are gone.
func (m *Merger) dueTables(all bool) []schema.TableID {
	changed := m.config.DB.TakeChanged()
	if !m.enabled.Load() {
		return nil
	}
	catalog := m.config.DB.Latest()
	if all {
		for _, table := range catalog.AllTables() {
			changed = append(changed, table.Def.ID)
		}
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, id := range changed {
		if m.tables[id] == nil {
			m.tables[id] = new(tableState)
		}
		m.tables[id].due = true
	}
	var due []schema.TableID
	for id, state := range m.tables {
		if catalog.TableByID(id) == nil {
			delete(m.tables, id)
		} else if state.due {
			due, state.due = append(due, id), false
		}
	}
	return due
}

// nextRetry returns a timer for the first failed merge to be tried again, or nil.
func (m *Merger) nextRetry() <-chan time.Time {
	m.mu.Lock()
	defer m.mu.Unlock()
	var first time.Time
	for _, state := range m.tables {
		for _, b := range [...]backoff{state.light, state.heavy} {
			if b.waiting() && b.failures <= maxRetries && (first.IsZero() || b.until.Before(first)) {
				first = b.until
			}
		}
	}
	if first.IsZero() {
		return nil
	}
	return time.After(time.Until(first))
}

// maxRetries is how often a failure is retried unprompted. After that only a
// commit wakes the merger, so that an idle database does no work.
const maxRetries = 6

// A backoff keeps a merge that fails, on a full disk say, from being tried at every commit.
type backoff struct {
	failures int
	until    time.Time
}

func (b backoff) waiting() bool { return b.failures > 0 && time.Now().Before(b.until) }

func (b *backoff) fail() {
	b.until = time.Now().Add(time.Second << min(b.failures, maxRetries))
	b.failures++
}
