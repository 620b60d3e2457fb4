// Package text reads and prints SQL values in PostgreSQL's text forms.
//
// The parsers allow white space around a value, do not keep their input, and
// do not allocate on the common forms. They fail with ErrSyntax or ErrRange;
// Explain turns either into a message for the user.
package text

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"
	"unsafe"

	"github.com/steledb/stele/internal/calendar"
	"github.com/steledb/stele/internal/vec"
)

// The ways in which text is no value of a type.
var (
	ErrSyntax = errors.New("invalid syntax")
	ErrRange  = errors.New("out of range")
)

// Explain says why b, for which a parser returned err, is no value of t.
func Explain(err error, b []byte, t vec.Type) error {
	const shown = 60
	quoted := fmt.Sprintf("%.*q", shown, b)
	if utf8.RuneCount(b) > shown {
		quoted += "..."
	}
	switch {
	case errors.Is(err, ErrRange) && t.IsNumber():
		return fmt.Errorf("overflow: %s is out of range for %s", quoted, t)
	case errors.Is(err, ErrRange):
		return fmt.Errorf("%s is out of range for %s", quoted, t)
	case t.Kind == vec.Integer || t.Kind == vec.Interval:
		return fmt.Errorf("invalid input: %s is not an %s", quoted, t)
	}
	return fmt.Errorf("invalid input: %s is not a %s", quoted, t)
}

// ParseInto sets a row of dst, which is flat and owns its Data, to the value
// that b spells. On failure the row holds a valid word all the same.
func ParseInto(dst *vec.Vector, row int, b []byte) (err error) {
	var word int64
	switch t := dst.Type; t.Kind {
	case vec.Boolean:
		var truth bool
		truth, err = ParseBool(b)
		word = vec.BoolValue(truth).Word
	case vec.SmallInt, vec.Integer, vec.BigInt:
		word, err = ParseInt(b)
		if lo, hi := t.Range(); word < lo || word > hi {
			word, err = 0, ErrRange
		}
	case vec.Numeric:
		digits, err := ParseNumeric(b, int(t.Precision), int(t.Scale))
		dst.SetDigits(row, digits)
		return err
	case vec.Real:
		var f float64
		f, err = ParseReal(b)
		word = vec.FloatWord(f)
	case vec.Double:
		var f float64
		f, err = ParseFloat(b)
		word = vec.FloatWord(f)
	case vec.Date, vec.Timestamp, vec.TimestampTZ:
		word, err = parseTime(b, t)
	case vec.Interval:
		var span vec.Span
		span, err = ParseInterval(b)
		word, dst.Hi[row] = span.Words()
	case vec.Bytea:
		var data []byte
		data, err = ParseBytea(dst.Data, b)
		word = vec.View(len(dst.Data), len(data)-len(dst.Data))
		dst.OwnData(data)
	default:
		dst.SetBytes(row, b)
		return nil
	}
	dst.Words[row] = word
	return err
}

// parseTime reads a date or a timestamp as t; a DATE drops the time of day.
func parseTime(b []byte, t vec.Type) (int64, error) {
	if t.Kind == vec.Date {
		if days, err := ParseDate(b); err == nil {
			return days, nil
		}
		micros, err := ParseTimestamp(b)
		return calendar.FloorDiv(micros, calendar.Day), err
	}
	parse := ParseTimestamp
	if t.Kind == vec.TimestampTZ {
		parse = ParseTimestampTZ
	}
	micros, err := parse(b)
	return RoundTimestamp(micros, int(t.Precision)), err
}

// Append appends the value of t, which is not bytes, that has the given words.
func Append(dst []byte, t vec.Type, word, hi int64) []byte {
	switch t.Kind {
	case vec.Boolean:
		return strconv.AppendBool(dst, word != 0)
	case vec.Numeric:
		return AppendNumeric(dst, vec.Int128{Lo: uint64(word), Hi: hi}, int(t.Scale))
	case vec.Real:
		return AppendFloat(dst, vec.WordFloat(word), 32)
	case vec.Double:
		return AppendFloat(dst, vec.WordFloat(word), 64)
	case vec.Date:
		return AppendDate(dst, word)
	case vec.Timestamp, vec.TimestampTZ:
		return AppendTimestamp(dst, word, t.Kind == vec.TimestampTZ)
	case vec.Interval:
		return AppendInterval(dst, vec.SpanOf(word, hi))
	default:
		return AppendInt(dst, word)
	}
}

// ParseBool reads true, yes, on, 1, their opposites, and the first letters of
// true, false, yes and no, in any letter case.
func ParseBool(b []byte) (bool, error) {
	s := view(trim(b))
	starts := func(word string) bool {
		return s != "" && len(s) <= len(word) && strings.EqualFold(s, word[:len(s)])
	}
	switch {
	case s == "1" || starts("true") || starts("yes") || strings.EqualFold(s, "on"):
		return true, nil
	case s == "0" || starts("false") || starts("no") || strings.EqualFold(s, "off"):
		return false, nil
	}
	return false, ErrSyntax
}

// ParseBytea appends the bytes that b spells: \x and hexadecimal digits, or
// plain bytes in which \\ and \ with three octal digits are escapes. On
// failure it returns dst as it was.
func ParseBytea(dst, b []byte) ([]byte, error) {
	if strings.HasPrefix(view(b), `\x`) {
		out, err := hex.AppendDecode(dst, b[2:])
		if err != nil {
			return dst, ErrSyntax
		}
		return out, nil
	}
	return ParseEscapes(dst, b)
}

// ParseEscapes is ParseBytea without the hexadecimal form.
func ParseEscapes(dst, b []byte) ([]byte, error) {
	out := dst
	for i := 0; i < len(b); i++ {
		switch {
		case b[i] != '\\':
			out = append(out, b[i])
		case i+1 < len(b) && b[i+1] == '\\':
			out = append(out, '\\')
			i++
		case i+3 < len(b) && b[i+1]-'0' < 4 && b[i+2]-'0' < 8 && b[i+3]-'0' < 8:
			out = append(out, (b[i+1]-'0')<<6|(b[i+2]-'0')<<3|(b[i+3]-'0'))
			i += 3
		default:
			return dst, ErrSyntax
		}
	}
	return out, nil
}

// AppendBytea appends b as \x and hexadecimal digits.
func AppendBytea(dst, b []byte) []byte { return hex.AppendEncode(append(dst, `\x`...), b) }

func isSpace(c byte) bool { return c == ' ' || c-'\t' < 5 }
func isDigit(c byte) bool { return c-'0' < 10 }

func trim(b []byte) []byte {
	for len(b) > 0 && isSpace(b[0]) {
		b = b[1:]
	}
	for len(b) > 0 && isSpace(b[len(b)-1]) {
		b = b[:len(b)-1]
	}
	return b
}

// view returns b as a string that must not be kept.
func view(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }
