package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

var compareKernels = []kernel{
	{"between", "mask []uint64, src []int64, lo, span uint64", "", bothUnits, between},
	{"less", "mask []uint64, a, b []int64", "", bothUnits, pairwise(VPCMPGTQ)},
	{"equal", "mask []uint64, a, b []int64", "", bothUnits, pairwise(VPCMPEQQ)},
	{"notNegative", "mask []uint64, src []int32", "", onlyAVX2, notNegative},
	{"classify", "masks []uint64, data []byte, a, b, c, d byte", "", bothUnits, classify},
}

// The predicates of VPCMPU.
var (
	below   = Imm(1)
	atMost  = Imm(2)
	atLeast = Imm(5)
)

// verdict returns a register for a comparison's result: an opmask, or a
// vector whose lanes have their signs set.
func (u unit) verdict() reg.Register {
	if u == avx512 {
		return K()
	}
	return YMM()
}

// maskLoop fills the parameter mask. It calls test for each vector of 64-bit
// lanes in turn, which returns a verdict.
func (u unit) maskLoop(test func(c cursor, ahead int) reg.Register) {
	mask, n := start("mask"), length("mask")
	SHLQ(Imm(6), n)
	loop(n, stepValues, func(c cursor) {
		for i := range stepValues / 8 {
			if u == avx512 {
				KMOVB(test(c, 8*i), mask.Offset(i))
				continue
			}
			low, high := GP64(), GP64()
			VMOVMSKPD(test(c, 8*i), low.As32())
			VMOVMSKPD(test(c, 8*i+4), high.As32())
			SHLL(Imm(4), high.As32())
			ORL(high.As32(), low.As32())
			MOVB(low.As8(), mask.Offset(i))
		}
		ADDQ(Imm(stepValues/8), mask.Base)
	})
}

// rangeTest returns a test of whether v-lo <= span, unsigned, for the
// parameters lo and span. span is not the greatest uint64.
func (u unit) rangeTest() func(v vector) reg.Register {
	lo, limit := param("lo"), param("span")
	INCQ(limit)
	if u == avx2 { // It compares only signed lanes, so both sides move by half the range.
		half := constant(math.MinInt64)
		XORQ(half, lo)
		XORQ(half, limit)
	}
	los, limits := u.splat(lo), u.splat(limit)
	return func(v vector) reg.Register {
		verdict := u.verdict()
		VPSUBQ(los, v, v)
		if u == avx512 {
			VPCMPUQ(below, limits, v, verdict)
		} else {
			VPCMPGTQ(v, limits, verdict)
		}
		return verdict
	}
}

func between(u unit) {
	src, test := start("src"), u.rangeTest()
	u.maskLoop(func(c cursor, ahead int) reg.Register { return test(u.load(c.at(src, ahead))) })
}

// pairwise compares b with a.
func pairwise(compare func(...Op)) func(unit) {
	return func(u unit) {
		a, b := start("a"), start("b")
		u.maskLoop(func(c cursor, ahead int) reg.Register {
			verdict := u.verdict()
			compare(c.at(a, ahead), u.load(c.at(b, ahead)), verdict)
			return verdict
		})
	}
}

func notNegative(u unit) {
	mask, src := start("mask"), start("src")
	loop(length("mask"), 1, func(c cursor) {
		for i := range 8 {
			signs := GP32()
			VMOVMSKPS(u.load(src.Offset(32*i)), signs)
			NOTL(signs)
			MOVB(signs.As8(), c.at(mask, 0).Offset(i))
		}
		ADDQ(U32(4*wordValues), src.Base)
	})
}

func classify(u unit) {
	var wanted []vector
	for _, name := range []string{"a", "b", "c", "d"} {
		v := u.splat(param(name))
		VPBROADCASTB(v.AsX(), v)
		wanted = append(wanted, v)
	}
	masks, data := start("masks"), start("data")
	loop(length("masks"), 1, func(c cursor) {
		for offset := 0; offset < wordValues; offset += 8 * u.lanes {
			text, found := u.load(data.Offset(offset)), u.verdict()
			VPCMPEQB(wanted[0], text, found)
			for _, w := range wanted[1:] {
				also := u.verdict()
				VPCMPEQB(w, text, also)
				if u == avx512 {
					KORQ(also, found, found)
				} else {
					VPOR(also, found, found)
				}
			}
			if u == avx512 {
				KMOVQ(found, c.at(masks, 0))
			} else {
				bits := GP32()
				VPMOVMSKB(found, bits)
				MOVL(bits, c.at(masks, 0).Offset(offset/8))
			}
		}
		ADDQ(Imm(wordValues), data.Base)
	})
}
