package simd

import "math/bits"

// registerWords is the largest table that AVX-512 keeps in registers.
const registerWords = 64

// worthVectors reports whether mask is dense enough for AVX2, whose work,
// unlike the plain loop's, does not fall with the number of set bits.
func worthVectors(mask []uint64) bool {
	return len(mask) > 0 && (level == avx512 || level == avx2 && Count(mask) >= 6*len(mask))
}

// Positions writes the numbers of the set bits to dst, which has room for
// them, and returns how many there are. The rest of dst is undefined.
func Positions(dst []int32, mask []uint64) int {
	w, n := 0, 0
	if worthVectors(mask) {
		w, n = positionsFast(dst, mask)
	} else if level >= avx2 && len(mask) > 0 {
		w, n = fewPositionsFast(dst, mask)
	}
	for ; w < len(mask); w++ {
		for word := mask[w]; word != 0; word &= word - 1 {
			dst[n] = int32(w*64 + bits.TrailingZeros64(word))
			n++
		}
	}
	return n
}

// Compress copies the marked values to the front of dst and returns how many
// there are. dst is as long as src, and may be src; the rest of it is undefined.
func Compress(dst, src []int64, mask []uint64) int {
	mask = mask[:maskWords(len(src))]
	w, n := 0, 0
	if whole := mask[:min(len(dst), len(src))/64]; worthVectors(whole) {
		w, n = len(whole), compressFast(dst, src, whole)
	}
	for ; w < len(mask); w++ {
		for word := mask[w]; word != 0; word &= word - 1 {
			dst[n] = src[w*64+bits.TrailingZeros64(word)]
			n++
		}
	}
	return n
}

// Gather sets dst[i] to src[rows[i]].
func Gather(dst, src []int64, rows []int32) { gather(dst, src, rows) }

// Lookup sets dst[i] to table[codes[i]]. dst may be codes.
func Lookup(dst, table, codes []int64) {
	dst = dst[:len(codes)]
	if n := fastPart(avx512, len(codes), stepValues); n > 0 && len(table) <= registerWords {
		n = lookupFast(dst, table, codes[:n])
		dst, codes = dst[n:], codes[n:]
	}
	gather(dst, table, codes)
}

func gather[Index int32 | int64](dst, src []int64, at []Index) {
	dst = dst[:len(at)]
	i := 0
	for ; i+4 <= len(at); i += 4 {
		to, from := (*[4]int64)(dst[i:i+4]), (*[4]Index)(at[i:i+4])
		to[0] = src[from[0]]
		to[1] = src[from[1]]
		to[2] = src[from[2]]
		to[3] = src[from[3]]
	}
	for ; i < len(at); i++ {
		dst[i] = src[at[i]]
	}
}
