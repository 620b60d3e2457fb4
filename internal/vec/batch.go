package vec

import "iter"

// A Batch is rows as one vector a column. It may have rows and no columns.
type Batch struct {
	Cols []*Vector
	Rows int
}

// NewBatch returns an empty batch with a flat vector of each type.
func NewBatch(types ...Type) *Batch {
	b := new(Batch)
	b.Shape(len(types))
	for i, t := range types {
		b.Cols[i].Type = t
	}
	return b
}

// Shape gives b n vectors of its own, unless it has n already.
func (b *Batch) Shape(n int) {
	if len(b.Cols) == n {
		return
	}
	vectors := make([]Vector, n)
	b.Cols = make([]*Vector, n)
	for i := range vectors {
		b.Cols[i] = &vectors[i]
	}
}

// Types returns the type of each column.
func (b *Batch) Types() []Type {
	types := make([]Type, len(b.Cols))
	for i, col := range b.Cols {
		types[i] = col.Type
	}
	return types
}

// Slice is Vector.Slice for each column.
func (b *Batch) Slice(src *Batch, from, to int) {
	b.Shape(len(src.Cols))
	b.Rows = to - from
	for i, col := range src.Cols {
		b.Cols[i].Slice(col, from, to)
	}
}

// Parts makes part show b's rows, at most BatchRows at a time, and yields where each part starts.
func (b *Batch) Parts(part *Batch) iter.Seq[int] {
	return func(yield func(int) bool) {
		for from := 0; from < b.Rows; from += BatchRows {
			if part.Slice(b, from, min(from+BatchRows, b.Rows)); !yield(from) {
				return
			}
		}
	}
}

// Gather is Vector.Gather for each column.
func (b *Batch) Gather(src *Batch, rows []int32) {
	b.Shape(len(src.Cols))
	b.Rows = len(rows)
	for i, col := range src.Cols {
		b.Cols[i].Gather(col, rows)
	}
}

// Filter is Vector.Filter for each column.
func (b *Batch) Filter(src *Batch, keep Bitmap) {
	b.Shape(len(src.Cols))
	b.Rows = keep.Count()
	for i, col := range src.Cols {
		b.Cols[i].Filter(col, keep)
	}
}

// CopyFrom is Vector.CopyFrom for each column.
func (b *Batch) CopyFrom(src *Batch) {
	b.Shape(len(src.Cols))
	b.Rows = src.Rows
	for i, col := range src.Cols {
		b.Cols[i].CopyFrom(col)
	}
}

// Append is Vector.Append for each column.
func (b *Batch) Append(src *Batch) {
	b.Rows += src.Rows
	for i, col := range src.Cols {
		b.Cols[i].Append(col)
	}
}

// AppendRow adds one row.
func (b *Batch) AppendRow(values ...Value) {
	b.Rows++
	for i, value := range values {
		b.Cols[i].AppendValue(value)
	}
}

// Clear empties b and keeps its memory.
func (b *Batch) Clear() {
	b.Rows = 0
	for _, col := range b.Cols {
		col.Reset(col.Type, 0)
	}
}

// Borrow is Vector.Borrow for each column.
func (b *Batch) Borrow(rows int) {
	for _, col := range b.Cols {
		col.Borrow(rows)
	}
}

// Recycle is Vector.Recycle for each column.
func (b *Batch) Recycle() {
	b.Rows = 0
	for _, col := range b.Cols {
		col.Recycle()
	}
}

// MemorySize returns the bytes of the buffers that b's vectors own.
func (b *Batch) MemorySize() int64 {
	var size int64
	for _, col := range b.Cols {
		size += col.MemorySize()
	}
	return size
}
