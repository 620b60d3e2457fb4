package main

import (
	"fmt"
	"log"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// These match the constants of the same names in package simd.
const (
	wordValues = 64
	stepValues = 32
)

func param(name string) reg.GPVirtual {
	r := GP64()
	Load(Param(name), r)
	return r
}

func length(slice string) reg.GPVirtual {
	r := GP64()
	Load(Param(slice).Len(), r)
	return r
}

// operandOf returns where a parameter lies, for one that is not worth a register.
func operandOf(part gotypes.Component) Mem {
	basic, err := part.Resolve()
	if err != nil {
		log.Fatal(err)
	}
	return basic.Addr
}

func start(slice string) Mem { return Mem{Base: Load(Param(slice).Base(), GP64())} }

func constant(n int64) reg.GPVirtual {
	r := GP64()
	MOVQ(I64(n), r)
	return r
}

func copyOf(from Op) reg.GPVirtual {
	r := GP64()
	MOVQ(from, r)
	return r
}

// lowBits returns a register with its n lowest bits set, for n up to 255.
func lowBits(n reg.Register) reg.GPVirtual {
	r := constant(-1)
	BZHIQ(n, r, r)
	return r
}

func opmask(bits reg.Register) reg.OpmaskVirtual {
	k := K()
	KMOVQ(bits, k)
	return k
}

var labels int

// newLabel returns a label that no other use of name has.
func newLabel(name string) LabelRef {
	labels++
	return LabelRef(fmt.Sprintf("%s%d", name, labels))
}

func place(label LabelRef) { Label(string(label)) }

// A cursor is the number of the first value of a loop's current step.
type cursor struct {
	index reg.GPVirtual
	stop  LabelRef // leaves the loop with index unchanged
}

// at addresses the 64-bit value that lies ahead values past the cursor.
func (c cursor) at(slice Mem, ahead int) Mem { return slice.Idx(c.index, 8).Offset(8 * ahead) }

// loop runs body for each step values of n, a positive multiple of step, and
// returns how many values it passed.
func loop(n reg.Register, step int, body func(cursor)) reg.Register {
	c, top := cursor{GP64(), newLabel("stop")}, newLabel("loop")
	XORQ(c.index, c.index)
	place(top)
	body(c)
	ADDQ(Imm(uint64(step)), c.index)
	CMPQ(c.index, n)
	JB(top)
	place(c.stop)
	return c.index
}

// bySize emits body for each size, and runs the first that is at least n, or
// else the last.
func bySize(n reg.Register, sizes []int, body func(size int)) {
	end := newLabel("end")
	for _, size := range sizes[:len(sizes)-1] {
		larger := newLabel("larger")
		CMPQ(n, Imm(uint64(size)))
		JA(larger)
		body(size)
		JMP(end)
		place(larger)
	}
	body(sizes[len(sizes)-1])
	place(end)
}
