package exec

import (
	"context"
	"math"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// A reacher rules out, by one word of each, the values that come after a top-N's last.
type reacher struct {
	keep  vec.Bitmap
	last  vec.Vector
	words orderWords
}

// mark marks at least the values that do not come after row at of limit.
func (r *reacher) mark(values, limit *vec.Vector, at int, order vec.Order) vec.Bitmap {
	r.last.Slice(limit, at, at+1)
	last := r.words.of(&r.last, order, nil)[0]
	r.keep = r.keep.Sized(values.Len())
	simd.Between(r.keep, r.words.of(values, order, nil), math.MinInt64, last)
	return r.keep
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
			return reach.mark(keys.Cols[0], h.last, 0, h.order), nil
		}
		return reach.keep.All(in.Rows), nil // The row that failed may yet be filtered out.
	}
	return t
}
