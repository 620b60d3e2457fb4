package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

type vector = reg.VecVirtual

// A unit is an instruction set. Its methods hide how the two spell one
// operation on 64-bit lanes.
type unit struct {
	name  string
	lanes int
}

var (
	avx2   = unit{"AVX2", 4}
	avx512 = unit{"AVX512", 8}

	bothUnits  = []unit{avx2, avx512}
	onlyAVX2   = []unit{avx2} // which the AVX-512 level runs too
	onlyAVX512 = []unit{avx512}
)

func (u unit) vector() vector {
	if u == avx512 {
		return ZMM()
	}
	return YMM()
}

func (u unit) move(from, to Op) {
	if u == avx512 {
		VMOVDQU64(from, to)
	} else {
		VMOVDQU(from, to)
	}
}

func (u unit) load(from Op) vector {
	v := u.vector()
	u.move(from, v)
	return v
}

// splat returns a vector with the given register in each lane.
func (u unit) splat(r reg.Register) vector {
	v := u.vector()
	VMOVQ(r, v.AsX())
	VPBROADCASTQ(v.AsX(), v)
	return v
}

func (u unit) constant(n int64) vector { return u.splat(constant(n)) }

func (u unit) zero() vector {
	v := u.vector()
	VPXOR(v.AsX(), v.AsX(), v.AsX())
	return v
}

func (u unit) and(a Op, v vector) {
	if u == avx512 {
		VPANDQ(a, v, v)
	} else {
		VPAND(a, v, v)
	}
}

// multiply sets v to the low 64 bits of v times by.
func (u unit) multiply(by, v vector) {
	if u == avx512 {
		VPMULLQ(by, v, v)
		return
	}
	cross, other := YMM(), YMM()
	VPSRLQ(Imm(32), v, cross)
	VPSRLQ(Imm(32), by, other)
	VPMULUDQ(by, cross, cross)
	VPMULUDQ(v, other, other)
	VPADDQ(other, cross, cross)
	VPSLLQ(Imm(32), cross, cross)
	VPMULUDQ(by, v, v)
	VPADDQ(cross, v, v)
}

// A combiner sets into to the combination of itself and from.
type combiner func(from, into vector)

func add(from, into vector) { VPADDQ(from, into, into) }

// reduce combines all lanes of all the vectors, which it overwrites.
func (u unit) reduce(combine combiner, vectors ...vector) reg.Register {
	v, other, result := vectors[0], u.vector(), GP64()
	for _, next := range vectors[1:] {
		combine(next, v)
	}
	for distance := u.lanes / 2; distance > 0; distance /= 2 {
		if u == avx512 {
			VALIGNQ(Imm(uint64(distance)), v, v, other)
		} else {
			VPERMQ(Imm(uint64(distance|(distance+1)<<2)), v, other)
		}
		combine(other, v)
	}
	VMOVQ(v.AsX(), result)
	return result
}

// several returns n results of build.
func several(n int, build func() vector) []vector {
	vectors := make([]vector, n)
	for i := range vectors {
		vectors[i] = build()
	}
	return vectors
}
