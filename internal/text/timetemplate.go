package text

import (
	"fmt"
	"strings"
	"time"

	"github.com/steledb/stele/internal/calendar"
	"github.com/steledb/stele/internal/fault"
)

// maxTemplateBytes bounds how much longer than its input a printed value can be.
const maxTemplateBytes = 4096

var errLongTemplate = fault.Limitf("a template is longer than %d bytes", maxTemplateBytes)

// A TimeTemplate prints and reads timestamps by PostgreSQL's patterns, such as YYYY-MM-DD.
type TimeTemplate struct{ items []timeItem }

type timeField uint8

const (
	fieldLiteral timeField = iota
	fieldYear
	fieldMonth
	fieldDay
	fieldYearDay
	fieldWeekday
	fieldHour
	fieldHour12
	fieldMinute
	fieldSecond
	fieldFraction
	fieldMeridiem
	fieldEra
	fieldZoneHour
	fieldZoneMinute
	fieldOffset
	// The rest are only printed.
	fieldZone
	fieldISOYear
	fieldISOWeek
	fieldISODay
	fieldQuarter
	fieldYearWeek
	fieldMonthWeek
	fieldDaySecond
	fieldJulian
	fieldCentury
	fieldCount
)

type timePattern struct {
	name  string
	field timeField
	width int      // of a number's zeros, or a name's spaces
	names []string // for the values from 1 up, if it is no number
}

type timeItem struct {
	timePattern
	spelling string // as the template has it: a literal, or the letter case to follow
	bare     bool   // FM: no padding
	ordinal  string // TH or th
}

func namesOf(n, letters int, name func(int) string) []string {
	names := make([]string, n)
	for i := range names {
		names[i] = name(i)[:min(letters, len(name(i)))]
	}
	return names
}

func monthName(i int) string { return time.Month(i + 1).String() }
func dayName(i int) string   { return time.Weekday(i).String() }

// timePatterns has each pattern before those that are its prefixes.
var timePatterns = []timePattern{
	{"YYYY", fieldYear, 4, nil}, {"YYY", fieldYear, 3, nil}, {"YY", fieldYear, 2, nil}, {"Y", fieldYear, 1, nil},
	{"IYYY", fieldISOYear, 4, nil}, {"IW", fieldISOWeek, 2, nil}, {"ID", fieldISODay, 1, nil},
	{"MONTH", fieldMonth, 9, namesOf(12, 9, monthName)}, {"MON", fieldMonth, 3, namesOf(12, 3, monthName)}, {"MM", fieldMonth, 2, nil},
	{"DAY", fieldWeekday, 9, namesOf(7, 9, dayName)}, {"DY", fieldWeekday, 3, namesOf(7, 3, dayName)},
	{"DDD", fieldYearDay, 3, nil}, {"DD", fieldDay, 2, nil}, {"D", fieldWeekday, 1, nil},
	{"HH24", fieldHour, 2, nil}, {"HH12", fieldHour12, 2, nil}, {"HH", fieldHour12, 2, nil}, {"MI", fieldMinute, 2, nil},
	{"SSSSS", fieldDaySecond, 1, nil}, {"SSSS", fieldDaySecond, 1, nil}, {"SS", fieldSecond, 2, nil},
	{"MS", fieldFraction, 3, nil}, {"US", fieldFraction, 6, nil},
	{"FF1", fieldFraction, 1, nil}, {"FF2", fieldFraction, 2, nil}, {"FF3", fieldFraction, 3, nil},
	{"FF4", fieldFraction, 4, nil}, {"FF5", fieldFraction, 5, nil}, {"FF6", fieldFraction, 6, nil},
	{"AM", fieldMeridiem, 0, []string{"AM", "PM"}}, {"PM", fieldMeridiem, 0, []string{"AM", "PM"}},
	{"A.M.", fieldMeridiem, 0, []string{"A.M.", "P.M."}}, {"P.M.", fieldMeridiem, 0, []string{"A.M.", "P.M."}},
	{"AD", fieldEra, 0, []string{"AD", "BC"}}, {"BC", fieldEra, 0, []string{"AD", "BC"}},
	{"TZH", fieldZoneHour, 2, nil}, {"TZM", fieldZoneMinute, 2, nil}, {"TZ", fieldZone, 0, []string{"UTC"}}, {"OF", fieldOffset, 2, nil},
	{"Q", fieldQuarter, 1, nil}, {"WW", fieldYearWeek, 2, nil}, {"W", fieldMonthWeek, 1, nil}, {"J", fieldJulian, 1, nil}, {"CC", fieldCentury, 2, nil},
}

// refusedPatterns are PostgreSQL's too, so printing them as they stand would be a wrong answer.
var refusedPatterns = []string{"Y,YYY", "IDDD", "IYY", "IY", "I", "RM", "TM", "FX", "A.D.", "B.C."}

// cutPattern removes a pattern in capitals or in small letters, or a name with one capital.
func cutPattern(s, name string, capitalized bool) (spelling, rest string, ok bool) {
	if len(s) < len(name) {
		return "", s, false
	}
	spelling, lower := s[:len(name)], strings.ToLower(name)
	if spelling == name || spelling == lower || capitalized && spelling == name[:1]+lower[1:] {
		return spelling, s[len(name):], true
	}
	return "", s, false
}

// NewTimeTemplate compiles a template. Text in double quotes, and any that is no pattern, stands for itself.
func NewTimeTemplate(template string) (*TimeTemplate, error) {
	if len(template) > maxTemplateBytes {
		return nil, errLongTemplate
	}
	t := new(TimeTemplate)
	for template != "" {
		var item timeItem
		_, template, item.bare = cutPattern(template, "FM", false)
		rest, err := item.cut(template)
		if err != nil {
			return nil, err
		}
		t.items, template = append(t.items, item), rest
	}
	return t, nil
}

func (item *timeItem) cut(s string) (rest string, err error) {
	for _, p := range timePatterns {
		spelling, rest, ok := cutPattern(s, p.name, p.width > 0 && p.names != nil)
		if !ok || strings.HasPrefix(s, "Y,YYY") || strings.HasPrefix(s, "IDDD") {
			continue
		}
		item.timePattern, item.spelling = p, spelling
		switch {
		case p.names == nil:
			item.ordinal, rest, _ = cutPattern(rest, "TH", false)
		case spelling == p.name:
			item.names = strings.Split(strings.ToUpper(strings.Join(p.names, ",")), ",")
		case spelling[0] != p.name[0]:
			item.names = strings.Split(strings.ToLower(strings.Join(p.names, ",")), ",")
		}
		return rest, nil
	}
	for _, name := range refusedPatterns {
		if strings.HasPrefix(s, name) {
			return "", fmt.Errorf("the template pattern %s is not supported; put plain text in double quotes", name)
		}
	}
	item.spelling, rest = cutLiteral(s)
	return rest, nil
}

// cutLiteral removes one byte, or text in double quotes.
func cutLiteral(s string) (literal, rest string) {
	switch {
	case strings.HasPrefix(s, `\"`):
		return `"`, s[2:]
	case strings.HasPrefix(s, `"`):
		literal, rest, _ = strings.Cut(s[1:], `"`)
		return literal, rest
	}
	return s[:min(len(s), 1)], s[min(len(s), 1):]
}

// A moment is a timestamp taken apart.
type moment struct{ days, clock, year, month, day int64 }

func (m *moment) get(field timeField) int64 {
	switch field {
	case fieldYear:
		return max(m.year, 1-m.year)
	case fieldMonth:
		return m.month
	case fieldDay:
		return m.day
	case fieldYearDay:
		return calendar.YearDay(m.days)
	case fieldWeekday:
		return calendar.Weekday(m.days+1) + 1
	case fieldHour:
		return m.clock / calendar.Hour
	case fieldHour12:
		return (m.clock/calendar.Hour+11)%12 + 1
	case fieldMinute:
		return m.clock / calendar.Minute % 60
	case fieldSecond:
		return m.clock / calendar.Second % 60
	case fieldFraction:
		return m.clock % calendar.Second
	case fieldMeridiem:
		return m.clock/(12*calendar.Hour) + 1
	case fieldEra:
		return 2 - min(max(m.year, 0), 1)
	case fieldZone:
		return 1
	case fieldISOYear:
		year, _ := calendar.ISOWeek(m.days)
		return max(year, 1-year)
	case fieldISOWeek:
		_, week := calendar.ISOWeek(m.days)
		return week
	case fieldISODay:
		return calendar.Weekday(m.days) + 1
	case fieldQuarter:
		return (m.month + 2) / 3
	case fieldYearWeek:
		return (calendar.YearDay(m.days) + 6) / 7
	case fieldMonthWeek:
		return (m.day + 6) / 7
	case fieldDaySecond:
		return m.clock / calendar.Second
	case fieldJulian:
		return m.days + 2440588
	case fieldCentury:
		if m.year < 1 {
			return m.year/100 - 1
		}
		return (m.year + 99) / 100
	}
	return 0 // the zone is UTC
}

// Append appends a timestamp.
func (t *TimeTemplate) Append(dst []byte, micros int64) []byte {
	var m moment
	m.days, m.clock = calendar.Split(micros)
	m.year, m.month, m.day = calendar.Civil(m.days)
	for i := range t.items {
		switch item := &t.items[i]; {
		case item.field == fieldLiteral:
			dst = append(dst, item.spelling...)
		case item.names != nil:
			name := item.names[m.get(item.field)-1]
			dst = append(dst, name...)
			if !item.bare {
				dst = append(dst, "         "[:max(item.width-len(name), 0)]...)
			}
		default:
			dst = item.appendNumber(dst, m.get(item.field))
		}
	}
	return dst
}

func (item *timeItem) appendNumber(dst []byte, n int64) []byte {
	width := item.width
	switch {
	case item.field == fieldFraction:
		n /= powerOf10(6 - width)
	case item.field == fieldYear && width < 4:
		n %= powerOf10(width)
	case item.field == fieldZoneHour || item.field == fieldOffset:
		dst = append(dst, '+')
	case n < 0:
		dst, n = append(dst, '-'), -n
	}
	if item.bare && item.field != fieldFraction {
		width = 0
	}
	dst = appendPadded(dst, uint64(n), width)
	if item.ordinal == "" {
		return dst
	}
	suffixes, which := "thstndrd", n%10
	if which > 3 || n%100/10 == 1 {
		which = 0
	}
	if item.ordinal == "TH" {
		suffixes = "THSTNDRD"
	}
	return append(dst, suffixes[2*which:2*which+2]...)
}
