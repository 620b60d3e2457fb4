package index

import (
	"math"

	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/tablet"
)

// outsideRows is the fewest rows that can have no NULL, some, or nothing else.
const outsideRows = 2

// OutsideStats returns statistics for MayPass that promise no more than is
// given: least and most may be nil, and neither of noNull and allNull set.
func OutsideStats(t vec.Type, least, most *vec.Value, noNull, allNull bool) tablet.Stats {
	stats := tablet.Stats{Min: lowest(t), NoMax: true, Nulls: 1}
	if least != nil {
		stats.Min = *least
		if most != nil {
			stats.Max, stats.NoMax = *most, false
		}
	}
	if noNull {
		stats.Nulls = 0
	} else if allNull {
		stats.Nulls = outsideRows
	}
	return stats
}

func lowest(t vec.Type) vec.Value {
	switch {
	case t.IsBytes():
		return vec.Value{Type: t}
	case t.IsFloat():
		return vec.WordValue(t, vec.FloatWord(math.Inf(-1)))
	case t.Kind == vec.Numeric:
		return vec.NumericValue(t, vec.Pow10(vec.MaxPrecision).Neg())
	}
	return vec.WordValue(t, math.MinInt64)
}

// MayPass reports whether rows that are in no tablet may hold one that passes.
// columns has OutsideStats for each that the filter uses, in order of id.
func (f *Filter) MayPass(columns []tablet.ColumnMeta) bool {
	_, ok := f.judge(&Zone{Table: f.table, Tablet: &tablet.Meta{Rows: outsideRows, Columns: columns}}, 1<<len(f.Terms)-1)
	return ok
}
