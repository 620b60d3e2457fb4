package simd

import (
	"encoding/binary"
	"math"
)

// wordOf returns the values that word w of a mask stands for. Plain loops go
// through them backwards, doubling the word, which needs no variable shift.
func wordOf(src []int64, w int) []int64 { return src[w*64 : min(len(src), w*64+64)] }

// markAll marks n values in a mask of just their words.
func markAll(mask []uint64, n int) {
	for w := range mask {
		mask[w] = math.MaxUint64
	}
	clearPast(mask, n)
}

func clearPast(mask []uint64, n int) {
	if n%64 != 0 {
		mask[n/64] &= 1<<(n%64) - 1
	}
}

// Between marks the values in [lo, hi], where lo <= hi.
func Between(mask []uint64, src []int64, lo, hi int64) {
	mask = mask[:maskWords(len(src))]
	span := uint64(hi - lo)
	if span == math.MaxUint64 {
		markAll(mask, len(src))
		return
	}
	n := fastPart(avx2, len(src), wordValues)
	if n > 0 {
		betweenFast(mask[:n/64], src, uint64(lo), span)
	}
	for w := n / 64; w < len(mask); w++ {
		values, word := wordOf(src, w), uint64(0)
		for i := len(values) - 1; i >= 0; i-- {
			word = word*2 + bit(uint64(values[i]-lo) <= span)
		}
		mask[w] = word
	}
}

// Less marks where a[i] < b[i].
func Less(mask []uint64, a, b []int64) {
	mask, b = mask[:maskWords(len(a))], first(b, len(a))
	n := fastPart(avx2, len(a), wordValues)
	if n > 0 {
		lessFast(mask[:n/64], a, b)
	}
	for w := n / 64; w < len(mask); w++ {
		x, y, word := wordOf(a, w), wordOf(b, w), uint64(0)
		for i := len(x) - 1; i >= 0; i-- {
			word = word*2 + bit(x[i] < y[i])
		}
		mask[w] = word
	}
}

// Equal marks where a[i] == b[i].
func Equal(mask []uint64, a, b []int64) {
	mask, b = mask[:maskWords(len(a))], first(b, len(a))
	n := fastPart(avx2, len(a), wordValues)
	if n > 0 {
		equalFast(mask[:n/64], a, b)
	}
	for w := n / 64; w < len(mask); w++ {
		x, y, word := wordOf(a, w), wordOf(b, w), uint64(0)
		for i := len(x) - 1; i >= 0; i-- {
			word = word*2 + bit(x[i] == y[i])
		}
		mask[w] = word
	}
}

// NotNegative marks the values from 0 up.
func NotNegative(mask []uint64, src []int32) {
	mask = mask[:maskWords(len(src))]
	n := fastPart(avx2, len(src), wordValues)
	if n > 0 {
		notNegativeFast(mask[:n/64], src)
	}
	clear(mask[n/64:])
	for i := n; i < len(src); i++ {
		mask[i/64] |= bit(src[i] >= 0) << (i % 64)
	}
}

// Changes marks value 0, and each value that differs from the one before it.
func Changes(mask []uint64, src []int64) {
	if len(src) == 0 {
		return
	}
	mask = mask[:maskWords(len(src))]
	head, word := wordOf(src, 0), uint64(0)
	for i := len(head) - 1; i > 0; i-- {
		word = word*2 + bit(head[i] != head[i-1])
	}
	mask[0] = word*2 + 1
	Equal(mask[1:], src[len(head):], src[len(head)-1:])
	for w := 1; w < len(mask); w++ {
		mask[w] = ^mask[w]
	}
	clearPast(mask, len(src))
}

// Classify marks the bytes of data that equal a, b, c or d.
func Classify(masks []uint64, data []byte, a, b, c, d byte) {
	masks = masks[:maskWords(len(data))]
	n := fastPart(avx2, len(data), wordValues)
	if n > 0 {
		classifyFast(masks[:n/64], data, a, b, c, d)
	}
	for ; n+64 <= len(data); n += 64 {
		masks[n/64] = classifyWord((*[64]byte)(data[n:]), a, b, c, d)
	}
	if n < len(data) {
		var tail [64]byte
		copy(tail[:], data[n:])
		masks[n/64] = classifyWord(&tail, a, b, c, d)
		clearPast(masks, len(data))
	}
}

// classifyWord tests eight bytes at a time in an ordinary register.
func classifyWord(data *[64]byte, a, b, c, d byte) (word uint64) {
	const (
		each    = 0x0101010101010101
		lows    = 0x7f * each
		collect = 0x0002040810204081 // multiplies the eight sign bits into the top byte
	)
	nonzero := func(x uint64) uint64 { return (x&lows + lows) | x }
	as, bs, cs, ds := uint64(a)*each, uint64(b)*each, uint64(c)*each, uint64(d)*each
	for at := 56; at >= 0; at -= 8 {
		x := binary.LittleEndian.Uint64(data[at:])
		others := nonzero(x^as) & nonzero(x^bs) & nonzero(x^cs) & nonzero(x^ds)
		word = word<<8 | ^(others|lows)*collect>>56
	}
	return word
}
