package agg

import (
	"errors"
	"fmt"
	"math"

	"github.com/steledb/stele/internal/calendar"
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
)

func bindMedian(args []*expr.Expr) ([]*expr.Expr, vec.Type, error) {
	args, err := typedArgs(args, vec.DoubleType)
	if err != nil {
		return nil, vec.Type{}, err
	}
	return bindPercentileCont(append(args, expr.Const(vec.DoubleValue(0.5))))
}

func bindPercentileCont(args []*expr.Expr) ([]*expr.Expr, vec.Type, error) {
	args, t, err := bindPercentileDisc(args)
	switch {
	case err != nil || t.IsTimestamp() || t.Kind == vec.Interval:
		return args, t, err
	case t.Kind == vec.Date:
		args[0], err = expr.Cast(args[0], vec.TimestampType)
		return args, vec.TimestampType, err
	case t.Kind == vec.Numeric:
		args[0], err = asDouble(args[0])
	case !t.IsNumber():
		err = errors.New("it takes numbers, dates, timestamps or intervals; percentile_disc takes any type")
	}
	return args, vec.DoubleType, err
}

func bindPercentileDisc(args []*expr.Expr) ([]*expr.Expr, vec.Type, error) {
	args, err := typedArgs(args, vec.DoubleType, vec.DoubleType)
	if err != nil {
		return nil, vec.Type{}, err
	}
	args[1], err = asDouble(args[1])
	return args, args[0].Type, err
}

// A pick returns the value that lies fraction of the way through the sorted rows of v.
type pick func(result vec.Type, v *vec.Vector, rows []int32, fraction float64) vec.Value

func newPercentile(pick pick) func(*Call) State {
	return func(c *Call) State {
		var order vec.Order
		if len(c.OrderBy) > 0 && c.Func.Name != "median" {
			order = c.OrderBy[0].Order
		}
		finish := func(result *vec.Vector, inputs []*vec.Vector, rows []int32) error {
			fraction := inputs[1].Value(int(rows[0]))
			switch f := fraction.Float(); {
			case fraction.Null:
				result.AppendValue(vec.NullValue(c.Type))
			case f >= 0 && f <= 1:
				result.AppendValue(pick(c.Type, inputs[0], rows, f))
			default:
				return fmt.Errorf("%s: the fraction %v is not between 0 and 1", c.Func.Name, f)
			}
			return nil
		}
		return &holistic{result: c.Type, order: []inputOrder{{0, order}}, finish: finish}
	}
}

func nearest(_ vec.Type, v *vec.Vector, rows []int32, fraction float64) vec.Value {
	return v.Value(int(rows[max(int(math.Ceil(fraction*float64(len(rows))))-1, 0)]))
}

func interpolated(result vec.Type, v *vec.Vector, rows []int32, fraction float64) vec.Value {
	at := fraction * float64(len(rows)-1)
	below, above := v.Words[rows[int(at)]], v.Words[rows[int(math.Ceil(at))]]
	share := at - math.Floor(at)
	if result.Kind == vec.Interval {
		return betweenSpans(v.Value(int(rows[int(at)])).Span(), v.Value(int(rows[int(math.Ceil(at))])).Span(), share)
	}
	if result.IsTimestamp() {
		return vec.WordValue(result, below+int64(math.Round(share*(float64(above)-float64(below)))))
	}
	lo, hi := float64(below), float64(above)
	if v.Type.IsFloat() {
		lo, hi = vec.WordFloat(below), vec.WordFloat(above)
	}
	if lo == hi {
		return vec.DoubleValue(lo)
	}
	return vec.DoubleValue(lo + share*(hi-lo))
}

// betweenSpans moves each field share of the way from lo to hi. A part of a month becomes days, and a part of a day time.
func betweenSpans(lo, hi vec.Span, share float64) vec.Value {
	months, partMonth := math.Modf(share * (float64(hi.Months) - float64(lo.Months)))
	days, partDay := math.Modf(share*(float64(hi.Days)-float64(lo.Days)) + 30*partMonth)
	micros := math.Round(share*(float64(hi.Micros)-float64(lo.Micros)) + partDay*calendar.Day)
	return vec.IntervalValue(vec.Span{Months: lo.Months + int32(months), Days: lo.Days + int32(days), Micros: lo.Micros + int64(micros)})
}
