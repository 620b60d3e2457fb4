package group

import (
	"math"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

const (
	// minRunLength is the mean length at which a call for each run beats a step for each row.
	minRunLength = 16
	// maxMaskGroups is the most groups for which a vector pass over the batch
	// for each group beats one scalar pass.
	maxMaskGroups = 6
	// After a batch in which one row in oftenFresh made a group, a branch on that costs more than it saves.
	oftenFresh = 16
)

var errTooManyKeys = fault.Limitf("a grouping or join holds at most %d distinct keys", math.MaxInt32)

// Insert returns the group of each of n rows, adding the keys it has not seen.
// The result is valid until the next Insert.
func (t *Table) Insert(keys []*vec.Vector, n int) (*Rows, error) {
	known := t.Len()
	if known+n > math.MaxInt32 {
		return nil, errTooManyKeys
	}
	t.rows.reset(n, known)
	if len(keys) == 0 {
		t.words = vec.Resize(t.words, 1)
		t.rows.setRuns(append(t.starts[:0], 0))[0] = 0
		t.rows.Groups = 1
		return &t.rows, nil
	}
	lanes, changed := t.divideLanes(t.in.encode(keys, true))
	t.layOut(lanes, changed)
	words := t.in.words(&t.layout, lanes, n)
	if t.rising = t.rising && t.keepsRising(words); !t.rising {
		t.makeRoom(n)
	}
	if t.layout.hashed {
		t.in.wide.lanes = lanes
		t.fresh = t.slots.insert(t.rows.setIDs(), t.fresh, words, known, &t.in.wide)
		t.keepWords(known, words, t.fresh)
	} else {
		t.assignPacked(words)
		t.keepLanes(known, lanes, t.fresh)
	}
	for i, stored := range t.intervals {
		if stored != nil {
			stored.AppendRows(keys[i], t.fresh)
		}
	}
	t.rows.Groups = t.Len()
	return &t.rows, nil
}

// keepsRising reports whether no word is below the one before it, or below the last group's.
func (t *Table) keepsRising(words []int64) bool {
	if t.layout.bits >= 64 || len(words) == 0 || t.Len() > 0 && words[0] < t.words[t.Len()-1] {
		return false
	}
	t.marks = t.marks.Sized(len(words) - 1)
	simd.Less(t.marks, words[1:], words)
	return !t.marks.Any()
}

// assignPacked sets rows and fresh, and keeps the new words.
func (t *Table) assignPacked(words []int64) {
	t.marks = t.marks.Sized(len(words))
	simd.Changes(t.marks, words)
	switch {
	case t.marks.Count()*minRunLength <= len(words):
		t.assignByRuns(words)
	case t.assignByMasks(words):
		t.fresh = t.fresh[:0]
	default:
		t.insertPacked(t.rows.setIDs(), words)
	}
}

// assignByRuns looks up one key for each run, whose starts are marked.
func (t *Table) assignByRuns(words []int64) {
	t.starts = t.marks.Positions(t.starts)
	t.heads = vec.Resize(t.heads, len(t.starts))
	simd.Gather(t.heads, words, t.starts)
	t.insertPacked(t.rows.setRuns(t.starts), t.heads)
	for i, run := range t.fresh {
		t.fresh[i] = t.starts[run]
	}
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

// insertPacked finds or adds the group of each packed key.
func (t *Table) insertPacked(ids []int32, words []int64) {
	known := t.Len()
	switch {
	case t.rising:
		t.insertRising(ids, words)
	case t.present != nil:
		t.insertPresent(words)
	case t.direct != nil && len(t.fresh)*oftenFresh > len(words):
		t.insertDirectOften(ids, words)
	case t.direct != nil:
		t.insertDirect(ids, words)
	default:
		t.fresh = t.slots.insert(ids, t.fresh, t.in.packed.hash(words), known, &t.in.packed)
		return
	}
	t.keepWords(known, words, t.fresh)
}

// insertRising needs no index: a key is new unless it is the one before.
func (t *Table) insertRising(ids []int32, words []int64) {
	t.marks = t.marks.Sized(len(words))
	simd.Changes(t.marks, words)
	id := int32(t.Len() - 1)
	if id >= 0 && t.words[id] == words[0] {
		t.marks.Clear(0)
	}
	t.fresh = t.marks.Positions(t.fresh)
	for w, word := range t.marks {
		part := ids[64*w : min(64*w+64, len(ids))]
		for i := range part {
			id += int32(word & 1)
			part[i], word = id, word>>1
		}
	}
}

func (t *Table) insertDirect(ids []int32, words []int64) {
	t.fresh = t.fresh[:0]
	for row := findDirect(ids, words, t.direct); row < len(words); row += findDirect(ids[row:], words[row:], t.direct) {
		t.fresh = append(t.fresh, int32(row))
		t.direct[words[row]] = int32(t.Len() + len(t.fresh))
	}
}

// findDirect sets ids up to the first key that is new, and returns where that is.
// Inlined, its loop spills.
//
//go:noinline
func findDirect(ids []int32, words []int64, direct []int32) int {
	ids = ids[:len(words)]
	for row, word := range words {
		id := direct[word] - 1
		if id < 0 {
			return row
		}
		ids[row] = id
	}
	return len(words)
}

// insertDirectOften is insertDirect with no branch to mispredict.
func (t *Table) insertDirectOften(ids []int32, words []int64) {
	direct, last := t.direct, int32(t.Len())
	ids, news := ids[:len(words)], t.news.start(len(words))[:len(words)]
	for row, word := range words {
		id := direct[word]
		isNew := (id - 1) >> 31
		last -= isNew
		id |= last & isNew
		direct[word], ids[row], news[row] = id, id-1, byte(-isNew)
	}
	t.fresh = t.news.rows(t.fresh)
}

// insertPresent notes the new keys. Only rows whose keys were absent before the batch take a step.
func (t *Table) insertPresent(words []int64) {
	t.marks = t.marks.Sized(len(words))
	simd.InSet(t.marks, words, t.present, 0)
	t.marks.Not(len(words))
	present, fresh, n := t.present, t.marks.Positions(t.fresh), 0
	for _, row := range fresh {
		cell, bit := &present[words[row]>>6], uint(words[row])&63
		fresh[n] = row
		n += int(^*cell >> bit & 1)
		*cell |= 1 << bit
	}
	t.fresh = fresh[:n]
}
