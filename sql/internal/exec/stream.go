package exec

import (
	"context"
	"iter"
	"math"
	"sync"

	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

const (
	// waveBytes is how much a wave buffers before it stops taking morsels.
	waveBytes = 4 << 20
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
	return s.rows.next(s.ctx)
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
		return &suspender{run: r, feed: f}
	}
	w := &waves{wanted: limit, quota: 1, more: true, lease: r.Memory.Lease()}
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
	if w.size += heldBy(p.batch); w.size > waveBytes {
		w.pump.Pause()
	}
	return w.lease.Resize(w.size)
}

// A suspender reads a feed on one worker, which it suspends after each batch.
// It buffers nothing, however many rows a join makes of one morsel.
type suspender struct {
	run  *run
	feed feed
	pull func() (*vec.Batch, error, bool)
}

func (s *suspender) next(ctx context.Context) (*vec.Batch, error) {
	if s.pull == nil {
		var stop func()
		s.pull, stop = iter.Pull2(s.batches(ctx))
		s.run.onClose(stop)
	}
	batch, err, _ := s.pull()
	return batch, err
}

func (s *suspender) batches(ctx context.Context) iter.Seq2[*vec.Batch, error] {
	return func(yield func(*vec.Batch, error) bool) {
		stopped := false
		writer := pusher(func(_ context.Context, _ int, batch *vec.Batch) error {
			if stopped = !yield(batch, nil); stopped {
				return context.Canceled
			}
			return nil
		})
		sink := sinkFunc(func() (flow.Writer, error) { return writer, nil })
		if err := flow.NewPump(1, sink, s.feed.parts...).Drain(ctx); err != nil && !stopped {
			yield(nil, err)
		}
	}
}
