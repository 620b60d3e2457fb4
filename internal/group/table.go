// Package group numbers distinct keys: the table behind GROUP BY, DISTINCT and
// hash joins. NULL is a key like any other, and equals itself.
//
// Keys are first turned into lanes of integers (lanes.go), text by interning.
// The table then adapts to the ranges it has seen (layout.go): lanes packed
// into a few bits index an array, lanes packed into a word key a hash table,
// and wider keys are hashed and then compared. Keys that come sorted need none of these.
package group

import (
	"github.com/steledb/stele/internal/pages"
	"github.com/steledb/stele/internal/vec"
)

const (
	// What a table may hold before partitioning its rows is cheaper than its cache
	// misses. An array takes one miss for a row, where slots take two or more.
	maxCachedKeys        = 1 << 17
	maxRisingKeys        = 1 << 15
	maxCachedDirectKeys  = 1 << 19
	maxCachedPresentKeys = 1 << 22
	maxCachedText        = 4 << 20
)

// bytesPerKey is about the least memory that a Table takes for each key.
const bytesPerKey = 24

// A Table gives each distinct key a number, from 0 in order of arrival.
// With no key columns, all rows are group 0.
type Table struct {
	types     []vec.Type
	texts     []*interner   // by key; nil where the key is not bytes
	intervals []*vec.Vector // by key: each group's first spelling of an INTERVAL
	lanes     []*vec.Vector // each group's key
	words     []int64       // each group's packed key, or its hash
	strides   []stride      // by lane
	expected  int
	// rising says that no packed key has come after a greater one, so none has been looked up.
	rising bool
	stale  bool // present, direct and slots must be made again from words

	layout layout
	direct []int32 // group+1 by packed key, or nil
	slots  slots
	// A set has present, a bit for each packed key, in place of direct.
	keysOnly bool
	present  vec.Bitmap

	in      encoder
	divided []*vec.Vector
	marks   vec.Bitmap
	news    flags
	starts  []int32
	heads   []int64
	fresh   []int32 // the rows of this batch that made a group
	rows    Rows
}

// NewTable returns an empty table for keys of the given types.
func NewTable(types []vec.Type) *Table {
	t := &Table{types: types, rising: true, stale: true, texts: make([]*interner, len(types)), intervals: make([]*vec.Vector, len(types))}
	for i, typ := range types {
		t.lanes = append(t.lanes, vec.New(vec.BigIntType))
		if typ.MayBeWide() {
			t.lanes = append(t.lanes, vec.New(vec.BigIntType))
		}
		switch {
		case typ.IsBytes():
			t.texts[i] = newInterner(typ)
		case typ.Kind == vec.Interval:
			t.intervals[i] = vec.New(typ)
		}
	}
	for _, lane := range t.lanes {
		lane.Borrow(0)
	}
	t.layout, t.strides = newLayout(len(t.lanes)), make([]stride, len(t.lanes))
	t.in = newEncoder(t)
	return t
}

// NewSet returns a table for a caller that wants only its Keys: the Rows that
// Insert returns mean nothing.
func NewSet(types []vec.Type) *Table {
	t := NewTable(types)
	t.keysOnly = true
	return t
}

// Reset empties the table, keeps its memory, and expects about as many keys again.
func (t *Table) Reset() {
	if t.Len() == 0 {
		return
	}
	// Keys that were too far apart for an array will be so again, and need not work out their ranges again.
	if t.rising || t.direct != nil || t.present != nil || t.layout.hashed {
		t.layout = newLayout(len(t.lanes))
	}
	t.expected, t.rising, t.stale, t.words = t.Len()+vec.BatchRows, true, true, t.words[:0]
	for _, lane := range t.lanes {
		lane.Reset(vec.BigIntType, 0)
	}
	for i, typ := range t.types {
		if t.in.memos[i].dict = nil; t.texts[i] != nil {
			t.texts[i].reset()
		} else if t.intervals[i] != nil {
			t.intervals[i].Reset(typ, 0)
		}
	}
	for i := range t.strides {
		if s := &t.strides[i]; s.factor != 1 || s.undone || t.layout.bits == 0 {
			s.factor, s.undone = 0, false
		}
	}
}

// release gives the table's memory to later ones. Neither it nor its Keys may be used again.
func (t *Table) release() {
	t.words, t.direct, t.present = pages.Release(t.words), pages.Release(t.direct), pages.Release(t.present)
	t.slots.release()
	for _, lane := range t.lanes {
		lane.Recycle()
	}
	for _, text := range t.texts {
		if text != nil {
			text.values.Recycle()
			text.slots.release()
		}
	}
}

// FitsCache reports whether lookups still mostly hit the processor's caches.
func (t *Table) FitsCache() bool {
	most := maxCachedKeys
	switch {
	case t.rising:
		most = maxRisingKeys
	case t.direct != nil:
		most = maxCachedDirectKeys
	case t.present != nil:
		most = maxCachedPresentKeys
	}
	for _, text := range t.texts {
		if text != nil && (len(text.values.Data) > maxCachedText || text.values.Len()+vec.BatchRows > maxCachedKeys) {
			return false
		}
	}
	return t.Len()+vec.BatchRows <= most
}

// Len returns the number of groups.
func (t *Table) Len() int { return len(t.words) }

// Expect prepares an empty table for up to rows keys, so that it need not grow.
// Only a table so prepared can have a Finder.
func (t *Table) Expect(rows int) {
	if len(t.lanes) == 0 {
		return
	}
	t.expected, t.rising = rows, false
	for i := range t.strides {
		t.strides[i].factor = 1
	}
	for _, stored := range t.lanes {
		stored.Borrow(rows)
	}
	t.words = pages.Borrow[int64](rows)[:0]
}

// Keys returns each group's key, as flat vectors that share the table's
// memory. The table takes no more inserts.
func (t *Table) Keys() []*vec.Vector { return t.keys(false) }

func (t *Table) keys(coded bool) []*vec.Vector {
	const groupsPerEntry = 4
	keys := make([]*vec.Vector, len(t.types))
	t.undivide()
	lanes := t.lanes
	for i, typ := range t.types {
		key := &vec.Vector{Type: typ, Words: lanes[0].Words, Nulls: lanes[0].Nulls}
		switch {
		case t.intervals[i] != nil:
			key = t.intervals[i]
		case typ.MayBeWide():
			key.Hi = highWords(key.Words, lanes[1].Words)
		case typ.IsBytes() && coded && t.Len() > 0 && t.texts[i].values.Len() <= min(t.Len()/groupsPerEntry, vec.BatchRows/2):
			key.Dict = t.texts[i].values.Clone()
		case typ.IsBytes():
			key.Words, key.Data = t.texts[i].views(key.Words), t.texts[i].values.Data
		case typ.IsFloat():
			key.Words = make([]int64, t.Len())
			for id, order := range lanes[0].Words {
				key.Words[id] = vec.OrderFloat(order)
			}
		}
		if keys[i], lanes = key, lanes[1:]; typ.MayBeWide() {
			lanes = lanes[1:]
		}
	}
	return keys
}

// MemorySize returns the bytes that the table holds.
func (t *Table) MemorySize() int64 {
	size := int64(8*cap(t.words)+8*cap(t.present)+4*cap(t.direct)) + t.slots.memorySize()
	for _, lane := range t.lanes {
		size += lane.MemorySize()
	}
	for _, text := range t.texts {
		if text != nil {
			size += text.values.MemorySize() + text.slots.memorySize()
		}
	}
	return size
}
