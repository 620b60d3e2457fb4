package agg

import (
	"context"

	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/sorting"
	"github.com/steledb/stele/internal/vec"
)

// holistic keeps every row, and at the end shows each group's rows, in order,
// to a function.
type holistic struct {
	result vec.Type
	order  []inputOrder
	// finish adds one value to result, given the rows of a group that has any.
	finish func(result *vec.Vector, inputs []*vec.Vector, rows []int32) error

	kept    *vec.Batch // the inputs, then the group
	ids     vec.Vector
	present vec.Bitmap
	batch   vec.Batch
	flat    vec.Vector
}

type inputOrder struct {
	input int
	vec.Order
}

func (s *holistic) Add(rows *group.Rows, inputs []*vec.Vector) error {
	s.ids.Reset(vec.IntegerType, rows.N)
	for row, id := range rows.IDs() {
		s.ids.Words[row] = int64(id)
	}
	in := vec.Batch{Cols: append(inputs[:len(inputs):len(inputs)], &s.ids), Rows: rows.N}
	if s.kept == nil {
		s.kept = new(vec.Batch)
		for _, col := range in.Cols {
			s.kept.Cols = append(s.kept.Cols, vec.New(col.Type))
		}
	}
	if inputs[0].Nulls == nil {
		s.kept.Append(&in)
		return nil
	}
	s.present = s.present.All(rows.N)
	s.present.AndNot(inputs[0].Flat(&s.flat).Nulls)
	s.batch.Filter(&in, s.present)
	s.kept.Append(&s.batch)
	return nil
}

func (s *holistic) Result(ctx context.Context, groups int) (*vec.Vector, error) {
	ids, order, err := s.sort(ctx)
	if err != nil {
		return nil, err
	}
	result := vec.New(s.result)
	for id := range groups {
		n := 0
		for n < len(order) && ids[order[n]] == int64(id) {
			n++
		}
		if n == 0 {
			result.AppendValue(vec.NullValue(s.result))
		} else if err := s.finish(result, s.kept.Cols, order[:n]); err != nil {
			return nil, err
		}
		order = order[n:]
	}
	return result, nil
}

// sort returns each kept row's group, and the rows by group and then in order.
func (s *holistic) sort(ctx context.Context) (ids []int64, order []int32, err error) {
	if s.kept == nil {
		return nil, nil, nil
	}
	groups := s.kept.Cols[len(s.kept.Cols)-1]
	keys := []sorting.Key{{Values: groups}}
	for _, key := range s.order {
		keys = append(keys, sorting.Key{Values: s.kept.Cols[key.input], Order: key.Order})
	}
	order, _, err = new(sorting.Sorter).Sort(ctx, keys, s.kept.Rows)
	return groups.Words, order, err
}

func (s *holistic) MemorySize() int64 {
	if s.kept == nil {
		return 0
	}
	return s.kept.MemorySize() + int64(s.kept.Rows)*sorting.BytesPerRow
}
