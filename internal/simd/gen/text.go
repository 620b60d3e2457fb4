package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The kernels that take views stop before a text that has no whole piece of
// room after it, and return how many they have done.
var textKernels = []kernel{
	{"hashTexts", "dst, views []int64, data []byte, keys *[32]uint32", "done int", onlyAVX2, hashTexts},
	{"matchTexts", "views []int64, data []byte, others []int64, otherData []byte", "done int", onlyAVX2, matchTexts},
	{"copyTexts", "dst []byte, at int, views []int64, data []byte", "done int", onlyAVX2, copyTexts},
	{"threeBytes", "masks []uint64, data []byte, second, third int, a, b, c byte", "", onlyAVX2, threeBytes},
	{"expand", "dst, codes []byte, words *[256]uint64, lengths *[256]uint32, symbols int", "read, written int", onlyAVX2, expand},
	{"walk", "states, codes []byte, steps *[256]uint64, state uint64", "last uint64", onlyAVX2, walk},
}

// These match the constants of the same names in package simd.
const (
	viewLenBits = 27
	pieceBytes  = 32
	roundPieces = 4
)

// lookAhead is how many rows early a kernel asks for memory that it reads at random.
const lookAhead = 12

// ahead returns the word of slice that is lookAhead past the cursor, or the cursor's own near the end.
func (c cursor) ahead(slice Mem, n reg.Register) reg.GPVirtual {
	r := GP64()
	LEAQ(Mem{Base: c.index, Disp: lookAhead}, r)
	CMPQ(r, n)
	CMOVQCC(c.index, r)
	MOVQ(slice.Idx(r, 8), r)
	return r
}

func prefetchText(c cursor, views Mem, n reg.Register, data Mem) {
	offset := c.ahead(views, n)
	SHRQ(Imm(viewLenBits), offset)
	PREFETCHT0(data.Idx(offset, 1))
	PREFETCHT0(data.Idx(offset, 1).Offset(63))
}

// requireRoom stops the loop unless a piece can be read from the end of a text in the named parameter.
func requireRoom(c cursor, slice string, offset, size reg.Register) {
	end := GP64()
	LEAQ(Mem{Base: offset, Index: size, Scale: 1, Disp: pieceBytes}, end)
	CMPQ(end, operandOf(Param(slice).Len()))
	JA(c.stop)
}

// textAt returns the address and size of the cursor's text.
func textAt(c cursor, views, data Mem, name string) (at, size reg.GPVirtual) {
	at, size = copyOf(c.at(views, 0)), GP64()
	MOVL(at.As32(), size.As32())
	ANDL(U32(1<<viewLenBits-1), size.As32())
	SHRQ(Imm(viewLenBits), at)
	requireRoom(c, name, at, size)
	ADDQ(data.Base, at)
	return at, size
}

// byLength emits short for a text of at most one piece. A longer one is
// covered in rounds of pieces, of which those that would pass its end are
// moved back: so texts of up to a round all take the same branches.
func byLength(size reg.GPVirtual, texts []reg.GPVirtual, short func(), piece func(i int, offset reg.Register), endRound func()) {
	long, round, done := newLabel("long"), newLabel("round"), newLabel("done")
	CMPQ(size, Imm(pieceBytes))
	JA(long)
	short()
	JMP(done)
	place(long)
	SUBQ(Imm(pieceBytes), size) // where the last piece starts
	place(round)
	for i := range roundPieces {
		offset := constant(int64(i * pieceBytes))
		CMPQ(offset, size)
		CMOVQGT(size, offset)
		piece(i, offset)
	}
	endRound()
	for _, text := range texts {
		ADDQ(U32(roundPieces*pieceBytes), text)
	}
	SUBQ(U32(roundPieces*pieceBytes), size)
	CMPQ(size, I8(-pieceBytes))
	JG(round)
	place(done)
}

func hashTexts(u unit) {
	dst, views, data, n := start("dst"), start("views"), start("data"), length("views")
	keysAt, rising, mixer := Mem{Base: param("keys")}, u.load(risingBytes), constant(-0x29170147999a026d)
	var keys []vector
	for i := range roundPieces {
		keys = append(keys, u.load(keysAt.Offset(i*pieceBytes)))
	}
	multiplyHalves := func(v vector) vector {
		high := YMM()
		VPSRLQ(Imm(32), v, high)
		VPMULUDQ(high, v, v)
		return v
	}
	Store(loop(n, 1, func(c cursor) {
		prefetchText(c, views, n, data)
		text, size := textAt(c, views, data, "data")
		hash, sum := copyOf(size), YMM()
		fold := func() {
			other, high := XMM(), GP64()
			VEXTRACTI128(Imm(1), sum, other)
			VPADDQ(other, sum.AsX(), other)
			VPSHUFD(Imm(0xEE), other, sum.AsX())
			VPADDQ(other, sum.AsX(), other)
			VMOVQ(other, reg.RDX)
			ADDQ(hash, reg.RDX)
			MULXQ(mixer, hash, high)
			XORQ(high, hash)
		}
		byLength(size, []reg.GPVirtual{text}, func() {
			VMOVQ(size, sum.AsX())
			VPBROADCASTB(sum.AsX(), sum)
			VPCMPGTB(rising, sum, sum)
			VPAND(Mem{Base: text}, sum, sum)
			VPADDD(keys[0], sum, sum)
			multiplyHalves(sum)
			fold()
		}, func(i int, offset reg.Register) {
			v := sum
			if i > 0 {
				v = YMM()
			}
			VPADDD(Mem{Base: text}.Idx(offset, 1), keys[i], v)
			if multiplyHalves(v); i > 0 {
				add(v, sum)
			}
		}, fold)
		MOVQ(hash, c.at(dst, 0))
	}), Return("done"))
}

// matchTexts also stops before two texts that differ.
func matchTexts(u unit) {
	views, data, others, otherData, n := start("views"), start("data"), start("others"), start("otherData"), length("views")
	Store(loop(n, 1, func(c cursor) {
		prefetchText(c, others, n, otherData)
		text, size := textAt(c, views, data, "data")
		other, otherSize := textAt(c, others, otherData, "otherData")
		CMPQ(size, otherSize)
		JNE(c.stop)
		differing := YMM()
		byLength(size, []reg.GPVirtual{text, other}, func() {
			v, bits := u.load(Mem{Base: text}), GP64()
			VPCMPEQB(Mem{Base: other}, v, v)
			VPMOVMSKB(v, bits.As32())
			NOTQ(bits)
			BZHIQ(size, bits, bits)
			JNE(c.stop)
		}, func(i int, offset reg.Register) {
			v := u.load(Mem{Base: text}.Idx(offset, 1))
			if i == 0 {
				VPXOR(Mem{Base: other}.Idx(offset, 1), v, differing)
				return
			}
			VPXOR(Mem{Base: other}.Idx(offset, 1), v, v)
			VPOR(v, differing, differing)
		}, func() {
			VPTEST(differing, differing)
			JNE(c.stop)
		})
	}), Return("done"))
}

func copyTexts(u unit) {
	dst, at, views, data, n := start("dst"), param("at"), start("views"), start("data"), length("views")
	Store(loop(n, 1, func(c cursor) {
		prefetchText(c, views, n, data)
		text, size := textAt(c, views, data, "data")
		requireRoom(c, "dst", at, size)
		to, view := address(dst.Idx(at, 1)).Base.(reg.GPVirtual), copyOf(at)
		SHLQ(Imm(viewLenBits), view)
		ORQ(size, view)
		MOVQ(view, c.at(views, 0))
		ADDQ(size, at)
		byLength(size, []reg.GPVirtual{text, to},
			func() { u.move(u.load(Mem{Base: text}), Mem{Base: to}) },
			func(_ int, offset reg.Register) {
				u.move(u.load(Mem{Base: text}.Idx(offset, 1)), Mem{Base: to}.Idx(offset, 1))
			}, func() {})
	}), Return("done"))
}

func threeBytes(u unit) {
	a, b, c := u.splatLanes(param("a"), 8), u.splatLanes(param("b"), 8), u.splatLanes(param("c"), 8)
	masks, data, second, third := start("masks"), start("data"), param("second"), param("third")
	loop(length("masks"), 1, func(word cursor) {
		for offset := 0; offset < wordValues; offset += pieceBytes {
			found, also, bits := YMM(), YMM(), GP32()
			VPCMPEQB(data.Offset(offset), a, found)
			VPCMPEQB(data.Offset(offset).Idx(second, 1), b, also)
			VPAND(also, found, found)
			VPCMPEQB(data.Offset(offset).Idx(third, 1), c, also)
			VPAND(also, found, found)
			VPMOVMSKB(found, bits)
			MOVL(bits, word.at(masks, 0).Offset(offset/8))
		}
		ADDQ(Imm(wordValues), data.Base)
	})
}

// expand looks at a piece of codes at once, so that those which are all symbols
// need no test. It loads several before it stores any: a processor that may not
// load past a store to an unknown address would else take them one at a time.
func expand(u unit) {
	const together = 8
	dst, codes, words, lengths := start("dst"), start("codes"), Mem{Base: param("words")}, Mem{Base: param("lengths")}
	symbols := u.splatLanes(param("symbols"), 8)
	last := func(slice string, at Mem, room int) Mem {
		local := AllocLocal(8)
		MOVQ(address(at.Idx(length(slice), 1).Offset(-room)).Base, local)
		return local
	}
	lastRead, lastWritten := last("codes", codes, pieceBytes+1), last("dst", dst, 8*pieceBytes)
	put := func(n int) {
		var texts []vector
		var sizes []reg.GPVirtual
		for i := range n {
			code, text := GP64(), XMM()
			MOVBLZX(codes.Offset(i), code.As32())
			VMOVQ(words.Idx(code, 8), text)
			MOVL(lengths.Idx(code, 4), code.As32())
			texts, sizes = append(texts, text), append(sizes, code)
		}
		for i, text := range texts {
			VMOVQ(text, dst)
			ADDQ(sizes[i], dst.Base)
		}
		ADDQ(Imm(uint64(n)), codes.Base)
	}
	top, mixed, next, escape, stop := newLabel("top"), newLabel("mixed"), newLabel("next"), newLabel("escape"), newLabel("stop")
	place(top)
	CMPQ(codes.Base, lastRead)
	JG(stop)
	CMPQ(dst.Base, lastWritten)
	JG(stop)
	least, others := YMM(), GP64()
	VPMINUB(codes, symbols, least)
	VPCMPEQB(symbols, least, least)
	VPMOVMSKB(least, others.As32())
	TESTQ(others, others)
	JNE(mixed)
	for range pieceBytes / together {
		put(together)
	}
	JMP(top)

	place(mixed)
	BSFQ(others, others)
	ADDQ(codes.Base, others)
	place(next)
	CMPQ(codes.Base, others)
	JE(escape)
	put(1)
	JMP(next)

	place(escape)
	CMPB(codes, U8(255))
	JNE(stop)
	MOVBLZX(codes.Offset(1), others.As32())
	MOVB(others.As8(), dst)
	INCQ(dst.Base)
	ADDQ(Imm(2), codes.Base)
	JMP(top)

	place(stop)
	SUBQ(start("codes").Base, codes.Base)
	SUBQ(start("dst").Base, dst.Base)
	Store(codes.Base, Return("read"))
	Store(dst.Base, Return("written"))
}

func walk(unit) {
	states, codes, steps, state := start("states"), start("codes"), Mem{Base: param("steps")}, param("state")
	loop(length("codes"), stepValues, func(c cursor) {
		PREFETCHT0(codes.Offset(1024))
		for i := range stepValues {
			code := GP64()
			MOVBLZX(codes.Offset(i), code.As32())
			SHRXQ(state, steps.Idx(code, 8), state)
			MOVB(state.As8(), states.Offset(i))
		}
		ADDQ(Imm(stepValues), codes.Base)
		ADDQ(Imm(stepValues), states.Base)
	})
	Store(state, Return("last"))
}
