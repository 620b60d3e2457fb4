package main

import (
	"slices"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// These kernels keep a small table in registers, which beats gathering from
// memory.
var tableKernels = []kernel{
	{"lookup", "dst, table, codes []int64", "done int", onlyAVX512, lookup},
	{"inSet", "mask []uint64, src []int64, table []uint64, base int64", "", bothUnits, inSet},
}

var tableSizes = []int{8, 16, 32, 64}

// jumpIfOutside jumps if a lane of v is at least limit, unsigned.
func jumpIfOutside(v, limit vector, to LabelRef) {
	outside := K()
	VPCMPUQ(atLeast, limit, v, outside)
	KORTESTB(outside, outside)
	JNE(to)
}

// tableReader loads the parameter table, of at most size words, and returns a
// function that indexes it modulo size.
func (u unit) tableReader(size int) func(index vector) vector {
	table, present := start("table"), opmask(lowBits(length("table")))
	parts := several(size/u.lanes, u.vector)
	for i, part := range parts {
		VMOVDQU64_Z(table.Offset(64*i), present, part)
		KSHIFTRQ(Imm(8), present, present)
	}
	halfBits := map[int]vector{}
	for n := 4; n <= len(parts); n *= 2 {
		halfBits[n] = u.constant(int64(n / 2 * u.lanes))
	}
	var read func(index vector, parts []vector) vector
	read = func(index vector, parts []vector) vector {
		switch len(parts) {
		case 1:
			v := ZMM()
			VPERMQ(parts[0], index, v)
			return v
		case 2:
			v := u.load(index)
			VPERMI2Q(parts[1], parts[0], v)
			return v
		}
		low, high, inHigh := read(index, parts[:len(parts)/2]), read(index, parts[len(parts)/2:]), K()
		VPTESTMQ(halfBits[len(parts)], index, inHigh)
		VPBLENDMQ(high, low, inHigh, low)
		return low
	}
	return func(index vector) vector { return read(index, parts) }
}

// lookup stops before a vector that has a code outside the table.
func lookup(u unit) {
	dst, codes, entries := start("dst"), start("codes"), length("table")
	limit := u.splat(entries)
	bySize(entries, tableSizes, func(size int) {
		read := u.tableReader(size)
		Store(loop(length("codes"), u.lanes, func(c cursor) {
			code := u.load(c.at(codes, 0))
			jumpIfOutside(code, limit, c.stop)
			u.move(read(code), c.at(dst, 0))
		}), Return("done"))
	})
}

func inSet(u unit) {
	src, base := start("src"), u.splat(param("base"))
	offsets := func(c cursor, ahead int) vector {
		v := u.load(c.at(src, ahead))
		VPSUBQ(base, v, v)
		return v
	}
	if u == avx2 {
		inFourWords(u, offsets)
		return
	}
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

// inFourWords reads a set of at most four words as eight 32-bit lanes.
func inFourWords(u unit, offsets func(cursor, int) vector) {
	set, zero, lowFive := u.splat(length("table")), u.zero(), u.constant(31)
	VPCMPGTQ(risingWords, set, set)
	VPMASKMOVQ(start("table"), set, set)
	u.maskLoop(func(c cursor, ahead int) reg.Register {
		v, word, inside := offsets(c, ahead), YMM(), YMM()
		VPSRLQ(Imm(8), v, inside)
		VPCMPEQQ(zero, inside, inside)
		VPSRLQ(Imm(5), v, word)
		VPERMD(set, word, word)
		u.and(lowFive, v)
		VPSRLVQ(v, word, word)
		VPSLLQ(Imm(63), word, word)
		u.and(inside, word)
		return word
	})
}
