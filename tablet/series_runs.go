package tablet

import (
	"math"

	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// runSeries stores each stretch of equal offsets once, with its length.
type runSeries struct{}

// runStarts marks where each run of values begins, until the next call.
func (e *encoder) runStarts(values []int64) vec.Bitmap {
	e.mask = e.mask.Sized(len(values))
	simd.Changes(e.mask, values)
	return e.mask
}

func (runSeries) estimate(e *encoder, s *series) float64 {
	share := float64(e.runStarts(s.offsets).Count()) / float64(len(s.offsets))
	return share * (float64(widthOf(s.top)) + gapBits(share))
}

// gapBits estimates the bits of the distance between rows that make up the
// given share of all: those of the mean, and some for the longest.
func gapBits(share float64) float64 { return 3 - math.Log2(share) }

func (runSeries) write(e *encoder, s *series) {
	e.rows = e.runStarts(s.offsets).Positions(e.rows)
	values, lengths := e.words.take(len(e.rows)), e.words.take(len(e.rows))
	simd.Gather(values, s.offsets, e.rows)
	end := int32(len(s.offsets))
	for i := len(e.rows) - 1; i >= 0; i-- {
		lengths[i], end = int64(end-e.rows[i]), e.rows[i]
	}
	e.Count(len(values))
	e.writeSeries(values, s.depth+1)
	e.writeSeries(lengths, s.depth+1)
}

func (runSeries) read(l *loader, dst []int64, depth int) {
	runs := l.readCount(1, len(dst), "runs")
	values, lengths := l.readSeries(runs, depth+1), l.readSeries(runs, depth+1)
	// Each run's first row gets its difference from the run before, so that one
	// running sum fills them all, with no branch on a run's length.
	clear(dst)
	var row, previous int64
	for i, length := range lengths {
		if length < 1 || length > int64(len(dst))-row {
			l.Failf("a run has %d rows", length)
			return
		}
		dst[row], previous = values[i]-previous, values[i]
		row += length
	}
	if row != int64(len(dst)) {
		l.Failf("runs cover %d of %d rows", row, len(dst))
	}
	simd.PrefixSum(dst, 0)
}
