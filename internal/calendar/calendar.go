// Package calendar is the arithmetic of the proleptic Gregorian calendar, on
// days and microseconds since 1970-01-01. Years are astronomical: 0 is 1 BC.
package calendar

import "github.com/steledb/stele/internal/vec"

// Lengths in microseconds.
const (
	Millisecond = 1000
	Second      = 1000 * Millisecond
	Minute      = 60 * Second
	Hour        = 60 * Minute
	Day         = vec.MicrosPerDay
)

// MaxYear bounds the years, either side of 0, that Days takes. It lies a little
// beyond the range of DATE, so a caller can check the result instead.
const MaxYear = 300000

// The conversions count from the 1st of March of a year so early that every
// count is positive: unsigned division by a constant is one multiplication,
// and a leap day falls at the end of its year.
const (
	daysPerEra = 146097 // 400 years
	shiftYears = 800 * 400
	shiftDays  = 800*daysPerEra + 719468
)

// Civil returns the year, month and day of a date.
func Civil(days int64) (year, month, day int64) {
	quarters := 4*uint32(days+shiftDays) + 3
	inCentury := quarters%daysPerEra | 3
	inYear := inCentury % 1461 / 4
	fromMarch := (5*inYear + 2) / 153
	wraps := (fromMarch + 6) / 16 // 1 in January and February
	year = int64(100*(quarters/daysPerEra)+inCentury/1461+wraps) - shiftYears
	return year, int64(fromMarch + 3 - 12*wraps), int64(inYear - (153*fromMarch+2)/5 + 1)
}

// Days returns the date of a year, a month from 1 to 12, and a day.
func Days(year, month, day int64) int64 {
	wraps := uint64(14-month) / 12
	y := uint64(year+shiftYears) - wraps
	inYear := (153*(uint64(month)+12*wraps-3) + 2) / 5
	return int64(365*y+y/4-y/100+y/400+inYear) + day - 1 - shiftDays
}

// Date is Days for parts that nobody has checked. It reports whether they
// name a day in the range of DATE.
func Date(year, month, day int64) (int64, bool) {
	if year < -MaxYear || year > MaxYear || month < 1 || month > 12 || day < 1 || day > 28 && day > MonthDays(year, month) {
		return 0, false
	}
	days := Days(year, month, day)
	return days, days >= vec.MinDate && days <= vec.MaxDate
}

// MonthDays returns the length of a month.
func MonthDays(year, month int64) int64 {
	switch {
	case month != 2:
		return 30 + (month+month>>3)&1
	case year%4 == 0 && (year%100 != 0 || year%400 == 0):
		return 29
	}
	return 28
}

// FloorDiv returns a/b rounded down. b is positive.
func FloorDiv(a, b int64) int64 {
	sign := a >> 63
	return int64(uint64(a^sign)/uint64(b)) ^ sign
}

// FloorMod returns what FloorDiv leaves, from 0 to b-1.
func FloorMod(a, b int64) int64 { return a - FloorDiv(a, b)*b }

// Split returns the date of a timestamp and the microseconds since its midnight.
func Split(micros int64) (days, clock int64) {
	days = FloorDiv(micros, Day)
	return days, micros - days*Day
}

// Weekday returns 0 for a Monday, up to 6 for a Sunday.
func Weekday(days int64) int64 { return FloorMod(days+3, 7) }

// YearDay returns the day of the year, from 1.
func YearDay(days int64) int64 {
	year, _, _ := Civil(days)
	return days - Days(year, 1, 1) + 1
}

// ISOWeek returns the ISO 8601 year and week: those of the week's Thursday.
func ISOWeek(days int64) (year, week int64) {
	thursday := days - Weekday(days) + 3
	year, _, _ = Civil(thursday)
	return year, (thursday-Days(year, 1, 1))/7 + 1
}

// AddMonths moves a date by whole months, to the last day of a month that is
// too short. It reports whether the result is in the range of DATE.
func AddMonths(days, months int64) (int64, bool) {
	year, month, day := Civil(days)
	total := year*12 + month - 1 + months
	year, month = FloorDiv(total, 12), FloorMod(total, 12)+1
	return Date(year, month, min(day, MonthDays(year, month)))
}

// Add returns a timestamp plus an interval: months first, then days, then the
// rest. It reports whether the result is in the range of TIMESTAMP.
func Add(micros int64, span vec.Span) (int64, bool) {
	days, clock := Split(micros)
	if span.Months != 0 {
		var ok bool
		if days, ok = AddMonths(days, int64(span.Months)); !ok {
			return 0, false
		}
	}
	spanDays, spanClock := Split(span.Micros)
	carry, clock := Split(clock + spanClock)
	days += int64(span.Days) + spanDays + carry
	if days < vec.MinDate || days > vec.MaxDate {
		return 0, false
	}
	return days*Day + clock, true
}
