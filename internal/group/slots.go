package group

import (
	"math/bits"

	"github.com/steledb/stele/internal/pages"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// slots numbers keys by their hashes, in cells as package simd lays them out.
//
// It takes a whole batch on the word of the hashes' tags, which needs no branch
// to mispredict, and only then compares the keys. If two of them prove to
// share a tag, it takes that batch again one row at a time.
type slots struct {
	cells []uint64
	news  flags
}

// flags marks some rows, by a byte each: a list would have its stores wait for the loads that decide them.
type flags struct {
	bytes []byte
	bits  vec.Bitmap
}

// start returns a byte for each of n rows, to be set to 0 or 1.
func (f *flags) start(n int) []byte {
	f.bytes = vec.Resize(f.bytes, n)
	return f.bytes
}

// rows returns the rows whose byte is 1, in dst's memory if they fit.
func (f *flags) rows(dst []int32) []int32 {
	f.bits = f.bits.Sized(len(f.bytes))
	simd.Classify(f.bits, f.bytes, 1, 1, 1, 1)
	return f.bits.Positions(dst)
}

// A keyring holds the keys that slots has numbered, and those of a batch's rows.
type keyring interface {
	// keep stores the keys of rows under the numbers from first on, in place of any that had those.
	keep(first int, rows []int32)
	// agree reports whether each row has the key that ids names, if it names one.
	agree(ids []int32) bool
	same(row, id int) bool
}

// trustTags is false in tests of the way that is taken when keys share a tag.
var trustTags = true

// A table is at most half full or, while it has under roomyCells, a quarter:
// there collisions cost more than cache misses do.
const roomyCells = 1 << 15

func cellsFor(keys int) int {
	cells := 1 << bits.Len(uint(2*max(keys, 2)-1))
	if cells < roomyCells {
		cells *= 2
	}
	return cells
}

// reset makes s empty, with room for keys keys, in its own memory if they fit.
func (s *slots) reset(keys int) { s.cells = zeroed(s.cells, cellsFor(keys)) }

// release gives the memory away, and leaves s with no room.
func (s *slots) release() { s.cells = pages.Release(s.cells) }

// zeroed returns n zero values, in the memory of old if they fit.
func zeroed[T pages.Word](old []T, n int) []T {
	if n > cap(old) {
		pages.Recycle(old)
		return pages.BorrowZeros[T](n)
	}
	clear(old[:n])
	return old[:n]
}

func (s *slots) holds(keys int) bool { return cellsFor(keys) <= len(s.cells) }
func (s *slots) memorySize() int64   { return int64(8 * cap(s.cells)) }

// numberMask returns the bits of a cell that are no tag.
func (s *slots) numberMask() uint64 { return uint64(len(s.cells) - 1) }

// tagBits returns how many of a hash's top bits a cell keeps.
func (s *slots) tagBits() uint { return simd.HomeShift(s.cells) }

// seek returns the cell of the key with this hash for which same holds, or the empty cell where it belongs.
func (s *slots) seek(hash int64, same func(id int) bool) *uint64 {
	mask := s.numberMask()
	for at := uint64(hash) >> s.tagBits(); ; at = (at + 1) & mask {
		if cell := &s.cells[at]; *cell == 0 || *cell^uint64(hash) <= mask && same(int(*cell&mask)-1) {
			return cell
		}
	}
}

// add enters keys that differ from each other and from those it has, under the numbers from first on.
func (s *slots) add(first int, hashes []int64) {
	for i, hash := range hashes {
		s.put(uint64(hash)&^s.numberMask() | uint64(first+i+1))
	}
}

func (s *slots) put(cell uint64) {
	at := cell >> s.tagBits()
	for s.cells[at] != 0 {
		at = (at + 1) & s.numberMask()
	}
	s.cells[at] = cell
}

// grow makes room for keys keys. A key's home is the top of its tag, so the cells move in order.
func (s *slots) grow(keys int) {
	old, n := *s, 0
	for _, cell := range old.cells {
		old.cells[n] = cell
		n += int((cell | -cell) >> 63)
	}
	s.cells = zeroed[uint64](nil, cellsFor(keys))
	shed := s.numberMask() &^ old.numberMask()
	for _, cell := range old.cells[:n] {
		s.put(cell &^ shed)
	}
	pages.Recycle(old.cells)
}

// insert sets ids to the number of each row's key, of which s has known and
// room for all. It returns the rows that brought a new one, in fresh's memory.
func (s *slots) insert(ids, fresh []int32, hashes []int64, known int, keys keyring) []int32 {
	simd.Claim(ids, hashes, s.cells, known, s.news.start(len(hashes)))
	fresh = s.news.rows(fresh)
	if keys.keep(known, fresh); trustTags && (len(fresh) == len(hashes) || keys.agree(ids)) {
		return fresh
	}
	// Emptied last first, the new cells leave no gap on the way to another.
	for i := len(fresh) - 1; i >= 0; i-- {
		*s.seek(hashes[fresh[i]], func(id int) bool { return id == known+i }) = 0
	}
	fresh = fresh[:0]
	keys.keep(known, nil)
	for row, hash := range hashes {
		cell := s.seek(hash, func(id int) bool { return keys.same(row, id) })
		if n := len(fresh); *cell == 0 {
			fresh = append(fresh, int32(row))
			keys.keep(known+n, fresh[n:])
			*cell = uint64(hash)&^s.numberMask() | uint64(known+n+1)
		}
		ids[row] = int32(*cell&s.numberMask()) - 1
	}
	return fresh
}

// find sets ids to the number of each row's key, or to -1.
func (s *slots) find(ids []int32, hashes []int64, keys keyring) {
	if simd.Probe(ids, hashes, s.cells); trustTags && keys.agree(ids) {
		return
	}
	for row, hash := range hashes {
		ids[row] = int32(*s.seek(hash, func(id int) bool { return keys.same(row, id) })&s.numberMask()) - 1
	}
}
