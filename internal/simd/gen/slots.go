package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// These are scalar. What Go cannot say of them is to prefetch, and to choose without a branch.
var slotKernels = []kernel{
	{"probe", "ids []int32, hashes []int64, cells []uint64, shift uint", "", onlyAVX2, probe},
	{"claim", "ids []int32, hashes []int64, cells []uint64, shift uint, fresh []byte, keys int", "", onlyAVX2, claim},
}

// seekLoop calls settle with each hash's tag and each cell on its way, until that does not jump to taken.
func seekLoop(settle func(c cursor, tag reg.Register, cell Mem, numbers reg.Register, taken LabelRef) (number reg.GPVirtual)) {
	ids, hashes, cells, n, shift, numbers := start("ids"), start("hashes"), start("cells"), length("hashes"), param("shift"), length("cells")
	DECQ(numbers)
	taken, seek, end, at := newLabel("taken"), newLabel("seek"), newLabel("end"), GP64()
	loop(n, 1, func(c cursor) {
		later, tag := c.ahead(hashes, n), GP64()
		SHRXQ(shift, later, later)
		PREFETCHT0(cells.Idx(later, 8))
		SHRXQ(shift, c.at(hashes, 0), at)
		ANDNQ(c.at(hashes, 0), numbers, tag)
		place(seek)
		number := settle(c, tag, cells.Idx(at, 8), numbers, taken)
		DECL(number.As32())
		MOVL(number.As32(), ids.Idx(c.index, 4))
	})
	JMP(end)
	place(taken)
	INCQ(at)
	ANDQ(numbers, at)
	JMP(seek)
	place(end)
}

func probe(unit) {
	seekLoop(func(_ cursor, tag reg.Register, cell Mem, numbers reg.Register, taken LabelRef) reg.GPVirtual {
		number := copyOf(cell)
		TESTQ(number, number)
		CMOVQEQ(tag, number)
		XORQ(tag, number)
		CMPQ(number, numbers)
		JA(taken)
		return number
	})
}

func claim(unit) {
	keys, fresh := param("keys"), start("fresh")
	seekLoop(func(c cursor, tag reg.Register, cell Mem, numbers reg.Register, taken LabelRef) reg.GPVirtual {
		held, number := copyOf(cell), GP64()
		LEAQ(Mem{Base: tag, Index: keys, Scale: 1, Disp: 1}, number)
		CMPQ(held, Imm(1))
		CMOVQCC(held, number)
		SETCS(fresh.Idx(c.index, 1))
		ADCQ(Imm(0), keys)
		MOVQ(number, cell)
		XORQ(tag, number)
		CMPQ(number, numbers)
		JA(taken)
		return number
	})
}
