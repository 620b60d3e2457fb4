package cell

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// A Format is a stated spelling of dates or timestamps. Unlike a template of
// to_timestamp it is strict: each part must be there, and nothing is passed over.
type Format struct {
	text  string
	items []formatItem
	order order
	// yearDayMonth is set if the format reads a plain date as another day.
	yearDayMonth bool
}

type part uint8

const (
	partLiteral part = iota
	partYear
	partShortYear
	partMonth
	partMonthName
	partDay
	partWeekday
	partHour
	partMinute
	partSecond
	partFraction
	partMeridiem
	partZone
	parts
)

type formatItem struct {
	spelling string
	part     part
}

// patterns has PostgreSQL's patterns and those of spreadsheets and Java, in any
// letter case, each before those that are its prefixes.
var patterns = []formatItem{
	{"YYYY", partYear}, {"YY", partShortYear},
	{"MONTH", partMonthName}, {"MON", partMonthName}, {"MMMM", partMonthName}, {"MMM", partMonthName},
	{"MM", partMonth}, {"MI", partMinute}, {"MS", partFraction}, {"M", partMonth},
	{"DAY", partWeekday}, {"DY", partWeekday}, {"EEEE", partWeekday}, {"EEE", partWeekday}, {"DD", partDay}, {"D", partDay},
	{"HH24", partHour}, {"HH12", partHour}, {"HH", partHour}, {"H", partHour},
	{"SSSSSS", partFraction}, {"SSS", partFraction}, {"SS", partSecond},
	{"US", partFraction}, {"FF3", partFraction}, {"FF6", partFraction}, {"FF9", partFraction}, {"FF", partFraction},
	{"AM/PM", partMeridiem}, {"AM", partMeridiem}, {"PM", partMeridiem}, {"A", partMeridiem},
	{"TZH:TZM", partZone}, {"TZHTZM", partZone}, {"TZH", partZone}, {"TZ", partZone}, {"OF", partZone}, {"XXX", partZone}, {"Z", partZone},
}

// directives has those of strftime.
var directives = map[byte]part{
	'Y': partYear, 'y': partShortYear, 'm': partMonth, 'b': partMonthName, 'B': partMonthName, 'd': partDay, 'e': partDay,
	'a': partWeekday, 'A': partWeekday, 'H': partHour, 'I': partHour, 'M': partMinute, 'S': partSecond,
	'f': partFraction, 'g': partFraction, 'p': partMeridiem, 'z': partZone, 'Z': partZone,
}

// ParseFormat reads a format such as DD/MM/YYYY HH24:MI or %d/%m/%Y %H:%M.
func ParseFormat(text string) (*Format, error) {
	f := &Format{text: text}
	add := f.addPattern
	if strings.Contains(text, "%") {
		add, text = f.addDirective, strings.NewReplacer("%-", "%", "%F", "%Y-%m-%d", "%T", "%H:%M:%S").Replace(text)
	}
	for text = strings.TrimSpace(text); text != ""; {
		n := add(text)
		if n == 0 {
			return nil, fmt.Errorf("has no pattern at %q; write it as 'DD/MM/YYYY HH24:MI:SS' or '%%d/%%m/%%Y %%H:%%M:%%S'", text)
		}
		text = text[n:]
	}
	year, month, day := f.find(partYear, partShortYear), f.find(partMonth, partMonthName), f.find(partDay)
	if min(year, month, day) < 0 {
		return nil, errors.New("must have a year, a month and a day, as 'DD/MM/YYYY' and '%m/%d/%Y' do")
	}
	for i, item := range f.items {
		if item.part != partLiteral && f.find(item.part) != i {
			return nil, fmt.Errorf("has %s twice", item.spelling)
		}
	}
	switch {
	case year < month && year < day:
		f.yearDayMonth = day < month
	case day < month:
		f.order = dayMonth
	default:
		f.order = monthDay
	}
	return f, nil
}

func (f *Format) find(among ...part) int {
	return slices.IndexFunc(f.items, func(item formatItem) bool { return slices.Contains(among, item.part) })
}

// addDirective adds the item that text starts with, and returns its length, or 0 if there is none.
func (f *Format) addDirective(text string) int {
	if text[0] != '%' {
		f.items = append(f.items, formatItem{text[:1], partLiteral})
		return 1
	}
	if len(text) < 2 || directives[text[1]] == partLiteral {
		return 0
	}
	f.items = append(f.items, formatItem{text[:2], directives[text[1]]})
	return 2
}

// addPattern is addDirective for patterns.
func (f *Format) addPattern(text string) int {
	if text[0] == '"' || text[0] == '\'' {
		literal, _, closed := strings.Cut(text[1:], text[:1])
		if !closed {
			return 0
		}
		f.items = append(f.items, formatItem{literal, partLiteral})
		return len(literal) + 2
	}
	if strings.HasPrefix(text, "FM") {
		return len("FM")
	}
	for _, item := range patterns {
		if len(text) >= len(item.spelling) && strings.EqualFold(text[:len(item.spelling)], item.spelling) {
			if hour := f.find(partHour); item.part == partMonth && hour >= 0 && hour >= len(f.items)-2 {
				item.part = partMinute // hh:mm
			}
			f.items = append(f.items, item)
			return len(item.spelling)
		}
	}
	if text[0]|0x20-'a' < 26 && text[0] != 'T' {
		return 0
	}
	f.items = append(f.items, formatItem{text[:1], partLiteral})
	return 1
}

// respell appends the plain spelling of a trimmed cell. A time may follow a
// format that has none, and so may the finer parts of one that it has.
func (f *Format) respell(dst, cell []byte) (_ []byte, ok bool) {
	c := cursor{rest: cell}
	var values [parts]int
	var texts [parts][]byte
	for i, item := range f.items {
		before := c.rest
		packed := i+1 < len(f.items) && f.items[i+1].part != partLiteral || i > 0 && f.items[i-1].part != partLiteral
		if item.read(&c, &values, packed); c.failed {
			return dst, false
		}
		texts[item.part] = before[:len(before)-len(c.rest)]
	}
	if c.atDigit() {
		return dst, false
	}
	dst = appendDate(dst, values[partYear], values[partMonth], values[partDay])
	if texts[partHour] != nil {
		dst = appendTwo(append(appendTwo(append(dst, ' '), values[partHour]), ':'), values[partMinute])
		if texts[partSecond] != nil {
			dst = appendTwo(append(dst, ':'), values[partSecond])
		}
		if texts[partFraction] != nil {
			dst = append(append(dst, '.'), texts[partFraction]...)
		}
		if hasPrefix(c.rest, ":") {
			return append(dst, c.rest...), true
		}
	}
	for _, last := range [...]part{partMeridiem, partZone} {
		if texts[last] != nil {
			dst = append(append(dst, ' '), texts[last]...)
		}
	}
	return appendTime(dst, c.rest), true
}

// read moves c past the item. A packed number touches another part, so it needs both its digits.
func (item formatItem) read(c *cursor, values *[parts]int, packed bool) {
	var buffer [16]byte
	switch item.part {
	case partLiteral:
		if c.failed = !c.take(item.spelling); item.spelling == " " {
			c.skip(" ")
		}
	case partYear:
		year, short := c.year(4)
		values[partYear], c.failed = year, c.failed || short
	case partShortYear:
		values[partYear], _ = c.year(2)
	case partMonthName:
		values[partMonth] = c.monthName()
	case partWeekday:
		c.failed = !c.weekdayName()
	case partFraction:
		c.number(9)
	case partMeridiem:
		word := string(c.word(buffer[:0]))
		c.failed = word != "am" && word != "pm"
	case partZone:
		n := len(c.rest)
		if space := slices.Index(c.rest, ' '); space >= 0 {
			n = space
		}
		c.rest, c.failed = c.rest[n:], n == 0
	default:
		var digits int
		values[item.part], digits = c.number(2)
		c.failed = c.failed || packed && digits < 2
	}
}

// respellByFormat tries the stated formats.
func (r *Rules) respellByFormat(dst, cell []byte) (_ []byte, ok bool) {
	for _, f := range [...]*Format{r.Timestamp, r.Date} {
		if f != nil {
			if plain, ok := f.respell(dst, cell); ok {
				return plain, true
			}
		}
	}
	return dst, false
}

// readsPlainDates reports whether 2024-01-02 is in January, as it is unless a format says otherwise.
func (r *Rules) readsPlainDates() bool {
	return (r.Date == nil || !r.Date.yearDayMonth) && (r.Timestamp == nil || !r.Timestamp.yearDayMonth)
}
