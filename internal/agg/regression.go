package agg

import (
	"context"
	"math"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/vec"
)

// A statistic is a function of at least one pair (y, x). It reports false for NULL.
type statistic func(p pairMoments) (float64, bool)

// ofPairs returns the aggregate of the rows in which neither argument is NULL.
func ofPairs(f statistic) *Func {
	return &Func{bind: bindPair, newState: func(*Call) State { return &regression{statistic: f} }}
}

func bindPair(args []*expr.Expr) ([]*expr.Expr, vec.Type, error) {
	args, err := typedArgs(args, vec.DoubleType, vec.DoubleType)
	for i := 0; err == nil && i < len(args); i++ {
		args[i], err = asDouble(args[i])
	}
	return args, vec.DoubleType, err
}

// expandPairCount writes regr_count(y, x) as a count.
func expandPairCount(given []*expr.Expr, emit func(*Call) *expr.Expr) (*expr.Expr, error) {
	args, _, err := bindPair(given)
	if err != nil {
		return nil, callError("regr_count", given, err)
	}
	both, err := expr.Call("if", expr.IsNull(args[0]), expr.Const(vec.NullValue(vec.DoubleType)), args[1])
	if err != nil {
		return nil, err
	}
	return Expand("count", []*expr.Expr{both}, emit)
}

// pairMoments are the moments of each side, and the sum of the products of their distances from the means.
type pairMoments struct {
	y, x     moments
	products float64
}

func (p *pairMoments) merge(o pairMoments) {
	if o.x.count == 0 {
		return
	}
	weight := p.x.count * o.x.count / (p.x.count + o.x.count)
	p.products += o.products + weight*(o.x.mean-p.x.mean)*(o.y.mean-p.y.mean)
	p.y.merge(o.y)
	p.x.merge(o.x)
}

// pairParts is how many numbers a partial state has.
const pairParts = 6

func (p *pairMoments) parts() [pairParts]*float64 {
	return [...]*float64{&p.x.count, &p.x.mean, &p.x.squares, &p.y.mean, &p.y.squares, &p.products}
}

func covariancePop(p pairMoments) (float64, bool) { return p.products / p.x.count, true }
func covariance(p pairMoments) (float64, bool)    { return p.products / (p.x.count - 1), p.x.count > 1 }
func slope(p pairMoments) (float64, bool)         { return p.products / p.x.squares, p.x.squares != 0 }

func intercept(p pairMoments) (float64, bool) {
	rise, ok := slope(p)
	return p.y.mean - rise*p.x.mean, ok
}

func correlation(p pairMoments) (float64, bool) {
	r := p.products / math.Sqrt(p.x.squares*p.y.squares)
	if r == 0 || math.IsInf(r, 0) { // the product of the squares may be out of range
		r = p.products / math.Sqrt(p.x.squares) / math.Sqrt(p.y.squares)
	}
	return max(-1, min(r, 1)), p.x.squares != 0 && p.y.squares != 0
}

func determination(p pairMoments) (float64, bool) {
	if p.y.squares == 0 {
		return 1, p.x.squares != 0
	}
	r, ok := correlation(p)
	return r * r, ok
}

type regression struct {
	statistic statistic
	groups    []pairMoments
	flat      [pairParts]vec.Vector
}

func (s *regression) Add(rows *group.Rows, inputs []*vec.Vector) error {
	s.groups = vec.ExtendZero(s.groups, rows.Groups)
	y, x := inputs[0].Flat(&s.flat[0]), inputs[1].Flat(&s.flat[1])
	ys, xs := y.Floats(), x.Floats()
	for row, id := range rows.IDs() {
		if !y.IsNull(row) && !x.IsNull(row) {
			s.groups[id].merge(pairMoments{y: momentsOf(ys[row]), x: momentsOf(xs[row])})
		}
	}
	return nil
}

func (s *regression) Merge(rows *group.Rows, partial []*vec.Vector) error {
	s.groups = vec.ExtendZero(s.groups, rows.Groups)
	var columns [pairParts][]float64
	for i := range columns {
		columns[i] = partial[i].Flat(&s.flat[i]).Floats()
	}
	var other pairMoments
	parts := other.parts()
	for row, id := range rows.IDs() {
		for i, part := range parts {
			*part = columns[i][row]
		}
		other.y.count = other.x.count
		s.groups[id].merge(other)
	}
	return nil
}

func (s *regression) Partial(groups int) []*vec.Vector {
	s.groups = vec.ExtendZero(s.groups, groups)
	partial := make([]*vec.Vector, pairParts)
	for i := range partial {
		partial[i] = vec.New(vec.DoubleType)
		partial[i].Grow(groups)
	}
	for id := range groups {
		for i, part := range s.groups[id].parts() {
			partial[i].Floats()[id] = *part
		}
	}
	return partial
}

func (s *regression) Result(_ context.Context, groups int) (*vec.Vector, error) {
	result := vec.New(vec.DoubleType)
	for _, p := range vec.ExtendZero(s.groups, groups) {
		switch value, ok := s.statistic(p); {
		case !ok || p.x.count == 0:
			result.AppendValue(vec.NullValue(vec.DoubleType))
		case p.x.overflowed() || p.y.overflowed():
			return nil, floatOverflow(vec.DoubleType)
		default:
			result.AppendValue(vec.DoubleValue(value))
		}
	}
	return result, nil
}

func (s *regression) MemorySize() int64 { return int64(56 * cap(s.groups)) }
