package group

import (
	"math"
	"math/bits"

	"github.com/steledb/stele/internal/pages"
	"github.com/steledb/stele/internal/vec"
)

const (
	// An array is used while it has at most this many entries for each key that
	// may come. It is then a few times the size of a hash table, but needs no probing.
	directSlack   = 32
	maxDirectBits = 26
	// Where keys need no numbers, a bit does for an entry.
	presentSlack   = 64 * directSlack
	maxPresentBits = 27
	// Below this many groups a rebuild is too cheap to guard against.
	cheapRebuild = 4096
	freeMoves    = 4
)

// A layout says how a key's lanes become one word.
type layout struct {
	lanes  []laneRange
	bits   uint
	hashed bool // the lanes need more than a word, so the word is their hash
}

// A laneRange gives the values in [lo, hi] a code of bits bits. If the lane
// is nullable, code 0 is NULL and lo is code 1.
type laneRange struct {
	lo, hi   int64
	bits     uint
	nullable bool
	moves    int // costly rebuilds at this width
	// seenLo and seenHi are the part of the range that the input has asked for.
	seenLo, seenHi int64
}

var emptyRange = laneRange{lo: math.MaxInt64, hi: math.MinInt64, seenLo: math.MaxInt64, seenHi: math.MinInt64}

func newLayout(lanes int) layout {
	l := layout{lanes: make([]laneRange, lanes)}
	for i := range l.lanes {
		l.lanes[i] = emptyRange
	}
	return l
}

// base returns what is taken from a value to give its code.
func (r *laneRange) base() int64 {
	if r.nullable {
		return r.lo - 1
	}
	return r.lo
}

// cover widens r to hold lane, and reports whether it had to. The spare codes
// go to the side that grew. If a rebuild is costly they double every freeMoves
// times, which keeps a range that creeps both ways from being rebuilt for ever.
func (r *laneRange) cover(lane *vec.Vector, costly bool) bool {
	lo, hi := lane.Bounds()
	falling := lo < r.lo && r.lo <= r.hi
	r.seenLo, r.seenHi = min(r.seenLo, lo), max(r.seenHi, hi)
	nullable := r.nullable || lane.Nulls != nil
	if lo >= r.lo && hi <= r.hi && nullable == r.nullable {
		return false
	}
	span, reserved := uint64(r.seenHi-r.seenLo), uint64(0)
	if nullable {
		reserved = 1
	}
	top, carry := bits.Add64(span, reserved, 0)
	need := uint(bits.Len64(top)) + 65*uint(carry)
	if costly && need <= r.bits && r.bits < 64 {
		r.moves++
		need = r.bits + uint(r.moves/freeMoves)
	}
	if need != r.bits {
		r.moves = 0
	}
	r.bits, r.nullable, r.lo, r.hi = need, nullable, r.seenLo, r.seenHi
	if need <= 64 {
		r.spread(1<<need-1-top, falling)
	}
	return true
}

// spread widens the range by spare values, as far as int64 goes, starting on one side.
func (r *laneRange) spread(spare uint64, downFirst bool) {
	roomBelow, roomAbove := uint64(r.lo-math.MinInt64), uint64(math.MaxInt64-r.hi)
	var down, up uint64
	if downFirst {
		down = min(spare, roomBelow)
		up = min(spare-down, roomAbove)
	} else {
		up = min(spare, roomAbove)
		down = min(spare-up, roomBelow)
	}
	r.lo, r.hi = r.lo-int64(down), r.hi+int64(up)
}

// settle derives the layout's totals from its lanes.
func (l *layout) settle() {
	l.bits = 0
	for _, lane := range l.lanes {
		l.bits += lane.bits
	}
	l.hashed = l.bits > 64
}

// layOut widens the layout to hold the given lanes. changed says that the
// stored lanes have other values than they were packed with.
func (t *Table) layOut(lanes []*vec.Vector, changed bool) {
	if !t.layout.hashed {
		for i, lane := range lanes {
			changed = t.layout.lanes[i].cover(lane, t.Len() > cheapRebuild) || changed
		}
		t.layout.settle()
	}
	if changed {
		t.repack()
		t.stale = true
	}
}

// cover lays an empty table out for all the keys that it will get, and reports whether it could.
func (t *Table) cover(keys []*vec.Vector, rows int) bool {
	covered, lane := len(keys) > 0, 0
	for _, key := range keys {
		if key.Type.IsOrdinal() && key.IsFlat() && rows > 0 {
			t.layout.lanes[lane].cover(key, false)
		} else {
			covered = false
		}
		if lane++; key.Type.MayBeWide() {
			lane++
		}
	}
	t.layout.settle()
	return covered
}

// makeRoom readies the bitmap, array or slots that find a key's group for n more keys.
func (t *Table) makeRoom(n int) {
	changed := t.stale
	t.stale = false
	keys := max(t.Len()+n, t.expected)
	switch {
	case !changed && (t.direct != nil || t.present != nil || t.slots.holds(keys)):
	case t.keysOnly && t.layout.bits <= maxPresentBits && 1<<t.layout.bits <= presentSlack*keys:
		t.slots.release()
		t.direct, t.present = pages.Release(t.direct), zeroed(t.present, vec.BitmapWords(1<<t.layout.bits))
		for _, word := range t.words {
			t.present.Set(int(word))
		}
	case t.layout.bits <= maxDirectBits && 1<<t.layout.bits <= directSlack*keys:
		t.slots.release()
		t.present, t.direct = pages.Release(t.present), zeroed(t.direct, 1<<t.layout.bits)
		for id, word := range t.words {
			t.direct[word] = int32(id) + 1
		}
	case !changed:
		t.slots.grow(keys)
	default:
		t.direct, t.present = pages.Release(t.direct), pages.Release(t.present)
		t.slots.reset(keys)
		for from := 0; from < t.Len(); from += vec.BatchRows {
			hashes := t.words[from:min(from+vec.BatchRows, t.Len())]
			if !t.layout.hashed {
				hashes = t.in.packed.hash(hashes)
			}
			t.slots.add(from, hashes)
		}
	}
}

// repack recomputes each group's word under a new layout.
func (t *Table) repack() {
	var scratch packer
	var part vec.Batch
	all := vec.Batch{Cols: t.lanes, Rows: t.Len()}
	for from := range all.Parts(&part) {
		copy(t.words[from:], scratch.words(&t.layout, part.Cols, part.Rows))
	}
}
