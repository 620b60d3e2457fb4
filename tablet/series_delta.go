package tablet

import (
	"slices"

	"github.com/steledb/stele/internal/simd"
)

// deltaSeries stores the first offset, then the differences between neighbours.
// Those are a series again, so where a rising column starts over, as the last
// column of a key does, the jump is patched in and costs the other rows nothing.
type deltaSeries struct{}

func (deltaSeries) estimate(e *encoder, s *series) float64 {
	if s.top > maxSampledOffset || e.effort == Light && !slices.IsSorted(s.offsets) {
		return unsuited
	}
	sample := e.words.take(min(sampleSize, len(s.offsets)-1))
	for i := range sample {
		row := sampleRow(i, len(sample), len(s.offsets)-1)
		sample[i] = s.offsets[row+1] - s.offsets[row]
	}
	_, bits := commonWindow(sample, widthOf(s.top)+1)
	return bits
}

func (deltaSeries) write(e *encoder, s *series) {
	differences := e.words.take(len(s.offsets) - 1)
	simd.Sub(differences, s.offsets[1:], s.offsets[:len(differences)])
	e.Int(s.offsets[0])
	e.writeSeries(differences, s.depth+1)
}

func (deltaSeries) read(l *loader, dst []int64, depth int) {
	if len(dst) < 2 {
		l.Failf("a single value has no differences")
		return
	}
	dst[0] = l.Int()
	copy(dst[1:], l.readSeries(len(dst)-1, depth+1))
	simd.PrefixSum(dst, 0)
}
