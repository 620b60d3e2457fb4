package compaction

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/sorting"
)

const (
	// A shelf keeps at most one part in shelfShare of the memory limit, and for shelfTime after the last merge.
	shelfShare = 32
	shelfTime  = 2 * time.Second
)

// A workspace is one builder's buffers.
type workspace struct {
	in      pieceReader
	sorter  sorting.Sorter
	sorted  []sorting.Column // the keys
	other   sorting.Column
	indexed []sorting.Column // by position: the other columns that aggregating indexes use
	origins []origin
}

func (w *workspace) memorySize() int64 {
	size := w.sorter.MemorySize() + w.other.MemorySize() + int64(8*cap(w.origins))
	for _, columns := range [...][]sorting.Column{w.sorted, w.indexed} {
		for i := range cap(columns) {
			size += columns[:i+1][i].MemorySize()
		}
	}
	return size
}

// A shelf keeps workspaces from one merge to the next, since a stream of writes
// brings many merges a second and fresh memory costs much of each. It is safe
// for concurrent use. A nil shelf keeps nothing.
type shelf struct {
	memory *mem.Account

	mu     sync.Mutex
	kept   []*workspace // the largest last
	expiry *time.Timer
}

func (s *shelf) take() *workspace {
	if s == nil {
		return new(workspace)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	last := len(s.kept) - 1
	if last < 0 {
		return new(workspace)
	}
	w := s.kept[last]
	s.kept = slices.Delete(s.kept, last, last+1)
	s.memory.Shrink(w.memorySize())
	return w
}

func (s *shelf) put(w *workspace) {
	if s == nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if size := w.memorySize(); s.memory.Held()+size > s.memory.Pool().Limit()/shelfShare || s.memory.Grow(size) != nil {
		return
	}
	s.kept = append(s.kept, w)
	slices.SortFunc(s.kept, func(a, b *workspace) int { return cmp.Compare(a.memorySize(), b.memorySize()) })
	if s.expiry != nil {
		s.expiry.Stop()
	}
	s.expiry = time.AfterFunc(shelfTime, s.empty)
}

func (s *shelf) empty() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.expiry != nil {
		s.expiry.Stop()
	}
	s.kept, s.expiry = nil, nil
	s.memory.Shrink(s.memory.Held())
}
