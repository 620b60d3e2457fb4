package expr

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/steledb/stele/internal/calendar"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

func truncateFuncs() []Func {
	return slices.Concat(
		[]Func{{Name: "date_trunc", takes: truncatesDate, configure: truncator, settings: []int{0}, rises: risesIn(1)}},
		forTimestamps(func(t vec.Type) Func {
			return Func{Name: "date_trunc", takes: returns(t, varchar, t), configure: truncator, settings: []int{0}, rises: risesIn(1)}
		}),
		forTimestamps(func(t vec.Type) Func {
			return Func{Name: "date_bin", takes: optional(1, t, interval, t, t), kernel: bin, traits: keepsConst, rises: risesIn(1)}
		}),
		[]Func{{Name: "date_trunc", takes: returns(timestampTZ, varchar, timestampTZ, varchar), configure: zoneTruncator, settings: []int{0, 2}}},
		[]Func{{Name: "date_diff", takes: returns(bigint, varchar, timestampTZ, timestampTZ), configure: differ, settings: []int{0}}},
	)
}

func truncatesDate(args []*Expr) ([]vec.Type, vec.Type, bool) {
	params, result, ok := returns(timestamp, varchar, date)(args)
	return params, result, ok && args[1].Type.Kind == vec.Date
}

// zoneTruncator truncates the time that a zone's clocks show. Below a day it
// keeps the offset, since a clock time comes twice when the clocks go back.
func zoneTruncator(_ *Expr, settings []string) (kernel, error) {
	unit, unitErr := findUnit(settings[0])
	zone, zoneErr := calendar.LoadZone(settings[1])
	return computing(func(r row) (int64, error) {
		local, ok := calendar.Add(r.word(1), vec.Span{Micros: zone.Offset(r.word(1))})
		start := r.word(1) - calendar.FloorMod(local, int64(unit.Span().Length().Lo))
		if ok && unit >= calendar.WholeDays {
			local, ok = multiplyChecked(unit.Truncate(calendar.FloorDiv(local, calendar.Day)), calendar.Day)
			start = local - zone.LocalOffset(local)
		}
		if !ok || start < vec.MinTimestamp || start > vec.MaxTimestamp {
			return 0, overflow(timestampTZ)
		}
		return start, nil
	}), cmp.Or(unitErr, zoneErr)
}

func findUnit(name string) (calendar.Unit, error) {
	unit, ok := calendar.ParseUnit(name)
	if !ok {
		return unit, fmt.Errorf("unknown unit of time %.60q; use year, quarter, month, week, day, hour, minute or second, among others", name)
	}
	return unit, nil
}

func truncator(e *Expr, settings []string) (kernel, error) {
	unit, err := findUnit(settings[0])
	if e.Args[1].Type.Kind == vec.Date {
		unit = max(unit, calendar.WholeDays)
	}
	m, counts := &dayMapper{f: unit.Truncate, period: unit.Truncate}, new(vec.Vector)
	return func(out *vec.Vector, args []*vec.Vector) error {
		src, length := args[1], int64(calendar.Day)
		counts.Reset(date, len(out.Words))
		if unit > calendar.WholeDays || src.Type.Kind == vec.Date {
			m.run(counts, src)
		} else {
			length = int64(unit.Span().Length().Lo)
			divideDown(counts, src, length)
		}
		if multiplyWords(out, counts, length) != nil {
			return overflow(out.Type)
		}
		return nil
	}, err
}

var errStride = errors.New("the stride of date_bin must be above zero, without months or years; date_trunc takes those")

// binOrigin is where bins start unless told: a Monday.
var binOrigin = calendar.Days(2001, 1, 1) * calendar.Day

func bin(out *vec.Vector, args []*vec.Vector) error {
	strides, src := args[0], args[1]
	origins := []int64{binOrigin}
	if len(args) > 2 {
		origins = args[2].Words
	}
	uniform := len(strides.Words) == 1 && len(origins) == 1
	for i := range out.Words {
		span := vec.SpanOf(strides.Words[i&stride(strides)], strides.Hi[i&stride(strides)])
		length := span.Length()
		width := int64(length.Lo)
		if span.Months != 0 || length.Hi != 0 || width <= 0 {
			return errStride
		}
		phase := calendar.FloorMod(origins[min(i, len(origins)-1)], width)
		if uniform && i == 0 && binAll(out, src, width, phase) {
			return nil
		}
		micros := src.Words[i&stride(src)]
		start, ok := subtractWords(micros, calendar.FloorMod(calendar.FloorMod(micros, width)-phase, width))
		if !ok || start < vec.MinTimestamp {
			return overflow(out.Type)
		}
		out.Words[i] = start
	}
	return nil
}

// binAll bins all rows alike, if src's bounds prove that safe.
func binAll(out, src *vec.Vector, width, phase int64) bool {
	result, ok := subtractBounds(boundsOf(src), bounds{0, width})
	if _, roomy := subtractWords(result.lo, width); !ok || !roomy || !result.fit(out.Type) {
		return false
	}
	simd.Affine(out.Words, src.Words, 1, -phase)
	boundsOf(out).divideDown(out.Words, out.Words, width)
	simd.Affine(out.Words, out.Words, width, phase)
	out.SetBounds(result.lo, result.hi)
	return true
}

// differ counts the starts of a unit that lie after one time, up to and with another.
func differ(_ *Expr, settings []string) (kernel, error) {
	unit, err := findUnit(settings[0])
	months, length := int64(unit.Span().Months), int64(unit.Span().Length().Lo)
	number := func(micros int64) int64 {
		if unit <= calendar.WholeDays {
			return calendar.FloorDiv(micros, length)
		}
		start := unit.Truncate(calendar.FloorDiv(micros, calendar.Day))
		if unit == calendar.Weeks {
			return calendar.FloorDiv(start, 7)
		}
		year, month, _ := calendar.Civil(start)
		return calendar.FloorDiv(year*12+month-1, months)
	}
	return computing(func(r row) (int64, error) {
		count, ok := subtractWords(number(r.word(2)), number(r.word(1)))
		if !ok {
			return 0, overflow(bigint)
		}
		return count, nil
	}), err
}
