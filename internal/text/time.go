package text

import (
	"encoding/binary"
	"strings"

	"github.com/steledb/stele/internal/calendar"
	"github.com/steledb/stele/internal/vec"
)

// A Stamp is a date or a timestamp as it was written.
type Stamp struct {
	Local   int64 // microseconds on the writer's clock
	Offset  int64 // how far that clock was ahead of UTC
	HasTime bool
	HasZone bool
}

// ParseDate reads year-month-day or year/month/day, with no time of day.
func ParseDate(b []byte) (int64, error) {
	if len(b) == len("2006-01-02") {
		if days, ok := isoDate(b); ok {
			return days, nil
		}
	}
	stamp, err := ParseStamp(b)
	if stamp.HasTime || stamp.HasZone {
		return 0, ErrSyntax
	}
	return stamp.Local / calendar.Day, err
}

// ParseTimestamp reads a TIMESTAMP. As in PostgreSQL, it ignores a zone.
func ParseTimestamp(b []byte) (int64, error) {
	stamp, err := ParseStamp(b)
	return stamp.Local, err
}

// ParseTimestampTZ reads a TIMESTAMPTZ. Without a zone it is in UTC.
func ParseTimestampTZ(b []byte) (int64, error) {
	stamp, err := ParseStamp(b)
	if err != nil {
		return 0, err
	}
	if micros, ok := calendar.Add(stamp.Local, vec.Span{Micros: -stamp.Offset}); ok {
		return micros, nil
	}
	return 0, ErrRange
}

// twoDigits returns the number that b starts with, or a negative one so large
// that it stays negative in any sum of fields.
func twoDigits(b []byte) int64 {
	if tens, ones := b[0]-'0', b[1]-'0'; tens < 10 && ones < 10 {
		return int64(tens)*10 + int64(ones)
	}
	return -1 << 20
}

// isoDate reads the first ten bytes of b if they are a valid YYYY-MM-DD.
func isoDate(b []byte) (int64, bool) {
	year := twoDigits(b)*100 + twoDigits(b[2:])
	if b[4] != '-' || b[7] != '-' || year < 1 {
		return 0, false
	}
	return calendar.Date(year, twoDigits(b[5:]), twoDigits(b[8:]))
}

// ParseStamp reads a date, then optionally a time of day after a space or T,
// a zone (Z, an offset or a name) and BC. Digits past the microsecond are cut.
func ParseStamp(b []byte) (Stamp, error) {
	if len(b) == len("2006-01-02 15:04:05") && (b[10] == ' ' || b[10] == 'T') && b[13] == ':' && b[16] == ':' {
		days, ok := isoDate(b)
		hour, minute, second := twoDigits(b[11:]), twoDigits(b[14:]), twoDigits(b[17:])
		if ok && uint64(hour) < 24 && uint64(minute) < 60 && uint64(second) < 60 {
			return Stamp{Local: days*calendar.Day + (hour*3600+minute*60+second)*calendar.Second, HasTime: true}, nil
		}
	}
	return parseStampSlowly(b)
}

func parseStampSlowly(b []byte) (Stamp, error) {
	b = trim(b)
	beforeChrist := len(b) > 3 && strings.EqualFold(view(b[len(b)-3:]), " BC")
	if beforeChrist {
		b = trim(b[:len(b)-3])
	}
	s := scanner{rest: b}
	days := s.date(beforeChrist)
	var stamp Stamp
	var clock int64
	if s.rest = trim(s.rest); len(s.rest) > 1 && (isDigit(s.rest[0]) || isDigit(s.rest[1]) && s.take('T')) {
		clock, stamp.HasTime = s.clock(2), true
		clock = s.meridiem(clock)
		s.check(clock <= calendar.Day, ErrRange)
	}
	var ok bool
	stamp.Local, ok = calendar.Add(days*calendar.Day, vec.Span{Micros: clock})
	s.check(ok, ErrRange)
	if s.rest = trim(s.rest); len(s.rest) > 0 {
		stamp.Offset, stamp.HasZone = s.zone(stamp.Local), true
	}
	if s.err != nil {
		return Stamp{}, s.err
	}
	return stamp, nil
}

// A scanner reads fields from rest, and keeps its first failure.
type scanner struct {
	rest []byte
	err  error
}

func (s *scanner) check(ok bool, err error) {
	if !ok && s.err == nil {
		s.err, s.rest = err, nil
	}
}

func (s *scanner) take(c byte) bool {
	if len(s.rest) == 0 || s.rest[0] != c {
		return false
	}
	s.rest = s.rest[1:]
	return true
}

// number reads from fewest to most digits.
func (s *scanner) number(fewest, most int) int64 {
	var n int64
	count := 0
	for ; count < most && count < len(s.rest) && isDigit(s.rest[count]); count++ {
		n = n*10 + int64(s.rest[count]-'0')
	}
	s.rest = s.rest[count:]
	s.check(count >= fewest, ErrSyntax)
	return n
}

func (s *scanner) date(beforeChrist bool) int64 {
	year := s.number(4, 6)
	separator := byte('-')
	if !s.take('-') {
		separator = '/'
		s.check(s.take('/'), ErrSyntax)
	}
	month := s.number(1, 2)
	s.check(s.take(separator), ErrSyntax)
	day := s.number(1, 2)
	s.check(len(s.rest) == 0 || !isDigit(s.rest[0]), ErrSyntax)
	s.check(year > 0, ErrRange)
	if beforeChrist {
		year = 1 - year
	}
	days, ok := calendar.Date(year, month, day)
	s.check(ok, ErrRange)
	return days
}

// clock reads hours:minutes[:seconds[.fraction]] as microseconds.
func (s *scanner) clock(hourDigits int) int64 {
	hour := s.number(1, hourDigits)
	s.check(s.take(':'), ErrSyntax)
	minute := s.number(1, 2)
	var second, micros int64
	if s.take(':') {
		second = s.number(1, 2)
		if s.take('.') {
			before := len(s.rest)
			micros = s.number(1, 6)
			micros *= powerOf10(max(6-before+len(s.rest), 0))
			_, s.rest = cutDigits(s.rest)
		}
	}
	clock := hour*calendar.Hour + minute*calendar.Minute + second*calendar.Second + micros
	s.check(minute < 60 && second <= 60 && hour <= 1<<63/calendar.Hour && clock >= 0, ErrRange)
	return clock
}

func (s *scanner) word() string {
	s.rest = trim(s.rest)
	n := 0
	for n < len(s.rest) && s.rest[n]|0x20-'a' < 26 {
		n++
	}
	word := view(s.rest[:n])
	s.rest = s.rest[n:]
	return word
}

// meridiem applies an AM or PM, if one comes next.
func (s *scanner) meridiem(clock int64) int64 {
	ahead := *s
	word := ahead.word()
	afternoon := strings.EqualFold(word, "PM")
	if !afternoon && !strings.EqualFold(word, "AM") {
		return clock
	}
	*s = ahead
	s.check(clock < 13*calendar.Hour, ErrRange)
	if clock %= 12 * calendar.Hour; afternoon {
		clock += 12 * calendar.Hour
	}
	return clock
}

// zone reads all that is left as a zone, and returns its offset at a local time.
func (s *scanner) zone(local int64) int64 {
	rest, negative := cutSign(s.rest)
	if len(rest) == len(s.rest) {
		if name := view(rest); name == "Z" || name == "UTC" {
			return 0
		}
		s.check(rest[0]|0x20-'a' < 26 && len(rest) < 64, ErrSyntax)
		if s.err != nil {
			return 0
		}
		zone, err := calendar.LoadZone(string(rest))
		if s.check(err == nil, ErrSyntax); err != nil {
			return 0
		}
		return zone.LocalOffset(local)
	}
	s.rest = rest
	offset := s.number(1, 2) * calendar.Hour
	for _, unit := range [...]int64{calendar.Minute, calendar.Second} {
		if len(s.rest) > 0 {
			s.take(':')
			n := s.number(2, 2)
			s.check(n < 60, ErrRange)
			offset += n * unit
		}
	}
	s.check(len(s.rest) == 0, ErrSyntax)
	s.check(offset < 16*calendar.Hour, ErrRange)
	if negative {
		return -offset
	}
	return offset
}

// RoundTimestamp rounds to precision digits after the second, halves upward,
// and never past the end of the type's range.
func RoundTimestamp(micros int64, precision int) int64 {
	if precision >= 6 {
		return micros
	}
	unit := powerOf10(6 - precision)
	return calendar.FloorDiv(min(micros+unit/2, vec.MaxTimestamp), unit) * unit
}

// AppendDate appends a date as YYYY-MM-DD.
func AppendDate(dst []byte, days int64) []byte {
	dst, era := appendDay(dst, days)
	return append(dst, era...)
}

func appendDay(dst []byte, days int64) (_ []byte, era string) {
	year, month, day := calendar.Civil(days)
	if year < 1 {
		year, era = 1-year, " BC"
	}
	if centuries := uint32(year) / 100; centuries < 100 {
		dst = binary.LittleEndian.AppendUint16(dst, pairs[centuries])
	} else {
		dst = appendPadded(dst, uint64(centuries), 2)
	}
	return appendWord(dst, threePairs(byte(uint32(year)%100), byte(month), byte(day), '-'), 8), era
}

// AppendTimestamp appends YYYY-MM-DD HH:MM:SS, a fraction if there is one, and +00 if zoned.
func AppendTimestamp(dst []byte, micros int64, zoned bool) []byte {
	days, clock := calendar.Split(micros)
	dst, era := appendDay(dst, days)
	dst = appendClock(append(dst, ' '), uint64(clock))
	if zoned {
		dst = append(dst, "+00"...)
	}
	return append(dst, era...)
}

func appendClock(dst []byte, clock uint64) []byte {
	seconds := clock / calendar.Second
	hours, rest := seconds/3600, uint32(seconds%3600)
	if hours >= 100 { // of an interval
		dst, hours = appendPadded(dst, hours/100, 1), hours%100
	}
	dst = appendWord(dst, threePairs(byte(hours), byte(rest/60), byte(rest%60), ':'), 8)
	if micros := clock % calendar.Second; micros != 0 {
		dst = appendFraction(dst, micros*100)
	}
	return dst
}
