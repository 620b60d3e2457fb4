package group

import (
	"math/bits"

	"github.com/steledb/stele/internal/pages"
	"github.com/steledb/stele/internal/vec"
)

// A slot has 32 bits of a key's hash, its tag, and the key's number plus one.
// The zero slot is empty. Slots are small because their cost is cache misses.
type slot struct {
	tag uint32
	id  int32
}

// slots is an open-addressed table with linear probing, at most half full.
// A key's home is the top of its tag, so growing moves slots in order.
type slots struct {
	cells []slot
	shift uint
}

// exactBits is the widest packed key that its tag identifies.
const exactBits = 32

// tagOf is one to one on words of up to exactBits bits.
func tagOf(word int64) uint32 {
	low := uint32(word) + uint32(uint64(word)>>32*golden>>32)
	return (low ^ low>>16) * (golden >> 32)
}

// reset makes s empty, with room for keys keys, in its own memory if they fit.
func (s *slots) reset(keys int) {
	size := uint(bits.Len(uint(2*max(keys, 4) - 1)))
	s.cells, s.shift = zeroed(s.cells, 1<<size), 32-size
}

// zeroed returns n zero values, in the memory of old if they fit.
func zeroed[T any](old []T, n int) []T {
	if n > cap(old) {
		return pages.Make[T](n, n)
	}
	clear(old[:n])
	return old[:n]
}

func (s *slots) holds(keys int) bool { return 2*keys <= len(s.cells) }
func (s *slots) memorySize() int64   { return int64(8 * cap(s.cells)) }
func (s *slots) home(tag uint32) int { return int(tag >> (s.shift & 31)) }
func (s *slots) next(at int) int     { return (at + 1) & (len(s.cells) - 1) }

// add enters a key that has no slot yet.
func (s *slots) add(cell slot) {
	at := s.home(cell.tag)
	for s.cells[at].id != 0 {
		at = s.next(at)
	}
	s.cells[at] = cell
}

// grow makes room for keys keys.
func (s *slots) grow(keys int) {
	var grown slots
	grown.reset(keys)
	for _, cell := range s.cells {
		if cell.id != 0 {
			grown.add(cell)
		}
	}
	*s = grown
}

// seek returns the slot of the key with this tag for which same holds, or the
// empty slot where it belongs. same is nil if a tag identifies its key.
func (s *slots) seek(tag uint32, same func(id int) bool) *slot {
	for at := s.home(tag); ; at = s.next(at) {
		if cell := &s.cells[at]; cell.id == 0 || cell.tag == tag && (same == nil || same(int(cell.id-1))) {
			return cell
		}
	}
}

// glance sets each of ids to the key in its word's home slot if the tags
// agree, else to -1. The loop has no branch to mispredict, so the processor
// overlaps its cache misses, and the seeks that follow find their slots loaded.
func (s *slots) glance(ids []int32, words []int64) {
	cells, shift := s.cells, s.shift&31
	ids = ids[:len(words)]
	for row, word := range words {
		tag := tagOf(word)
		cell := cells[tag>>shift]
		ids[row] = (cell.id - 1) | int32(-int64(cell.tag^tag)>>63)
	}
}

// unsettled returns the rows that a glance has not found. If tags do not
// identify keys, stored has each key's word.
func unsettled(rows, ids []int32, words, stored []int64) []int32 {
	rows, n := vec.Resize(rows, len(ids)), 0
	if len(stored) == 0 {
		for row, id := range ids {
			rows[n] = int32(row)
			n += int(uint32(id) >> 31)
		}
		return rows[:n]
	}
	words = words[:len(ids)]
	for row, id := range ids {
		rows[n] = int32(row)
		differs := uint64(stored[max(id, 0)]^words[row]) | uint64(uint32(id)>>31)
		n += int((differs | -differs) >> 63)
	}
	return rows[:n]
}
