package tablet

import (
	"math"

	"github.com/steledb/stele/internal/simd"
)

// A series is a sequence of integers, the part from which every encoding of a
// block is built: values, codes, lengths or positions. Its frame is taken out
// first, and its offsets are stored in one of seriesEncodings.
type series struct {
	frame
	offsets []int64
	// depth counts the series that this one is a part of.
	depth int
	// common is where most offsets lie, once the estimate for patching has run.
	common window
}

// A seriesEncoding is a way to store the offsets of a series.
type seriesEncoding interface {
	// estimate returns about how many bits each offset would take, or unsuited.
	estimate(e *encoder, s *series) float64
	write(e *encoder, s *series)
	// read fills dst with the offsets of a series at the given depth.
	read(l *loader, dst []int64, depth int)
}

// seriesEncodings is indexed by the tag that is stored.
var seriesEncodings = [...]seriesEncoding{
	packedTag: packedSeries{},
	1:         runSeries{},
	2:         deltaSeries{},
	3:         patchedSeries{},
}

const (
	packedTag = 0
	unsuited  = math.MaxFloat64

	// maxDepth is where series stop nesting: it allows the runs of rising values
	// whose differences have outliers.
	maxDepth = 3
	// fewValues is the length under which the headers of nested series eat their gain.
	fewValues = 48
	// clearlySmaller is the share of the packed size that another encoding must
	// stay under, because it has to be unpacked and packed again on each load.
	clearlySmaller = 0.8
)

// writeSeries writes values, which are not empty, without their number.
func (e *encoder) writeSeries(values []int64, depth int) {
	f := frameOf(values)
	e.Int(f.base)
	e.Uint(f.step)
	plain := e.effort == Quick || depth == maxDepth || len(values) < fewValues || f.top == 0
	if plain && f.step == 1 {
		e.Byte(packedTag)
		e.writeBits(values, widthOf(f.top), f.base)
		return
	}
	s := &e.series[depth]
	*s = series{frame: f, offsets: e.words.take(len(values)), depth: depth}
	f.offsets(s.offsets, values)
	if plain || !e.writeSmaller(s) {
		e.Byte(packedTag)
		packedSeries{}.write(e, s)
	}
}

// writeSmaller writes s if an encoding beats bit-packing.
func (e *encoder) writeSmaller(s *series) bool {
	width := packedSeries{}.estimate(e, s)
	best, least := packedTag, clearlySmaller*width
	for tag, encoding := range seriesEncodings {
		if bits := encoding.estimate(e, s); bits < least {
			best, least = tag, bits
		}
	}
	if best == packedTag {
		return false
	}
	start := len(e.Buf)
	e.Byte(byte(best))
	seriesEncodings[best].write(e, s)
	// A sample can mislead.
	if 8*(len(e.Buf)-start) >= int(width)*len(s.offsets) {
		e.Buf = e.Buf[:start]
		return false
	}
	return true
}

// readOffsets returns the offsets of n values in scratch memory, and their
// frame without its top. They are undefined if l has failed. If they are stored
// bit-packed it returns that form too: the width, then the bits.
func (l *loader) readOffsets(n, depth int) (f frame, offsets []int64, stored []byte) {
	f, tag, offsets := frame{base: l.Int(), step: l.Uint()}, l.Byte(), l.words.take(n)
	start := len(l.source) - l.Len()
	if f.step == 0 || int(tag) >= len(seriesEncodings) || depth == maxDepth && tag != packedTag {
		l.Failf("no series has step %d and encoding %d at depth %d", f.step, tag, depth)
	} else {
		seriesEncodings[tag].read(l, offsets, depth)
	}
	if tag == packedTag && l.Err() == nil {
		stored = l.source[start : len(l.source)-l.Len()]
	}
	return f, offsets, stored
}

// readSeries returns n values in scratch memory. They are undefined if l has failed.
func (l *loader) readSeries(n, depth int) []int64 {
	f, values, _ := l.readOffsets(n, depth)
	f.values(values)
	return values
}

// loadSeries returns n values in the form that the cache keeps.
func (l *loader) loadSeries(n int) packed {
	f, offsets, stored := l.readOffsets(n, 0)
	lo, hi := simd.MinMax(offsets)
	if f.top = uint64(hi); lo < 0 {
		// Offsets are unsigned, so those that read as negative are the greatest.
		for _, offset := range offsets {
			f.top = max(f.top, uint64(offset))
		}
	}
	if f.overflows() {
		l.Failf("a series overflows")
	}
	return l.pack(f, offsets, stored)
}

// readCount reads how many of something there are, from least to most.
func (l *loader) readCount(least, most int, things string) int {
	n := l.Uint()
	if n < uint64(least) || n > uint64(most) {
		l.Failf("%d %s where there must be %d to %d", n, things, least, most)
		return least
	}
	return int(n)
}
