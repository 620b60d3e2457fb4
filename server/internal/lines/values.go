package lines

import (
	"bytes"
	"encoding/binary"
	"math"
	"strconv"
	"unicode/utf8"

	"github.com/steledb/stele/internal/vec"
)

// A reader reads a value at the start of text, which is not empty and lies at
// offset in the body. It returns the value's length, or 0 to leave the line to
// the decoder. None checks what follows: the next lead, or the line's end, does that.
type reader func(text []byte, offset int) (word int64, n int)

// endsTag marks the bytes that end a tag's value, or call for the decoder.
var endsTag = func() (table [256]bool) {
	for c := range table {
		table[c] = c <= ' ' || c == ',' || c == '=' || c == '\\' || c == 0x7f
	}
	return table
}()

func leadingTag(text []byte, offset int) (int64, int) {
	for at := 0; at+8 <= len(text); at += 8 {
		if marks := unusualBytes(binary.LittleEndian.Uint64(text[at:])); marks != 0 {
			if n := at + firstMarked(marks); text[n] == ',' || text[n] == ' ' {
				return vec.View(offset, n), n
			}
			break
		}
	}
	var all byte
	for n, c := range text {
		if endsTag[c] {
			if all < utf8.RuneSelf || utf8.Valid(text[:n]) {
				return vec.View(offset, n), n
			}
			break
		}
		all |= c
	}
	return 0, 0
}

func leadingString(text []byte, offset int) (int64, int) {
	if text[0] != '"' {
		return 0, 0
	}
	n := bytes.IndexByte(text[1:], '"')
	if n < 0 {
		return 0, 0
	}
	if inside := text[1 : 1+n]; bytes.IndexByte(inside, '\\') >= 0 || bytes.IndexByte(inside, '\n') >= 0 || !utf8.Valid(inside) {
		return 0, 0
	}
	return vec.View(offset+1, n), n + 2
}

// maxDigits always fit a uint64.
const maxDigits = 19

// leadingDigits reads at most maxDigits digits.
func leadingDigits(text []byte) (number uint64, n int) {
	for text = text[:min(len(text), maxDigits)]; n < len(text) && text[n]-'0' <= 9; n++ {
		number = number*10 + uint64(text[n]-'0')
	}
	return number, n
}

// leadingNumber is leadingDigits for long numbers: it takes eight digits at a time.
func leadingNumber(text []byte) (number uint64, n int) {
	for text = text[:min(len(text), maxDigits)]; n+8 <= len(text); n += 8 {
		digits := binary.LittleEndian.Uint64(text[n:]) ^ '0'*ones
		if notDigits(digits) != 0 {
			break
		}
		number = number*1e8 + valueOfDigits(digits, 8)
	}
	rest, more := leadingDigits(text[n:])
	return number*powersOfTen[more] + rest, n + more
}

func signLength(text []byte) int {
	if text[0] == '-' {
		return 1
	}
	return 0
}

func leadingSigned(text []byte, _ int) (int64, int) {
	if text[0] != '-' {
		return leadingInteger(text, 'i')
	}
	if number, n := leadingInteger(text[1:], 'i'); n > 0 {
		return -number, n + 1
	}
	return 0, 0
}

func leadingUnsigned(text []byte, _ int) (int64, int) { return leadingInteger(text, 'u') }

func leadingInteger(text []byte, suffix byte) (int64, int) {
	if len(text) >= 8 {
		digits := binary.LittleEndian.Uint64(text) ^ '0'*ones
		if n := firstMarked(notDigits(digits)); n > 0 && n < 8 && text[n] == suffix {
			return int64(valueOfDigits(digits, n)), n + 1
		}
	}
	number, n := leadingNumber(text)
	if n == 0 || number > math.MaxInt64 || n == len(text) || text[n] != suffix {
		return 0, 0
	}
	return int64(number), n + 1
}

// With this many digits, a number and its power of ten are both exact as
// floats, so their quotient is correctly rounded.
const exactDigits = 15

var powersOfTen = [exactDigits + 1]uint64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// leadingFloat returns the bits of a float.
func leadingFloat(text []byte, _ int) (int64, int) {
	if len(text) >= 8 {
		if digits, places, n := shortDecimal(binary.LittleEndian.Uint64(text)); n > 0 && text[n]|' ' != 'e' {
			return int64(math.Float64bits(float64(int64(digits)) / float64(int64(powersOfTen[places&7])))), n
		}
	}
	sign := signLength(text)
	whole, digits := leadingDigits(text[sign:])
	n := sign + digits
	var fraction uint64
	var places int
	if n < len(text) && text[n] == '.' {
		fraction, places = leadingDigits(text[n+1:])
		n += 1 + places
	}
	switch {
	case digits == 0:
		return 0, 0
	case digits+places > exactDigits || n < len(text) && text[n]|' ' == 'e':
		return leadingLongFloat(text, n)
	}
	f := float64(int64(whole*powersOfTen[places]+fraction)) / float64(int64(powersOfTen[places]))
	return int64(math.Float64bits(f) | uint64(sign)<<63), n
}

// leadingLongFloat reads a float that goes on to byte n at least.
func leadingLongFloat(text []byte, n int) (int64, int) {
	for n < len(text) && (text[n]-'0' <= 9 || text[n]|' ' == 'e' || text[n] == '-' || text[n] == '+') {
		n++
	}
	f, err := strconv.ParseFloat(string(text[:n]), 64)
	if err != nil {
		return 0, 0
	}
	return int64(math.Float64bits(f)), n
}

func leadingBool(text []byte, _ int) (int64, int) {
	switch {
	case bytes.HasPrefix(text, []byte("true")):
		return 1, len("true")
	case bytes.HasPrefix(text, []byte("false")):
		return 0, len("false")
	case text[0] == 't' || text[0] == 'T':
		return 1, 1
	case text[0] == 'f' || text[0] == 'F':
		return 0, 1
	}
	return 0, 0
}
