package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// These kernels keep a small table in registers, which beats gathering from
// memory.
var tableKernels = []kernel{
	{"lookup", "dst, table, codes []int64", "done int", onlyAVX512, lookup},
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
