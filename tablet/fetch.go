package tablet

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/flow"
)

const (
	// Blocks less than maxGap apart share a request: the bytes between them cost less than another.
	maxGap = 16 << 10
	// maxSpan lets a long column arrive over several connections, and its start be used meanwhile.
	maxSpan = 1 << 20
	// readsAtOnce is how many requests one Fetch or OpenAll has in flight.
	readsAtOnce = 64
	// A Fetch takes at most one fetchShare of the memory that is spare.
	fetchShare = 4
)

// Remote reports whether reads cost a round trip, so that Fetch and OpenAll pay.
func (s *Store) Remote() bool { return s.remote != nil }

// OpenAll brings the footers of remote tablets into the cache, many at a time.
func (s *Store) OpenAll(ctx context.Context, tablets []*Meta) error {
	var cold []*Meta
	for _, m := range tablets {
		if s.Remote() && len(m.Inline) == 0 && s.cache.reader(m.ID) == nil {
			cold = append(cold, m)
		}
	}
	if len(cold) < 2 {
		return nil
	}
	return eachAtOnce(ctx, len(cold), func(ctx context.Context, i int) error {
		_, err := s.Open(ctx, cold[i])
		return err
	})
}

// eachAtOnce is for work that only waits, and so takes none of a statement's workers.
func eachAtOnce(ctx context.Context, count int, work func(ctx context.Context, i int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	queue := flow.NewQueue(count)
	for range min(count, readsAtOnce) {
		group.Go(func() (err error) {
			defer fault.Recover(&err)
			for i, ok := queue.Take(); ok && err == nil; i, ok = queue.Take() {
				err = work(ctx, i)
			}
			return err
		})
	}
	return group.Wait()
}

// Wants lists blocks that are about to be read, in that order.
type Wants struct {
	blocks []want
	// Bytes is their stored size.
	Bytes int64
}

type want struct {
	*blockEntry
	file *file
	rank int
}

// Add lists block b of c, unless reading it needs no request. c may be nil.
func (w *Wants) Add(c *Column, b int) {
	if c == nil || c.reader.file.store.remote == nil || c.reader.file.inline != nil {
		return
	}
	if e := &c.blocks[b]; e.length > 0 && e.cached.Load() == nil && e.fetched.Load() == nil {
		w.blocks = append(w.blocks, want{e, &c.reader.file, len(w.blocks)})
		w.Bytes += e.length
	}
}

// A span is neighbouring blocks that arrive by one request.
type span struct {
	blocks   []want
	from, to int64
	rank     int
	done     chan struct{} // closed once data or err is set
	data     []byte
	err      error
}

// spansOf merges blocks, and returns first the spans that are wanted first.
func spansOf(blocks []want) []*span {
	slices.SortFunc(blocks, func(a, b want) int { return cmp.Or(a.file.id.Compare(b.file.id), cmp.Compare(a.offset, b.offset)) })
	var spans []*span
	var s *span
	for _, b := range blocks {
		if s == nil || s.blocks[0].file != b.file || b.offset-s.to > maxGap || b.offset+b.length-s.from > maxSpan {
			s = &span{from: b.offset, rank: b.rank, done: make(chan struct{})}
			spans = append(spans, s)
		}
		s.blocks, s.to, s.rank = append(s.blocks, b), b.offset+b.length, min(s.rank, b.rank)
	}
	slices.SortFunc(spans, func(a, b *span) int { return cmp.Compare(a.rank, b.rank) })
	return spans
}

// Fetch starts to read the blocks in the background, as many as there is memory
// for, with few requests at once. Until release, whoever reads one of them waits
// for that request and makes none. Failures are reported to those readers.
func (w *Wants) Fetch(ctx context.Context) (release func()) {
	if len(w.blocks) < 2 {
		return func() {}
	}
	spans := spansOf(w.blocks)
	account := w.blocks[0].file.store.cache.memory.NewAccount()
	room, size := account.Pool().Spare()/fetchShare, int64(0)
	for i, s := range spans {
		if size+s.to-s.from > room {
			spans = spans[:i]
			break
		}
		size += s.to - s.from
	}
	if account.Grow(size) != nil {
		return func() {}
	}
	for _, s := range spans {
		for _, b := range s.blocks {
			b.fetched.CompareAndSwap(nil, s)
		}
	}
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	var reading sync.WaitGroup
	reading.Go(func() {
		_ = eachAtOnce(ctx, len(spans), func(ctx context.Context, i int) error {
			spans[i].read(ctx)
			return nil
		})
	})
	return func() {
		cancel()
		reading.Wait()
		for _, s := range spans {
			for _, b := range s.blocks {
				b.fetched.CompareAndSwap(s, nil)
			}
		}
		account.Close()
	}
}

func (s *span) read(ctx context.Context) {
	defer close(s.done)
	defer fault.Recover(&s.err)
	if s.err = ctx.Err(); s.err == nil {
		s.data, s.err = s.blocks[0].file.read(ctx, s.from, s.to)
	}
}

// readBlock fills p with a block's stored bytes.
func (f *file) readBlock(ctx context.Context, p []byte, e *blockEntry) error {
	if s := e.fetched.Load(); s != nil {
		select {
		case <-s.done:
		case <-ctx.Done():
			return ctx.Err()
		}
		if s.err == nil {
			copy(p, s.data[e.offset-s.from:])
		}
		// The Fetch may have been another statement's, which has ended.
		if !errors.Is(s.err, context.Canceled) {
			return s.err
		}
	}
	return f.readAt(ctx, p, e.offset)
}
