package group

import (
	"github.com/steledb/stele/internal/pages"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

const (
	partitionBits = 10
	// Partitions is how many parts rows are split into by the hash of their keys.
	Partitions = 1 << partitionBits
)

// A Chunk is rows in the order of their partitions, in flat vectors of its
// own. Text lies in that order too, so a partition is read without a jump.
type Chunk struct {
	rows *vec.Batch
	// starts has where each partition starts, and the last ends. It is nil for Whole rows.
	starts *[Partitions + 1]int32
}

// Whole returns rows as they are, as a Chunk whose partitions can only be read all at once.
func Whole(rows *vec.Batch) Chunk { return Chunk{rows: rows} }

// Rows returns the number of rows.
func (c Chunk) Rows() int { return c.rows.Rows }

// MemorySize returns the bytes that c holds.
func (c Chunk) MemorySize() int64 { return c.rows.MemorySize() + 4*Partitions }

// SizeOf returns the bytes that the words and text of flat vectors take.
func SizeOf(rows *vec.Batch) (size int64) {
	for _, v := range rows.Cols {
		size += int64(8*(len(v.Words)+len(v.Hi)) + len(v.Data))
	}
	return size
}

// A Scatterer is one worker's buffers for making Chunks.
type Scatterer struct {
	hasher     Hasher
	partitions []uint16
	order      []int32
	keys       vec.Batch
}

// Scatter returns a copy of rows, which are flat and start with their keys.
// Rows of one partition keep their order.
func (s *Scatterer) Scatter(rows *vec.Batch, keys int) Chunk {
	c := Chunk{new(vec.Batch), s.arrange(&vec.Batch{Cols: rows.Cols[:keys], Rows: rows.Rows})}
	c.rows.Gather(rows, s.order)
	for _, v := range c.rows.Cols {
		if v.Type.IsBytes() {
			v.OwnData(lineUp(v.Words, v.Data))
		}
	}
	return c
}

// arrange sets order by a counting sort, and returns where each partition starts.
func (s *Scatterer) arrange(keys *vec.Batch) *[Partitions + 1]int32 {
	s.partitions, s.order = vec.Resize(s.partitions, keys.Rows), vec.Resize(s.order, keys.Rows)
	var next [Partitions]int32
	for from := 0; from < keys.Rows; from += vec.BatchRows {
		s.keys.Slice(keys, from, min(from+vec.BatchRows, keys.Rows))
		partitions := s.partitions[from:][:s.keys.Rows]
		for i, hash := range s.hasher.Hash(s.keys.Cols, s.keys.Rows)[:len(partitions)] {
			partition := uint64(hash) >> (64 - partitionBits)
			partitions[i] = uint16(partition)
			next[partition]++
		}
	}
	starts := new([Partitions + 1]int32)
	for partition, size := range next {
		next[partition], starts[partition+1] = starts[partition], starts[partition]+size
	}
	order := s.order
	for row, partition := range s.partitions {
		at := &next[partition%Partitions]
		order[*at] = int32(row)
		*at++
	}
	return starts
}

// lineUp returns a copy of the texts that views name, and points the views at
// it. They lie end to end, unless many share their bytes.
func lineUp(views []int64, data []byte) []byte {
	total := 0
	for _, view := range views {
		total += vec.ViewLen(view)
	}
	if total > 4*len(data) {
		return append([]byte(nil), data...)
	}
	lined := pages.Make[byte](total, total+simd.Padding)
	simd.CopyTexts(lined[:cap(lined)], 0, views, data)
	return lined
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
		if c.starts != nil {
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
