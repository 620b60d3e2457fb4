// Package cell turns the text of files into values: it finds the type of a
// column, and how its numbers and dates are spelled.
//
// A value in a local spelling is respelled the plain way and then read by
// package text. Where a value has two readings, as 1.234 and 01/02/2024 do, the
// rest of its column decides, and then the other columns. If nothing does, it is
// an error: there is no default.
//
// Cells come as TEXT vectors whose Data ends in simd.Padding spare bytes.
package cell

import "slices"

// Rules are what is known of the spelling of values before any is seen.
type Rules struct {
	// Decimal is the decimal separator, or 0 to detect it.
	Decimal byte
	// Date and Timestamp, if set, replace the detection of local dates.
	Date, Timestamp *Format
	// PlainNumbers says that numbers have no local spelling.
	PlainNumbers bool
	// NoNullWords says that no word, such as NA, is to be taken for NULL.
	NoNullWords bool
	// Delimiter is the files', which hints at their locale.
	Delimiter byte
	// MixedLocales says that the files are of several, so that no number tells how to read another.
	MixedLocales bool
}

// An order is which of a date's first two numbers is the day.
type order uint8

const (
	unknownOrder order = iota
	dayMonth
	monthDay
	mixedOrder // values contradict each other
)

// A spelling is how one column writes values. A zero field is not known.
type spelling struct {
	decimal byte
	order   order
}

// decide returns the spelling that a column's kinds show, or failing that those
// of all the columns. integral says that the column is declared an integer.
// final says that the kinds are of all the rows, so no other can tell more.
func (r *Rules) decide(column, all kinds, integral, final bool) spelling {
	return spelling{r.decideDecimal(column, all, integral, final), r.decideOrder(column, all)}
}

func (r *Rules) decideDecimal(column, all kinds, integral, final bool) byte {
	const shows, unclear = showsPoint | showsComma, maybePoint | maybeComma
	switch {
	case r.PlainNumbers:
		return '.'
	case r.Decimal != 0:
		return r.Decimal
	case r.MixedLocales:
		return 0
	case column&shows == showsComma, column&shows == shows && r.Delimiter == ';':
		return ','
	case column&shows != 0, all&shows == showsPoint:
		return '.'
	case all&shows == showsComma && r.Delimiter == ',' && column&maybePoint != 0:
		return 0 // between commas, a quoted "1,2" may be a list, which proves nothing
	case all&shows == showsComma:
		return ','
	case column&unclear == maybePoint && r.Delimiter == ',':
		return '.'
	case column&unclear == maybePoint && r.Delimiter != ';' && all&shows == 0 && final && !integral:
		return '.' // the plain reading; semicolons are the mark of a locale that has another, and tabs of none
	case column&unclear == maybeComma && r.Delimiter == ',' && (integral || column&integer != 0):
		return '.' // whole numbers, in a file whose delimiter tells of a decimal point
	}
	return 0
}

func (r *Rules) decideOrder(column, all kinds) order {
	const shows = showsDayFirst | showsMonthFirst
	switch {
	case r.Timestamp != nil && r.Timestamp.order != unknownOrder:
		return r.Timestamp.order
	case column&shows == shows:
		return mixedOrder
	case column&shows == showsDayFirst:
		return dayMonth
	case column&shows == showsMonthFirst:
		return monthDay
	case column&(dotted|eitherFirst) == dotted:
		return dayMonth // no locale writes 01.02.2024 for January
	case all&shows == showsDayFirst:
		return dayMonth
	case all&shows == showsMonthFirst:
		return monthDay
	}
	return unknownOrder
}

// nullWords are what databases, R and spreadsheets write for a missing value.
// The first two are never anything else.
var nullWords = [...]string{`\N`, "NULL", "null", "NA", "N/A", "n/a", "#N/A"}

// A wordSet has a bit for each of nullWords.
type wordSet uint8

func nullWordOf(trimmed []byte) wordSet {
	if len(trimmed) <= 4 {
		if i := slices.Index(nullWords[:], string(trimmed)); i >= 0 {
			return 1 << i
		}
	}
	return 0
}
