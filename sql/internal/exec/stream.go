package exec

import (
	"context"
	"math"
	"sync"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

const (
	// waveBytes is how much a wave buffers before it stops taking morsels,
	// unless that is more than one waveShare of the memory limit.
	waveBytes = 4 << 20
	waveShare = 16
	// Past maxBufferedFanOut, one morsel's rows may be too many to buffer.
	maxBufferedFanOut = 32
)

// A Stream is a query's rows, in order, made as they are asked for.
type Stream struct {
	ctx  context.Context
	run  *run
	rows puller
}

// Query opens root. ctx governs the stream until it is closed.
func Query(ctx context.Context, env *Env, root rel.Node) (*Stream, error) {
	r := &run{Env: env}
	f, err := r.open(ctx, root, hints{})
	if err != nil {
		r.close()
		return nil, err
	}
	return &Stream{ctx, r, r.newPuller(f, math.MaxInt64)}, nil
}

// Next returns the next batch, valid until the next call, or nil at the end.
func (s *Stream) Next() (*vec.Batch, error) {
	if err := s.ctx.Err(); err != nil {
		return nil, err
	}
	batch, err := s.rows.next(s.ctx)
	s.run.drained = batch == nil && err == nil
	return batch, err
}

// Close releases what the stream holds.
func (s *Stream) Close() { s.run.close() }

// A puller turns a feed, which pushes, into batches on demand. Each call gets
// the statement's context, never a worker's, which may end sooner.
type puller interface {
	next(ctx context.Context) (*vec.Batch, error)
}

// newPuller returns a puller of f, of which at most the first limit rows are wanted.
func (r *run) newPuller(f feed, limit int64) puller {
	if f.fanOut > maxBufferedFanOut {
		return &relay{run: r, feed: f}
	}
	w := &waves{wanted: limit, quota: 1, more: true, room: min(waveBytes, r.Memory.Pool().Limit()/waveShare), lease: r.Memory.Lease()}
	w.pump = flow.NewPump(r.Workers, w, f.parts...)
	return w
}

// waves reads a feed in waves of morsels that double in size, and buffers one
// wave. So a lookup never leaves the caller's goroutine, nothing runs while
// the caller is not asking, and what a LIMIT reads does not depend on timing.
type waves struct {
	pump   *flow.Pump
	quota  int
	more   bool
	room   int64
	wanted int64 // rows still; constant during a wave

	mu     sync.Mutex
	pieces []piece
	taken  int
	spare  []*vec.Batch
	size   int64
	lease  mem.Lease
}

func (w *waves) next(ctx context.Context) (*vec.Batch, error) {
	for w.taken == len(w.pieces) {
		if !w.more {
			return nil, nil
		}
		for _, p := range w.pieces {
			w.spare = append(w.spare, p.batch)
		}
		w.pieces, w.taken, w.size = w.pieces[:0], 0, 0
		var err error
		if w.more, err = w.pump.Move(ctx, w.quota); err != nil {
			return nil, err
		}
		w.quota = min(2*w.quota, math.MaxInt32)
		sortPieces(w.pieces)
	}
	batch := w.pieces[w.taken].batch
	w.taken++
	w.wanted -= int64(batch.Rows)
	return batch, nil
}

func (w *waves) NewWriter() (flow.Writer, error) {
	current, rows := -1, int64(0)
	return pusher(func(_ context.Context, morsel int, batch *vec.Batch) error {
		if morsel != current {
			current, rows = morsel, 0
		}
		kept := w.spareBatch()
		kept.CopyFrom(batch)
		if err := w.keep(piece{morsel, kept}); err != nil {
			return err
		}
		if rows += int64(batch.Rows); rows >= w.wanted {
			return flow.ErrEnough
		}
		return nil
	}), nil
}

func (w *waves) spareBatch() *vec.Batch {
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(w.spare) == 0 {
		return new(vec.Batch)
	}
	batch := w.spare[len(w.spare)-1]
	w.spare = w.spare[:len(w.spare)-1]
	return batch
}

func (w *waves) keep(p piece) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.pieces = append(w.pieces, p)
	if w.size += heldBy(p.batch); w.size > w.room {
		w.pump.Pause()
	}
	return w.lease.Resize(w.size)
}

// A relay reads a feed on one goroutine, which waits while the caller has a
// batch. It buffers nothing, however many rows a join makes of one morsel.
type relay struct {
	run     *run
	feed    feed
	batches chan *vec.Batch // closed at the end, after err is set
	resume  chan struct{}
	err     error
}

func (r *relay) next(ctx context.Context) (*vec.Batch, error) {
	if r.batches == nil {
		r.start(ctx)
	} else {
		select {
		case r.resume <- struct{}{}:
		case <-r.batches:
		}
	}
	if batch, ok := <-r.batches; ok {
		return batch, nil
	}
	return nil, r.err
}

func (r *relay) start(ctx context.Context) {
	r.batches, r.resume = make(chan *vec.Batch, 1), make(chan struct{})
	ctx, cancel := context.WithCancel(ctx)
	r.run.onClose(func() {
		cancel()
		for range r.batches { // until the goroutine ends
		}
	})
	handOver := pusher(func(ctx context.Context, _ int, batch *vec.Batch) error {
		return flow.Rest(ctx, func() error {
			r.batches <- batch
			select {
			case <-r.resume:
				return nil
			case <-ctx.Done():
				return ctx.Err()
			}
		})
	})
	go func() {
		defer close(r.batches)
		defer fault.Recover(&r.err)
		r.err = flow.NewPump(1, handOver, r.feed.parts...).Drain(ctx)
	}()
}
