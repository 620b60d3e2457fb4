package flow

import (
	"cmp"
	"context"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vec"
)

const (
	// relayDepth lets the sender carry on while a writer sorts its buffer.
	relayDepth = 64
	// relayBacklog is the batches waiting that call for another writer.
	relayBacklog = 8
	// maxSpareBytes is the largest batch that is used again.
	maxSpareBytes = 1 << 20
)

// A Relay moves one goroutine's batches into a sink in the background, so that
// making rows overlaps with storing them. Each batch is a morsel.
type Relay struct {
	sink    Sink
	lanes   int
	writers []Writer
	morsels int
	// room is the bytes left of capacity for the batches under way.
	room     *semaphore.Weighted
	capacity int64
	spare    chan *vec.Batch

	// These are set from a Send until the next Wait.
	parcels chan parcel
	group   *errgroup.Group
	ctx     context.Context
	running int
}

type parcel struct {
	batch  *vec.Batch
	morsel int
	weight int64
}

// NewRelay returns a relay with at most lanes writers, that holds about
// capacity bytes of batches, or one batch if that is larger.
func NewRelay(sink Sink, lanes int, capacity int64) *Relay {
	return &Relay{sink: sink, lanes: lanes, room: semaphore.NewWeighted(capacity), capacity: capacity, spare: make(chan *vec.Batch, relayDepth)}
}

// Send takes over a batch of 1 to vec.BatchRows rows. Its error may be that of
// an earlier batch; the relay is of no more use then, and no goroutine is left.
func (r *Relay) Send(ctx context.Context, batch *vec.Batch) error {
	if r.parcels == nil {
		r.parcels = make(chan parcel, relayDepth)
		r.group, r.ctx = errgroup.WithContext(ctx)
	}
	if r.running == 0 || r.running < r.lanes && len(r.parcels) >= relayBacklog {
		if err := r.addLane(); err != nil {
			return cmp.Or(r.Wait(), err)
		}
	}
	p := parcel{batch, r.morsels, min(batch.MemorySize(), r.capacity)}
	r.morsels++
	if r.room.Acquire(r.ctx, p.weight) == nil {
		select {
		case r.parcels <- p:
			return nil
		case <-r.ctx.Done():
		}
	}
	return cmp.Or(r.Wait(), ctx.Err())
}

func (r *Relay) addLane() error {
	if r.running == len(r.writers) {
		w, err := r.sink.NewWriter()
		if err != nil {
			return err
		}
		r.writers = append(r.writers, w)
	}
	ctx, w, parcels := r.ctx, r.writers[r.running], r.parcels
	r.running++
	r.group.Go(func() (err error) {
		defer fault.Recover(&err)
		for p := range parcels {
			if err := ctx.Err(); err != nil {
				return err
			}
			if err := w.Push(ctx, p.morsel, p.batch); err != nil {
				return err
			}
			r.recycle(p)
		}
		return nil
	})
	return nil
}

func (r *Relay) recycle(p parcel) {
	defer r.room.Release(p.weight)
	// A batch that grew round a huge value would keep that memory for good.
	if p.weight <= min(r.capacity/2, maxSpareBytes) {
		select {
		case r.spare <- p.batch:
		default:
		}
	}
}

// Spare returns a batch that was sent and is free for reuse, or nil.
func (r *Relay) Spare() *vec.Batch {
	select {
	case batch := <-r.spare:
		return batch
	default:
		return nil
	}
}

// Wait returns once all batches are in the sink and no goroutine is left. More may be sent afterwards.
func (r *Relay) Wait() error {
	if r.parcels == nil {
		return nil
	}
	close(r.parcels)
	r.parcels, r.running = nil, 0
	return r.group.Wait()
}

// Finish finishes the writers, after the last Wait.
func (r *Relay) Finish(ctx context.Context, workers Workers) error {
	writers := r.writers
	r.writers = nil
	return workers.Each(ctx, len(writers), func(ctx context.Context, _, i int) error { return writers[i].Finish(ctx) })
}
