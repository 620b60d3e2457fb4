package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

var arithmeticKernels = []kernel{
	{"fill", "dst []int64, v int64", "", bothUnits, fill},
	{"add", "dst, a, b []int64", "", bothUnits, binary(func(_ unit, b, a vector) { add(b, a) })},
	{"sub", "dst, a, b []int64", "", bothUnits, binary(func(_ unit, b, a vector) { VPSUBQ(b, a, a) })},
	{"mul", "dst, a, b []int64", "", bothUnits, binary(unit.multiply)},
	{"affine", "dst, src []int64, mul, add int64", "", bothUnits, affine},
	{"offset", "dst, src []int64, add int64", "", bothUnits, offset},
	{"divideDown", "dst, src []int64, base int64, inverseBits uint64, add int64", "", onlyAVX2, divideDown},
	{"shiftIn", "dst, src []int64, shift uint, base int64", "", bothUnits, shiftIn},
	{"prefixSum", "dst []int64, start int64", "", onlyAVX512, prefixSum},
	{"divideToFloats", "dst []int64, divisorBits uint64", "", bothUnits, divideToFloats},
}

// mapLoop fills the parameter dst with the vectors that compute returns.
func (u unit) mapLoop(compute func(c cursor, ahead int) vector) {
	dst := start("dst")
	loop(length("dst"), 4*u.lanes, func(c cursor) {
		for i := range 4 {
			u.move(compute(c, i*u.lanes), c.at(dst, i*u.lanes))
		}
	})
}

func fill(u unit) {
	v := u.splat(param("v"))
	u.mapLoop(func(cursor, int) vector { return v })
}

func binary(apply func(u unit, b, a vector)) func(unit) {
	return func(u unit) {
		a, b := start("a"), start("b")
		u.mapLoop(func(c cursor, ahead int) vector {
			v := u.load(c.at(a, ahead))
			apply(u, u.load(c.at(b, ahead)), v)
			return v
		})
	}
}

func affine(u unit) {
	src, factor, term := start("src"), u.splat(param("mul")), u.splat(param("add"))
	u.mapLoop(func(c cursor, ahead int) vector {
		v := u.load(c.at(src, ahead))
		u.multiply(factor, v)
		add(term, v)
		return v
	})
}

func offset(u unit) {
	src, term := start("src"), u.splat(param("add"))
	u.mapLoop(func(c cursor, ahead int) vector {
		v := u.vector()
		VPADDQ(c.at(src, ahead), term, v)
		return v
	})
}

// divideDown converts both ways through the float 2^52, whose last place is 1.
// It divides each value less base, plus a half, so that no rounding error reaches a whole number.
func divideDown(u unit) {
	const biasBits, biasLessHalfBits, towardMinusInfinity = 0x433 << 52, 0x433<<52 - 1, 9
	src, inverse, bias, biasLessHalf := start("src"), u.splat(param("inverseBits")), u.constant(biasBits), u.constant(biasLessHalfBits)
	in, out := u.splat(param("base")), u.splat(param("add"))
	VPSUBQ(in, bias, in)
	VPSUBQ(bias, out, out)
	u.mapLoop(func(c cursor, ahead int) vector {
		v := u.vector()
		VPADDQ(c.at(src, ahead), in, v)
		VSUBPD(biasLessHalf, v, v)
		VMULPD(inverse, v, v)
		VROUNDPD(Imm(towardMinusInfinity), v, v)
		VADDPD(bias, v, v)
		add(out, v)
		return v
	})
}

func shiftIn(u unit) {
	dst, src, shift, base := start("dst"), start("src"), u.splat(param("shift")), u.splat(param("base"))
	u.mapLoop(func(c cursor, ahead int) vector {
		v := u.load(c.at(dst, ahead))
		VPSLLVQ(shift, v, v)
		VPADDQ(c.at(src, ahead), v, v)
		VPSUBQ(base, v, v)
		return v
	})
}

// prefixSum sums each vector apart from the carry, so that only one addition
// waits for the vector before.
func prefixSum(u unit) {
	dst, carry, zero, last := start("dst"), u.splat(param("start")), u.zero(), u.constant(7)
	u.mapLoop(func(c cursor, ahead int) vector {
		v, moved := u.load(c.at(dst, ahead)), ZMM()
		for distance := 1; distance < u.lanes; distance *= 2 {
			VALIGNQ(Imm(uint64(u.lanes-distance)), zero, v, moved)
			add(moved, v)
		}
		VPERMQ(v, last, moved)
		add(carry, v)
		add(moved, carry)
		return v
	})
}

// divideToFloats converts by adding each integer to the bits of 1.5 * 2^52,
// whose last place is 1, since AVX2 cannot convert 64-bit integers.
func divideToFloats(u unit) {
	dst, divisor, bias := start("dst"), u.splat(param("divisorBits")), u.constant(0x4338<<48)
	u.mapLoop(func(c cursor, ahead int) vector {
		v := u.load(c.at(dst, ahead))
		add(bias, v)
		VSUBPD(bias, v, v)
		VDIVPD(divisor, v, v)
		return v
	})
}
