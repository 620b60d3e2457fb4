package agg

import (
	"context"
	"math"

	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/vec"
)

// intervalSum adds months, days and microseconds apart.
type intervalSum struct {
	micros, calendar []int64
	seen             seen
	in               neutralizer
}

func (s *intervalSum) grow(groups int) {
	s.micros, s.calendar = vec.ExtendZero(s.micros, groups), vec.ExtendZero(s.calendar, groups)
}

func (s *intervalSum) Add(rows *group.Rows, inputs []*vec.Vector) error {
	s.grow(rows.Groups)
	v, words, hi := s.in.apply(inputs[0], 0)
	s.seen.add(rows, v.Nulls)
	for row, id := range rows.IDs() {
		a, b := vec.SpanOf(s.micros[id], s.calendar[id]), vec.SpanOf(words[row], hi[row])
		months, days := int64(a.Months)+int64(b.Months), int64(a.Days)+int64(b.Days)
		micros, _ := vec.Int128Of(a.Micros).Add(vec.Int128Of(b.Micros))
		if !micros.IsInt64() || min(months, days) < math.MinInt32 || max(months, days) > math.MaxInt32 {
			return sumOverflow(vec.IntervalType)
		}
		s.micros[id], s.calendar[id] = vec.Span{Months: int32(months), Days: int32(days), Micros: int64(micros.Lo)}.Words()
	}
	return nil
}

func (s *intervalSum) Merge(rows *group.Rows, partial []*vec.Vector) error {
	return s.Add(rows, partial)
}

func (s *intervalSum) Partial(groups int) []*vec.Vector {
	s.grow(groups)
	return []*vec.Vector{{Type: vec.IntervalType, Words: s.micros, Hi: s.calendar, Nulls: s.seen.missing(groups)}}
}

func (s *intervalSum) Result(_ context.Context, groups int) (*vec.Vector, error) {
	return s.Partial(groups)[0], nil
}

func (s *intervalSum) MemorySize() int64 { return int64(16 * cap(s.micros)) }
