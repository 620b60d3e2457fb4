package group

import (
	"math/bits"

	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// A stride divides a lane by a factor that all its values share, as days or
// minutes counted in microseconds do, so that it packs into fewer bits.
// It starts at 0, which only 0 is a multiple of, and can only fall, to 1.
type stride struct {
	factor  uint64
	shift   uint  // the factor's power of two
	inverse int64 // of its odd part, modulo 2^64
	undone  bool  // the factor is 1 only because the stored lane was multiplied out
	out     vec.Vector
}

// divide returns lane over the factor, or false if a word is no multiple of it.
// Multiplying by the inverse divides a multiple exactly, and sends any other
// number out of the range of quotients.
func (s *stride) divide(lane *vec.Vector) (*vec.Vector, bool) {
	if s.factor == 1 {
		return lane, true
	}
	lo, hi := lane.Bounds()
	if s.factor == 0 {
		return lane, lo == 0 && hi == 0
	}
	s.out.Reset(vec.BigIntType, len(lane.Words))
	out, inverse, shift, low := s.out.Words[:len(lane.Words)], s.inverse, s.shift&63, int64(0)
	for i, word := range lane.Words {
		out[i] = word >> shift * inverse
		low |= word
	}
	least, greatest := simd.MinMax(out)
	s.out.Nulls = lane.Nulls
	s.out.SetBounds(least, greatest)
	return &s.out, low&(1<<shift-1) == 0 && least >= lo/int64(s.factor) && greatest <= hi/int64(s.factor)
}

// admit lowers the factor to divide all of lane, and returns by how much it fell.
func (s *stride) admit(lane *vec.Vector) (ratio int64) {
	old := s.factor
	for _, word := range lane.Words {
		for b := vec.Int128Of(word).Abs().Lo; b != 0; {
			s.factor, b = b, s.factor%b
		}
		if s.factor == 1 {
			break
		}
	}
	if s.factor == 0 || s.factor == 1<<63 { // nothing but 0, or no int64
		s.factor = 1
	}
	s.shift = uint(bits.TrailingZeros64(s.factor))
	odd := int64(s.factor >> s.shift)
	s.inverse = odd
	for range 5 { // Newton's method: each step doubles the bits that are right, from 3
		s.inverse *= 2 - odd*s.inverse
	}
	return int64(old / s.factor)
}

// divideLanes divides each lane by its stride, and reports whether a stride
// fell, which leaves the layout to be made again.
func (t *Table) divideLanes(lanes []*vec.Vector) (divided []*vec.Vector, fell bool) {
	t.divided = t.divided[:0]
	for i, lane := range lanes {
		s := &t.strides[i]
		quotients, ok := s.divide(lane)
		if !ok {
			stored := t.lanes[i]
			simd.Affine(stored.Words, stored.Words, s.admit(lane), 0)
			if t.layout.lanes[i] = emptyRange; t.Len() > 0 {
				t.layout.lanes[i].cover(stored, false)
			}
			quotients, _ = s.divide(lane)
			fell = true
		}
		t.divided = append(t.divided, quotients)
	}
	return t.divided, fell
}

// undivide multiplies the stored lanes out, for good.
func (t *Table) undivide() {
	for i, stored := range t.lanes {
		if s := &t.strides[i]; s.factor > 1 {
			simd.Affine(stored.Words, stored.Words, int64(s.factor), 0)
			s.factor, s.undone = 1, true
		}
	}
}
