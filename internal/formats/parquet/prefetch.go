package parquet

import (
	"cmp"
	"slices"
	"sync"

	"github.com/steledb/stele/internal/formats/input"
)

const (
	// maxGap is the most bytes that are fetched for nothing to save a request.
	maxGap = 16 << 10
	// What is fetched before it is needed starts small, for a LIMIT's sake, and
	// grows with what has been read.
	firstAhead = 4 << 20
	maxAhead   = 256 << 20
)

// A prefetcher fetches the chunks that a scan needs of remote files, all those
// of a row group at once, and the next row groups while that one is decoded.
type prefetcher struct {
	src *source
	// share is the most memory for one row group, and for all that are fetched ahead.
	share int64

	mu      sync.Mutex
	next    int // the first morsel that is not started
	started map[int]*fetched
	ahead   int64 // the bytes in started
	taken   int64
}

// A fetched is a Handle that has some ranges of its file in memory, or on their way.
type fetched struct {
	input.Handle
	spans  []span
	size   int64
	budget *input.Budget
}

type span struct {
	from, to int64
	fetch    *input.Fetch
}

// take returns a morsel's ranges. It has none if they do not fit in memory.
func (p *prefetcher) take(morsel int) *fetched {
	p.mu.Lock()
	defer p.mu.Unlock()
	for ; p.next <= morsel; p.next++ {
		p.start(p.plan(p.next))
	}
	f := p.started[morsel]
	delete(p.started, morsel)
	p.ahead -= f.size
	room := min(firstAhead+2*p.taken, maxAhead, p.share)
	for ; p.next < len(p.src.morsels) && len(p.started) < input.MaxRequests; p.next++ {
		later := p.plan(p.next)
		if p.ahead+later.size > room {
			break
		}
		p.start(later)
	}
	p.taken += f.size
	return f
}

// plan returns the merged ranges of the chunks that a morsel needs.
func (p *prefetcher) plan(morsel int) *fetched {
	m := p.src.morsels[morsel]
	var chunks []span
	for _, field := range p.src.fields {
		for _, leaf := range m.file.columns[field.Index].leaves() {
			// The header of a short last page is read with what follows it.
			c := &m.group.chunks[leaf.leaf]
			chunks = append(chunks, span{from: c.offset, to: min(c.offset+c.size+headerGuess, m.file.Size)})
		}
	}
	slices.SortFunc(chunks, func(a, b span) int { return cmp.Compare(a.from, b.from) })
	f := &fetched{budget: p.src.budget}
	for _, c := range chunks {
		if last := len(f.spans) - 1; last >= 0 && c.from <= f.spans[last].to+maxGap {
			f.spans[last].to = max(f.spans[last].to, c.to)
		} else {
			f.spans = append(f.spans, c)
		}
	}
	for _, s := range f.spans {
		f.size += s.to - s.from
	}
	return f
}

// start begins to fetch f, which is the plan of p.next.
func (p *prefetcher) start(f *fetched) {
	if f.size > p.share || f.budget.Take(f.size) != nil {
		f.spans, f.size = nil, 0
	}
	for i, s := range f.spans {
		f.spans[i].fetch = p.src.morsels[p.next].file.Fetch(make([]byte, s.to-s.from), s.from)
	}
	p.started[p.next] = f
	p.ahead += f.size
}

func (f *fetched) ReadAt(dst []byte, offset int64) (int, error) {
	at, _ := slices.BinarySearchFunc(f.spans, offset+1, func(s span, end int64) int { return cmp.Compare(s.to, end) })
	if at == len(f.spans) || offset < f.spans[at].from || offset+int64(len(dst)) > f.spans[at].to {
		return f.Handle.ReadAt(dst, offset)
	}
	data, err := f.spans[at].fetch.Wait()
	if err != nil {
		return 0, err
	}
	return copy(dst, data[offset-f.spans[at].from:]), nil
}

func (f *fetched) Close() error {
	f.budget.Give(f.size)
	f.spans = nil
	return f.Handle.Close()
}

// leaves returns the columns of the file's chunks that make up c.
func (c *column) leaves() []*column {
	if c.tree != nil {
		return c.tree.leaves
	}
	return []*column{c}
}
