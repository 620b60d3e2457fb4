package expr

import (
	"errors"
	"fmt"
	"strings"

	"github.com/steledb/stele/internal/calendar"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// A field is something that EXTRACT takes from a date, a timestamp or an interval.
type field struct {
	// ofDate is the field of a date, which holds for one unit.
	ofDate func(days int64) int64
	unit   calendar.Unit
	// Else the field is the time since the last multiple of period, in steps.
	step, period int64
	fractional   bool // the result is a DOUBLE PRECISION
	rises        bool
	ofSpan       func(s vec.Span) int64 // for a field of the calendar; nil if an interval has none
}

// yearOf skips the year 0, as the calendar does.
func yearOf(days int64) int64 {
	year, _, _ := calendar.Civil(days)
	return year - bit(year < 1)
}

func monthOf(days int64) int64 {
	_, month, _ := calendar.Civil(days)
	return month
}

// ageOf returns the field that counts centuries or millennia, of which there is no 0th.
func ageOf(unit calendar.Unit) field {
	years := int64(unit.Span().Months / 12)
	return field{unit: unit, rises: true, ofSpan: spanYears(years), ofDate: func(days int64) int64 {
		year := yearOf(days)
		if year < 0 {
			return (year - years + 1) / years
		}
		return (year + years - 1) / years
	}}
}

func spanYears(years int64) func(vec.Span) int64 {
	return func(s vec.Span) int64 { return int64(s.Months) / 12 / years }
}

var fields = map[string]field{
	"millennium": ageOf(calendar.Millennia),
	"century":    ageOf(calendar.Centuries),
	"decade": {unit: calendar.Decades, rises: true, ofSpan: spanYears(10), ofDate: func(days int64) int64 {
		year, _, _ := calendar.Civil(days)
		return calendar.FloorDiv(year, 10)
	}},
	"year": {unit: calendar.Years, rises: true, ofDate: yearOf, ofSpan: spanYears(1)},
	"quarter": {
		unit:   calendar.Quarters,
		ofDate: func(days int64) int64 { return (monthOf(days) + 2) / 3 },
		ofSpan: func(s vec.Span) int64 { return int64(s.Months%12/3 + 1) },
	},
	"month": {unit: calendar.Months, ofDate: monthOf, ofSpan: func(s vec.Span) int64 { return int64(s.Months % 12) }},
	"isoyear": {unit: calendar.Weeks, rises: true, ofDate: func(days int64) int64 {
		year, _ := calendar.ISOWeek(days)
		return year - bit(year < 1)
	}},
	"week": {unit: calendar.Weeks, ofDate: func(days int64) int64 {
		_, week := calendar.ISOWeek(days)
		return week
	}},
	"day": {unit: calendar.WholeDays, ofSpan: func(s vec.Span) int64 { return int64(s.Days) }, ofDate: func(days int64) int64 {
		_, _, day := calendar.Civil(days)
		return day
	}},
	"doy":         {unit: calendar.WholeDays, ofDate: calendar.YearDay},
	"dow":         {unit: calendar.WholeDays, ofDate: func(days int64) int64 { return calendar.Weekday(days + 1) }},
	"isodow":      {unit: calendar.WholeDays, ofDate: func(days int64) int64 { return calendar.Weekday(days) + 1 }},
	"hour":        {step: calendar.Hour, period: calendar.Day},
	"minute":      {step: calendar.Minute, period: calendar.Hour},
	"second":      {step: calendar.Second, period: calendar.Minute, fractional: true},
	"millisecond": {step: calendar.Millisecond, period: calendar.Minute, fractional: true},
	"microsecond": {step: 1, period: calendar.Minute},
	"epoch":       {step: calendar.Second, fractional: true, rises: true},
}

var fieldAliases = map[string]string{"dayofweek": "dow", "dayofyear": "doy", "dayofmonth": "day", "weekofyear": "week"}

func findField(name string) (field, bool) {
	name = strings.ToLower(name)
	if unit, ok := calendar.ParseUnit(name); ok {
		name = unit.String()
	} else if alias, ok := fieldAliases[name]; ok {
		name = alias
	}
	f, ok := fields[name]
	return f, ok
}

func extractFuncs() []Func {
	funcs := forTimestamps(func(t vec.Type) Func {
		return Func{Name: "extract", takes: extractSignature(t), configure: extractor, settings: []int{0}, traits: total, rises: func(e *Expr, _ int) bool {
			f, _ := findField(e.Args[0].Value.Str)
			return f.rises
		}}
	}, date)
	funcs = append(funcs, Func{Name: "extract", takes: extractSignature(interval), configure: spanExtractor, settings: []int{0}, traits: total})
	funcs = append(funcs, Func{Name: "extract", takes: unchecked(2), expand: func(args []*Expr) (*Expr, error) {
		if args[0].IsConst() {
			return nil, noSuchForm("extract", args)
		}
		return nil, errors.New("the part that EXTRACT or date_part takes must be a constant, since it decides the result's type")
	}})
	for name := range strings.FieldsSeq("year quarter month week day hour minute second epoch isodow dayofweek dayofyear dayofmonth weekofyear") {
		funcs = append(funcs, Func{Name: name, takes: unchecked(1), expand: func(args []*Expr) (*Expr, error) {
			return Call("extract", Const(vec.TextValue(name)), args[0])
		}})
	}
	return funcs
}

func extractSignature(t vec.Type) signature {
	return func(args []*Expr) ([]vec.Type, vec.Type, bool) {
		params, result, ok := returns(bigint, varchar, t)(args)
		// A parameter that arrives as text may hold a time of day and a zone.
		if !ok || !args[0].IsConst() || args[1].Type.Kind == vec.Unknown && !args[1].IsConst() && t != timestampTZ {
			return nil, result, false
		}
		if f, _ := findField(args[0].Value.Str); f.fractional {
			result = double
		}
		return params, result, true
	}
}

func extractor(_ *Expr, settings []string) (kernel, error) {
	f, ok := findField(settings[0])
	switch {
	case !ok:
		return nil, fmt.Errorf("cannot extract %.60q; use year, quarter, month, week, day, dow, doy, hour, minute, second or epoch, among others", settings[0])
	case f.ofDate == nil:
		return f.fromClock, nil
	}
	m := &dayMapper{f: f.ofDate, period: f.unit.Truncate}
	return func(out *vec.Vector, args []*vec.Vector) error {
		m.run(out, args[1])
		return nil
	}, nil
}

func (f field) fromClock(out *vec.Vector, args []*vec.Vector) error {
	src, words := args[1], out.Words
	switch {
	case src.Type.Kind == vec.Date:
		simd.Affine(words, src.Words, calendar.Day*bit(f.period == 0), 0)
	case f.period == 0:
		copy(words, src.Words)
	default:
		boundsOf(src).divideDown(words, src.Words, f.period)
		simd.Affine(words, words, f.period, 0)
		simd.Sub(words, src.Words, words)
	}
	if f.fractional {
		for i, micros := range words {
			words[i] = vec.FloatWord(float64(micros) / float64(f.step))
		}
		return nil
	}
	bounds{0, f.period - 1}.divideDown(words, words, f.step)
	out.SetBounds(0, f.period/f.step-1)
	return nil
}

func spanExtractor(_ *Expr, settings []string) (kernel, error) {
	f, ok := findField(settings[0])
	if !ok || f.ofDate != nil && f.ofSpan == nil {
		return nil, fmt.Errorf("cannot extract %.60q from an INTERVAL; use year, month, day, hour, minute, second or epoch, among others", settings[0])
	}
	return computing(func(r row) (int64, error) {
		switch s := r.span(1); {
		case f.ofSpan != nil:
			return f.ofSpan(s), nil
		case f.period == 0:
			days := float64(s.Months/12)*365.25 + float64(s.Months%12)*30 + float64(s.Days)
			return vec.FloatWord(days*86400 + float64(s.Micros)/calendar.Second), nil
		case f.fractional:
			return vec.FloatWord(float64(s.Micros%f.period) / float64(f.step)), nil
		case f.period == calendar.Day: // an interval's hours do not wrap
			return s.Micros / f.step, nil
		default:
			return s.Micros % f.period / f.step, nil
		}
	}), nil
}
