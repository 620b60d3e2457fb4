package tablet

import (
	"math"
	"math/bits"

	"github.com/steledb/stele/internal/simd"
)

// A frame of reference writes each of some integers as base + step*offset,
// with offsets from 0 to top. The step is their common divisor, which makes
// prices in hundreds or times on whole minutes as narrow as small numbers.
type frame struct {
	base      int64
	step, top uint64
}

// frameOf returns the narrowest frame of values, which are not empty.
func frameOf(values []int64) frame {
	lo, hi := simd.MinMax(values)
	span := uint64(hi - lo)
	if span <= 1 {
		return frame{lo, 1, span}
	}
	step, by := span, newDivisor(span)
	for _, v := range values {
		if by.quotient(uint64(v-lo)) > by.most {
			if step = gcd(step, uint64(v-lo)); step == 1 {
				break
			}
			by = newDivisor(step)
		}
	}
	return frame{lo, step, span / step}
}

func gcd(a, b uint64) uint64 {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

// offsets sets dst to the offsets of values. dst may be values.
func (f frame) offsets(dst, values []int64) {
	if f.step == 1 {
		simd.Affine(dst, values, 1, -f.base)
		return
	}
	by := newDivisor(f.step)
	for i, v := range values {
		dst[i] = int64(by.quotient(uint64(v - f.base)))
	}
}

// values turns offsets into their values.
func (f frame) values(offsets []int64) {
	if f.step != 1 || f.base != 0 {
		simd.Affine(offsets, offsets, int64(f.step), f.base)
	}
}

func (f frame) value(offset uint64) int64 { return f.base + int64(f.step*offset) }

// max returns the greatest value of the frame.
func (f frame) max() int64 { return f.value(f.top) }

// overflows reports whether values would wrap, and so not order as their offsets do.
func (f frame) overflows() bool {
	carry, span := bits.Mul64(f.step, f.top)
	return carry != 0 || span > uint64(math.MaxInt64-f.base)
}

// within returns the offsets of the values in [lo, hi]; first > last if there is none.
func (f frame) within(lo, hi int64) (first, last uint64) {
	lo, hi = max(lo, f.base), min(hi, f.max())
	if lo > hi {
		return 1, 0
	}
	first, last = uint64(lo-f.base), uint64(hi-f.base)
	if f.step == 1 {
		return first, last
	}
	return first/f.step + min(first%f.step, 1), last / f.step
}

// widthOf returns the bits in which offsets up to top are packed. The kernels
// read a value with one load of eight bytes, which rules out 57 to 63.
func widthOf(top uint64) uint {
	if width := bits.Len64(top); width <= 56 {
		return uint(width)
	}
	return 64
}

// A divisor divides its multiples with one multiplication, by the inverse of
// its odd part modulo 2^64. Any other number gets a quotient above most.
type divisor struct {
	inverse, most uint64
	twos          int
}

func newDivisor(d uint64) divisor {
	twos := bits.TrailingZeros64(d)
	odd := d >> twos
	inverse := odd // right in 3 bits; each of Newton's steps doubles that
	for range 5 {
		inverse *= 2 - odd*inverse
	}
	return divisor{inverse, math.MaxUint64 / d, twos}
}

func (d divisor) quotient(n uint64) uint64 { return bits.RotateLeft64(n*d.inverse, -d.twos) }
