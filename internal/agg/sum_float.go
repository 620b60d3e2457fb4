package agg

import (
	"context"

	"github.com/steledb/stele/internal/group"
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
	s.sums.Words = vec.ExtendZero(s.sums.Words, rows.Groups)
	v, words, _ := s.in.apply(inputs[0], 0)
	s.seen.add(rows, v.Nulls)
	sums, values := s.sums.Floats(), (&vec.Vector{Words: words}).Floats()
	if runs, ends := rows.Runs(); runs != nil {
		start := int32(0)
		for run, id := range runs {
			sums[id] += sumFloats(values[start:ends[run]])
			start = ends[run]
		}
		return nil
	}
	for row, id := range rows.IDs() {
		sums[id] += values[row]
	}
	return nil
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
	return []*vec.Vector{{Type: vec.DoubleType, Words: vec.ExtendZero(s.sums.Words, groups), Nulls: s.seen.missing(groups)}}
}

func (s *floatSum) Result(_ context.Context, groups int) (*vec.Vector, error) {
	v := s.Partial(groups)[0]
	if v.Type = s.result; v.Type.Kind == vec.Real {
		for id, sum := range v.Floats() {
			v.Floats()[id] = float64(float32(sum))
		}
	}
	return v, nil
}

func (s *floatSum) MemorySize() int64 { return int64(8 * cap(s.sums.Words)) }
