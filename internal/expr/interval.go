package expr

import (
	"math"
	"slices"

	"github.com/steledb/stele/internal/calendar"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

func intervalFuncs() []Func {
	// Adding months does not keep order: the last days of a long month all land on one day.
	shifts := risesBy(false, func(v vec.Value) bool { return v.Span().Months == 0 })
	return slices.Concat(
		[]Func{
			{Name: "+", takes: returns(interval, interval, interval), kernel: spanning(addSpans(1))},
			{Name: "-", takes: returns(interval, interval, interval), kernel: spanning(addSpans(-1))},
			{Name: "-", takes: returns(interval, interval), expand: func(args []*Expr) (*Expr, error) {
				return Call("-", Const(vec.IntervalValue(vec.Span{})), args[0])
			}},
			{Name: "*", takes: returns(interval, interval, double), kernel: spanning(multiplySpan)},
			{Name: "*", takes: returns(interval, double, interval), expand: swapped("*")},
			{Name: "/", takes: returns(interval, interval, double), kernel: spanning(divideSpan)},
			{Name: "-", takes: returns(interval, timestampTZ, timestampTZ), kernel: spanning(elapsed)},
			{Name: "age", takes: returns(interval, timestampTZ, timestampTZ), kernel: spanning(age)},
			{Name: "age", takes: returns(interval, timestampTZ), expand: func(args []*Expr) (*Expr, error) {
				return Call("age", nowAs(date), args[0])
			}},
		},
		forTimestamps(func(t vec.Type) Func {
			return Func{Name: "+", takes: returns(t, t, interval), kernel: shifting(1), traits: keepsConst, rises: shifts}
		}),
		forTimestamps(func(t vec.Type) Func {
			return Func{Name: "-", takes: returns(t, t, interval), kernel: shifting(-1), traits: keepsConst, rises: shifts}
		}),
		forTimestamps(func(t vec.Type) Func { return Func{Name: "+", takes: returns(t, interval, t), expand: swapped("+")} }),
	)
}

// spanning returns the kernel of a function whose result is an INTERVAL.
func spanning(f func(r row) (vec.Span, error)) kernel {
	return func(out *vec.Vector, args []*vec.Vector) error {
		for i := range out.Words {
			span, err := f(row{args, i})
			if err != nil {
				return err
			}
			out.Words[i], out.Hi[i] = span.Words()
		}
		return nil
	}
}

func makeSpan(months, days, micros int64, ok bool) (vec.Span, error) {
	if !ok || months != int64(int32(months)) || days != int64(int32(days)) {
		return vec.Span{}, overflow(interval)
	}
	return vec.Span{Months: int32(months), Days: int32(days), Micros: micros}, nil
}

// addSpan returns a + sign*b.
func addSpan(a, b vec.Span, sign int64) (vec.Span, error) {
	micros, ok := addWords(a.Micros, b.Micros)
	if sign < 0 {
		micros, ok = subtractWords(a.Micros, b.Micros)
	}
	return makeSpan(int64(a.Months)+sign*int64(b.Months), int64(a.Days)+sign*int64(b.Days), micros, ok)
}

func addSpans(sign int64) func(r row) (vec.Span, error) {
	return func(r row) (vec.Span, error) { return addSpan(r.span(0), r.span(1), sign) }
}

func multiplySpan(r row) (vec.Span, error) {
	span, factor := r.span(0), r.float(1)
	if n := int64(factor); math.Abs(factor) <= math.MaxInt32 && float64(n) == factor {
		micros, ok := multiplyChecked(span.Micros, n)
		return makeSpan(int64(span.Months)*n, int64(span.Days)*n, micros, ok)
	}
	return spill(float64(span.Months)*factor, float64(span.Days)*factor, float64(span.Micros)*factor)
}

func divideSpan(r row) (vec.Span, error) {
	span, divisor := r.span(0), r.float(1)
	if divisor == 0 {
		return span, errDivisionByZero
	}
	return spill(float64(span.Months)/divisor, float64(span.Days)/divisor, float64(span.Micros)/divisor)
}

// spill turns a fraction of a month into days, and a fraction of a day into time.
func spill(months, days, micros float64) (vec.Span, error) {
	wholeMonths, partMonth := math.Modf(months)
	wholeDays, partDay := math.Modf(days)
	monthDays, partOfMonthDay := math.Modf(math.Round(partMonth*30*1e6) / 1e6)
	rest := math.Round((partDay + partOfMonthDay) * calendar.Day)
	carried := math.Trunc(rest / calendar.Day)
	micros = math.RoundToEven(micros + rest - carried*calendar.Day)
	ok := max(math.Abs(months), math.Abs(days), math.Abs(micros)) < 1<<63
	return makeSpan(int64(wholeMonths), int64(wholeDays+monthDays+carried), int64(micros), ok)
}

func elapsed(r row) (vec.Span, error) {
	micros, ok := subtractWords(r.word(0), r.word(1))
	return makeSpan(0, micros/calendar.Day, micros%calendar.Day, ok)
}

// age subtracts field by field, and borrows days from the earlier date's month.
func age(r row) (vec.Span, error) {
	later, earlier, sign := r.word(0), r.word(1), int64(1)
	if later < earlier {
		later, earlier, sign = earlier, later, -1
	}
	toDate, toClock := calendar.Split(later)
	fromDate, fromClock := calendar.Split(earlier)
	toYear, toMonth, toDay := calendar.Civil(toDate)
	fromYear, fromMonth, fromDay := calendar.Civil(fromDate)
	months, days, clock := (toYear-fromYear)*12+toMonth-fromMonth, toDay-fromDay, toClock-fromClock
	if clock < 0 {
		days, clock = days-1, clock+calendar.Day
	}
	if days < 0 {
		months, days = months-1, days+calendar.MonthDays(fromYear, fromMonth)
	}
	return makeSpan(sign*months, sign*days, sign*clock, true)
}

// shifting returns the kernel of a timestamp plus sign times an interval.
func shifting(sign int64) kernel {
	return func(out *vec.Vector, args []*vec.Vector) error {
		src, spans := args[0], args[1]
		srcStep, spanStep := stride(src), stride(spans)
		for i := range out.Words {
			span, err := addSpan(vec.Span{}, vec.SpanOf(spans.Words[i&spanStep], spans.Hi[i&spanStep]), sign)
			if err != nil || i == 0 && spanStep == 0 && shiftAll(out, src, span) {
				return err
			}
			var ok bool
			if out.Words[i], ok = calendar.Add(src.Words[i&srcStep], span); !ok {
				return overflow(out.Type)
			}
		}
		return nil
	}
}

// shiftAll adds a span of fixed length, if src's bounds prove that safe.
func shiftAll(out, src *vec.Vector, span vec.Span) bool {
	length := span.Length()
	by := int64(length.Lo)
	result, ok := addBounds(boundsOf(src), bounds{by, by})
	if span.Months != 0 || !length.IsInt64() || !ok || !result.fit(out.Type) {
		return false
	}
	simd.Affine(out.Words, src.Words, 1, by)
	out.SetBounds(result.lo, result.hi)
	return true
}
