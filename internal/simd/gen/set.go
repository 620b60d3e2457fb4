package main

import (
	"slices"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A set is the parameter table, a bit for each value.
var setKernels = []kernel{
	{"inSet", "mask []uint64, src []int64, table []uint64, base int64", "", bothUnits, inSet},
	{"packedInSet", "mask []uint64, src []byte, layout *[128]byte, width uint, table []uint64, first int64", "", onlyAVX2, packedInSet},
	{"ranks", "dst []int32, src []int64, table []uint64, before []int32, base int64", "", onlyAVX2, ranks},
}

func inSet(u unit) {
	src, base := start("src"), u.splat(param("base"))
	offsets := func(c cursor, ahead int) vector {
		v := u.load(c.at(src, ahead))
		VPSUBQ(base, v, v)
		return v
	}
	if u == avx512 {
		inSetByWords(u, offsets)
		return
	}
	zero := u.zero()
	u.setLoop(func(c cursor) vector {
		a, b, low, high := offsets(c, 0), offsets(c, 4), YMM(), YMM()
		VSHUFPS(Imm(0x88), b, a, low)
		VSHUFPS(Imm(0xDD), b, a, high)
		VPCMPEQD(zero, high, high)
		VPCMPEQD(zero, high, high) // all ones, which no set reaches, where an offset needs its high half
		VPOR(high, low, low)
		VPERMQ(Imm(0xD8), low, low)
		return low
	})
}

func packedInSet(u unit) {
	next, first := u.unpacker(32), u.splatLanes(param("first"), 32)
	u.setLoop(func(cursor) vector {
		v := next()
		VPADDD(first, v, v)
		return v
	})
}

// setLoop fills the parameter mask from vectors of eight 32-bit offsets into the set.
func (u unit) setLoop(next func(cursor) vector) {
	const inRegister, inMemory = 4, 5
	mask, n, halves := start("mask"), length("mask"), length("table")
	SHLQ(Imm(6), n)
	ADDQ(halves, halves)
	limit, lowFive := u.splatLanes(halves, 32), u.splatLanes(constant(31), 32)
	bySize(length("table"), []int{inRegister, inMemory}, func(size int) {
		var read func(index vector) vector
		if size == inRegister {
			read = u.halvesInRegister(limit)
		} else {
			read = u.halvesInMemory(limit, halves)
		}
		loop(n, 8, func(c cursor) {
			v, index, bits := next(c), YMM(), GP32()
			VPSRLD(Imm(5), v, index)
			VPANDN(lowFive, v, v)
			VPSLLVD(v, read(index), v)
			VMOVMSKPS(v, bits)
			MOVB(bits.As8(), mask)
			INCQ(mask.Base)
		})
	})
}

// halvesInRegister returns a function that reads half words of a set of at most
// four words, and gives zero outside it.
func (u unit) halvesInRegister(limit vector) func(index vector) vector {
	set := u.splat(length("table"))
	VPCMPGTQ(risingWords, set, set)
	VPMASKMOVQ(start("table"), set, set)
	return func(index vector) vector {
		v, inside := YMM(), YMM()
		VPERMD(set, index, v)
		VPCMPGTD(index, limit, inside)
		VPAND(inside, v, v)
		return v
	}
}

// halvesInMemory is halvesInRegister for a larger set. Sorted keys mostly lie in
// one vector of it, which is far cheaper to load than eight are to gather.
func (u unit) halvesInMemory(limit vector, halves reg.Register) func(index vector) vector {
	table, beyond, lastWindow := start("table"), u.splatLanes(constant(-8), 32), copyOf(halves)
	SUBQ(Imm(8), lastWindow)
	return func(index vector) vector {
		v, near, first, scattered, done := YMM(), YMM(), GP64(), newLabel("scattered"), newLabel("done")
		VPBROADCASTD(index.AsX(), near)
		VPSUBD(near, index, near)
		VPTEST(beyond, near)
		JNE(scattered)
		VMOVD(index.AsX(), first.As32())
		CMPQ(first, lastWindow)
		JA(scattered)
		VPERMD(table.Idx(first, 4), near, v)
		JMP(done)
		place(scattered)
		VPCMPGTD(index, limit, near)
		VPXOR(v, v, v)
		VPGATHERDD(near, table.Idx(index, 4), v)
		place(done)
		return v
	}
}

func inSetByWords(u unit, offsets func(cursor, int) vector) {
	words := length("table")
	limit, one := u.splat(words), u.constant(1)
	const gathered = 65 // stands for any larger set
	bySize(words, append(slices.Clone(tableSizes), gathered), func(size int) {
		var read func(index vector, inside reg.Register) vector
		if size == gathered {
			read = u.tableGatherer()
		} else {
			fromRegisters := u.tableReader(size)
			read = func(index vector, _ reg.Register) vector { return fromRegisters(index) }
		}
		u.maskLoop(func(c cursor, ahead int) reg.Register {
			v, index, verdict := offsets(c, ahead), ZMM(), K()
			VPSRLQ(Imm(6), v, index)
			VPCMPUQ(below, limit, index, verdict)
			VPRORVQ(v, read(index, verdict), v)
			VPTESTMQ(one, v, verdict, verdict)
			return verdict
		})
	})
}

// tableGatherer returns a function that reads the parameter table from memory,
// in just the lanes that are inside it.
func (u unit) tableGatherer() func(index vector, inside reg.Register) vector {
	table := start("table")
	return func(index vector, inside reg.Register) vector {
		v, pending := u.zero(), K()
		KMOVB(inside, pending)
		VPGATHERQQ(table.Idx(index, 8), pending, v)
		return v
	}
}

// ranks reads word 0 as empty for a value outside the set, rather than branch on it.
func ranks(unit) {
	dst, src, table, before := start("dst"), start("src"), start("table"), start("before")
	words, base, zero, none := length("table"), param("base"), constant(0), constant(-1)
	loop(length("src"), 1, func(c cursor) {
		offset, at, word := copyOf(c.at(src, 0)), GP64(), GP64()
		SUBQ(base, offset)
		MOVQ(offset, at)
		SHRQ(Imm(6), at)
		CMPQ(at, words)
		CMOVQCC(zero, at)
		MOVQ(table.Idx(at, 8), word)
		CMOVQCC(zero, word)
		NOTQ(offset)
		SHLXQ(offset, word, word) // the value's bit is now the sign, with those below it
		POPCNTQ(word, offset)
		ADDL(before.Idx(at, 4), offset.As32())
		DECL(offset.As32())
		TESTQ(word, word)
		CMOVLPL(none.As32(), offset.As32())
		MOVL(offset.As32(), dst.Idx(c.index, 4))
	})
}
