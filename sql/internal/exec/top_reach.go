package exec

import (
	"context"
	"math"
	"math/bits"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// A reacher rules out, by one word of each, the values that come after a top-N's last.
type reacher struct {
	keep       vec.Bitmap
	flat, last vec.Vector
	words      []int64
}

// mark marks at least the values that are NULL or do not come after row at of limit.
func (r *reacher) mark(values, limit *vec.Vector, at int, descending bool) vec.Bitmap {
	r.keep = r.keep.All(values.Len())
	r.last.Slice(limit, at, at+1)
	if values = values.Flat(&r.flat); limit.IsNull(at) || limit.Hi != nil || values.Hi != nil {
		return r.keep
	}
	lo, hi := int64(math.MinInt64), r.orderOf(&r.last)[0]
	if descending {
		lo, hi = hi, math.MaxInt64
	}
	simd.Between(r.keep, r.orderOf(values), lo, hi)
	r.keep.Or(values.Nulls)
	return r.keep
}

// orderOf returns words that never fall as a flat vector's values rise, valid until the next call.
func (r *reacher) orderOf(v *vec.Vector) []int64 {
	if isWords(v) {
		return v.Words
	}
	r.words = vec.Resize(r.words, len(v.Words))
	if v.Type.IsFloat() {
		for row, word := range v.Words {
			r.words[row] = vec.FloatOrder(word)
		}
		return r.words
	}
	for row, view := range v.Words {
		r.words[row] = int64(bits.ReverseBytes64(vec.HeadWord(v.Data, view))) ^ math.MinInt64
	}
	return r.words
}

// rowTest returns a scan's test of single rows, or nil if that would spare none of its outputs.
func (h rankHint) rowTest(ctx context.Context, outputs int) *rowTest {
	if h.threshold == nil {
		return nil
	}
	t := &rowTest{term: -1, columns: columnsOf(h.formula), bar: h.threshold}
	if len(t.columns) == 0 || len(t.columns) >= outputs {
		return nil
	}
	var reach reacher
	var program *expr.Program
	t.selectRows = func(in *vec.Batch) (vec.Bitmap, error) {
		if program == nil {
			program = expr.NewProgramContext(ctx, []*expr.Expr{h.formula}, t.columns)
		}
		if keys, err := program.Run(in); err == nil {
			return reach.mark(keys.Cols[0], h.last, 0, h.order.Descending), nil
		}
		return reach.keep.All(in.Rows), nil // The row that failed may yet be filtered out.
	}
	return t
}
