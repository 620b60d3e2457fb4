package group

import (
	"slices"

	"github.com/steledb/stele/internal/vec"
)

const (
	partitionBits = 10
	// Partitions is how many parts rows are split into, so that equal keys are in one.
	Partitions = 1 << partitionBits
)

// A Chunk is rows in the order of their partitions, in vectors of its
// own. Flat text lies in that order too, so a partition is read without a jump.
//
// Partitions go by the hash of the keys. Rows that came sorted by their first
// key are left so, and if all chunks are like that they are cut by its ranges.
type Chunk struct {
	rows *vec.Batch
	// starts has where each partition starts, and the last ends. It is nil for Whole rows.
	starts   *[Partitions + 1]int32
	sorted   bool
	borrowed bool
}

// Whole returns rows as they are, as a Chunk whose partitions can only be read all at once.
func Whole(rows *vec.Batch) Chunk { return Chunk{rows: rows} }

// Rows returns the number of rows.
func (c Chunk) Rows() int { return c.rows.Rows }

// RowsIn returns the number of rows in the partitions from from up to to.
func (c Chunk) RowsIn(from, to int) int { return int(c.starts[to] - c.starts[from]) }

// Show makes dst show the rows of the partitions from from up to to.
func (c Chunk) Show(dst *vec.Batch, from, to int) {
	dst.Slice(c.rows, int(c.starts[from]), int(c.starts[to]))
}

// Sorted reports whether c's partitions wait for CutByRanges or Rehash.
func (c Chunk) Sorted() bool { return c.sorted }

// MemorySize returns the bytes that c holds.
func (c Chunk) MemorySize() int64 {
	size := c.rows.MemorySize() + 4*Partitions
	for _, v := range c.rows.Cols {
		if v.Dict != nil {
			size += v.Dict.MemorySize()
		}
	}
	return size
}

// Release gives c's memory to later chunks. Nothing that was read from it may be used again.
func (c Chunk) Release() {
	if c.borrowed {
		c.rows.Recycle()
	}
}

// CutByRanges gives sorted chunks the same ranges of their first key as parts,
// each a stretch of Partitions/parts partitions. It returns false if not all
// are sorted, or if one value has too many of the rows.
func CutByRanges(chunks []Chunk, parts int) bool {
	const samplesPerPart, mostSkew = 16, 4
	total := 0
	for _, c := range chunks {
		if total += c.Rows(); !c.sorted {
			return false
		}
	}
	var sample []int64
	stride, next := max(total/parts/samplesPerPart, 1), 0
	for _, c := range chunks {
		for ; next < c.Rows(); next += stride {
			sample = append(sample, c.rows.Cols[0].Words[next])
		}
		next -= c.Rows()
	}
	slices.Sort(sample)
	sizes := make([]int, parts)
	for _, c := range chunks {
		start := 0
		for part := range parts {
			end := c.Rows()
			if part+1 < parts {
				end, _ = slices.BinarySearch(c.rows.Cols[0].Words, sample[(part+1)*len(sample)/parts])
			}
			c.starts[(part+1)*Partitions/parts] = int32(end)
			sizes[part], start = sizes[part]+end-start, end
		}
	}
	return slices.Max(sizes) <= mostSkew*total/parts
}

// A ChunkReader is one worker's buffers for reading Chunks of one shape.
type ChunkReader struct {
	part vec.Batch
	full *vec.Batch
}

// Read emits the chunks' rows in the partitions from from up to to, in batches that are mostly full.
func (r *ChunkReader) Read(chunks []Chunk, from, to int, emit func(*vec.Batch) error) error {
	for _, c := range chunks {
		start, end := 0, c.rows.Rows
		if to-from < Partitions {
			start, end = int(c.starts[from]), int(c.starts[to])
		}
		for ; start < end; start += vec.BatchRows {
			r.part.Slice(c.rows, start, min(start+vec.BatchRows, end))
			if err := r.take(len(chunks) == 1, emit); err != nil {
				return err
			}
		}
	}
	return r.flush(emit)
}

// take emits part, or if it is short keeps it for a fuller batch.
func (r *ChunkReader) take(alone bool, emit func(*vec.Batch) error) error {
	const fullEnough = vec.BatchRows / 2
	long := alone || r.part.Rows >= fullEnough
	if long || r.full != nil && r.full.Rows >= fullEnough {
		if err := r.flush(emit); err != nil {
			return err
		}
	}
	if long {
		return emit(&r.part)
	}
	if r.full == nil {
		r.full = vec.NewBatch(r.part.Types()...)
	}
	r.full.Append(&r.part)
	return nil
}

func (r *ChunkReader) flush(emit func(*vec.Batch) error) error {
	if r.full == nil || r.full.Rows == 0 {
		return nil
	}
	defer r.full.Clear()
	return emit(r.full)
}
