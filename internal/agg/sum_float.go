package agg

import (
	"context"
	"fmt"
	"math"

	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/pages"
	"github.com/steledb/stele/internal/vec"
)

// floatSum adds in DOUBLE PRECISION, also for REAL, which it rounds at the end.
type floatSum struct {
	result vec.Type
	sums   vec.Vector
	seen   seen
	in     neutralizer
}

func (s *floatSum) Add(rows *group.Rows, inputs []*vec.Vector) error {
	s.sums.Words = pages.GrowZeros(s.sums.Words, rows.Groups)
	v, words, _ := s.in.apply(inputs[0], 0)
	s.seen.add(rows, v.Nulls)
	sums, values := s.sums.Floats(), (&vec.Vector{Words: words}).Floats()
	if runs, ends := rows.Runs(); runs != nil {
		start := int32(0)
		for run, id := range runs {
			sums[id] = addFloats(sums[id], values[start:ends[run]])
			start = ends[run]
		}
		return nil
	}
	for row, id := range rows.IDs() {
		sums[id] = addFloat(sums[id], values[row])
	}
	return nil
}

// overflowedSum is the NaN that stands for a sum of finite numbers that is too
// large. It is an error only as a result: a stored state must not fail a write.
const overflowedSum = 0x7FF8_0000_0F10_0F10

func floatOverflow(t vec.Type) error {
	return fmt.Errorf("overflow: the aggregate is out of range for %s", t)
}

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

func addFloat(a, b float64) float64 {
	if sum := a + b; sum-sum == 0 {
		return sum
	}
	return addPastRange(a, b)
}

func addPastRange(a, b float64) float64 {
	if isFinite(a) && isFinite(b) || math.Float64bits(a) == overflowedSum || math.Float64bits(b) == overflowedSum {
		return math.Float64frombits(overflowedSum)
	}
	return a + b
}

func addFloats(sum float64, values []float64) float64 {
	if all := sum + sumFloats(values); isFinite(all) {
		return all
	}
	for _, value := range values {
		sum = addFloat(sum, value)
	}
	return sum
}

// sumFloats keeps four sums, so that each addition need not wait for the last.
func sumFloats(values []float64) float64 {
	var a, b, c, d float64
	for ; len(values) >= 4; values = values[4:] {
		a, b, c, d = a+values[0], b+values[1], c+values[2], d+values[3]
	}
	for _, value := range values {
		a += value
	}
	return (a + b) + (c + d)
}

func (s *floatSum) Merge(rows *group.Rows, partial []*vec.Vector) error { return s.Add(rows, partial) }

func (s *floatSum) Partial(groups int) []*vec.Vector {
	s.sums.Words = pages.GrowZeros(s.sums.Words, groups)
	return []*vec.Vector{{Type: vec.DoubleType, Words: s.sums.Words, Nulls: s.seen.missing(groups)}}
}

func (s *floatSum) Result(_ context.Context, groups int) (*vec.Vector, error) {
	v := s.Partial(groups)[0]
	v.Type = s.result
	sums := v.Floats()
	for id, sum := range sums {
		if v.Type.Kind == vec.Real {
			sums[id] = float64(float32(sum))
		}
		if !isFinite(sums[id]) && (isFinite(sum) || math.Float64bits(sum) == overflowedSum) {
			return nil, floatOverflow(v.Type)
		}
	}
	return v, nil
}

func (s *floatSum) Reset() { s.sums.Words, s.seen = s.sums.Words[:0], seen{} }

func (s *floatSum) Release() { s.sums.Words, s.seen = pages.Release(s.sums.Words), seen{} }

func (s *floatSum) MemorySize() int64 { return int64(8 * cap(s.sums.Words)) }
