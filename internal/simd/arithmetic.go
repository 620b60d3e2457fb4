package simd

import "math"

// Fill sets all of dst to v.
func Fill(dst []int64, v int64) {
	if n := fastPart(avx2, len(dst), stepValues); n > 0 {
		fillFast(dst[:n], v)
		dst = dst[n:]
	}
	for i := range dst {
		dst[i] = v
	}
}

// Add sets dst[i] to a[i]+b[i]. Here and in the other arithmetic, dst may be an operand.
func Add(dst, a, b []int64) {
	a, b = first(a, len(dst)), first(b, len(dst))
	n := fastPart(avx2, len(dst), stepValues)
	if n > 0 {
		addFast(dst[:n], a, b)
	}
	for i := uint(n); i < uint(len(dst)); i++ {
		dst[i] = a[i] + b[i]
	}
}

// Sub sets dst[i] to a[i]-b[i].
func Sub(dst, a, b []int64) {
	a, b = first(a, len(dst)), first(b, len(dst))
	n := fastPart(avx2, len(dst), stepValues)
	if n > 0 {
		subFast(dst[:n], a, b)
	}
	for i := uint(n); i < uint(len(dst)); i++ {
		dst[i] = a[i] - b[i]
	}
}

// Mul sets dst[i] to a[i]*b[i].
func Mul(dst, a, b []int64) {
	a, b = first(a, len(dst)), first(b, len(dst))
	n := fastPart(avx2, len(dst), stepValues)
	if n > 0 {
		mulFast(dst[:n], a, b)
	}
	for i := uint(n); i < uint(len(dst)); i++ {
		dst[i] = a[i] * b[i]
	}
}

// Affine sets dst[i] to src[i]*mul+add.
func Affine(dst, src []int64, mul, add int64) {
	src = first(src, len(dst))
	n := fastPart(avx2, len(dst), stepValues)
	switch {
	case n > 0 && mul == 1:
		offsetFast(dst[:n], src, add)
	case n > 0:
		affineFast(dst[:n], src, mul, add)
	}
	for i := uint(n); i < uint(len(dst)); i++ {
		dst[i] = src[i]*mul + add
	}
}

// ShiftIn sets dst[i] to dst[i]<<shift + src[i]-base, to pack several keys in a word.
func ShiftIn(dst, src []int64, shift uint, base int64) {
	src = first(src, len(dst))
	n := fastPart(avx2, len(dst), stepValues)
	if n > 0 {
		shiftInFast(dst[:n], src, shift, base)
	}
	for i := uint(n); i < uint(len(dst)); i++ {
		dst[i] = dst[i]<<shift + src[i] - base
	}
}

// PrefixSum replaces each value by start plus the sum of the values up to and with it.
func PrefixSum(values []int64, start int64) {
	if n := fastPart(avx512, len(values), stepValues); n > 0 {
		prefixSumFast(values[:n], start)
		values, start = values[n:], values[n-1]
	}
	for i, v := range values {
		start += v
		values[i] = start
	}
}

// DivideToFloats replaces each integer, which is under 2^51 in magnitude, by
// the bits of the float64 that is its quotient by divisor.
func DivideToFloats(words []int64, divisor float64) {
	if n := fastPart(avx2, len(words), stepValues); n > 0 {
		divideToFloatsFast(words[:n], math.Float64bits(divisor))
		words = words[n:]
	}
	for i, word := range words {
		words[i] = int64(math.Float64bits(float64(word) / divisor))
	}
}
