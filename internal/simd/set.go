package simd

import "math/bits"

// A set has a bit for each integer from a base on, and holds none outside it.

// maxVectorSet is the most words of a set for which offsets are taken in 32 bits.
const maxVectorSet = 1 << 24

// InSet marks the values that are in set.
func InSet(mask []uint64, src []int64, set []uint64, base int64) {
	mask = mask[:maskWords(len(src))]
	if len(set) == 0 {
		clear(mask)
		return
	}
	n := 0
	if len(set) <= maxVectorSet {
		n = fastPart(avx2, len(src), wordValues)
	}
	if n > 0 {
		inSetFast(mask[:n/64], src, set, base)
	}
	for w := n / 64; w < len(mask); w++ {
		mask[w] = inSetWord(wordOf(src, w), set, base)
	}
}

// inSetWord reads word 0 for a value outside set, rather than branch on it.
func inSetWord(values []int64, set []uint64, base int64) (word uint64) {
	for i := len(values) - 1; i >= 0; i-- {
		u := uint64(values[i] - base)
		inside := bit(u/64 < uint64(len(set)))
		word = word*2 + set[u/64&-inside]>>(u%64)&inside
	}
	return word
}

// PackedInSet is InSet for n packed values.
func PackedInSet(mask []uint64, src []byte, n int, width uint, set []uint64, base int64) {
	mask = mask[:maskWords(n)]
	const reach = 64 * maxVectorSet
	narrow := width <= 25 && base >= -reach && base <= reach && len(set) > 0 && len(set) <= maxVectorSet
	if done := fastPacked(src, n, width, wordValues); done > 0 && narrow && (level == avx2 || len(set) > registerWords) {
		packedInSetFast(mask[:done/64], src, &testLayouts[avx2][width], width, set, -base)
		mask, src, n = mask[done/64:], src[PackedSize(done, width):], n-done
	}
	if n > 0 {
		unpackedInSet(mask, src, n, width, set, base)
	}
}

func unpackedInSet(mask []uint64, src []byte, n int, width uint, set []uint64, base int64) {
	var values [8 * wordValues]int64
	for at := 0; at < n; at += len(values) {
		part := values[:min(len(values), n-at)]
		Unpack(part, src[PackedSize(at, width):], width, 0)
		InSet(mask[at/64:], part, set, base)
	}
}

// Ranks sets dst[i] to how many members of set are below src[i], or to -1 if
// that is no member. before has the number of members in front of each word.
func Ranks(dst []int32, src []int64, set []uint64, before []int32, base int64) {
	dst, before = first(dst, len(src)), first(before, len(set))
	if level >= avx2 && len(src) > 0 && len(set) > 0 {
		ranksFast(dst, src, set, before, base)
		return
	}
	for i, value := range src {
		dst[i] = -1
		if u := uint64(value - base); u/64 < uint64(len(set)) {
			upTo := set[u/64] << (^u % 64)
			dst[i] = (before[u/64] + int32(bits.OnesCount64(upTo)) - 1) | int32(int64(^upTo)>>63)
		}
	}
}
