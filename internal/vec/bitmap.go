package vec

import (
	"iter"
	"math/bits"

	"github.com/steledb/stele/internal/simd"
)

// A Bitmap has one bit a row, low bit first. Bits past the last row are zero.
type Bitmap []uint64

// BitmapWords returns the length of a bitmap of n rows.
func BitmapWords(n int) int { return (n + 63) / 64 }

// Sized returns a bitmap of n rows with undefined bits, in b's memory if it fits.
func (b Bitmap) Sized(n int) Bitmap { return Resize(b, BitmapWords(n)) }

// None returns a bitmap of n clear bits, in b's memory if it fits.
func (b Bitmap) None(n int) Bitmap {
	b = b.Sized(n)
	clear(b)
	return b
}

// All returns a bitmap of n set bits, in b's memory if it fits.
func (b Bitmap) All(n int) Bitmap {
	b = b.None(n)
	b.Not(n)
	return b
}

// Get reports whether bit i is set.
func (b Bitmap) Get(i int) bool { return b[uint(i)/64]>>(uint(i)%64)&1 != 0 }

// Set sets bit i.
func (b Bitmap) Set(i int) { b[uint(i)/64] |= 1 << (uint(i) % 64) }

// Clear clears bit i.
func (b Bitmap) Clear(i int) { b[uint(i)/64] &^= 1 << (uint(i) % 64) }

// SetRange sets the bits from from up to to.
func (b Bitmap) SetRange(from, to int) {
	for from < to {
		n := min(64-from%64, to-from)
		b[from/64] |= (1<<n - 1) << (from % 64)
		from += n
	}
}

// Not inverts a bitmap of n rows.
func (b Bitmap) Not(n int) {
	for i := range b {
		b[i] = ^b[i]
	}
	if n%64 != 0 {
		b[n/64] &= 1<<(n%64) - 1
	}
}

// And keeps the bits that o has too.
func (b Bitmap) And(o Bitmap) {
	o = o[:len(b)]
	for i := range b {
		b[i] &= o[i]
	}
}

// AndNot clears the bits that o has. o may be nil.
func (b Bitmap) AndNot(o Bitmap) {
	for i, word := range o {
		b[i] &^= word
	}
}

// Or sets the bits that o has. o may be nil.
func (b Bitmap) Or(o Bitmap) {
	for i, word := range o {
		b[i] |= word
	}
}

// Count returns the number of set bits.
func (b Bitmap) Count() int { return simd.Count(b) }

// Any reports whether a bit is set.
func (b Bitmap) Any() bool {
	for _, word := range b {
		if word != 0 {
			return true
		}
	}
	return false
}

// Ones yields the numbers of the set bits, rising.
func (b Bitmap) Ones() iter.Seq[int] {
	return func(yield func(int) bool) {
		for i, word := range b {
			for ; word != 0; word &= word - 1 {
				if !yield(i*64 + bits.TrailingZeros64(word)) {
					return
				}
			}
		}
	}
}

// Positions returns the numbers of the set bits, in dst's memory if they fit.
func (b Bitmap) Positions(dst []int32) []int32 {
	dst = Resize(dst, b.Count())
	simd.Positions(dst, b)
	return dst
}

// CopyBits sets bits at to at+n of b, which are clear, from bits from to from+n of src.
func (b Bitmap) CopyBits(at int, src Bitmap, from, n int) {
	for n > 0 {
		step := min(64-at%64, 64-from%64, n)
		b[at/64] |= src[from/64] >> (from % 64) & (1<<step - 1) << (at % 64)
		at, from, n = at+step, from+step, n-step
	}
}

// Extract sets the first bits of b, which are clear, to the bits of src at the
// rows that keep marks.
func (b Bitmap) Extract(src, keep Bitmap) { simd.ExtractBits(b, src, keep) }

// Narrow keeps the nth set bit of b only if bit n of kept is set: it carries a
// filter on b's survivors back to the rows they came from.
func (b Bitmap) Narrow(kept Bitmap) { simd.DepositBits(b, kept) }
