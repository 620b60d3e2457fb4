package cell

import (
	"bytes"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/steledb/stele/internal/calendar"
)

// monthNames has the months of the languages that Windows-1252 was made for.
var monthNames = []string{
	"january february march april may june july august september october november december",
	"januar februar märz april mai juni juli august september oktober november dezember",
	"janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
	"enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
	"gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
	"janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
	"januari februari maart april mei juni juli augustus september oktober november december",
}

// months finds a month by its name or its first three or four letters. What could be two months is 0.
var months = sync.OnceValue(func() map[string]int {
	found := map[string]int{"mrz": 3, "mrt": 3}
	for _, language := range monthNames {
		for i, name := range strings.Fields(language) {
			letters := []rune(name)
			for _, n := range []int{3, min(4, len(letters)), len(letters)} {
				short := string(letters[:n])
				if month, ok := found[short]; ok && month != i+1 {
					found[short] = 0
				} else {
					found[short] = i + 1
				}
			}
		}
	}
	return found
})

const weekdayNames = " monday tuesday wednesday thursday friday saturday sunday"

// A cursor reads the parts of a date. After a part that is not there, it has failed for good.
type cursor struct {
	rest   []byte
	failed bool
}

func (c *cursor) take(prefix string) bool {
	if !hasPrefix(c.rest, prefix) {
		return false
	}
	c.rest = c.rest[len(prefix):]
	return true
}

// skip passes over any of the ASCII characters in set.
func (c *cursor) skip(set string) {
	for len(c.rest) > 0 && strings.IndexByte(set, c.rest[0]) >= 0 {
		c.rest = c.rest[1:]
	}
}

func (c *cursor) atDigit() bool { return len(c.rest) > 0 && isDigit(c.rest[0]) }

// number reads one digit or more, up to most.
func (c *cursor) number(most int) (n, digits int) {
	for ; digits < most && c.atDigit(); digits++ {
		n, c.rest = n*10+int(c.rest[0]-'0'), c.rest[1:]
	}
	c.failed = c.failed || digits == 0
	return n, digits
}

// year reads four digits, or two as the year from 1970 to 2069.
func (c *cursor) year(most int) (year int, short bool) {
	year, digits := c.number(most)
	if digits != 2 {
		c.failed = c.failed || digits != 4
		return year, false
	}
	return 1970 + (year+30)%100, true
}

// word appends the letters that come next, in lower case.
func (c *cursor) word(dst []byte) []byte {
	for len(c.rest) > 0 && len(dst) < 12 {
		r, size := utf8.DecodeRune(c.rest)
		if !unicode.IsLetter(r) {
			break
		}
		dst, c.rest = utf8.AppendRune(dst, unicode.ToLower(r)), c.rest[size:]
	}
	return dst
}

func (c *cursor) monthName() int {
	var buffer [16]byte
	month := months()[string(c.word(buffer[:0]))]
	c.failed = c.failed || month == 0
	return month
}

func (c *cursor) weekdayName() bool {
	var buffer [16]byte
	ahead := *c
	word := ahead.word(append(buffer[:0], ' '))
	if len(word) < len(" mon") || !strings.Contains(weekdayNames, string(word)) {
		return false
	}
	*c = ahead
	return true
}

// A localDate is a date taken apart. If unordered, day and month are only the first and second number.
type localDate struct {
	year, month, day int
	unordered        bool
	shortYear        bool
	separator        byte
	time             []byte // all that follows
}

// readLocalDate takes apart a trimmed cell such as 31/01/2024, 2024.01.31,
// 31-Jan-24 or Wed, January 31st, 2024.
func readLocalDate(cell []byte) (d localDate, ok bool) {
	c := cursor{rest: cell}
	if !c.atDigit() && c.weekdayName() {
		c.skip(" ,.")
	}
	if c.atDigit() {
		d.readFromNumber(&c)
	} else {
		d.month = c.monthName()
		c.skip(" .-/")
		d.day, _ = c.number(2)
		d.readYearAfterGap(&c)
	}
	d.time = c.rest
	return d, !c.failed && !c.atDigit()
}

func (c *cursor) skipOrdinal() { _ = c.take("st") || c.take("nd") || c.take("rd") || c.take("th") }

func (d *localDate) readYearAfterGap(c *cursor) {
	c.skipOrdinal()
	c.failed = c.failed || c.atDigit()
	c.skip(" ,-/")
	d.year, d.shortYear = c.year(4)
}

func (d *localDate) readFromNumber(c *cursor) {
	first, firstDigits := c.number(4)
	if firstDigits == 4 {
		d.year = first
		d.readAfterYear(c)
		return
	}
	d.day, c.failed = first, firstDigits > 2
	if len(c.rest) < 2 || !isDigit(c.rest[1]) || strings.IndexByte("/-.", c.rest[0]) < 0 {
		c.skipOrdinal()
		c.skip(" .-/")
		c.take("de ")
		d.month = c.monthName()
		c.skip(" .,-/")
		c.take("de ")
		d.year, d.shortYear = c.year(4)
		return
	}
	separator := c.rest[:1]
	d.unordered, d.separator, c.rest = true, separator[0], c.rest[1:]
	second, secondDigits := c.number(2)
	c.failed = !c.take(string(separator)) || c.failed
	d.month = second
	d.year, d.shortYear = c.year(4)
	// 1.2.10 is a version, and so is 10.0.2600.
	c.failed = c.failed || d.separator == '.' && d.shortYear && firstDigits+secondDigits < 4 || d.year < 1000 || d.year > 2200 && d.year != 9999
}

func (d *localDate) readAfterYear(c *cursor) {
	var digits [2]int
	switch {
	case c.take("年"):
		d.month, _ = c.number(2)
		c.failed = !c.take("月") || c.failed
		d.day, _ = c.number(2)
		c.failed = !c.take("日") || c.failed
	case c.take("."):
		c.skip(" ")
		d.month, digits[0] = c.number(2)
		c.failed = !c.take(".") || c.failed
		spaced := c.take(" ")
		d.day, digits[1] = c.number(2)
		c.take(".")
		c.failed = c.failed || !spaced && digits != [2]int{2, 2} // 2024.1.3 is a version
	case c.take("-"), c.take("/"), c.take(" "):
		if c.atDigit() {
			d.month, _ = c.number(2)
			c.failed = !c.take("-") && !c.take("/") || c.failed
		} else {
			d.month = c.monthName()
			c.skip(" -/")
		}
		d.day, _ = c.number(2)
	default:
		c.failed = true
	}
}

func (d localDate) swapped() localDate {
	d.day, d.month = d.month, d.day
	return d
}

func (d localDate) exists() bool {
	_, ok := calendar.Date(int64(d.year), int64(d.month), int64(d.day))
	return ok
}

// yearIsUnclear is true of 24-01-31, which is as often written with the year first.
func (d localDate) yearIsUnclear() bool { return d.unordered && d.shortYear && d.separator == '-' }

func appendTwo(dst []byte, n int) []byte { return append(dst, byte('0'+n/10%10), byte('0'+n%10)) }

func appendDate(dst []byte, year, month, day int) []byte {
	dst = appendTwo(appendTwo(dst, year/100), year)
	return appendTwo(append(appendTwo(append(dst, '-'), month), '-'), day)
}

// appendPlain appends d as package text reads it.
func (d localDate) appendPlain(dst []byte) []byte {
	return appendTime(appendDate(dst, d.year, d.month, d.day), d.time)
}

// appendTime appends what follows a date: a time, as in ", 2:05 PM" or ":14:05:00,5", and a zone.
func appendTime(dst, time []byte) []byte {
	if len(time) > 0 && (time[0] == ',' || time[0] == ':') {
		dst, time = append(dst, ' '), time[1:]
	}
	start := len(dst)
	dst = append(dst, time...)
	if comma := bytes.IndexByte(time, ','); comma >= 0 {
		dst[start+comma] = '.'
	}
	if narrow := bytes.Index(time, []byte("\u202f")); narrow >= 0 {
		copy(dst[start+narrow:], "   ")
	}
	return dst
}

func (c *classifier) classifyLocalDate(cell []byte) kinds {
	d, ok := readLocalDate(cell)
	if !ok {
		return other
	}
	var shown kinds
	switch {
	case !d.unordered, d.day == d.month:
	case !d.exists():
		d, shown = d.swapped(), showsMonthFirst
	case d.yearIsUnclear():
	case !d.swapped().exists():
		shown = showsDayFirst
	case d.separator == '.':
		shown = dotted
	default:
		shown = eitherFirst
	}
	c.buffers[0] = d.appendPlain(c.buffers[0][:0])
	if kind := classifyStamp(c.buffers[0]); kind != other {
		return kind | shown
	}
	return other
}
