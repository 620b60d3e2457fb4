package text

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/steledb/stele/internal/calendar"
	"github.com/steledb/stele/internal/vec"
)

// CanParse says why not, if the template has a pattern that is only for printing.
func (t *TimeTemplate) CanParse() error {
	for _, item := range t.items {
		if item.field >= fieldZone {
			return fmt.Errorf("the template pattern %s can be printed but not read", item.name)
		}
	}
	return nil
}

// A reading is the fields that a template has found so far.
type reading struct {
	scanner
	values [fieldCount]int64
	seen   [fieldCount]bool
	west   bool
}

// Parse reads a timestamp. As in PostgreSQL, spaces are skipped, any separator
// stands for any other, fields that the text ends before are the earliest, and
// text past the template's end is ignored.
func (t *TimeTemplate) Parse(b []byte) (Stamp, error) {
	r := reading{scanner: scanner{rest: trim(b)}}
	r.values[fieldYear], r.values[fieldMonth], r.values[fieldDay] = 0, 1, 1
	for i := 0; i < len(t.items) && len(r.rest) > 0; i++ {
		item, next := &t.items[i], &timeItem{}
		if i+1 < len(t.items) {
			next = &t.items[i+1]
		}
		if item.field == fieldLiteral {
			r.skip(item.spelling, next.field == fieldZoneHour || next.field == fieldOffset)
			continue
		}
		r.rest, r.seen[item.field] = trim(r.rest), true
		if item.names != nil {
			r.values[item.field] = r.name(item.names)
		} else {
			r.values[item.field] = r.field(item, next.field != fieldLiteral && next.names == nil)
		}
	}
	return r.stamp()
}

func isAlphanumeric(c byte) bool { return isDigit(c) || c|0x20-'a' < 26 || c >= 0x80 }

func (r *reading) skip(literal string, beforeSign bool) {
	for i := 0; i < len(literal) && len(r.rest) > 0; i++ {
		c := r.rest[0]
		if isAlphanumeric(literal[i]) && !isDigit(c) || literal[i] == c || !isAlphanumeric(c) && (!beforeSign || c != '+' && c != '-') {
			r.rest = r.rest[1:]
		}
	}
}

func (r *reading) name(names []string) int64 {
	for i, name := range names {
		if len(r.rest) >= len(name) && strings.EqualFold(view(r.rest[:len(name)]), name) {
			r.rest = r.rest[len(name):]
			return int64(i + 1)
		}
	}
	r.check(false, ErrSyntax)
	return 1
}

// field reads a number, of no more than the pattern's width if another comes right after it.
func (r *reading) field(item *timeItem, packed bool) int64 {
	if item.field == fieldZoneHour || item.field == fieldOffset {
		r.rest, r.west = cutSign(r.rest)
	}
	most, before := 6, len(r.rest)
	if packed || item.field == fieldOffset || item.field == fieldFraction {
		most = item.width
	}
	n := r.number(1, most)
	switch digits := before - len(r.rest); {
	case item.field == fieldFraction:
		n *= powerOf10(max(6-digits, 0))
	case item.field == fieldYear && item.width < 4 && digits < 4: // the year nearest to 2020
		switch {
		case n < 70, n >= 100 && n < 520:
			n += 2000
		case n < 100:
			n += 1900
		default:
			n += 1000
		}
	case item.field == fieldOffset && bytes.HasPrefix(r.rest, []byte(":")):
		r.take(':')
		r.values[fieldZoneMinute] = r.number(2, 2)
	}
	if item.ordinal != "" {
		r.rest = r.rest[min(2, len(r.rest)):]
	}
	return n
}

func (r *reading) stamp() (Stamp, error) {
	v := &r.values
	if r.seen[fieldHour12] || r.seen[fieldMeridiem] {
		hour := v[fieldHour12] + v[fieldHour]
		r.check(hour >= 1 && hour <= 12, ErrRange)
		v[fieldHour] = hour%12 + 12*max(v[fieldMeridiem]-1, 0)
	}
	if v[fieldEra] == 2 {
		v[fieldYear] = 1 - v[fieldYear]
	}
	days, ok := calendar.Date(v[fieldYear], v[fieldMonth], v[fieldDay])
	if ok && r.seen[fieldYearDay] {
		days = calendar.Days(v[fieldYear], 1, v[fieldYearDay])
		ok = calendar.YearDay(days) == v[fieldYearDay] && days <= vec.MaxDate
	}
	offset := (v[fieldZoneHour]+v[fieldOffset])*calendar.Hour + v[fieldZoneMinute]*calendar.Minute
	r.check(ok && v[fieldHour] < 24 && v[fieldMinute] < 60 && v[fieldSecond] < 60 && v[fieldZoneMinute] < 60 && offset < 16*calendar.Hour, ErrRange)
	if r.err != nil {
		return Stamp{}, r.err
	}
	if r.west {
		offset = -offset
	}
	clock := v[fieldHour]*calendar.Hour + v[fieldMinute]*calendar.Minute + v[fieldSecond]*calendar.Second + v[fieldFraction]
	return Stamp{Local: days*calendar.Day + clock, Offset: offset}, nil
}
