package expr

import (
	"fmt"
	"math"
	"strings"

	"github.com/steledb/stele/internal/calendar"
	"github.com/steledb/stele/internal/vec"
)

// monthDays is the length that an interval's month is taken to have.
const monthDays = 30

// spanFuncs make, tidy and print intervals.
func spanFuncs() []Func {
	justifier := func(name string, hours, days bool) Func {
		return Func{Name: name, takes: returns(interval, interval), kernel: spanning(func(r row) (vec.Span, error) { return justify(r.span(0), hours, days) })}
	}
	return []Func{
		{Name: "make_interval", takes: returns(interval, bigint, bigint, bigint, bigint, bigint, bigint, double), kernel: spanning(makeInterval)},
		justifier("justify_hours", true, false), justifier("justify_days", false, true), justifier("justify_interval", true, true),
		{Name: "to_char", takes: returns(varchar, interval, varchar), configure: spanPrinter, settings: []int{1}, traits: costly},
	}
}

func makeInterval(r row) (vec.Span, error) {
	seconds := math.RoundToEven(r.float(6) * calendar.Second)
	ok := math.Abs(seconds) < 1<<63
	plus := func(sum int64, arg int, unit int64) int64 {
		product, fits := multiplyChecked(r.word(arg), unit)
		sum, adds := addWords(sum, product)
		ok = ok && fits && adds
		return sum
	}
	months, days := plus(r.word(1), 0, 12), plus(r.word(3), 2, 7)
	micros := plus(plus(int64(seconds), 4, calendar.Hour), 5, calendar.Minute)
	return makeSpan(months, days, micros, ok)
}

// justify carries hours into days, or days into months, or both, and leaves the fields it touches with one sign.
func justify(s vec.Span, hours, days bool) (vec.Span, error) {
	m, d, micros := int64(s.Months), int64(s.Days), s.Micros
	if hours {
		d, micros = d+micros/calendar.Day, micros%calendar.Day
	}
	if days {
		m, d = m+d/monthDays, d%monthDays
		sign := opposed(m, d)
		if hours && d == 0 {
			sign = opposed(m, micros)
		}
		m, d = m-sign, d+sign*monthDays
	}
	if hours {
		sign := opposed(d, micros)
		d, micros = d-sign, micros+sign*calendar.Day
	}
	return makeSpan(m, d, micros, true)
}

// opposed returns the sign of a if b has the opposite one, else 0.
func opposed(a, b int64) int64 { return bit(a > 0 && b < 0) - bit(a < 0 && b > 0) }

// A spanField is a pattern of to_char that an interval has a value for.
type spanField struct {
	pattern string
	digits  int
	of      func(vec.Span) int64
}

var spanFields = []spanField{
	{"YYYY", 4, func(s vec.Span) int64 { return int64(s.Months / 12) }},
	{"MM", 2, func(s vec.Span) int64 { return int64(s.Months % 12) }},
	{"DD", 2, func(s vec.Span) int64 { return int64(s.Days) }},
	{"HH24", 2, func(s vec.Span) int64 { return s.Micros / calendar.Hour }},
	{"MI", 2, func(s vec.Span) int64 { return s.Micros % calendar.Hour / calendar.Minute }},
	{"SS", 2, func(s vec.Span) int64 { return s.Micros % calendar.Minute / calendar.Second }},
	{"MS", 3, func(s vec.Span) int64 { return s.Micros % calendar.Second / 1000 }},
	{"US", 6, func(s vec.Span) int64 { return s.Micros % calendar.Second }},
}

// cutSpanField returns the field that template starts with, or one without a value for literal text.
func cutSpanField(template string) (field spanField, rest string, ok bool) {
	bare, _ := strings.CutPrefix(template, "FM")
	for _, f := range spanFields {
		if n := len(f.pattern); strings.EqualFold(bare[:min(n, len(bare))], f.pattern) && !strings.HasPrefix(bare, "SSSS") && !strings.HasPrefix(bare, "DDD") {
			if isFraction := f.pattern == "MS" || f.pattern == "US"; len(bare) < len(template) && !isFraction {
				f.digits = 1
			}
			return f, bare[n:], true
		}
	}
	if template[0] == '"' {
		literal, rest, _ := strings.Cut(template[1:], `"`)
		return spanField{pattern: literal}, rest, true
	}
	return spanField{pattern: template[:1]}, template[1:], (template[0]|0x20)-'a' >= 26
}

func spanPrinter(_ *Expr, settings []string) (kernel, error) {
	const longest = 1024
	var fields []spanField
	for rest := settings[0]; rest != ""; {
		field, after, ok := cutSpanField(rest)
		if !ok || len(settings[0]) > longest {
			return nil, fmt.Errorf("the interval template %.60q is not supported at %.10q; use YYYY, MM, DD, HH24, MI, SS, MS and US, and quote other letters", settings[0], rest)
		}
		fields, rest = append(fields, field), after
	}
	return building(func(dst []byte, r row) ([]byte, error) {
		for _, f := range fields {
			if f.of == nil {
				dst = append(dst, f.pattern...)
			} else {
				dst = fmt.Appendf(dst, "%.*d", f.digits, f.of(r.span(0)))
			}
		}
		return dst, nil
	}), nil
}
