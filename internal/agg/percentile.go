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

type percentileKind bool

const (
	discrete   percentileKind = false
	continuous percentileKind = true
)

// A percentile says which of a group's sorted values a call wants.
type percentile struct {
	call       *Call
	kind       percentileKind
	descending bool
}

func newPercentile(kind percentileKind) func(*Call) State {
	return func(c *Call) State {
		p := percentile{c, kind, len(c.OrderBy) > 0 && c.Func.Name != "median" && c.OrderBy[0].Descending}
		fraction, constant := c.setting()
		if t, f := c.Args[0].Type, fraction.Float(); constant && !fraction.Null && f >= 0 && f <= 1 && !t.IsBytes() && !t.MayBeWide() {
			return &wordPercentile{percentile: p, fraction: f, input: t}
		}
		return &holistic{result: c.Type, order: []inputOrder{{}}, finish: p.ofSorted}
	}
}

// places returns the places of two of n rising values, and how far the
// result lies from the one that comes first in the call's order to the other.
func (p percentile) places(n int, fraction float64) (below, above int, share float64) {
	at := fraction * float64(n-1)
	if p.kind == discrete {
		at = max(math.Ceil(fraction*float64(n))-1, 0)
	}
	below, above, share = int(at), int(math.Ceil(at)), at-math.Floor(at)
	if p.descending {
		return n - 1 - above, n - 1 - below, share
	}
	return below, above, share
}

func (p percentile) ofSorted(result *vec.Vector, inputs []*vec.Vector, rows []int32) error {
	fraction, constant := p.call.setting()
	if !constant {
		fraction = inputs[1].Value(int(rows[0]))
	}
	switch f := fraction.Float(); {
	case fraction.Null:
		result.AppendValue(vec.NullValue(p.call.Type))
	case f >= 0 && f <= 1:
		below, above, share := p.places(len(rows), f)
		result.AppendValue(p.between(inputs[0].Value(int(rows[below])), inputs[0].Value(int(rows[above])), share))
	default:
		return fmt.Errorf("%s: the fraction %v is not between 0 and 1", p.call.Func.Name, f)
	}
	return nil
}

// between returns the result, given the values at the places.
func (p percentile) between(from, to vec.Value, share float64) vec.Value {
	if p.descending {
		from, to = to, from
	}
	switch result := p.call.Type; {
	case p.kind == discrete:
		return from
	case result.Kind == vec.Interval:
		return betweenSpans(from.Span(), to.Span(), share)
	case result.IsTimestamp():
		return vec.WordValue(result, from.Word+int64(math.Round(share*(float64(to.Word)-float64(from.Word)))))
	}
	lo, hi := float64(from.Word), float64(to.Word)
	if from.Type.IsFloat() {
		lo, hi = from.Float(), to.Float()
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
