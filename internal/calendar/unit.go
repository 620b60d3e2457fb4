package calendar

import (
	"strings"

	"github.com/steledb/stele/internal/vec"
)

// A Unit is a length of time that SQL names.
type Unit uint8

// The units, shortest first.
const (
	Microseconds Unit = iota
	Milliseconds
	Seconds
	Minutes
	Hours
	WholeDays
	Weeks
	Months
	Quarters
	Years
	Decades
	Centuries
	Millennia
)

var units = [...]struct {
	span  vec.Span
	names string // the first is the usual one
}{
	Microseconds: {vec.Span{Micros: 1}, "microsecond microseconds us usec usecs"},
	Milliseconds: {vec.Span{Micros: Millisecond}, "millisecond milliseconds ms msec msecs"},
	Seconds:      {vec.Span{Micros: Second}, "second seconds s sec secs"},
	Minutes:      {vec.Span{Micros: Minute}, "minute minutes m min mins"},
	Hours:        {vec.Span{Micros: Hour}, "hour hours h hr hrs"},
	WholeDays:    {vec.Span{Days: 1}, "day days d"},
	Weeks:        {vec.Span{Days: 7}, "week weeks w"},
	Months:       {vec.Span{Months: 1}, "month months mon mons"},
	Quarters:     {vec.Span{Months: 3}, "quarter quarters qtr"},
	Years:        {vec.Span{Months: 12}, "year years y yr yrs"},
	Decades:      {vec.Span{Months: 120}, "decade decades"},
	Centuries:    {vec.Span{Months: 1200}, "century centuries"},
	Millennia:    {vec.Span{Months: 12000}, "millennium millennia millenniums"},
}

var unitsByName = func() map[string]Unit {
	byName := make(map[string]Unit)
	for i, unit := range units {
		for name := range strings.FieldsSeq(unit.names) {
			byName[name] = Unit(i)
		}
	}
	return byName
}()

// ParseUnit returns the unit with a name, a plural or an abbreviation, in any letter case.
func ParseUnit(name string) (Unit, bool) {
	unit, ok := unitsByName[strings.ToLower(name)]
	return unit, ok
}

// String returns the unit's usual name.
func (u Unit) String() string {
	name, _, _ := strings.Cut(units[u].names, " ")
	return name
}

// Span returns the length of one unit.
func (u Unit) Span() vec.Span { return units[u].span }

// Truncate returns the first day of the unit, a day or longer, that holds a
// date. Weeks start on Monday, and centuries and millennia in a year that ends in 1.
func (u Unit) Truncate(days int64) int64 {
	switch u {
	case WholeDays:
		return days
	case Weeks:
		return days - Weekday(days)
	}
	year, month, day := Civil(days)
	switch u {
	case Months:
		return days - day + 1
	case Quarters:
		return Days(year, (month-1)/3*3+1, 1)
	case Decades:
		year -= FloorMod(year, 10)
	case Centuries:
		year -= FloorMod(year-1, 100)
	case Millennia:
		year -= FloorMod(year-1, 1000)
	}
	return Days(year, 1, 1)
}
