package simd

import (
	"math"
	"math/bits"
)

// DivideDown sets dst[i] to src[i] over a positive divisor, rounded toward
// minus infinity. All of src lies in [lo, hi]. dst may be src.
func DivideDown(dst, src []int64, divisor, lo, hi int64) {
	dst = first(dst, len(src))
	if divisor == 1 {
		copy(dst, src)
		return
	}
	// A float holds each value's distance from a multiple of the divisor with bits to spare.
	const near = 1 << 48
	if n := fastPart(avx2, len(src), stepValues); n > 0 && uint64(hi-lo) < near && divisor < near {
		least := lo/divisor - 1
		divideDownFast(dst[:n], src, least*divisor, math.Float64bits(1/float64(divisor)), least)
		dst, src = dst[n:], src[n:]
	}
	divideByReciprocal(dst, src, divisor)
}

// divideByReciprocal multiplies by the reciprocal, rounded up to 64 bits. A negative
// dividend is complemented first, so each has 63 bits, for which that is exact.
func divideByReciprocal(dst, src []int64, divisor int64) {
	shift := uint(bits.Len64(uint64(divisor-1))-1) % 64
	reciprocal, rest := bits.Div64(1<<shift, 0, uint64(divisor))
	if rest != 0 {
		reciprocal++
	}
	dst = dst[:len(src)]
	for i, n := range src {
		sign := n >> 63
		quotient, _ := bits.Mul64(uint64(n^sign), reciprocal)
		dst[i] = int64(quotient>>shift) ^ sign
	}
}
