package agg

import (
	"context"
	"fmt"
	"math"
	"math/bits"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/pages"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

func bindSum(args []*expr.Expr) ([]*expr.Expr, vec.Type, error) {
	args, err := typedArgs(args, vec.IntegerType)
	if err != nil {
		return nil, vec.Type{}, err
	}
	switch t := args[0].Type; t.Kind {
	case vec.SmallInt, vec.Integer:
		return args, vec.BigIntType, nil
	case vec.BigInt, vec.Numeric:
		return args, vec.NumericType(vec.MaxPrecision, int(t.Scale)), nil
	case vec.Real, vec.Double, vec.Interval:
		return args, t, nil
	}
	return nil, vec.Type{}, errNotNumber
}

func newSum(c *Call) State {
	switch {
	case c.Type.IsFloat():
		return &floatSum{result: c.Type}
	case c.Type.Kind == vec.Interval:
		return new(intervalSum)
	}
	return &exactSum{result: c.Type}
}

func sumOverflow(t vec.Type) error { return fmt.Errorf("overflow: the sum does not fit %s", t) }

// exactSum adds integers and the digits of NUMERICs. While the inputs' bounds
// prove that no sum can leave 64 bits it adds single words, unchecked.
type exactSum struct {
	result  vec.Type
	low, hi []int64 // hi is nil while the sums are narrow
	// reach is the sum of the magnitudes of all inputs, or more.
	reach uint64
	seen  seen
	in    neutralizer
}

func (s *exactSum) grow(groups int) {
	s.low = pages.GrowZeros(s.low, groups)
	if s.hi != nil {
		s.hi = vec.ExtendZero(s.hi, groups)
	}
}

func (s *exactSum) Add(rows *group.Rows, inputs []*vec.Vector) error {
	s.grow(rows.Groups)
	v, words, hi := s.in.apply(inputs[0], 0)
	s.seen.add(rows, v.Nulls)
	reach := uint64(math.MaxUint64)
	if hi == nil {
		reach = Reach(v)
	}
	if s.hi == nil && reach <= math.MaxInt64-s.reach {
		s.reach += reach
		addWords(s.low, rows, words)
		return nil
	}
	if !s.addWide(rows, &vec.Vector{Words: words, Hi: hi}, reach <= math.MaxInt64) {
		return sumOverflow(s.result)
	}
	return nil
}

// Reach returns a bound on the magnitude of any sum of a flat vector's words.
func Reach(v *vec.Vector) uint64 {
	lo, hi := v.Bounds()
	over, reach := bits.Mul64(max(vec.Int128Of(lo).Abs().Lo, vec.Int128Of(hi).Abs().Lo), uint64(len(v.Words)))
	if over != 0 {
		return math.MaxUint64
	}
	return reach
}

// addWide adds in 128 bits, and reports whether the sums fit them.
func (s *exactSum) addWide(rows *group.Rows, v *vec.Vector, batchFitsWord bool) bool {
	sums := vec.Vector{Words: s.low, Hi: s.hi}
	sums.MakeWide()
	s.hi = sums.Hi
	fits := true
	add := func(id int32, digits vec.Int128) {
		sum, ok := sums.Digits(int(id)).Add(digits)
		s.low[id], s.hi[id], fits = int64(sum.Lo), sum.Hi, fits && ok
	}
	if batchFitsWord && sumByGroup(rows, v.Words, func(id int32, sum int64) { add(id, vec.Int128Of(sum)) }) {
		return fits
	}
	if runs, ends := rows.Runs(); runs != nil && v.Hi == nil {
		start := int32(0)
		for run, id := range runs {
			add(id, sumWide(v.Words[start:ends[run]]))
			start = ends[run]
		}
		return fits
	}
	for row, id := range rows.IDs() {
		add(id, v.Digits(row))
	}
	return fits
}

// sumWide returns the sum of a batch of words. The sum of their high halves tells what the plain sum loses.
func sumWide(words []int64) vec.Int128 {
	var highs int64
	for _, word := range words {
		highs += word >> 32
	}
	low := uint64(simd.Sum(words))
	sum := vec.Int128{Lo: low, Hi: highs >> 32}
	if low < uint64(highs)<<32 {
		sum.Hi++
	}
	return sum
}

// addWords adds each word to its group's sum.
func addWords(sums []int64, rows *group.Rows, words []int64) {
	if sumByGroup(rows, words, func(id int32, sum int64) { sums[id] += sum }) {
		return
	}
	ids := rows.IDs()
	for ; len(ids) >= 4 && len(words) >= 4; ids, words = ids[4:], words[4:] {
		a, b, c, d := ids[0], ids[1], ids[2], ids[3] // loaded first, so as not to wait for the stores
		sums[a] += words[0]
		sums[b] += words[1]
		sums[c] += words[2]
		sums[d] += words[3]
	}
	for row, id := range ids {
		sums[id] += words[row]
	}
}

// sumByGroup hands add the sum of each run or mask, if rows has those.
func sumByGroup(rows *group.Rows, words []int64, add func(id int32, sum int64)) bool {
	for id, mask := range rows.Masks() {
		if mask.Any() {
			add(int32(id), simd.SumMasked(words, mask))
		}
	}
	runs, ends := rows.Runs()
	start := int32(0)
	for run, id := range runs {
		add(id, simd.Sum(words[start:ends[run]]))
		start = ends[run]
	}
	return runs != nil || rows.Masks() != nil
}

func (s *exactSum) Merge(rows *group.Rows, partial []*vec.Vector) error { return s.Add(rows, partial) }

func (s *exactSum) Partial(groups int) []*vec.Vector {
	s.grow(groups)
	t := vec.NumericType(vec.MaxPrecision, int(s.result.Scale))
	return []*vec.Vector{{Type: t, Words: s.low, Hi: s.hi, Nulls: s.seen.missing(groups)}}
}

func (s *exactSum) Result(_ context.Context, groups int) (*vec.Vector, error) {
	v := s.Partial(groups)[0]
	v.Type = s.result
	narrow := true
	for id := range v.Hi {
		digits := v.Digits(id)
		if narrow = narrow && digits.IsInt64(); !narrow && (!v.Type.MayBeWide() || !digits.Fits(vec.MaxPrecision)) {
			return nil, sumOverflow(s.result)
		}
	}
	if narrow {
		v.Hi = nil
	}
	return v, nil
}

func (s *exactSum) Reset() { s.low, s.hi, s.reach, s.seen = s.low[:0], nil, 0, seen{} }

func (s *exactSum) Release() {
	s.Reset()
	s.low = pages.Release(s.low)
}

func (s *exactSum) MemorySize() int64 { return int64(8 * (cap(s.low) + cap(s.hi))) }
