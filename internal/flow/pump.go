package flow

import (
	"context"
	"errors"
	"math"
	"sync/atomic"

	"github.com/steledb/stele/internal/vec"
)

// Run moves all of src into sink.
func Run(ctx context.Context, workers Workers, src Source, sink Sink) error {
	return NewPump(workers, sink, Ready(src)).Drain(ctx)
}

// A Part opens a source. It is called once the parts before it have been read,
// so it may depend on what they did.
type Part func(ctx context.Context) (Source, error)

// Ready returns the Part of a source that is open already.
func Ready(src Source) Part { return func(context.Context) (Source, error) { return src, nil } }

// ErrEnough, from a Push, skips the rest of that morsel. It is no failure.
var ErrEnough = errors.New("the sink has enough of this morsel")

// A Pump moves the parts' rows into a sink, some morsels at a time. No
// goroutine runs between its calls. Morsel numbers go on rising from one part
// to the next.
type Pump struct {
	workers Workers
	sink    Sink
	parts   []Part

	src     Source
	base    int // morsels in the parts before src
	claimed atomic.Int64
	ended   atomic.Bool
	paused  atomic.Bool
	lanes   []lane
}

// A lane is one worker's ends of the pump.
type lane struct {
	reader Reader
	writer Writer
}

// NewPump returns a pump that has moved nothing yet.
func NewPump(workers Workers, sink Sink, parts ...Part) *Pump {
	return &Pump{workers: workers, sink: sink, parts: parts, lanes: make([]lane, max(workers, 1))}
}

// Drain moves all that is left, and finishes the writers.
func (p *Pump) Drain(ctx context.Context) error {
	for more := true; more; {
		var err error
		if more, err = p.Move(ctx, math.MaxInt); err != nil {
			return err
		}
	}
	used := 0
	for used < len(p.lanes) && p.lanes[used].writer != nil {
		used++
	}
	return p.workers.Each(ctx, used, func(ctx context.Context, _, i int) error { return p.lanes[i].writer.Finish(ctx) })
}

// Pause ends the current Move once the morsels in hand are done. Writers may call it.
func (p *Pump) Pause() { p.paused.Store(true) }

// Move moves up to morsels morsels of one part, and reports whether any may be left.
func (p *Pump) Move(ctx context.Context, morsels int) (more bool, err error) {
	if p.src == nil {
		if len(p.parts) == 0 {
			return false, nil
		}
		if p.src, err = p.parts[0](ctx); err != nil {
			return false, err
		}
		p.parts = p.parts[1:]
	}
	quota := NewQueue(morsels)
	p.paused.Store(false)
	err = p.workers.Start(ctx, min(morsels, p.src.Morsels()), func(ctx context.Context, worker int) error {
		return p.work(ctx, &p.lanes[worker], quota)
	})
	if p.ended.Swap(false) {
		p.src, p.base = nil, int(p.claimed.Load())
		for i := range p.lanes {
			p.lanes[i].reader = nil
		}
	}
	return p.src != nil || len(p.parts) > 0, err
}

func (p *Pump) work(ctx context.Context, l *lane, quota *Queue) (err error) {
	if l.writer == nil {
		if l.writer, err = p.sink.NewWriter(); err != nil {
			return err
		}
	}
	if l.reader == nil {
		l.reader = p.src.NewReader()
	}
	var morsel int
	emit := func(batch *vec.Batch) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		return l.writer.Push(ctx, p.base+morsel, batch)
	}
	for seat := seatOf(ctx); ctx.Err() == nil && !p.paused.Load(); {
		_, ok := quota.Take()
		if !ok {
			break
		}
		if morsel, ok, err = l.reader.Claim(ctx); err != nil || !ok {
			p.ended.Store(true)
			return err
		}
		p.claimed.Add(1)
		if err := l.reader.Read(ctx, emit); err != nil && !errors.Is(err, ErrEnough) {
			return err
		}
		if err := seat.yield(ctx); err != nil {
			return err
		}
	}
	return ctx.Err()
}
