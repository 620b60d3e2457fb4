package agg

import (
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
)

// average has no state: it is a sum over a count, which other calls may share.
const average = "avg"

func expandAverage(given []*expr.Expr, emit func(*Call) *expr.Expr) (*expr.Expr, error) {
	args, _, err := bindSum(given)
	if err == nil && args[0].Type.Kind == vec.Real {
		args[0], err = asDouble(args[0])
	}
	if err != nil {
		return nil, callError(average, given, err)
	}
	sum, err := Expand("sum", args, emit)
	if err != nil {
		return nil, err
	}
	count, err := Expand("count", args, emit)
	if err != nil {
		return nil, err
	}
	if sum.Type.Kind != vec.Interval {
		if sum, err = asDouble(sum); err != nil {
			return nil, err
		}
	}
	// Where the count is 0 the sum is NULL, so this never divides by zero.
	return expr.Call("/", sum, count)
}
