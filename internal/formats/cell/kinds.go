package cell

import (
	"bytes"
	"strings"

	"github.com/steledb/stele/internal/text"
	"github.com/steledb/stele/internal/vec"
)

// kinds is a set of the kinds of text seen in a column. Sets join in any
// order, so the type does not depend on how rows were dealt to workers.
type kinds uint32

const (
	boolean kinds = 1 << iota

	integer      // that a float holds exactly
	longInteger  // a BIGINT that a float would round
	wideInteger  // of up to 38 digits
	fraction     // with a point or an exponent, that a float holds
	longFraction // that a float would round
	nonFinite    // NaN or Infinity
	showsPoint   // a number only if the point is decimal: 1.5, 1,234,567
	showsComma   // a number only if the comma is: 1,5, 1.234.567
	maybePoint   // 1.234
	maybeComma   // 1,234
	sureNumber   // unlike NaN, (1) and 612 345 678, which alone may as well be text
	openRange    // 2010-, which is negative only among amounts
	noDate       // a number that the stated format does not read
	numberDate   // one that it does: 20240131

	date
	timestamp
	zonedTimestamp
	showsDayFirst
	showsMonthFirst
	eitherFirst // 01/02/2024
	dotted      // 01.02.2024

	nullWord
	other

	anyNumber = date - integer
	anyTime   = nullWord - date
)

// within reports whether all values are of set, or are missing.
func (k kinds) within(set kinds) bool { return k&^(set|nullWord) == 0 }

// isText reports whether no further value can matter to k.
func (k kinds) isText() bool { return !k.within(boolean) && !k.within(anyNumber) && !k.within(anyTime) }

// isTyped reports whether k has values, and they are of one type other than text.
func (k kinds) isTyped() bool {
	return !k.isText() && k&(boolean|sureNumber|anyTime) != 0
}

func isDigit(b byte) bool { return b-'0' < 10 }

// A classifier tells the kinds of cells. It is one worker's.
type classifier struct {
	rules *Rules
	nulls wordSet
	// whole and scale are the most digits seen before and after a decimal separator.
	whole, scale int
	buffers      [2][]byte
}

// classify returns the kind of a cell, or none if it is blank.
func (c *classifier) classify(cell []byte) kinds {
	cell = bytes.TrimSpace(cell)
	if len(cell) == 0 {
		return 0
	}
	formatted := other
	if c.rules.Date != nil || c.rules.Timestamp != nil {
		if plain, ok := c.rules.respellByFormat(c.buffers[0][:0], cell); ok {
			c.buffers[0], formatted = plain, classifyStamp(plain)
		}
	}
	if formatted == other && c.rules.readsPlainDates() && len(cell) >= len("2006-1-2") && isDigit(cell[0]) && (cell[4] == '-' || cell[4] == '/') {
		if kind := classifyStamp(cell); kind != other {
			return kind
		}
	}
	number := c.classifyNumber(cell)
	switch word := string(cell[:min(len(cell), len("false")+1)]); {
	case number != other && formatted == date:
		return number | numberDate
	case formatted != other:
		return formatted
	case number != other:
		return number | noDate
	case strings.EqualFold(word, "true"), strings.EqualFold(word, "false"):
		if _, err := text.ParseBool(cell); err == nil {
			return boolean
		}
	case nullWordOf(cell)&c.nulls != 0:
		return nullWord
	case c.rules.Date == nil:
		return c.classifyLocalDate(cell)
	}
	return other
}

func classifyStamp(cell []byte) kinds {
	switch stamp, err := text.ParseStamp(cell); {
	case err != nil:
		return other
	case stamp.HasZone && !stamp.HasTime:
		return other // 2024-01-05-01 is more likely a code than a date with an offset
	case stamp.HasZone:
		return zonedTimestamp
	case stamp.HasTime:
		return timestamp
	}
	return date
}

// A Kind is roughly what a cell holds, for telling names from values.
type Kind uint8

// The kinds of a cell.
const (
	Blank Kind = iota // or NaN, which says as little
	Value
	Word
)

// KindOf returns the kind of one cell.
func (r *Rules) KindOf(cell string) Kind {
	c := classifier{rules: r}
	switch kind := c.classify([]byte(cell)); {
	case kind == 0, kind&nonFinite != 0:
		return Blank
	case kind == other:
		return Word
	}
	return Value
}

// IsNumber reports whether a cell is a number in some spelling.
func (r *Rules) IsNumber(cell string) bool {
	c := classifier{rules: r}
	return c.classify([]byte(cell))&sureNumber != 0
}

// Reads reports whether a cell is the plain spelling of a value of t.
func Reads(cell string, t vec.Type) bool {
	var v vec.Vector
	v.Reset(t, 1)
	return text.ParseInto(&v, 0, []byte(cell)) == nil
}
