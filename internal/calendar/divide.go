package calendar

import "math/bits"

// DivideDown sets dst[i] to FloorDiv(src[i], divisor). dst may be src.
//
// It multiplies by the reciprocal, rounded up to 64 bits. A negative dividend
// is complemented first, so each has 63 bits, for which that is exact.
func DivideDown(dst, src []int64, divisor int64) {
	if divisor == 1 {
		copy(dst, src)
		return
	}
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
