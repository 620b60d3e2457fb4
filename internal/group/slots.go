package group

import (
	"math/bits"

	"github.com/steledb/stele/internal/vec"
)

// A slot maps a word to a number. id is that number plus one; 0 is empty.
type slot struct {
	word int64
	id   int32
}

// slots is an open-addressed table with linear probing, at most half full.
type slots struct {
	cells []slot
	shift uint
}

func newSlots(keys int) slots {
	size := uint(bits.Len(uint(2*max(keys, 4) - 1)))
	return slots{cells: make([]slot, 1<<size), shift: 64 - size}
}

func (s *slots) holds(keys int) bool { return 2*keys <= len(s.cells) }
func (s *slots) memorySize() int64   { return int64(16 * len(s.cells)) }

func (s *slots) home(word int64) int {
	return int(uint64(word^int64(uint64(word)>>32)) * golden >> (s.shift & 63))
}

func (s *slots) next(at int) int { return (at + 1) & (len(s.cells) - 1) }

// add enters a word that has no slot yet, or shares one only by a clash of hashes.
func (s *slots) add(word int64, id int32) {
	at := s.home(word)
	for s.cells[at].id != 0 {
		at = s.next(at)
	}
	s.cells[at] = slot{word, id + 1}
}

// glance sets ids from each word's home slot, -1 for an empty one, and
// returns the rows whose word is not there. The loop has no branch to
// mispredict, so the processor overlaps its cache misses, and the probes that
// follow find their slots loaded.
func (s *slots) glance(ids []int32, words []int64, misses []int32) []int32 {
	misses, ids = vec.Resize(misses, len(words)), ids[:len(words)]
	table, n := *s, 0
	for row, word := range words {
		cell := table.cells[table.home(word)]
		id := cell.id - 1
		ids[row], misses[n] = id, int32(row)
		differs := uint64(cell.word^word) | uint64(uint32(id)>>31)
		n += int((differs | -differs) >> 63)
	}
	return misses[:n]
}

// insertPacked finds or adds the group of each packed key.
func (t *Table) insertPacked(ids []int32, words []int64) {
	next := int32(t.Len())
	if direct := t.direct; direct != nil {
		ids = ids[:len(words)]
		for row, word := range words {
			id := direct[word]
			if id == 0 {
				next++
				id, direct[word] = next, next
				t.fresh = append(t.fresh, int32(row))
			}
			ids[row] = id - 1
		}
		return
	}
	s := &t.slots
	t.misses = s.glance(ids, words, t.misses)
	for _, row := range t.misses {
		word := words[row]
		at := s.home(word)
		for s.cells[at].id != 0 && s.cells[at].word != word {
			at = s.next(at)
		}
		if s.cells[at].id == 0 {
			next++
			s.cells[at] = slot{word, next}
			t.fresh = append(t.fresh, row)
		}
		ids[row] = s.cells[at].id - 1
	}
}

// insertHashed finds or adds the group of each key, given its hash.
func (t *Table) insertHashed(ids []int32, hashes []int64, lanes []*vec.Vector) {
	s, stored := &t.slots, t.Len()
	same := func(row, id int) bool {
		if id < stored {
			return sameKey(lanes, row, t.lanes, id)
		}
		return sameKey(lanes, row, lanes, int(t.fresh[id-stored]))
	}
	t.misses = s.glance(ids, hashes, t.misses)
	for row, hash := range hashes {
		at := s.home(hash)
		for s.cells[at].id != 0 && (s.cells[at].word != hash || !same(row, int(s.cells[at].id-1))) {
			at = s.next(at)
		}
		if s.cells[at].id == 0 {
			t.fresh = append(t.fresh, int32(row))
			s.cells[at] = slot{hash, int32(stored + len(t.fresh))}
		}
		ids[row] = s.cells[at].id - 1
	}
}
