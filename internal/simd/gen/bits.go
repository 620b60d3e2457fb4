package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// These need only BMI2 and POPCNT, which the AVX2 level includes.
var bitKernels = []kernel{
	{"count", "mask []uint64", "n int", onlyAVX2, count},
	{"extractBits", "dst, src, keep []uint64", "", onlyAVX2, extractBits},
	{"depositBits", "mask, src []uint64", "", onlyAVX2, depositBits},
}

func count(unit) {
	mask, n := start("mask"), constant(0)
	loop(length("mask"), 4, func(c cursor) {
		for i := range 4 {
			ADDQ(countBits(c.at(mask, i)), n)
		}
	})
	Store(n, Return("n"))
}

// wordsAt returns the word of slice that holds bit at, and the next. Both stop
// at the last word, so that no branch is needed: whatever they would have
// given or taken past it is no bit of the result.
func wordsAt(slice Mem, last, at reg.Register) (first, second Mem) {
	low, high := copyOf(at), GP64()
	SHRQ(Imm(6), low)
	LEAQ(Mem{Base: low, Disp: 1}, high)
	for _, index := range []reg.Register{low, high} {
		CMPQ(index, last)
		CMOVQHI(last, index)
	}
	return slice.Idx(low, 8), slice.Idx(high, 8)
}

// complement returns a shift count of 63 less at's.
func complement(at reg.Register) reg.Register {
	r := copyOf(at)
	NOTQ(r)
	return r
}

func extractBits(unit) {
	dst, src, keep, last, at := start("dst"), start("src"), start("keep"), length("dst"), constant(0)
	DECQ(last)
	loop(length("keep"), 1, func(c cursor) {
		bits, low := copyOf(c.at(src, 0)), GP64()
		PEXTQ(c.at(keep, 0), bits, bits)
		first, second := wordsAt(dst, last, at)
		SHLXQ(at, bits, low)
		ORQ(low, first)
		SHRQ(Imm(1), bits)
		SHRXQ(complement(at), bits, bits)
		ORQ(bits, second)
		ADDQ(countBits(c.at(keep, 0)), at)
	})
}

func depositBits(unit) {
	mask, src, last, at := start("mask"), start("src"), length("src"), constant(0)
	DECQ(last)
	loop(length("mask"), 1, func(c cursor) {
		first, second := wordsAt(src, last, at)
		word, low, high := copyOf(c.at(mask, 0)), GP64(), copyOf(second)
		SHRXQ(at, first, low)
		ADDQ(high, high)
		SHLXQ(complement(at), high, high)
		ORQ(high, low)
		PDEPQ(word, low, low)
		MOVQ(low, c.at(mask, 0))
		ADDQ(countBits(word), at)
	})
}
