package exec

import (
	"cmp"
	"context"
	"math"
	"math/bits"

	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/sorting"
	"github.com/steledb/stele/internal/vec"
)

const (
	// bucketRows is about how many rows a core sorts within its own cache.
	bucketRows = 1 << 15
	// Under dealtRows, dealing costs more than it saves.
	dealtRows = 2 * bucketRows
	// minBuckets shares fewer rows among the workers.
	minBuckets = 8
	// maxDealtEntries bounds a chunk's dictionary, which each bucket reads again.
	maxDealtEntries = 1 << 10
)

// bucketsFor returns how many equal stretches of partitions leave about most rows in each, or fewer: a power of two.
func bucketsFor(rows, most int) int {
	return min(max(1<<bits.Len(uint(rows/most)), minBuckets), group.Partitions)
}

// A scattering is one worker's way to give rows their partitions.
type scattering func(s *group.Scatterer, rows *vec.Batch) group.Chunk

// deal empties c into chunks. They are in the order of the source, so
// the rows of a partition are too, whichever worker had them.
func (r *run) deal(ctx context.Context, c *collector, types []vec.Type, newScattering func() scattering) ([]group.Chunk, error) {
	stretches := cutIntoChunks(c.batches(), min(chunkBytes, r.room()/2))
	c.release()
	chunks, dealers := make([]group.Chunk, len(stretches)), make([]chunkMaker, max(r.Workers, 1))
	err := r.Workers.Each(ctx, len(chunks), func(ctx context.Context, worker, i int) error {
		m := &dealers[worker]
		if m.scatter == nil {
			m.scatter = newScattering()
		}
		chunks[i] = m.make(stretches[i], types)
		return cmp.Or(ctx.Err(), r.Memory.Grow(chunks[i].MemorySize()))
	})
	for i := range dealers {
		dealers[i].scatterer.Release()
	}
	return chunks, err
}

// cutIntoChunks cuts batches into stretches of about size bytes.
func cutIntoChunks(batches []*vec.Batch, size int64) (stretches [][]*vec.Batch) {
	from, held := 0, int64(0)
	for i, batch := range batches {
		if held += group.SizeOf(batch) + dictionaryBytes(batch) + int64(batch.Rows); held >= size || i+1 == len(batches) {
			stretches, from, held = append(stretches, batches[from:i+1]), i+1, 0
		}
	}
	return stretches
}

type chunkMaker struct {
	scatter   scattering
	scatterer group.Scatterer
	rows      joiner
	flat      vec.Batch
}

// make takes batches apart.
func (m *chunkMaker) make(batches []*vec.Batch, types []vec.Type) group.Chunk {
	m.rows.reset(types, countRows(batches))
	for _, batch := range batches {
		m.rows.add(batch)
		batch.Recycle()
	}
	rows := m.rows.all()
	m.flat.Shape(len(types))
	for i, v := range rows.Cols {
		if v.Dict != nil && v.Dict.Len() > maxDealtEntries {
			rows.Cols[i] = v.Flat(m.flat.Cols[i])
		}
	}
	return m.scatter(&m.scatterer, rows)
}

// A joiner makes one batch of many, time after time in the same memory.
type joiner struct {
	columns []sorting.Column
	rows    vec.Batch
}

func (j *joiner) reset(types []vec.Type, rows int) {
	j.columns, j.rows.Rows = vec.Resize(j.columns, len(types)), 0
	for i, t := range types {
		j.columns[i].Reset(t)
		j.columns[i].Reserve(rows)
	}
}

func (j *joiner) add(batch *vec.Batch) {
	j.rows.Rows += batch.Rows
	for i, v := range batch.Cols {
		j.columns[i].Append(v)
	}
}

// all returns the rows, valid until the next reset. The caller may replace their columns.
func (j *joiner) all() *vec.Batch {
	j.rows.Cols = j.rows.Cols[:0]
	for i := range j.columns {
		j.rows.Cols = append(j.rows.Cols, j.columns[i].Values())
	}
	return &j.rows
}

func (j *joiner) memorySize() (size int64) {
	for i := range j.columns {
		size += j.columns[i].MemorySize()
	}
	return size
}

// A bucketOpener is one worker's way to open an operator on the rows of a bucket.
type bucketOpener func(ctx context.Context, r *run, rows *vec.Batch) (feed, error)

// feedOfBuckets yields, as a morsel, what an operator makes of each of count equal stretches of the chunks' partitions.
func (r *run) feedOfBuckets(chunks []group.Chunk, types []vec.Type, count int, newOpener func() bucketOpener) feed {
	r.onSuccess(func() {
		for _, chunk := range chunks {
			chunk.Release()
		}
	})
	step, sizes, largest := group.Partitions/count, make([]int, count), 0
	for bucket := range sizes {
		for _, chunk := range chunks {
			sizes[bucket] += chunk.RowsIn(bucket*step, (bucket+1)*step)
		}
		largest = max(largest, sizes[bucket])
	}
	f := r.feedOfParts(count, func() partOpener {
		var rows joiner
		var slice vec.Batch
		open := newOpener()
		return func(ctx context.Context, part *run, bucket int) (feed, error) {
			lease := part.Memory.Lease()
			rows.reset(types, sizes[bucket])
			for _, chunk := range chunks {
				chunk.Show(&slice, bucket*step, (bucket+1)*step)
				rows.add(&slice)
				if err := cmp.Or(ctx.Err(), lease.Resize(rows.memorySize())); err != nil {
					return feed{}, err
				}
			}
			return open(ctx, part, rows.all())
		}
	})
	if int64(largest)*int64(len(types))*8 > r.room() {
		f.fanOut = math.MaxInt32
	}
	return f
}
