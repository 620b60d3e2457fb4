package ingest

import (
	"context"
	"slices"
	"sort"
	"sync"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/sorting"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/tablet"
)

// A buffer holds rows until they are sorted.
type buffer struct {
	// columns is the table's columns, then the value of each partition formula.
	columns  []sorting.Column
	rows     int
	reserved int
	morsels  []morselRows
	sorter   sorting.Sorter
	sequence vec.Vector
}

type morselRows struct{ morsel, rows int }

// smallBuffers spares an insert of a few rows its allocations, and mediumBuffers
// a stream of inserts of thousands. They are apart since a load is charged for all of its buffer.
var (
	smallBuffers  = sync.Pool{New: func() any { return new(buffer) }}
	mediumBuffers = sync.Pool{New: func() any { return new(buffer) }}
)

const (
	smallBufferBytes  = 64 << 10
	mediumBufferBytes = 2 << 20
	mediumRows        = 512
)

func newBuffer(table *schema.Table) *buffer { return bufferFrom(&smallBuffers, table) }

func bufferFrom(pool *sync.Pool, table *schema.Table) *buffer {
	b := pool.Get().(*buffer)
	b.columns = vec.Extend(b.columns, len(table.Columns)+len(table.PartitionBy))
	b.reset(table)
	return b
}

func (b *buffer) recycle() {
	switch size := b.memorySize(); {
	case size <= smallBufferBytes:
		smallBuffers.Put(b)
	case size <= mediumBufferBytes && b.reserved == 0:
		mediumBuffers.Put(b)
	}
}

func (b *buffer) reset(table *schema.Table) {
	b.rows, b.morsels = 0, b.morsels[:0]
	for i := range table.Columns {
		b.columns[i].Reset(table.Columns[i].Type)
	}
	for i, formula := range table.PartitionBy {
		b.columns[len(table.Columns)+i].Reset(formula.Expr.Type)
	}
}

func (b *buffer) reserve(rows int) {
	b.reserved = max(b.reserved, rows)
	b.sorter.Reserve(rows)
	for i := range b.columns {
		b.columns[i].Reserve(rows)
	}
}

func (b *buffer) add(morsel int, batch *vec.Batch, partition []*vec.Vector) {
	for i, values := range batch.Cols {
		b.columns[i].Append(values)
	}
	for i, values := range partition {
		b.columns[len(batch.Cols)+i].Append(values)
	}
	b.rows += batch.Rows
	b.morsels = append(b.morsels, morselRows{morsel, batch.Rows})
}

// join adds the rows of o.
func (b *buffer) join(o *buffer) {
	for i := range b.columns {
		b.columns[i].Append(o.columns[i].Values())
	}
	b.rows += o.rows
	b.morsels = append(b.morsels, o.morsels...)
}

// sortBytesPerRow is what sorting a row takes: the sorter's share, and the sequence.
const sortBytesPerRow = sorting.BytesPerRow + 8

// usedSize returns the memory that b's rows need, sorting included.
func (b *buffer) usedSize() int64 {
	size := b.rows * sortBytesPerRow
	for i := range b.columns {
		size += b.columns[i].UsedSize()
	}
	return int64(size)
}

// memorySize returns the memory that b has, or will have once it is sorted.
func (b *buffer) memorySize() int64 {
	size := int64(max(b.rows, b.reserved) * sortBytesPerRow)
	for i := range b.columns {
		size += b.columns[i].MemorySize()
	}
	return size
}

// morselNumbers returns the morsel of each row.
func (b *buffer) morselNumbers() *vec.Vector {
	b.sequence.Reset(vec.BigIntType, 0)
	b.sequence.Reserve(max(b.rows, b.reserved))
	for _, m := range b.morsels {
		at := b.sequence.Grow(m.rows)
		simd.Fill(b.sequence.Words[at:], int64(m.morsel))
	}
	return &b.sequence
}

// sortedRows is a buffer's rows with their order, valid until the buffer changes.
type sortedRows struct {
	columns, keys []*vec.Vector
	order         []int32 // nil if they are one part, in order already
	parts         []part
}

// A part is one partition's stretch of the order.
type part struct {
	partition []vec.Value
	from, to  int
}

// sort orders the rows by partition and key. One worker's rows are in the
// source's order already; those of several, joined, need byMorsel to restore it.
func (b *buffer) sort(ctx context.Context, table *schema.Table, byMorsel bool) (sortedRows, error) {
	all := make([]*vec.Vector, len(b.columns), len(b.columns)+len(table.Key))
	for i := range all {
		all[i] = b.columns[i].Values()
	}
	for _, id := range table.Key {
		all = append(all, all[table.Position(id)])
	}
	sorted := sortedRows{columns: all[:len(table.Columns)], keys: all[len(b.columns):]}
	keys := make([]sorting.Key, 0, len(all)-len(table.Columns)+1)
	for _, values := range all[len(table.Columns):] {
		keys = append(keys, sorting.Key{Values: values})
	}
	if byMorsel {
		keys = append(keys, sorting.Key{Values: b.morselNumbers()})
	}
	order, inOrder, err := b.sorter.Sort(ctx, keys, b.rows)
	if err != nil {
		return sorted, err
	}
	sorted.parts, err = splitParts(all[len(table.Columns):len(b.columns)], order)
	if !inOrder || len(sorted.parts) > 1 {
		sorted.order = order
	}
	return sorted, err
}

func splitParts(partition []*vec.Vector, order []int32) ([]part, error) {
	var parts []part
	for from := 0; from < len(order); from = parts[len(parts)-1].to {
		if len(parts) == fault.MaxPartitions {
			return nil, errTooManyPartitions()
		}
		p, first := part{from: from}, int(order[from])
		p.to = from + sort.Search(len(order)-from, func(i int) bool {
			return slices.ContainsFunc(partition, func(v *vec.Vector) bool { return vec.CompareRows(v, first, v, int(order[from+i])) != 0 })
		})
		for _, values := range partition {
			p.partition = append(p.partition, values.Value(first))
		}
		parts = append(parts, p)
	}
	return parts, nil
}

func errTooManyPartitions() error {
	return fault.Limitf("one statement writes at most %d partitions; partition by something coarser, such as DATE_TRUNC('month', c), or load fewer at a time", fault.MaxPartitions)
}

func (s *sortedRows) writeColumns(ctx context.Context, w *tablet.Writer, table *schema.Table, order []int32) error {
	for i, values := range s.columns {
		if err := w.WriteColumn(ctx, table.Columns[i].ID, values, order); err != nil {
			return err
		}
	}
	return nil
}
