package simd

import (
	"math"
	"math/bits"
)

// Sum returns the sum of src.
func Sum(src []int64) (sum int64) {
	if n := fastPart(avx2, len(src), stepValues); n > 0 {
		sum, src = sumFast(src[:n]), src[n:]
	}
	for _, v := range src {
		sum += v
	}
	return sum
}

// SumMasked returns the sum of the marked values.
func SumMasked(src []int64, mask []uint64) (sum int64) {
	mask = mask[:maskWords(len(src))]
	if n := fastPart(avx2, len(src), wordValues); n > 0 {
		sum, src, mask = sumMaskedFast(src[:n], mask), src[n:], mask[n/64:]
	}
	for w, word := range mask {
		for ; word != 0; word &= word - 1 {
			sum += src[w*64+bits.TrailingZeros64(word)]
		}
	}
	return sum
}

// MinMax returns the least and greatest of src, or lo > hi if it is empty.
func MinMax(src []int64) (lo, hi int64) {
	lo, hi = math.MaxInt64, math.MinInt64
	if n := fastPart(avx2, len(src), stepValues); n > 0 {
		lo, hi = minMaxFast(src[:n])
		src = src[n:]
	}
	for _, v := range src {
		lo, hi = min(lo, v), max(hi, v)
	}
	return lo, hi
}
