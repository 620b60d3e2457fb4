package input

import (
	"context"
	"io"
	"sync"
	"sync/atomic"

	"github.com/steledb/stele/internal/fault"
)

const (
	// MaxRequests is how many range reads of one list of files are under way at once.
	MaxRequests = 32
	// partBytes is the most that one request asks for. A connection to S3 carries
	// under 100 MB/s, so a long range is faster in parts.
	partBytes = 4 << 20
)

// A Fetcher reads ranges of remote files in the background. It is safe for concurrent use.
type Fetcher struct {
	ctx     context.Context
	cancel  context.CancelFunc
	slots   chan struct{}
	running sync.WaitGroup
}

// NewFetcher returns a Fetcher whose reads end with ctx, or at Close.
func NewFetcher(ctx context.Context) *Fetcher {
	f := &Fetcher{slots: make(chan struct{}, MaxRequests)}
	f.ctx, f.cancel = context.WithCancel(ctx)
	return f
}

// Close stops the reads and waits for them. No Start may run meanwhile.
func (f *Fetcher) Close() {
	f.cancel()
	f.running.Wait()
}

// A Fetch is a range that is being read.
type Fetch struct {
	data    []byte
	parts   atomic.Int64
	failure atomic.Pointer[error]
	done    chan struct{}
}

// Start has read fill dst from offset on.
func (f *Fetcher) Start(read func(ctx context.Context, dst []byte, offset int64) error, dst []byte, offset int64) *Fetch {
	fetch := &Fetch{data: dst, done: make(chan struct{})}
	fetch.parts.Store(1)
	defer fetch.finishPart(nil)
	for at := 0; at < len(dst); at += partBytes {
		fetch.parts.Add(1)
		f.running.Go(func() {
			var err error
			defer func() { fetch.finishPart(err) }()
			defer fault.Recover(&err)
			f.slots <- struct{}{}
			defer func() { <-f.slots }()
			if err = f.ctx.Err(); err == nil {
				err = read(f.ctx, dst[at:min(at+partBytes, len(dst))], offset+int64(at))
			}
		})
	}
	return fetch
}

func (f *Fetch) finishPart(err error) {
	if err != nil {
		f.failure.CompareAndSwap(nil, &err)
	}
	if f.parts.Add(-1) == 0 {
		close(f.done)
	}
}

// Wait returns the range's bytes. It returns soon once the Fetcher's context ends.
func (f *Fetch) Wait() ([]byte, error) {
	<-f.done
	if err := f.failure.Load(); err != nil {
		return nil, *err
	}
	return f.data, nil
}

// OpenExact is Open for a reader that knows which bytes it needs: nothing is read ahead.
func (f File) OpenExact(ctx context.Context) (Handle, error) {
	if f.Fetch == nil {
		return f.Open(ctx)
	}
	return exactHandle{f}, nil
}

type exactHandle struct{ file File }

func (h exactHandle) ReadAt(p []byte, offset int64) (int, error) {
	data, err := h.file.Fetch(p[:max(min(int64(len(p)), h.file.Size-offset), 0)], offset).Wait()
	if err == nil && len(data) < len(p) {
		err = io.EOF
	}
	return len(data), err
}

func (exactHandle) Close() error { return nil }
