package group

import (
	"slices"

	"github.com/steledb/stele/internal/pages"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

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
}

// Scatter returns a copy of rows, which start with their keys and have no constants.
// Rows of one partition keep their order.
func (s *Scatterer) Scatter(rows *vec.Batch, keys int) Chunk {
	first := rows.Cols[0]
	if !first.Type.IsOrdinal() || !first.IsFlat() || first.Nulls != nil || !slices.IsSorted(first.Words) {
		return s.ByHash(rows, rows.Cols[:keys])
	}
	c := newChunk(rows)
	c.sorted = true
	for i, v := range c.rows.Cols {
		v.CopyFrom(rows.Cols[i])
	}
	return c
}

// Release gives s's memory to others.
func (s *Scatterer) Release() {
	pages.Recycle(s.order)
	*s = Scatterer{}
}

// Rehash replaces a sorted chunk by one whose partitions go by hash.
func (s *Scatterer) Rehash(c Chunk, keys int) Chunk {
	defer c.Release()
	return s.ByHash(c.rows, c.rows.Cols[:keys])
}

// newChunk returns a chunk with room for the words of rows.
func newChunk(rows *vec.Batch) Chunk {
	c := Chunk{rows: vec.NewBatch(rows.Types()...), starts: new([Partitions + 1]int32), borrowed: true}
	c.rows.Rows = rows.Rows
	c.rows.Borrow(rows.Rows)
	return c
}

// ByHash is Scatter for keys that stand anywhere, and always goes by their hash.
func (s *Scatterer) ByHash(rows *vec.Batch, keys []*vec.Vector) Chunk {
	var part vec.Batch
	all := vec.Batch{Cols: keys, Rows: rows.Rows}
	return s.ByChoice(rows, func(partitions []uint16, from int) {
		part.Slice(&all, from, from+len(partitions))
		for i, hash := range s.hasher.Hash(part.Cols, part.Rows)[:len(partitions)] {
			partitions[i] = uint16(uint64(hash) >> (64 - partitionBits))
		}
	})
}

// ByChoice is Scatter for partitions that choose fills in, for a batch of rows at a time.
func (s *Scatterer) ByChoice(rows *vec.Batch, choose func(partitions []uint16, from int)) Chunk {
	c := newChunk(rows)
	s.partitions, s.order = vec.Resize(s.partitions, rows.Rows), pages.Grow(s.order[:0], rows.Rows)
	for from := 0; from < rows.Rows; from += vec.BatchRows {
		choose(s.partitions[from:min(from+vec.BatchRows, rows.Rows)], from)
	}
	s.arrange(c.starts)
	c.rows.Gather(rows, s.order)
	for _, v := range c.rows.Cols {
		if v.Type.IsBytes() && v.Dict == nil {
			v.OwnData(lineUp(v.Words, v.Data))
		}
	}
	return c
}

// arrange sets order by a counting sort, and starts to where each partition starts.
func (s *Scatterer) arrange(starts *[Partitions + 1]int32) {
	var next [Partitions]int32
	for _, partition := range s.partitions {
		next[partition%Partitions]++
	}
	for partition, size := range next {
		next[partition], starts[partition+1] = starts[partition], starts[partition]+size
	}
	placeRows(s.order, &next, s.partitions)
}

// placeRows puts each row's number at the next place of its partition.
func placeRows(order []int32, next *[Partitions]int32, partitions []uint16) {
	take := func(partition uint16) int32 {
		next[partition%Partitions]++
		return next[partition%Partitions] - 1
	}
	row := int32(0)
	for ; len(partitions) >= 4; partitions, row = partitions[4:], row+4 {
		p, q, r, s := partitions[0], partitions[1], partitions[2], partitions[3]
		a, b, c, d := take(p), take(q), take(r), take(s)
		order[a], order[b], order[c], order[d] = row, row+1, row+2, row+3
	}
	for i, partition := range partitions {
		order[take(partition)] = row + int32(i)
	}
}

// lineUp returns a copy of the texts that views name, and points the views at
// it. They lie end to end, unless many share their bytes.
func lineUp(views []int64, data []byte) []byte {
	total := 0
	for _, view := range views {
		total += vec.ViewLen(view)
	}
	if total > 4*len(data) {
		return append(pages.Borrow[byte](len(data))[:0], data...)
	}
	lined := pages.Borrow[byte](total + simd.Padding)
	simd.CopyTexts(lined, 0, views, data)
	return lined[:total]
}
