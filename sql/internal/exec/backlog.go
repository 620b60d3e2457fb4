package exec

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/spill"
	"github.com/steledb/stele/internal/vec"
)

// A backlog is rows kept by partition, in memory while there is room and then on
// disk. Workers may add to it at once. An aggregation's rows wait here for the
// merge: the keys, then either states or inputs.
type backlog struct {
	run    *run
	keys   int
	uses   []use
	states bool

	mu     sync.Mutex
	chunks []group.Chunk
	rows   int // on disk too
	size   int64
	lease  mem.Lease
	piles  []spill.Pile // by partition; nil until the first spill
}

func (a *aggregation) newBacklog(uses []use, states bool) *backlog {
	b := &backlog{run: a.run, keys: len(a.keyTypes), uses: uses, states: states, lease: a.run.Memory.Lease()}
	a.backlogs = append(a.backlogs, b)
	return b
}

// add keeps a chunk, and moves all that it has to disk if memory is short.
func (b *backlog) add(ctx context.Context, chunk group.Chunk) error {
	b.mu.Lock()
	defer b.mu.Unlock() // Other workers wait for a spill: they have no memory to go on with.
	b.keep(chunk)
	if mustSpill, err := b.lease.ResizeOrSpill(b.size); !mustSpill {
		return err
	}
	return b.spill(ctx)
}

func (b *backlog) keep(chunk group.Chunk) {
	b.chunks, b.rows, b.size = append(b.chunks, chunk), b.rows+chunk.Rows(), b.size+chunk.MemorySize()
}

// addAll takes batches apart, and keeps their rows in chunks that the processor's caches hold.
func (b *backlog) addAll(ctx context.Context, batches []*vec.Batch, types []vec.Type, scatter scattering) error {
	var scatterer group.Scatterer
	defer scatterer.Release()
	rows := vec.NewBatch(types...)
	rows.Borrow(0)
	defer rows.Recycle()
	for i, batch := range batches {
		rows.Append(batch)
		batch.Recycle()
		if i+1 < len(batches) && group.SizeOf(rows) < min(chunkBytes, b.run.room()/2) {
			continue
		}
		if err := cmp.Or(ctx.Err(), b.add(ctx, scatter(&scatterer, rows))); err != nil {
			return err
		}
		rows.Clear()
	}
	return ctx.Err()
}

// addWhole keeps rows that are counted elsewhere, for a merge with one partition.
func (b *backlog) addWhole(rows *vec.Batch) {
	b.chunks, b.rows = append(b.chunks, group.Whole(rows)), b.rows+rows.Rows
}

// rehash gives all chunks their partitions by hash.
func (b *backlog) rehash(ctx context.Context) error {
	if !slices.ContainsFunc(b.chunks, group.Chunk.Sorted) {
		return nil
	}
	scatterers := make([]group.Scatterer, max(b.run.Workers, 1))
	return b.run.Workers.Each(ctx, len(b.chunks), func(ctx context.Context, worker, i int) error {
		if b.chunks[i].Sorted() {
			b.chunks[i] = scatterers[worker].Rehash(b.chunks[i], b.keys)
		}
		return ctx.Err()
	})
}

func (b *backlog) spill(ctx context.Context) error {
	if err := b.rehash(ctx); err != nil {
		return err
	}
	if b.piles == nil {
		b.piles = make([]spill.Pile, group.Partitions)
	}
	readers := make([]backlogReader, max(b.run.Workers, 1))
	err := b.run.Workers.Each(ctx, len(b.piles), func(ctx context.Context, worker, partition int) error {
		r := &readers[worker]
		return r.chunks.Read(b.chunks, partition, partition+1, func(batch *vec.Batch) error {
			return cmp.Or(r.codec.Push(&b.run.spilled, &b.piles[partition], batch), ctx.Err())
		})
	})
	b.release()
	return err
}

// release drops the rows that are in memory.
func (b *backlog) release() {
	for _, chunk := range b.chunks {
		chunk.Release()
	}
	b.chunks, b.size = nil, 0
	b.lease.Release()
}

// A backlogReader is one worker's buffers for reading a backlog.
type backlogReader struct {
	chunks group.ChunkReader
	codec  spill.Codec
	rows   vec.Batch
}

// read emits b's rows in the partitions from from up to to.
func (r *backlogReader) read(b *backlog, from, to int, emit func(*vec.Batch) error) error {
	for partition := from; partition < to && b.piles != nil; partition++ {
		if err := r.codec.Each(&b.run.spilled, &b.piles[partition], &r.rows, emit); err != nil {
			return err
		}
	}
	return r.chunks.Read(b.chunks, from, to, emit)
}
