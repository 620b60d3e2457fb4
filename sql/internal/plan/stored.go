package plan

import (
	"math"

	"github.com/steledb/stele/index"
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

// storedSpread describes a table's column from the statistics of its tablets.
func storedSpread(tablets index.Tablets, column expr.ColumnID) spread {
	rows := max(float64(tablets.Totals().Rows), 1)
	s := spread{distinct: rows, rows: rows, lo: math.Inf(1), hi: math.Inf(-1)}
	if column == rel.RowID {
		return s
	}
	var sum, most, widths float64
	whole := false
	for meta := range tablets.All() {
		stats := meta.Column(column)
		if stats == nil {
			continue
		}
		s.nulls += float64(stats.Nulls) / rows
		distinct := float64(stats.Distinct)
		if distinct == 0 {
			distinct = float64(meta.Rows - stats.Nulls)
		}
		lo, ranged := valuePosition(stats.Min)
		if hi, ok := valuePosition(stats.Max); ok && ranged {
			s.ranged, s.lo, s.hi = true, min(s.lo, lo), max(s.hi, hi)
			widths += hi - lo + 1
			whole = !stats.Type.IsFloat()
		}
		sum, most = sum+distinct, max(most, distinct)
	}
	// Tablets whose ranges overlap are taken to share their values, except as far
	// as each one's values are unique, which suggests that all are.
	shared := most
	if s.ranged {
		shared = max(most, sum*min((s.hi-s.lo+1)/widths, 1))
	}
	uniqueness := sum / rows
	s.distinct = shared + (sum-shared)*uniqueness*uniqueness
	if whole {
		s.distinct = min(s.distinct, s.hi-s.lo+1)
	}
	s.distinct = max(s.distinct, 1)
	return s
}

// position places a constant on the line of its type's values.
func position(e *expr.Expr) (float64, bool) {
	if e.Op != expr.OpConst {
		return 0, false
	}
	return valuePosition(e.Value)
}

func valuePosition(v vec.Value) (float64, bool) {
	wide := func(n vec.Int128) float64 {
		if low := int64(n.Lo); n.Hi == low>>63 {
			return float64(low)
		}
		return math.Ldexp(float64(n.Hi), 64) + float64(n.Lo)
	}
	switch {
	case v.Null || v.Type.IsBytes():
		return 0, false
	case v.Type.IsFloat():
		return v.Float(), math.Abs(v.Float()) < math.MaxFloat32
	case v.Type.Kind == vec.Interval:
		return wide(v.Span().Length()), true
	case v.Type.Kind == vec.Numeric:
		return wide(v.Digits()), true
	}
	return float64(v.Word), true
}
