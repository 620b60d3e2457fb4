package group

import (
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// A Finder looks keys up in a table that takes no more inserts. Each
// goroutine has its own.
type Finder struct {
	table        *Table
	in           encoder
	ranks        ranks
	ids          []int32
	absent, mask vec.Bitmap
}

// NewFinder returns a Finder for t, which Expect prepared.
func (t *Table) NewFinder() *Finder { return &Finder{table: t, in: newEncoder(t)} }

// Find returns the group of each of n rows, or -1, valid until the next call.
func (f *Finder) Find(keys []*vec.Vector, n int) []int32 {
	t := f.table
	f.ids = vec.Resize(f.ids, n)
	if t.Len() == 0 && f.ranks.present == nil || len(keys) == 0 {
		for i := range f.ids {
			f.ids[i] = int32(t.Len()) - 1
		}
		return f.ids
	}
	lanes := f.in.encode(keys, false)
	words := f.in.words(&t.layout, lanes, n)
	if t.layout.hashed {
		f.in.wide.lanes = lanes
		t.slots.find(f.ids, words, &f.in.wide)
		return f.ids
	}
	f.markAbsent(lanes, n)
	for row := range f.absent.Ones() {
		words[row] = 0
	}
	f.findPacked(words)
	for row := range f.absent.Ones() {
		f.ids[row] = -1
	}
	return f.ids
}

// markAbsent marks the rows that the layout has no code for: their packed
// words mean nothing.
func (f *Finder) markAbsent(lanes []*vec.Vector, n int) {
	f.absent = f.absent.None(n)
	for i, lane := range lanes {
		r := &f.table.layout.lanes[i]
		if lo, hi := lane.Bounds(); lo < r.lo || hi > r.hi {
			f.mask = f.mask.Sized(n)
			simd.Between(f.mask, lane.Words, r.lo, r.hi)
			f.mask.Not(n)
			f.mask.AndNot(lane.Nulls)
			f.absent.Or(f.mask)
		}
		if !r.nullable {
			f.absent.Or(lane.Nulls)
		}
	}
}

func (f *Finder) findPacked(words []int64) {
	switch ids, direct := f.ids[:len(words)], f.table.direct; {
	case f.ranks.present != nil:
		simd.Ranks(ids, words, f.ranks.present, f.ranks.before, 0)
	case direct != nil:
		for row, word := range words {
			ids[row] = direct[word] - 1
		}
	default:
		f.table.slots.find(ids, f.in.packed.hash(words), &f.in.packed)
	}
}
