package parquet

import (
	"math"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// extremes are the least and the greatest of a chunk's values.
type extremes struct {
	least, most vec.Value
	seen        bool
}

// add takes in the values of v, which is flat, not empty, and has no NULL.
func (e *extremes) add(v *vec.Vector) {
	least, most := extremesOf(v)
	if !e.seen || least.Compare(e.least) < 0 {
		e.least = least
	}
	if !e.seen || most.Compare(e.most) > 0 {
		e.most = most
	}
	e.seen = true
}

func extremesOf(v *vec.Vector) (least, most vec.Value) {
	lo, hi := 0, 0
	switch {
	case v.Type.IsBytes():
		for row := range v.Words {
			if s := v.Str(row); s < v.Str(lo) {
				lo = row
			} else if s > v.Str(hi) {
				hi = row
			}
		}
	case v.Type.IsFloat():
		from, to := int64(math.MaxInt64), int64(math.MinInt64)
		for _, word := range v.Words {
			from, to = min(from, vec.FloatOrder(word)), max(to, vec.FloatOrder(word))
		}
		return vec.WordValue(v.Type, vec.OrderFloat(from)), vec.WordValue(v.Type, vec.OrderFloat(to))
	case v.Hi == nil:
		from, to := simd.MinMax(v.Words)
		return vec.WordValue(v.Type, from), vec.WordValue(v.Type, to)
	default:
		for row := range v.Words {
			if digits := v.Digits(row); digits.Compare(v.Digits(lo)) < 0 {
				lo = row
			} else if digits.Compare(v.Digits(hi)) > 0 {
				hi = row
			}
		}
	}
	return v.Value(lo), v.Value(hi)
}

// statistics leaves out bounds that are long, and those of a chunk with a NaN, on whose place readers disagree.
func (e *extremes) statistics(physical format.Type, nulls int64) statistics {
	s := statistics{NullCount: thrift.New(nulls)}
	if !e.seen || max(len(e.least.Str), len(e.most.Str)) > maxBoundBytes {
		return s
	}
	if e.most.Type.IsFloat() {
		if math.IsNaN(e.most.Float()) {
			return s
		}
		s.NaNCount = thrift.New(int64(0))
		// The format wants a bound of zero to cover both zeros.
		if e.least.Float() == 0 {
			e.least.Word = math.MinInt64
		}
		if e.most.Float() == 0 {
			e.most.Word = 0
		}
	}
	plain := func(value vec.Value) thrift.Null[string] {
		if value.Type.IsBytes() {
			return thrift.New(value.Str)
		}
		v := vec.New(value.Type)
		v.AppendValue(value)
		return thrift.New(string(appendPlain(nil, physical, v)))
	}
	s.MinValue, s.MaxValue = plain(e.least), plain(e.most)
	return s
}
