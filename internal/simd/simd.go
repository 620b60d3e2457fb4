// Package simd holds the engine's inner loops.
//
// A mask has one bit a value, low bit first. A kernel that writes a mask for
// n values overwrites (n+63)/64 words and clears the bits past n. Arithmetic
// wraps: callers prove from bounds that it cannot.
package simd

import (
	"encoding/binary"
	"math"
	"math/bits"
)

// Padding is how many readable bytes must follow packed values, so that
// kernels may load whole registers.
const Padding = 64

// PackedSize returns the bytes that n values of width bits take, less Padding.
func PackedSize(n int, width uint) int { return (n*int(width) + 7) / 8 }

// Pack appends each src[i]-base in width bits (0 to 56, or 64), low bit first.
func Pack(dst []byte, src []int64, width uint, base int64) []byte {
	end := len(dst) + PackedSize(len(src), width)
	var acc uint64
	var filled uint
	for _, v := range src {
		u := uint64(v - base)
		acc |= u << filled
		if filled += width; filled >= 64 {
			dst = binary.LittleEndian.AppendUint64(dst, acc)
			filled -= 64
			acc = u >> (width - filled)
		}
	}
	return binary.LittleEndian.AppendUint64(dst, acc)[:end]
}

// PackedAt returns packed value i.
func PackedAt(src []byte, i int, width uint) uint64 {
	bit := uint(i) * width
	return binary.LittleEndian.Uint64(src[bit/8:]) >> (bit % 8) & (1<<width - 1)
}

// Unpack sets dst[i] to base plus packed value i.
func Unpack(dst []int64, src []byte, width uint, base int64) {
	for i := range dst {
		dst[i] = base + int64(PackedAt(src, i, width))
	}
}

// UnpackAt sets dst[i] to base plus packed value rows[i]. Rows rise.
func UnpackAt(dst []int64, src []byte, width uint, base int64, rows []int32) {
	for i, row := range rows {
		dst[i] = base + int64(PackedAt(src, int(row), width))
	}
}

func setMask(mask []uint64, n int, test func(int) bool) {
	clear(mask[:(n+63)/64])
	for i := range n {
		if test(i) {
			mask[i/64] |= 1 << (i % 64)
		}
	}
}

// PackedBetween marks which of n packed values lie in [lo, hi], where lo <= hi.
func PackedBetween(mask []uint64, src []byte, n int, width uint, lo, hi uint64) {
	setMask(mask, n, func(i int) bool { return PackedAt(src, i, width)-lo <= hi-lo })
}

// Between marks the values in [lo, hi], where lo <= hi.
func Between(mask []uint64, src []int64, lo, hi int64) {
	setMask(mask, len(src), func(i int) bool { return uint64(src[i]-lo) <= uint64(hi-lo) })
}

// Less marks where a[i] < b[i].
func Less(mask []uint64, a, b []int64) {
	setMask(mask, len(a), func(i int) bool { return a[i] < b[i] })
}

// Equal marks where a[i] == b[i].
func Equal(mask []uint64, a, b []int64) {
	setMask(mask, len(a), func(i int) bool { return a[i] == b[i] })
}

// InSet marks where bit src[i]-base of set is 1. A value outside set is not in it.
func InSet(mask []uint64, src []int64, set []uint64, base int64) {
	setMask(mask, len(src), func(i int) bool {
		u := uint64(src[i] - base)
		return u/64 < uint64(len(set)) && set[u/64]>>(u%64)&1 != 0
	})
}

// Changes marks value 0, and each value that differs from the one before it.
func Changes(mask []uint64, src []int64) {
	setMask(mask, len(src), func(i int) bool { return i == 0 || src[i] != src[i-1] })
}

// Positions writes the numbers of the set bits to dst, which has room for
// them, and returns how many there are.
func Positions(dst []int32, mask []uint64) int {
	n := 0
	for i, word := range mask {
		for ; word != 0; word &= word - 1 {
			dst[n] = int32(i*64 + bits.TrailingZeros64(word))
			n++
		}
	}
	return n
}

// Compress copies the marked values to the front of dst and returns how many
// there are. dst is as long as src, and may be src; the rest of it is undefined.
func Compress(dst, src []int64, mask []uint64) int {
	n := 0
	for i, word := range mask[:(len(src)+63)/64] {
		for ; word != 0; word &= word - 1 {
			dst[n] = src[i*64+bits.TrailingZeros64(word)]
			n++
		}
	}
	return n
}

// Gather sets dst[i] to src[rows[i]].
func Gather(dst, src []int64, rows []int32) {
	dst = dst[:len(rows)]
	for i, row := range rows {
		dst[i] = src[row]
	}
}

// Lookup sets dst[i] to table[codes[i]]. dst may be codes.
func Lookup(dst, table, codes []int64) {
	dst = dst[:len(codes)]
	for i, code := range codes {
		dst[i] = table[code]
	}
}

// Fill sets all of dst to v.
func Fill(dst []int64, v int64) {
	for i := range dst {
		dst[i] = v
	}
}

// Add sets dst[i] to a[i]+b[i]. Here and in the other arithmetic, dst may be an operand.
func Add(dst, a, b []int64) {
	for i := range dst {
		dst[i] = a[i] + b[i]
	}
}

// Sub sets dst[i] to a[i]-b[i].
func Sub(dst, a, b []int64) {
	for i := range dst {
		dst[i] = a[i] - b[i]
	}
}

// Mul sets dst[i] to a[i]*b[i].
func Mul(dst, a, b []int64) {
	for i := range dst {
		dst[i] = a[i] * b[i]
	}
}

// Affine sets dst[i] to src[i]*mul+add.
func Affine(dst, src []int64, mul, add int64) {
	for i := range dst {
		dst[i] = src[i]*mul + add
	}
}

// ShiftIn sets dst[i] to dst[i]<<shift + src[i]-base, to pack several keys in a word.
func ShiftIn(dst, src []int64, shift uint, base int64) {
	for i := range dst {
		dst[i] = dst[i]<<shift + src[i] - base
	}
}

// PrefixSum replaces each value by start plus the sum of the values up to and with it.
func PrefixSum(values []int64, start int64) {
	for i, v := range values {
		start += v
		values[i] = start
	}
}

// Sum returns the sum of src.
func Sum(src []int64) int64 {
	var sum int64
	for _, v := range src {
		sum += v
	}
	return sum
}

// SumMasked returns the sum of the marked values.
func SumMasked(src []int64, mask []uint64) int64 {
	var sum int64
	for i, word := range mask[:(len(src)+63)/64] {
		for ; word != 0; word &= word - 1 {
			sum += src[i*64+bits.TrailingZeros64(word)]
		}
	}
	return sum
}

// MinMax returns the least and greatest of src, or lo > hi if it is empty.
func MinMax(src []int64) (lo, hi int64) {
	lo, hi = math.MaxInt64, math.MinInt64
	for _, v := range src {
		lo, hi = min(lo, v), max(hi, v)
	}
	return lo, hi
}

// Accelerated reports whether vector instructions are in use.
func Accelerated() bool { return false }

// Classify marks the bytes of data that equal a, b, c or d.
func Classify(masks []uint64, data []byte, a, b, c, d byte) {
	setMask(masks, len(data), func(i int) bool { return data[i] == a || data[i] == b || data[i] == c || data[i] == d })
}
