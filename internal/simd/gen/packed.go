package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Eight packed values take width whole bytes, so every group of eight lies
// alike. A layout, which package simd computes, says how: 64 bytes that order
// a group's bytes into lanes, then 64 that shift each lane's bits into place.
var packedKernels = []kernel{
	{"unpack", "dst []int64, src []byte, layout *[128]byte, width uint, base int64", "", bothUnits, unpack},
	{"packedBetween", "mask []uint64, src []byte, layout *[128]byte, width, lane uint, lo, span uint64", "", bothUnits, packedBetween},
	{"packNarrow", "dst []byte, src []int64, width uint, base int64", "", onlyAVX512, packNarrow},
	{"packWide", "dst []byte, src []int64, layout *[128]byte, width uint, base int64", "", onlyAVX512, packWide},
}

// splatLanes returns a vector with r's low bits in each lane of the given size.
func (u unit) splatLanes(r reg.Register, lane int) vector {
	v := u.splat(r)
	map[int]func(...Op){8: VPBROADCASTB, 16: VPBROADCASTW, 32: VPBROADCASTD, 64: VPBROADCASTQ}[lane](v.AsX(), v)
	return v
}

// scaled returns r*times/8.
func scaled(r reg.Register, times int) reg.Register {
	product := GP64()
	IMUL3Q(Imm(uint64(times)), r, product)
	SHRQ(Imm(3), product)
	return product
}

// unpacker returns a function that yields the next vector of values from the
// parameter src, in lanes of the given size.
func (u unit) unpacker(lane int) func() vector {
	src, layout, width := start("src"), Mem{Base: param("layout")}, param("width")
	keep := u.splatLanes(lowBits(width), lane)
	if u == avx512 {
		order, shifts, stride := u.load(layout), u.load(layout.Offset(64)), scaled(width, 512/lane)
		return func() vector {
			v := ZMM()
			VPERMB(src, order, v)
			VPMULTISHIFTQB(v, shifts, v)
			VPANDQ(keep, v, v)
			ADDQ(stride, src.Base)
			return v
		}
	}

	// AVX2 moves bytes only within a half, so each half has its own load.
	var orders, shifts []vector
	halves := []Mem{src}
	for i := 1; i < lane/16; i++ {
		halves = append(halves, src.Idx(scaled(width, i*128/lane), 1))
	}
	for i := range lane / 32 {
		orders, shifts = append(orders, u.load(layout.Offset(32*i))), append(shifts, u.load(layout.Offset(64+32*i)))
	}
	turn := 0
	return func() vector {
		v := YMM()
		VMOVDQU(halves[2*turn], v.AsX())
		VINSERTI128(Imm(1), halves[2*turn+1], v, v)
		VPSHUFB(orders[turn], v, v)
		map[int]func(...Op){32: VPSRLVD, 64: VPSRLVQ}[lane](shifts[turn], v, v)
		VPAND(keep, v, v)
		if turn = (turn + 1) % len(orders); turn == 0 {
			ADDQ(width, src.Base)
		}
		return v
	}
}

func unpack(u unit) {
	next, base := u.unpacker(64), u.splat(param("base"))
	u.mapLoop(func(cursor, int) vector {
		v := next()
		add(base, v)
		return v
	})
}

func packedBetween(u unit) {
	lanes := map[unit][]int{avx2: {32, 64}, avx512: {8, 16, 32, 64}}[u]
	bySize(param("lane"), lanes, func(lane int) {
		next := u.unpacker(lane)
		if lane == 64 {
			test := u.rangeTest()
			u.maskLoop(func(cursor, int) reg.Register { return test(next()) })
			return
		}
		lo, span, mask := u.splatLanes(param("lo"), lane), u.splatLanes(param("span"), lane), start("mask")
		loop(length("mask"), 1, func(c cursor) {
			for offset := 0; offset < 8; offset += 8 * u.lanes / lane {
				u.narrowRangeTest(lane, next(), lo, span, c.at(mask, 0).Offset(offset))
			}
		})
	})
}

// narrowRangeTest stores a bit for each lane: whether v-lo <= span, unsigned.
func (u unit) narrowRangeTest(lane int, v, lo, span vector, to Mem) {
	if u == avx2 {
		least, bits := YMM(), GP64()
		VPSUBD(lo, v, v)
		VPMINUD(span, v, least)
		VPCMPEQD(least, v, v)
		VMOVMSKPS(v, bits.As32())
		MOVB(bits.As8(), to)
		return
	}
	ops := map[int]struct {
		subtract, compare func(...Op)
		store             func(from, to Op)
	}{8: {VPSUBB, VPCMPUB, KMOVQ}, 16: {VPSUBW, VPCMPUW, KMOVD}, 32: {VPSUBD, VPCMPUD, KMOVW}}[lane]
	verdict := K()
	ops.subtract(lo, v, v)
	ops.compare(atMost, span, v, verdict)
	ops.store(verdict, to)
}

// packLoop calls put with each eight values less base, and where they go.
func (u unit) packLoop(put func(v vector, dst Mem)) {
	dst, src, width, base := start("dst"), start("src"), param("width"), u.splat(param("base"))
	loop(length("src"), u.lanes, func(c cursor) {
		v := u.load(c.at(src, 0))
		VPSUBQ(base, v, v)
		put(v, dst)
		ADDQ(width, dst.Base)
	})
}

// packNarrow is for widths up to 8. It stores a whole word for each group.
func packNarrow(u unit) {
	fields := lowBits(param("width"))
	IMULQ(constant(0x0101010101010101), fields)
	u.packLoop(func(v vector, dst Mem) {
		bytes := GP64()
		VPMOVQB(v, v.AsX())
		VMOVQ(v.AsX(), bytes)
		PEXTQ(fields, bytes, bytes)
		MOVQ(bytes, dst)
	})
}

// packWide is for widths above 8, where a byte holds bits of at most two
// values, an even and an odd one. The layout gives, for each byte of a group,
// its source among the even lanes and then among the odd; the sign bit means none.
func packWide(u unit) {
	layout, width := Mem{Base: param("layout")}, param("width")
	evens, odds, shifts, group := u.load(layout), u.load(layout.Offset(64)), u.splat(width), opmask(lowBits(width))
	VPMULUDQ(risingWords, shifts, shifts)
	u.and(u.constant(7), shifts)
	hasEven, hasOdd := K(), K()
	VPMOVB2M(evens, hasEven)
	KNOTQ(hasEven, hasEven)
	VPMOVB2M(odds, hasOdd)
	KNOTQ(hasOdd, hasOdd)
	u.packLoop(func(v vector, dst Mem) {
		even, odd := ZMM(), ZMM()
		VPSLLVQ(shifts, v, v)
		VPERMB_Z(v, evens, hasEven, even)
		VPERMB_Z(v, odds, hasOdd, odd)
		VPORQ(even, odd, odd)
		VMOVDQU8(odd, group, dst)
	})
}
