package simd

import "math/bits"

// Count returns the number of set bits.
func Count(mask []uint64) (n int) {
	if done := fastPart(avx2, len(mask), 4); done > 0 {
		n, mask = countFast(mask[:done]), mask[done:]
	}
	for _, word := range mask {
		n += bits.OnesCount64(word)
	}
	return n
}

// ExtractBits sets the first bits of dst, which are clear, to the bits of src
// that keep marks.
func ExtractBits(dst, src, keep []uint64) {
	src = first(src, len(keep))
	if level >= avx2 {
		if n := Count(keep); n > 0 {
			extractBitsFast(first(dst, maskWords(n)), src, keep)
		}
		return
	}
	at := 0
	for w, kept := range keep {
		for hits := kept & src[w]; hits != 0; hits &= hits - 1 {
			to := uint(at + bits.OnesCount64(kept&(hits&-hits-1)))
			dst[to/64] |= 1 << (to % 64)
		}
		at += bits.OnesCount64(kept)
	}
}

// DepositBits replaces the nth set bit of mask by bit n of src.
func DepositBits(mask, src []uint64) {
	if level >= avx2 {
		if n := Count(mask); n > 0 {
			depositBitsFast(mask, first(src, maskWords(n)))
		}
		return
	}
	at := uint(0)
	for w, word := range mask {
		var result uint64
		for ; word != 0; word &= word - 1 {
			result |= word & -word & -(src[at/64] >> (at % 64) & 1)
			at++
		}
		mask[w] = result
	}
}
