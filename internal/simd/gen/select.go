package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

var selectKernels = []kernel{
	{"compress", "dst, src []int64, mask []uint64", "n int", bothUnits, compress},
	{"positions", "dst []int32, mask []uint64", "words, n int", bothUnits, positions},
	{"fewPositions", "dst []int32, mask []uint64", "words, n int", onlyAVX2, fewPositions},
}

func countBits(from Op) reg.GPVirtual {
	count := GP64()
	POPCNTQ(from, count)
	return count
}

// compress stores whole vectors. None reaches past the one just loaded, so dst
// may be src.
func compress(u unit) {
	dst, src, mask, n := start("dst"), start("src"), start("mask"), constant(0)
	var orders Mem
	if u == avx2 {
		orders = address(keptLanes)
	}
	loop(length("mask"), 1, func(c cursor) {
		word, next := copyOf(c.at(mask, 0)), newLabel("next")
		TESTQ(word, word)
		JZ(next)
		if u == avx2 { // Its shuffles cost more than a branch that is often mispredicted.
			mixed := newLabel("mixed")
			CMPQ(word, I8(-1))
			JNE(mixed)
			for i := range wordValues / u.lanes {
				u.move(u.load(src.Offset(32*i)), dst.Idx(n, 8).Offset(32*i))
			}
			ADDQ(Imm(wordValues), n)
			JMP(next)
			place(mixed)
		}
		for i := range wordValues / u.lanes {
			v, bits := u.vector(), GP64()
			if u == avx512 {
				kept := K()
				KMOVB(c.at(mask, 0).Offset(i), kept)
				MOVBQZX(c.at(mask, 0).Offset(i), bits)
				u.move(src.Offset(64*i), v)
				VPCOMPRESSQ(v, kept, v)
			} else {
				MOVL(word.As32(), bits.As32())
				ANDL(Imm(15), bits.As32())
				SHRQ(Imm(4), word)
				VPMOVZXBD(orders.Idx(bits, 8), v)
				VPERMD(src.Offset(32*i), v, v)
			}
			u.move(v, dst.Idx(n, 8))
			POPCNTQ(bits, bits)
			ADDQ(bits, n)
		}
		place(next)
		ADDQ(U32(8*wordValues), src.Base)
	})
	Store(n, Return("n"))
}

// positions stops before a word whose stores might not fit in dst.
func positions(u unit) {
	dst, mask, room, n := start("dst"), start("mask"), length("dst"), constant(0)
	stopUnlessRoom := func(c cursor, wanted reg.Register) {
		end := GP64()
		LEAQ(Mem{Base: n, Index: wanted, Scale: 1}, end)
		CMPQ(end, room)
		JA(c.stop)
	}
	base, body := u.zero(), positionsByTable
	if u == avx512 {
		body = positionsByCompress
	}
	Store(loop(length("mask"), 1, body(u, dst.Idx(n, 4), mask, n, base, stopUnlessRoom)), Return("words"))
	Store(n, Return("n"))
}

// fewPositions stores four numbers at a time, wanted or not, so that its
// branch goes the same way for nearly all words of a sparse mask.
func fewPositions(unit) {
	const step = 4
	dst, mask, room, n, base := start("dst"), start("mask"), length("dst"), constant(0), constant(0)
	SUBQ(Imm(step), room)
	Store(loop(length("mask"), 1, func(c cursor) {
		word, to, again := copyOf(c.at(mask, 0)), address(dst.Idx(n, 4)), newLabel("again")
		end := countBits(word)
		ADDQ(n, end)
		CMPQ(end, room)
		JG(c.stop)
		place(again)
		for i := range step {
			bit := GP64()
			TZCNTQ(word, bit)
			ADDL(base.As32(), bit.As32())
			MOVL(bit.As32(), to.Offset(4*i))
			BLSRQ(word, word)
		}
		LEAQ(to.Offset(4*step), to.Base)
		JNE(again)
		MOVQ(end, n)
		ADDQ(Imm(wordValues), base)
	}), Return("words"))
	Store(n, Return("n"))
}

// positionsByTable stores eight numbers for each byte of the mask, and so up
// to eight past the last position.
func positionsByTable(u unit, dst, mask Mem, n reg.Register, base vector, stopUnlessRoom func(cursor, reg.Register)) func(cursor) {
	numbers, step := address(bitsOfByte), u.splatLanes(constant(8), 32)
	return func(c cursor) {
		wanted := countBits(c.at(mask, 0))
		ADDQ(Imm(8), wanted)
		stopUnlessRoom(c, wanted)
		for i := range 8 {
			v, bits := YMM(), GP64()
			MOVBQZX(c.at(mask, 0).Offset(i), bits)
			VPMOVZXBD(numbers.Idx(bits, 8), v)
			VPADDD(base, v, v)
			VMOVDQU(v, dst)
			VPADDD(step, base, base)
			POPCNTQ(bits, bits)
			ADDQ(bits, n)
		}
	}
}

func positionsByCompress(u unit, dst, mask Mem, n reg.Register, base vector, stopUnlessRoom func(cursor, reg.Register)) func(cursor) {
	rising, step := u.load(risingBytes), u.splatLanes(constant(wordValues), 32)
	return func(c cursor) {
		word, next := copyOf(c.at(mask, 0)), newLabel("next")
		count, numbers := countBits(word), u.load(rising)
		stopUnlessRoom(c, count)
		VPCOMPRESSB(rising, opmask(word), numbers)
		filled := opmask(lowBits(count))
		for quarter := range 4 {
			v := ZMM()
			if quarter > 0 {
				VALIGNQ(Imm(2), numbers, numbers, numbers)
				KSHIFTRQ(Imm(16), filled, filled)
			}
			VPMOVZXBD(numbers.AsX(), v)
			VPADDD(base, v, v)
			VMOVDQU32(v, filled, dst.Offset(64*quarter))
			if quarter == 0 { // One branch, which both sparse and dense masks predict.
				CMPQ(count, Imm(16))
				JBE(next)
			}
		}
		place(next)
		ADDQ(count, n)
		VPADDD(step, base, base)
	}
}
