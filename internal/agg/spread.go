package agg

import (
	"context"
	"math"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/vec"
)

func bindSpread(args []*expr.Expr) ([]*expr.Expr, vec.Type, error) {
	args, err := typedArgs(args, vec.DoubleType)
	if err == nil {
		args[0], err = asDouble(args[0])
	}
	return args, vec.DoubleType, err
}

// The degrees of freedom that a variance gives up.
const (
	population = 0
	sample     = 1
)

func variance(v float64) float64  { return v }
func deviation(v float64) float64 { return math.Sqrt(v) }

// moments describe some numbers. Keeping squared distances from the mean,
// rather than squares, loses no digits when the mean is large.
type moments struct{ count, mean, squares float64 }

// momentsOf describes one number. Its mean is NaN for an infinity too, so that
// infinite squares can only be an overflow.
func momentsOf(x float64) moments { return moments{count: 1, mean: x + (x - x)} }

func (m moments) overflowed() bool { return math.IsInf(m.squares, 0) }

func (m *moments) merge(o moments) {
	if o.count == 0 || m.overflowed() {
		return
	}
	count, delta := m.count+o.count, o.mean-m.mean
	share := delta * o.count / count
	m.squares += o.squares + share*m.count*delta
	m.mean += share
	m.count = count
}

// spread is a variance or a standard deviation.
type spread struct {
	lost   float64
	finish func(float64) float64
	groups []moments
	flat   [3]vec.Vector
}

func newSpread(lost float64, finish func(float64) float64) func(*Call) State {
	return func(*Call) State { return &spread{lost: lost, finish: finish} }
}

func (s *spread) Add(rows *group.Rows, inputs []*vec.Vector) error {
	s.groups = vec.ExtendZero(s.groups, rows.Groups)
	v := inputs[0].Flat(&s.flat[0])
	values := v.Floats()
	for row, id := range rows.IDs() {
		if !v.IsNull(row) {
			s.groups[id].merge(momentsOf(values[row]))
		}
	}
	return nil
}

func (s *spread) Merge(rows *group.Rows, partial []*vec.Vector) error {
	s.groups = vec.ExtendZero(s.groups, rows.Groups)
	var parts [3][]float64
	for i := range parts {
		parts[i] = partial[i].Flat(&s.flat[i]).Floats()
	}
	for row, id := range rows.IDs() {
		s.groups[id].merge(moments{parts[0][row], parts[1][row], parts[2][row]})
	}
	return nil
}

func (s *spread) Partial(groups int) []*vec.Vector {
	partial := vec.NewBatch(vec.DoubleType, vec.DoubleType, vec.DoubleType).Cols
	for _, v := range partial {
		v.Grow(groups)
	}
	for id, m := range vec.ExtendZero(s.groups, groups) {
		partial[0].Floats()[id], partial[1].Floats()[id], partial[2].Floats()[id] = m.count, m.mean, m.squares
	}
	return partial
}

func (s *spread) Result(_ context.Context, groups int) (*vec.Vector, error) {
	result := vec.New(vec.DoubleType)
	for _, m := range vec.ExtendZero(s.groups, groups) {
		if m.overflowed() {
			return nil, floatOverflow(vec.DoubleType)
		}
		if m.count > s.lost {
			result.AppendValue(vec.DoubleValue(s.finish(m.squares / (m.count - s.lost))))
		} else {
			result.AppendValue(vec.NullValue(vec.DoubleType))
		}
	}
	return result, nil
}

func (s *spread) MemorySize() int64 { return int64(24 * cap(s.groups)) }
