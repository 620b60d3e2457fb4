// Package group numbers distinct keys: the table behind GROUP BY, DISTINCT and
// hash joins. NULL is a key like any other, and equals itself.
//
// Keys are first turned into lanes of integers (lanes.go), text by interning.
// The table then adapts to the ranges it has seen (layout.go): lanes packed
// into a few bits index an array, lanes packed into a word key a hash table,
// and wider keys are hashed and then compared.
package group

import (
	"math"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/pages"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

const (
	// minRunLength is the mean length at which a call for each run beats a step for each row.
	minRunLength = 16
	// maxMaskGroups is the most groups for which a vector pass over the batch
	// for each group beats one scalar pass.
	maxMaskGroups = 6

	// What a table may hold before partitioning its rows is cheaper than its cache
	// misses. An array takes one miss for a row, where slots take two or more.
	maxCachedKeys        = 1 << 17
	maxCachedDirectKeys  = 1 << 19
	maxCachedPresentKeys = 1 << 22
	maxCachedText        = 4 << 20
)

// BytesPerKey is about the least memory that a Table takes for each key.
const BytesPerKey = 24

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
	stale     bool // direct and slots still have the groups from before a Reset

	layout layout
	direct []int32 // group+1 by packed key, or nil
	slots  slots
	// A set has present, a bit for each packed key, in place of direct.
	keysOnly bool
	present  vec.Bitmap

	in      encoder
	divided []*vec.Vector
	changes vec.Bitmap
	starts  []int32
	heads   []int64
	fresh   []int32 // the rows of this batch that made a group
	misses  []int32
	rows    Rows
	scratch vec.Vector
}

// NewTable returns an empty table for keys of the given types.
func NewTable(types []vec.Type) *Table {
	t := &Table{types: types, texts: make([]*interner, len(types)), intervals: make([]*vec.Vector, len(types))}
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
	t.expected, t.stale, t.words = t.Len(), true, t.words[:0]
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
	t.layout = newLayout(len(t.lanes))
	for i := range t.strides {
		t.strides[i].factor = 0
	}
}

// FitsCache reports whether lookups still mostly hit the processor's caches.
func (t *Table) FitsCache() bool {
	most := maxCachedKeys
	if t.direct != nil {
		most = maxCachedDirectKeys
	} else if t.present != nil {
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

// Expect prepares an empty table for up to rows keys, so that it is laid out
// once. If they are known they are given here, and to Insert a batch at a time.
// Only a table so prepared can have a Finder.
func (t *Table) Expect(keys []*vec.Vector, rows int) {
	if len(t.lanes) == 0 {
		return
	}
	t.expected = rows
	for i := range t.strides {
		t.strides[i].factor = 1
	}
	lane := 0
	for _, key := range keys {
		if key.Type.IsOrdinal() && key.IsFlat() && rows > 0 {
			t.layout.lanes[lane].cover(key, false)
		}
		if lane++; key.Type.MayBeWide() {
			lane++
		}
	}
	t.layout.settle()
	for _, stored := range t.lanes {
		stored.Reserve(rows)
	}
	t.words = pages.Make[int64](0, rows)
}

// Insert returns the group of each of n rows, adding the keys it has not seen.
// The result is valid until the next Insert.
func (t *Table) Insert(keys []*vec.Vector, n int) (*Rows, error) {
	if t.Len()+n > math.MaxInt32 {
		return nil, fault.Limitf("a grouping or join holds at most %d distinct keys", math.MaxInt32)
	}
	t.rows.reset(n, t.Len())
	if len(keys) == 0 {
		t.words = vec.Resize(t.words, 1)
		t.rows.setRuns(append(t.starts[:0], 0))[0] = 0
		t.rows.Groups = 1
		return &t.rows, nil
	}
	lanes, changed := t.divideLanes(t.in.encode(keys, true))
	t.makeRoom(lanes, n, changed)
	words := t.in.words(&t.layout, lanes, n)
	t.fresh = t.fresh[:0]
	switch {
	case t.layout.hashed:
		t.insertHashed(t.rows.setIDs(), words, lanes)
	case t.assignByRuns(words), t.assignByMasks(words):
	default:
		t.insertPacked(t.rows.setIDs(), words)
	}
	t.keepFresh(keys, lanes, words)
	t.rows.Groups = t.Len()
	return &t.rows, nil
}

// assignByRuns looks up one key for each run of equal keys, if runs are long.
func (t *Table) assignByRuns(words []int64) bool {
	t.changes = t.changes.Sized(len(words))
	simd.Changes(t.changes, words)
	if t.changes.Count()*minRunLength > len(words) {
		return false
	}
	t.starts = t.changes.Positions(t.starts)
	t.heads = vec.Resize(t.heads, len(t.starts))
	simd.Gather(t.heads, words, t.starts)
	t.insertPacked(t.rows.setRuns(t.starts), t.heads)
	for i, run := range t.fresh {
		t.fresh[i] = t.starts[run]
	}
	return true
}

// assignByMasks marks each group's rows, if groups are few and none is new.
func (t *Table) assignByMasks(words []int64) bool {
	if t.Len() > maxMaskGroups {
		return false
	}
	found := 0
	for id, mask := range t.rows.setMasks(t.Len()) {
		simd.Between(mask, words, t.words[id], t.words[id])
		found += mask.Count()
	}
	return found == len(words)
}

// keepFresh stores the keys of the groups that this batch made.
func (t *Table) keepFresh(keys, lanes []*vec.Vector, words []int64) {
	if len(t.fresh) == 0 {
		return
	}
	keep := func(dst, src *vec.Vector) {
		t.scratch.Gather(src, t.fresh)
		dst.Append(&t.scratch)
	}
	for i, lane := range lanes {
		keep(t.lanes[i], lane)
	}
	for i, stored := range t.intervals {
		if stored != nil {
			keep(stored, keys[i])
		}
	}
	at := len(t.words)
	t.words = vec.Extend(t.words, at+len(t.fresh))
	simd.Gather(t.words[at:], words, t.fresh)
}

// Keys returns each group's key, as flat vectors that share the table's
// memory. The table takes no more inserts.
func (t *Table) Keys() []*vec.Vector {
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
