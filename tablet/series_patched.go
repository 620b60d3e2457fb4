package tablet

import (
	"math"
	"slices"

	"github.com/steledb/stele/internal/simd"
)

// patchedSeries packs the offsets in the few bits that most of them need, and
// stores the outliers apart.
type patchedSeries struct{}

const (
	sampleSize = 128
	// maxSampledOffset keeps differences and windows from overflowing.
	maxSampledOffset = 1 << 55
)

// A window is the 2^width integers from lo up.
type window struct {
	lo    int64
	width uint
}

// sampleRow returns the ith of size rows spread over n. Each is shifted by its
// own amount, so that a pattern with a period is not seen at one phase only.
func sampleRow(i, size, n int) int {
	stride := n / size
	return i*n/size + int(uint32(i)*0x9E3779B1>>16)*stride>>16
}

// commonWindow sorts sample and returns the window that stores it best, and the
// bits that a value then takes if an outlier takes outlierWidth and its position.
func commonWindow(sample []int64, outlierWidth uint) (best window, least float64) {
	slices.Sort(sample)
	least = unsuited
	for left := 0; left <= len(sample)/3; left += 1 + left/2 {
		lo, span := int64(0), int64(math.MaxInt64)
		for i, hi := range sample[len(sample)-1-left:] {
			if hi-sample[i] < span {
				lo, span = sample[i], hi-sample[i]
			}
		}
		// Half a value stands for the outliers that the sample missed.
		share := (float64(left) + 0.5) / float64(len(sample))
		width := widthOf(uint64(span))
		if bits := float64(width) + share*(float64(outlierWidth)+gapBits(share)); bits < least {
			best, least = window{lo - (1<<width-1-span)/2, width}, bits
		}
	}
	return best, least
}

func (patchedSeries) estimate(e *encoder, s *series) (bits float64) {
	if s.top > maxSampledOffset || e.effort == Light {
		return unsuited
	}
	sample := e.words.take(min(sampleSize, len(s.offsets)))
	for i := range sample {
		sample[i] = s.offsets[sampleRow(i, len(sample), len(s.offsets))]
	}
	s.common, bits = commonWindow(sample, widthOf(s.top))
	return bits
}

func (patchedSeries) write(e *encoder, s *series) {
	n, lo := len(s.offsets), max(s.common.lo, 0)
	e.mask = e.mask.Sized(n)
	simd.Between(e.mask, s.offsets, lo, lo+1<<s.common.width-1)
	e.mask.Not(n)
	e.rows = e.mask.Positions(e.rows)
	inside, outliers := e.words.take(n), e.newPatches(len(e.rows))
	copy(inside, s.offsets)
	for _, row := range e.rows {
		outliers.add(int(row), inside[row])
		inside[row] = lo
	}
	e.Int(lo)
	e.writeBits(inside, s.common.width, lo)
	e.writePatches(outliers, s.depth+1)
}

func (patchedSeries) read(l *loader, dst []int64, depth int) {
	lo := l.Int()
	data, width := l.readBits(len(dst))
	outliers := l.readPatches(len(dst), depth+1)
	if l.Err() != nil {
		return
	}
	simd.Unpack(dst, data, width, lo)
	for i, row := range outliers.rows {
		dst[row] = outliers.words[i]
	}
}

// patches are the words of some rows, which rise, that an encoding cannot hold.
type patches struct{ rows, words []int64 }

// newPatches returns no patches, with room for n in scratch memory.
func (e *encoder) newPatches(n int) patches {
	return patches{e.words.take(n)[:0], e.words.take(n)[:0]}
}

func (p *patches) add(row int, word int64) {
	p.rows, p.words = append(p.rows, int64(row)), append(p.words, word)
}

func (e *encoder) writePatches(p patches, depth int) {
	if e.Count(len(p.rows)); len(p.rows) > 0 {
		e.writeSeries(p.rows, depth)
		e.writeSeries(p.words, depth)
	}
}

// readPatches returns the patches of n rows, in scratch memory.
func (l *loader) readPatches(n, depth int) patches {
	count := l.readCount(0, n, "patches")
	if count == 0 {
		return patches{}
	}
	p := patches{l.readSeries(count, depth), l.readSeries(count, depth)}
	previous := int64(-1)
	for _, row := range p.rows {
		if row <= previous || row >= int64(n) {
			l.Failf("a patch for row %d follows one for row %d", row, previous)
			return patches{}
		}
		previous = row
	}
	return p
}
