package text

import (
	"math"
	"strconv"
	"strings"

	"github.com/steledb/stele/internal/calendar"
	"github.com/steledb/stele/internal/vec"
)

// ParseInterval reads amounts with units ("1 year 2.5 days", "90s"), a time
// ("-04:05:06"), a final "ago", or the ISO 8601 form ("P1DT2H"). A number
// without a unit is days before a time, else seconds.
func ParseInterval(b []byte) (vec.Span, error) {
	s := spanScanner{scanner: scanner{rest: trim(b)}}
	if s.take('P') {
		s.iso()
	} else {
		s.take('@')
		s.fields()
	}
	s.check(s.months == int64(int32(s.months)) && s.days == int64(int32(s.days)) && s.micros.IsInt64(), ErrRange)
	if s.err != nil {
		return vec.Span{}, s.err
	}
	return vec.Span{Months: int32(s.months), Days: int32(s.days), Micros: int64(s.micros.Lo)}, nil
}

type spanScanner struct {
	scanner
	months, days int64
	micros       vec.Int128
}

func (s *spanScanner) fields() {
	for first := true; first || len(s.rest) > 0; first = false {
		s.rest = trim(s.rest)
		if !first && strings.EqualFold(view(s.rest), "ago") {
			s.months, s.days, s.micros = -s.months, -s.days, s.micros.Neg()
			return
		}
		if s.atClock() {
			s.addClock()
			continue
		}
		whole, fraction := s.amount()
		name := s.word()
		switch {
		case name == "" && len(s.rest) == 0:
			name = "second"
		case name == "" && s.atClock():
			name = "day"
		}
		unit, ok := calendar.ParseUnit(name)
		s.check(ok, ErrSyntax)
		s.add(whole, fraction, unit.Span())
		s.take(',')
	}
}

func (s *spanScanner) atClock() bool {
	rest, _ := cutSign(s.rest)
	_, rest = cutDigits(rest)
	return len(rest) > 0 && rest[0] == ':'
}

func (s *spanScanner) addClock() {
	var negative bool
	s.rest, negative = cutSign(s.rest)
	clock := s.clock(10)
	if negative {
		clock = -clock
	}
	s.add(clock, 0, vec.Span{Micros: 1})
}

func (s *spanScanner) iso() {
	letters, units := "YMWD", [...]calendar.Unit{calendar.Years, calendar.Months, calendar.Weeks, calendar.WholeDays}
	for first := true; first || len(s.rest) > 0; first = false {
		if s.take('T') {
			letters, units = "HMS", [...]calendar.Unit{calendar.Hours, calendar.Minutes, calendar.Seconds, 0}
		}
		whole, fraction := s.amount()
		if s.check(len(s.rest) > 0 && strings.IndexByte(letters, s.rest[0]) >= 0, ErrSyntax); s.err == nil {
			unit := units[strings.IndexByte(letters, s.rest[0])]
			s.rest = s.rest[1:]
			s.add(whole, fraction, unit.Span())
		}
	}
}

func (s *spanScanner) amount() (whole int64, fraction float64) {
	var negative bool
	s.rest, negative = cutSign(s.rest)
	digits, rest := cutDigits(trim(s.rest)) // as in "1 month - 1 day"
	var decimals []byte
	if len(rest) > 0 && rest[0] == '.' {
		point := rest
		decimals, rest = cutDigits(rest[1:])
		fraction, _ = ParseFloat(point[:1+len(decimals)]) // a lone point is 0
	}
	s.rest = rest
	s.check(len(digits)+len(decimals) > 0, ErrSyntax)
	if len(digits) > 0 {
		var err error
		whole, err = ParseInt(digits)
		s.check(err == nil, ErrRange)
	}
	if negative {
		return -whole, -fraction
	}
	return whole, fraction
}

// add adds an amount of a unit. A fraction of a year is whole months, and
// fractions of months and days spill into the smaller fields.
func (s *spanScanner) add(whole int64, fraction float64, unit vec.Span) {
	s.check(unit.Micros != 0 || whole >= math.MinInt32 && whole <= math.MaxInt32, ErrRange)
	s.months += whole * int64(unit.Months)
	s.days += whole * int64(unit.Days)
	days := fraction * float64(unit.Days)
	if unit.Months == 1 {
		days = fraction * 30
	} else {
		s.months += int64(math.Round(fraction * float64(unit.Months)))
	}
	s.days += int64(days)
	spill := math.RoundToEven((days-math.Trunc(days))*calendar.Day + fraction*float64(unit.Micros))
	micros, _ := vec.Int128Of(whole).Mul(vec.Int128Of(unit.Micros))
	micros, _ = micros.Add(vec.Int128Of(int64(spill)))
	s.micros, _ = s.micros.Add(micros)
	s.check(max(s.months, s.days) < 1<<60 && min(s.months, s.days) > -1<<60, ErrRange)
}

// AppendInterval appends an interval such as "1 year 2 mons -3 days +04:05:06".
func AppendInterval(dst []byte, span vec.Span) []byte {
	start, afterNegative := len(dst), false
	begin := func(n int64) {
		if len(dst) > start {
			dst = append(dst, ' ')
		}
		if afterNegative && n > 0 {
			dst = append(dst, '+')
		}
		afterNegative = n < 0
	}
	names := [...]string{" year", " mon", " day"}
	for i, n := range [...]int64{int64(span.Months / 12), int64(span.Months % 12), int64(span.Days)} {
		if n == 0 {
			continue
		}
		begin(n)
		dst = append(strconv.AppendInt(dst, n, 10), names[i]...)
		if n != 1 {
			dst = append(dst, 's')
		}
	}
	if span.Micros == 0 && len(dst) > start {
		return dst
	}
	begin(span.Micros)
	if span.Micros < 0 {
		return appendClock(append(dst, '-'), -uint64(span.Micros))
	}
	return appendClock(dst, uint64(span.Micros))
}
