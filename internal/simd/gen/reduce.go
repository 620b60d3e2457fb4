package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

var reduceKernels = []kernel{
	{"sum", "src []int64", "sum int64", bothUnits, sum},
	{"sumMasked", "src []int64, mask []uint64", "sum int64", bothUnits, sumMasked},
	{"minMax", "src []int64", "lo, hi int64", bothUnits, minMax},
}

// chains is how many accumulators hide the latency of one.
const chains = 4

func sum(u unit) {
	src, sums := start("src"), several(chains, u.zero)
	loop(length("src"), chains*u.lanes, func(c cursor) {
		for i, s := range sums {
			VPADDQ(c.at(src, i*u.lanes), s, s)
		}
	})
	Store(u.reduce(add, sums...), Return("sum"))
}

func sumMasked(u unit) {
	src, mask, sums := start("src"), start("mask"), several(chains, u.zero)
	loop(length("src"), stepValues, func(c cursor) {
		if u == avx512 {
			for i, s := range sums {
				marked := K()
				KMOVB(mask.Offset(i), marked)
				VPADDQ(c.at(src, i*u.lanes), s, marked, s)
			}
		} else {
			// From the last vector back, each lane's sign is its value's bit.
			bits := YMM()
			VPBROADCASTD(mask, bits)
			VPSLLVQ(fallingWords, bits, bits)
			for i := stepValues/u.lanes - 1; i >= 0; i-- {
				v := YMM()
				VPMASKMOVQ(c.at(src, i*u.lanes), bits, v)
				add(v, sums[i%chains])
				VPSLLQ(Imm(4), bits, bits)
			}
		}
		ADDQ(Imm(stepValues/8), mask.Base)
	})
	Store(u.reduce(add, sums...), Return("sum"))
}

func (u unit) least(from, into vector) {
	if u == avx512 {
		VPMINSQ(from, into, into)
	} else {
		takeIfGreater(into, from, from, into)
	}
}

func (u unit) greatest(from, into vector) {
	if u == avx512 {
		VPMAXSQ(from, into, into)
	} else {
		takeIfGreater(from, into, from, into)
	}
}

// takeIfGreater copies the lanes of from where a > b.
func takeIfGreater(a, b, from, into vector) {
	greater := YMM()
	VPCMPGTQ(b, a, greater)
	VBLENDVPD(greater, from, into, into)
}

func minMax(u unit) {
	src := start("src")
	first := func() vector { return u.load(src) }
	los, his := several(chains, first), several(chains, first)
	loop(length("src"), chains*u.lanes, func(c cursor) {
		for i := range chains {
			v := u.load(c.at(src, i*u.lanes))
			u.least(v, los[i])
			u.greatest(v, his[i])
		}
	})
	Store(u.reduce(u.least, los...), Return("lo"))
	Store(u.reduce(u.greatest, his...), Return("hi"))
}
