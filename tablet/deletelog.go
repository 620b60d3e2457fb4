package tablet

import (
	"bytes"
	"iter"
	"slices"
	"sync"
	"unsafe"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/wire"
)

// A DeleteLog is a set of row numbers in a tablet. It never changes. The empty
// set is nil, on which every method works.
type DeleteLog struct {
	rows  *roaring.Bitmap
	count int

	// Scans use whichever of these is smaller; the first scan builds it.
	expand sync.Once
	dense  vec.Bitmap
	sparse []uint32
}

// NewDeleteLog returns the set of rows, which may repeat and come in any order.
func NewDeleteLog(rows []vec.Row) *DeleteLog {
	return deleteLogOf(roaring.BitmapOf(unsafe.Slice((*uint32)(unsafe.SliceData(rows)), len(rows))...))
}

// AllRows returns the set of the rows that m stores, deleted ones too.
func (m *Meta) AllRows() *DeleteLog { return newDeleteRange(0, m.Rows) }

// newDeleteRange returns the set of the rows from from up to to.
func newDeleteRange(from, to int) *DeleteLog {
	rows := roaring.New()
	rows.AddRange(uint64(from), uint64(to))
	return deleteLogOf(rows)
}

func deleteLogOf(rows *roaring.Bitmap) *DeleteLog {
	if rows.IsEmpty() {
		return nil
	}
	rows.RunOptimize()
	return frozen(rows)
}

// shareAbove is the number of rows from which copying a set costs more than sharing its parts.
const shareAbove = 1024

// frozen returns rows, which no one changes again, as a DeleteLog. Cloning marks
// every part of 65,536 rows as shared, so that a Union copies only those it
// changes, and has nothing to mark in a set that others are reading.
func frozen(rows *roaring.Bitmap) *DeleteLog {
	count := int(rows.GetCardinality())
	if count > shareAbove {
		rows.SetCopyOnWrite(true)
		rows = rows.Clone()
	}
	return &DeleteLog{rows: rows, count: count}
}

// Len returns the number of rows in d.
func (d *DeleteLog) Len() int {
	if d == nil {
		return 0
	}
	return d.count
}

// Union returns the rows in d or o.
func (d *DeleteLog) Union(o *DeleteLog) *DeleteLog {
	switch {
	case d == nil:
		return o
	case o == nil:
		return d
	}
	return deleteLogOf(roaring.Or(d.rows, o.rows))
}

// Difference returns the rows in d but not in o.
func (d *DeleteLog) Difference(o *DeleteLog) *DeleteLog {
	if d == nil || o == nil {
		return d
	}
	return deleteLogOf(roaring.AndNot(d.rows, o.rows))
}

// Intersects reports whether d and o share a row.
func (d *DeleteLog) Intersects(o *DeleteLog) bool {
	return d != nil && o != nil && d.rows.Intersects(o.rows)
}

// Contains reports whether row is in d.
func (d *DeleteLog) Contains(row uint32) bool { return d != nil && d.rows.Contains(row) }

// All yields the rows, rising.
func (d *DeleteLog) All() iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		if d != nil {
			d.rows.Iterate(yield)
		}
	}
}

// CountRange returns how many of the rows from from up to to are in d.
func (d *DeleteLog) CountRange(from, to int) int {
	if d == nil || from >= to {
		return 0
	}
	return int(d.rows.CardinalityInRange(uint64(from), uint64(to)))
}

// Mask overwrites dst, a bitmap of to-from rows: bit i is set if row from+i is deleted.
func (d *DeleteLog) Mask(dst vec.Bitmap, from, to int) {
	clear(dst[:vec.BitmapWords(to-from)])
	if d == nil {
		return
	}
	d.expand.Do(d.expandForScans)
	if d.dense != nil {
		dst.CopyBits(0, d.dense, from, min(to, 64*len(d.dense))-from)
		return
	}
	first, _ := slices.BinarySearch(d.sparse, uint32(from))
	for _, row := range d.sparse[first:] {
		if int(row) >= to {
			break
		}
		dst.Set(int(row) - from)
	}
}

func (d *DeleteLog) expandForScans() {
	if uint64(d.count) > 2*d.rows.DenseSize() {
		d.dense = d.rows.ToDense()
	} else {
		d.sparse = d.rows.ToArray()
	}
}

// Encode writes d in Roaring's portable form, after its length.
func (d *DeleteLog) Encode(w *wire.Writer) {
	var stored bytes.Buffer
	if d != nil {
		_, _ = d.rows.WriteTo(&stored) // A Buffer takes every write.
	}
	w.Bytes(stored.Bytes())
}

// DecodeDeleteLog reads what Encode wrote, and keeps none of r's memory. The caller checks r.Err.
func DecodeDeleteLog(r *wire.Reader) *DeleteLog {
	stored := r.Bytes()
	if len(stored) == 0 {
		return nil
	}
	rows := roaring.New()
	err := rows.UnmarshalBinary(stored)
	if err == nil {
		err = rows.Validate()
	}
	switch {
	case err != nil:
		r.Failf("delete log: %w", err)
	case rows.IsEmpty() || rows.Maximum() >= MaxRows:
		r.Failf("delete log is empty or names a row that no tablet has")
	default:
		return frozen(rows)
	}
	return nil
}
