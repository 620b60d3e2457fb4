package tablet

import (
	"math"
	"slices"

	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// stretchRows is how many rows are handled at once in a buffer on the stack.
const stretchRows = 512

// packed holds integers in the cache: the offsets of a frame, bit-packed.
// However a series is stored it is loaded into this one form, in which a scan
// compares it without unpacking and any value is one load away.
type packed struct {
	frame
	width uint
	// rising says that no value is below the one before it.
	rising bool
	// data ends in simd.Padding.
	data []byte
}

// pack packs offsets that lie within f. stored is nil, or as readOffsets returns it.
func (l *loader) pack(f frame, offsets []int64, stored []byte) packed {
	p := packed{frame: f, width: widthOf(f.top), rising: f.top <= math.MaxInt64 && slices.IsSorted(offsets)}
	size := simd.PackedSize(len(offsets), p.width) + simd.Padding
	if stored != nil && uint(stored[0]) == p.width {
		p.data = append(l.buffer.take(size), stored[1:]...)[:size]
	} else {
		p.data = simd.Pack(l.buffer.take(size), offsets, p.width, 0)[:size]
	}
	return p
}

// packStarts packs the positions at which texts start, which rise from 0.
func (l *loader) packStarts(starts []int64) packed {
	return l.pack(frame{step: 1, top: uint64(starts[len(starts)-1])}, starts, nil)
}

func (p *packed) memorySize() int { return cap(p.data) }

// from returns the bits from a row that is a multiple of 8.
func (p *packed) from(row int) []byte { return p.data[row/8*int(p.width):] }

func (p *packed) offsetAt(row int) uint64 { return simd.PackedAt(p.data, row, p.width) }

func (p *packed) at(row int) int64 { return p.value(p.offsetAt(row)) }

// interval returns where a text starts and its length, if p is from packStarts.
func (p *packed) interval(row int) (start, length int) {
	start = int(simd.PackedAt(p.data, row, p.width))
	return start, int(simd.PackedAt(p.data, row+1, p.width)) - start
}

// bounds returns limits on the rows from from up to to.
func (p *packed) bounds(from, to int) (lo, hi int64) {
	if p.rising && from < to {
		return p.at(from), p.at(to - 1)
	}
	return p.base, p.max()
}

// unpack fills dst with the values from row from on.
func (p *packed) unpack(dst []int64, from int) {
	simd.Unpack(dst, p.from(from), p.width, p.addend())
	p.scale(dst)
}

// addend is what the kernels add while they unpack, and scale does the rest.
func (p *packed) addend() int64 {
	if p.step == 1 {
		return p.base
	}
	return 0
}

func (p *packed) scale(unpacked []int64) {
	if p.step != 1 {
		simd.Affine(unpacked, unpacked, int64(p.step), p.base)
	}
}

// read returns the values of the chosen rows in dst, which has room for s.span().
func (p *packed) read(dst []int64, s selection) []int64 {
	dst = dst[:s.span()]
	if s.sparse != nil {
		simd.UnpackAt(dst, p.from(s.from), p.width, p.addend(), s.sparse)
	} else {
		simd.Unpack(dst, p.from(s.from), p.width, p.addend())
		s.squeeze(dst)
	}
	dst = dst[:s.count]
	p.scale(dst)
	return dst
}

// inSet marks the rows whose value less base is a set bit. The step is 1.
func (p *packed) inSet(mask vec.Bitmap, from, to int, set vec.Bitmap, base int64) {
	simd.PackedInSet(mask, p.from(from), to-from, p.width, set, base-p.base)
}

// between marks the rows whose value is in [lo, hi].
func (p *packed) between(mask vec.Bitmap, from, to int, lo, hi int64) {
	first, last := p.within(lo, hi)
	p.offsetsBetween(mask, from, to, first, last)
}

func (p *packed) offsetsBetween(mask vec.Bitmap, from, to int, first, last uint64) {
	switch {
	case first > last:
		clear(mask)
	case first == 0 && last >= p.top:
		mask.All(to - from)
	case p.rising:
		start := search(from, to, func(row int) bool { return p.offsetAt(row) >= first })
		end := search(start, to, func(row int) bool { return p.offsetAt(row) > last })
		clear(mask)
		mask.SetRange(start-from, end-from)
	default:
		simd.PackedBetween(mask, p.from(from), to-from, p.width, first, last)
	}
}

// search returns the first number from from up to to that passes, or to. Every
// number after one that passes does too.
func search[N int | uint64](from, to N, passes func(N) bool) N {
	for from < to {
		if middle := from + (to-from)/2; passes(middle) {
			to = middle
		} else {
			from = middle + 1
		}
	}
	return from
}

// packedSeries stores the offsets as the cache holds them.
type packedSeries struct{}

func (packedSeries) estimate(_ *encoder, s *series) float64 { return float64(widthOf(s.top)) }

func (packedSeries) write(e *encoder, s *series) { e.writeBits(s.offsets, widthOf(s.top), 0) }

func (packedSeries) read(l *loader, dst []int64, _ int) {
	if data, width := l.readBits(len(dst)); l.Err() == nil {
		simd.Unpack(dst, data, width, 0)
	}
}

func (e *encoder) writeBits(values []int64, width uint, base int64) {
	e.Byte(byte(width))
	e.Buf = simd.Pack(e.Buf, values, width, base)
}

// readBits returns n packed values and the padding after them.
func (l *loader) readBits(n int) (data []byte, width uint) {
	if width = uint(l.Byte()); width > 56 && width != 64 {
		l.Failf("no values are packed in %d bits", width)
	}
	at := len(l.source) - l.Len()
	data = l.Raw(simd.PackedSize(n, width))
	return l.source[at : at+len(data)+simd.Padding], width
}
