package simd

import (
	"encoding/binary"
	"slices"
)

// Padding is how many readable bytes must follow packed values, so that
// kernels may load whole registers.
const Padding = 64

// PackedSize returns the bytes that n values of width bits take, less Padding.
func PackedSize(n int, width uint) int { return (n*int(width) + 7) / 8 }

// Pack appends each src[i]-base, which must fit, in width bits (0 to 56, or
// 64), low bit first. It may overwrite 8 bytes of dst's spare capacity.
func Pack(dst []byte, src []int64, width uint, base int64) []byte {
	if width == 0 {
		return dst
	}
	size := PackedSize(len(src), width)
	dst = slices.Grow(dst, size+8)
	out := dst[len(dst) : len(dst)+size+8]
	if n := fastPart(avx512, len(src), stepValues); n > 0 && vectorWidth(width) {
		if width <= 8 {
			packNarrowFast(out, src[:n], width, base)
		} else {
			packWideFast(out, src[:n], &packLayouts[width], width, base)
		}
		out, src = out[PackedSize(n, width):], src[n:]
	}
	packPlain(out, src, width, base)
	return dst[:len(dst)+size]
}

func packPlain(out []byte, src []int64, width uint, base int64) {
	var word uint64
	var filled uint
	for _, v := range src {
		u := uint64(v - base)
		word |= u << (filled % 64)
		if filled += width; filled >= 64 {
			binary.LittleEndian.PutUint64(out, word)
			out = out[8:]
			filled -= 64
			word = u >> (width - filled)
		}
	}
	binary.LittleEndian.PutUint64(out, word)
}

// PackedAt returns packed value i.
func PackedAt(src []byte, i int, width uint) uint64 {
	return bitsFrom(src, uint(i)*width) & (1<<width - 1)
}

// bitsFrom returns at least 57 bits of src, from bit at on.
func bitsFrom(src []byte, at uint) uint64 {
	return binary.LittleEndian.Uint64(src[at/8:at/8+8:len(src)]) >> (at % 8)
}

// fastPacked is fastPart for packed values, less those that lack Padding.
func fastPacked(src []byte, n int, width uint, step int) int {
	if !vectorWidth(width) {
		return 0
	}
	n = fastPart(avx2, n, step)
	for n > 0 && PackedSize(n, width)+Padding > len(src) {
		n -= step
	}
	return n
}

// Unpack sets dst[i] to base plus packed value i.
func Unpack(dst []int64, src []byte, width uint, base int64) {
	if width == 0 {
		Fill(dst, base)
		return
	}
	if n := fastPacked(src, len(dst), width, stepValues); n > 0 {
		unpackFast(dst[:n], src, &unpackLayouts[level][width], width, base)
		dst, src = dst[n:], src[PackedSize(n, width):]
	}
	keep, at := uint64(1)<<width-1, uint(0)
	for i := range dst {
		dst[i] = base + int64(bitsFrom(src, at)&keep)
		at += width
	}
}

// UnpackAt sets dst[i] to base plus packed value rows[i]. Rows rise.
func UnpackAt(dst []int64, src []byte, width uint, base int64, rows []int32) {
	dst, keep := first(dst, len(rows)), uint64(1)<<width-1
	for i, row := range rows {
		dst[i] = base + int64(bitsFrom(src, uint(row)*width)&keep)
	}
}

// PackedBetween marks which of n packed values lie in [lo, hi], where lo <= hi.
func PackedBetween(mask []uint64, src []byte, n int, width uint, lo, hi uint64) {
	mask = mask[:maskWords(n)]
	keep := uint64(1)<<width - 1
	if lo > keep {
		clear(mask)
		return
	}
	span := min(hi, keep) - lo
	if span == keep {
		markAll(mask, n)
		return
	}
	if done := fastPacked(src, n, width, wordValues); done > 0 {
		packedBetweenFast(mask[:done/64], src, &testLayouts[level][width], width, narrowestLane(level, width), lo, span)
		mask, src, n = mask[done/64:], src[PackedSize(done, width):], n-done
	}
	for w := range mask {
		var word uint64
		for i := min(n, w*64+64) - 1; i >= w*64; i-- {
			word = word*2 + bit(bitsFrom(src, uint(i)*width)&keep-lo <= span)
		}
		mask[w] = word
	}
}
