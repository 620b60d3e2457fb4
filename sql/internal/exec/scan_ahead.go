package exec

import (
	"context"
	"slices"
	"sync"

	"github.com/steledb/stele/index"
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/tablet"
)

const (
	// A scan of remote tablets fetches the stretch of blocks that its workers are
	// in, and the next. Each is at most stretchBytes, and one stretchShare of the memory limit.
	stretchBytes = 16 << 20
	stretchShare = 32
	// A scan that may stop early starts with one block, and multiplies that by stretchGrowth.
	stretchGrowth = 4
)

// A readAhead has a scan's blocks fetched before its workers come to them.
type readAhead struct {
	*scan

	mu        sync.Mutex
	next      int // the first block in no stretch
	length    int // the most blocks in the next stretch
	trigger   int // the block whose reader starts the next stretch
	stretches []*stretch
	closed    bool
}

type stretch struct {
	to, unread int
	release    func()
}

// openFooters fetches those of the tablets that the scan is about to open one by one.
func (s *scan) openFooters(ctx context.Context, filter *index.Filter, tablets index.Tablets, skipsWhole bool) error {
	if !s.run.Tablets.Remote() {
		return nil
	}
	var metas []*tablet.Meta
	for meta, pending := range filter.Tablets(tablets) {
		if pending != 0 || !skipsWhole {
			metas = append(metas, meta)
		}
	}
	return s.run.Tablets.OpenAll(ctx, metas)
}

// openSegments is openFooters for a part of an aggregating index, and for the tablets that lack it.
func (s *scan) openSegments(ctx context.Context, filter *index.Filter, tablets index.Tablets, id uint64, part int) error {
	if !s.run.Tablets.Remote() {
		return nil
	}
	var metas []*tablet.Meta
	for m := range tablets.All() {
		if !m.HasPiece(id) {
			metas = append(metas, m)
		}
		for segment := range m.Part(id, part) {
			if _, ok := filter.Admits(segment); ok {
				metas = append(metas, segment)
			}
		}
	}
	return s.run.Tablets.OpenAll(ctx, metas)
}

// tasks returns what makes each worker's way to read the scan's blocks.
func (s *scan) tasks() func() task {
	if !s.run.Tablets.Remote() {
		return func() task { return newBlockReader(s).read }
	}
	a := &readAhead{scan: s, length: len(s.blocks)}
	if s.mayStop || s.top.threshold != nil {
		a.length = 1
	}
	s.run.onClose(a.close)
	return func() task {
		r := newBlockReader(s)
		return func(ctx context.Context, morsel int, emit func(*vec.Batch) error) error {
			defer a.leave(a.enter(ctx, morsel))
			return r.read(ctx, morsel, emit)
		}
	}
}

// enter returns the stretch that has a block.
func (a *readAhead) enter(ctx context.Context, block int) *stretch {
	a.mu.Lock()
	defer a.mu.Unlock()
	for block >= a.trigger && a.next < len(a.blocks) {
		a.extend(ctx)
	}
	return a.stretches[slices.IndexFunc(a.stretches, func(s *stretch) bool { return block < s.to })]
}

func (a *readAhead) extend(ctx context.Context) {
	var wants tablet.Wants
	var columns []expr.ColumnID
	from, room := a.next, min(stretchBytes, a.run.Memory.Pool().Limit()/stretchShare+1)
	for ; a.next < min(from+a.length, len(a.blocks)) && wants.Bytes < room; a.next++ {
		b := &a.blocks[a.next]
		if a.next == from || b.pending != a.blocks[a.next-1].pending {
			columns = a.columnsRead(columns[:0], b.pending)
		}
		if !a.closed && a.mayBeWanted(b) {
			for _, id := range columns {
				wants.Add(b.tablet.reader.Column(id), b.number)
			}
		}
	}
	a.stretches = append(a.stretches, &stretch{to: a.next, unread: a.next - from, release: sync.OnceFunc(wants.Fetch(ctx))})
	if a.trigger = a.next; wants.Bytes >= room {
		a.trigger = from // The scan has proved long.
	}
	a.length = min(a.length*stretchGrowth, len(a.blocks))
}

// mayBeWanted is false for a block that a top-N has already ruled out.
func (a *readAhead) mayBeWanted(b *scanBlock) bool {
	if a.top.threshold == nil || a.top.wanted == nil {
		return true
	}
	zone := a.zoneOf(b)
	return a.top.wanted.Judge(zone.Stats(a.top.column), zone.Rows()) != index.None
}

func (a *readAhead) leave(s *stretch) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if s.unread--; s.unread == 0 {
		s.release()
		a.stretches = slices.DeleteFunc(a.stretches, func(other *stretch) bool { return other == s })
	}
}

// close ends the requests. Workers that have yet to be stopped fetch nothing more ahead.
func (a *readAhead) close() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.closed = true
	for _, s := range a.stretches {
		s.release()
	}
}
