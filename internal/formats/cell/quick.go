package cell

import (
	"encoding/binary"
	"math/bits"

	"github.com/steledb/stele/internal/calendar"
	"github.com/steledb/stele/internal/text"
	"github.com/steledb/stele/internal/vec"
)

// The loops here parse the usual shapes of values, eight bytes at a time. Each
// writes a word for every cell, 0 for an empty one, and appends to rest the rows
// of other shapes, for package text to parse. None takes a leading zero or more
// than 15 digits, so what they take is a number to type detection too.

const (
	eachByte = 0x0101010101010101
	highBits = 0x80 * eachByte
	zeros    = '0' * eachByte
	minus    = '-'
)

var powers = [...]int64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18}

func load(data []byte, at int) uint64 { return binary.LittleEndian.Uint64(data[at : at+8]) }

// lastDigits moves the first n (1 to 8) characters of word to its end, as numbers.
func lastDigits(word uint64, n int) uint64 { return (word ^ zeros) << (uint(64-8*n) % 64) }

func allDigits(digits uint64) bool { return (digits+0x76*eachByte|digits)&highBits == 0 }

// number joins eight digits in three rounds, each of which joins neighbours.
func number(digits uint64) int64 {
	digits = digits * (10<<8 + 1) >> 8 & 0x00ff00ff00ff00ff
	digits = digits * (100<<16 + 1) >> 16 & 0x0000ffff0000ffff
	return int64(digits * (10000<<32 + 1) >> 32)
}

// quickIntegers takes an optional minus and digits.
func quickIntegers(dst []int64, cells *vec.Vector, rest []int32) []int32 {
	data := cells.Data
	dst = dst[:len(cells.Words)]
	for i, view := range cells.Words {
		at, n := vec.ViewOffset(view), vec.ViewLen(view)
		word, sign := load(data, at), int64(1)
		if byte(word) == minus && n > 1 {
			at, n, word, sign = at+1, n-1, load(data, at+1), -1
		}
		var value int64
		ok := byte(word) != '0' || n == 1
		switch {
		case n == 0:
			ok = true
		case n <= 8:
			digits := lastDigits(word, n)
			value, ok = number(digits), ok && allDigits(digits)
		case n <= 15:
			high, low := lastDigits(word, n-8), load(data, at+n-8)^zeros
			value, ok = number(high)*1e8+number(low), ok && allDigits(high) && allDigits(low)
		default:
			ok = false
		}
		if dst[i] = value * sign; !ok {
			rest = append(rest, int32(i))
		}
	}
	return rest
}

// quickDecimals takes an optional minus, up to seven digits, and optionally a
// point and up to eight more. It gives the digits without sign or point, and
// for each the number after the point, or its complement if it is negative.
func quickDecimals(dst []int64, scales []int8, cells *vec.Vector, point byte, rest []int32) []int32 {
	data := cells.Data
	dst, scales = dst[:len(cells.Words)], scales[:len(cells.Words)]
	for i, view := range cells.Words {
		at, n := vec.ViewOffset(view), vec.ViewLen(view)
		word, sign := load(data, at), int8(0)
		if byte(word) == minus && n > 1 {
			at, n, word, sign = at+1, n-1, load(data, at+1), -1
		}
		digits := word ^ zeros
		whole := min(bits.TrailingZeros64((digits+0x76*eachByte|digits)&highBits)/8, n)
		scale := n - whole - 1
		value := number(lastDigits(word, whole))
		ok := uint(whole-1) < 7 && (byte(word) != '0' || whole == 1)
		if uint(scale-1) < 8 {
			fraction := lastDigits(load(data, at+whole+1), scale)
			value = value*powers[scale] + number(fraction)
			ok = ok && data[at+whole] == point && allDigits(fraction)
		} else {
			ok, scale = ok && scale < 0, 0
		}
		if !ok {
			if value, scale = 0, 0; n > 0 {
				rest = append(rest, int32(i))
			}
		}
		dst[i], scales[i] = value, int8(scale)^sign
	}
	return rest
}

// A monthCache remembers months by their text, "YYYY-MM-".
type monthCache [1024]struct {
	text         uint64
	before, days int32 // the day before its first, and its length
}

// date reads the YYYY-MM-DD that cell starts with.
func (m *monthCache) date(cell *[10]byte) (days int64, ok bool) {
	word := binary.LittleEndian.Uint64(cell[:])
	// The last two digits of the year and the month's: decades of months do not collide.
	month := &m[(uint(cell[2])*120+uint(cell[3])*12+uint(cell[5])*10+uint(cell[6]))%uint(len(m))]
	if month.text != word {
		date, err := text.ParseDate(cell[:])
		if err != nil || cell[4] != '-' || cell[7] != '-' || cell[0] < '0' || cell[9] < '0' {
			return 0, false
		}
		year, number, day := calendar.Civil(date)
		month.text, month.before, month.days = word, int32(date-day), int32(calendar.MonthDays(year, number))
	}
	ones := cell[9] - '0'
	day := int32(cell[8]-'0')*10 + int32(ones)
	return int64(month.before + day), ones <= 9 && day >= 1 && day <= month.days
}

// quickDates takes YYYY-MM-DD.
func (m *monthCache) quickDates(dst []int64, cells *vec.Vector, rest []int32) []int32 {
	data := cells.Data
	dst = dst[:len(cells.Words)]
	for i, view := range cells.Words {
		at, n := vec.ViewOffset(view), vec.ViewLen(view)
		days, ok := int64(0), n == 0
		if n == len("YYYY-MM-DD") {
			days, ok = m.date((*[10]byte)(data[at:]))
		}
		if dst[i] = days; !ok {
			rest = append(rest, int32(i))
		}
	}
	return rest
}

// quickTimestamps takes YYYY-MM-DD HH:MM:SS, with a space or a T.
func (m *monthCache) quickTimestamps(dst []int64, cells *vec.Vector, rest []int32) []int32 {
	const (
		midnight = 0x30303a30303a3030 // 00:00:00
		colons   = 0x0000ff0000ff0000
	)
	data := cells.Data
	dst = dst[:len(cells.Words)]
	for i, view := range cells.Words {
		at, n := vec.ViewOffset(view), vec.ViewLen(view)
		micros, ok := int64(0), n == 0
		if n == len("YYYY-MM-DD HH:MM:SS") && (data[at+10] == ' ' || data[at+10] == 'T') {
			days, isDate := m.date((*[10]byte)(data[at:]))
			digits := load(data, at+11) ^ midnight
			pairs := digits*10 + digits>>8
			hour, minute, second := int64(byte(pairs)), int64(byte(pairs>>24)), int64(byte(pairs>>48))
			if ok = isDate && allDigits(digits) && digits&colons == 0 && hour < 24 && minute < 60 && second < 60; ok {
				micros = days*calendar.Day + (hour*3600+minute*60+second)*calendar.Second
			}
		}
		if dst[i] = micros; !ok {
			rest = append(rest, int32(i))
		}
	}
	return rest
}
