package cell

import (
	"bytes"
	"math"
	"math/bits"
	"strconv"

	"github.com/steledb/stele/internal/text"
	"github.com/steledb/stele/internal/vec"
)

// groupMarks may stand between thousands, unless they are the decimal separator.
var groupMarks = [...]string{",", ".", " ", "\u00a0", "\u202f", "\u2009", "'", "’"}

func cutDigits(b []byte) (digits, rest []byte) {
	n := 0
	for n < len(b) && isDigit(b[n]) {
		n++
	}
	return b[:n], b[n:]
}

func hasPrefix(b []byte, prefix string) bool {
	return len(b) >= len(prefix) && (prefix == "" || b[0] == prefix[0]) && (len(prefix) <= 1 || string(b[:len(prefix)]) == prefix)
}

// cutSign also knows the minus of typesetters, and those of accountants: (5) and 5-.
func cutSign(b []byte) (rest []byte, negative bool) {
	switch last := len(b) - 1; {
	case last < 1:
	case b[0] == '-', b[0] == '+':
		return b[1:], b[0] == '-'
	case hasPrefix(b, "−"):
		return b[len("−"):], true
	case b[0] == '(' && b[last] == ')':
		return b[1:last], true
	case b[last] == '-':
		return b[:last], true
	}
	return b, false
}

// respellNumber appends the plain spelling of a trimmed cell with the given decimal separator.
func respellNumber(dst, cell []byte, decimal byte) (_ []byte, ok bool) {
	cell, negative := cutSign(cell)
	if negative {
		dst = append(dst, '-')
	}
	first, rest := cutDigits(cell)
	dst = append(dst, first...)
	grouped := false
	for _, mark := range groupMarks {
		if len(rest) == 0 || rest[0] == decimal {
			break
		}
		if hasPrefix(rest, mark) {
			if dst, rest, grouped = appendGroups(dst, first, rest, mark); !grouped {
				return dst, false
			}
			break
		}
	}
	var digits []byte
	if len(rest) > 1 && rest[0] == decimal && isDigit(rest[1]) {
		digits, rest = cutDigits(rest[1:])
		dst = append(append(dst, '.'), digits...)
	}
	if len(rest) > 1 && rest[0]|0x20 == 'e' && !grouped && bytes.IndexByte(rest, '.') < 0 {
		dst, rest = append(dst, rest...), nil
	}
	return dst, len(rest) == 0 && len(first)+len(digits) > 0
}

// appendGroups appends the digits of the groups that follow the first. They have
// three each, or with commas two before the last, as in India's 12,34,567.
func appendGroups(dst, first, rest []byte, mark string) (_, _ []byte, ok bool) {
	if len(first) == 0 || len(first) > 3 || first[0] == '0' {
		return dst, rest, false
	}
	var group []byte
	for size := 0; hasPrefix(rest, mark); size = len(group) {
		group, rest = cutDigits(rest[len(mark):])
		dst = append(dst, group...)
		if len(group) != 3 && (len(group) != 2 || mark != "," || size == 3 || len(first) == 3) || size == 2 && len(group) == 3 && hasPrefix(rest, mark) {
			return dst, rest, false
		}
	}
	return dst, rest, len(group) == 3
}

// classifyNumber returns the kind of a trimmed cell as a number in any spelling.
func (c *classifier) classifyNumber(cell []byte) kinds {
	const phoneDigits = 8
	if cell[0] == '+' && len(cell) > phoneDigits && !bytes.ContainsAny(cell, ".,") {
		return other
	}
	if kind := c.classifyPlainNumber(cell); kind != other || c.rules.PlainNumbers {
		return kind
	}
	byPoint, okPoint := respellNumber(c.buffers[0][:0], cell, '.')
	byComma, okComma := respellNumber(c.buffers[1][:0], cell, ',')
	c.buffers = [2][]byte{byPoint, byComma}
	var plain []byte
	var shown kinds
	switch {
	case okPoint && okComma && !bytes.Equal(byPoint, byComma):
		c.whole, c.scale = max(c.whole, len("123456")), max(c.scale, len("456"))
		if bytes.IndexByte(cell, ',') >= 0 {
			return maybeComma | sureNumber
		}
		return maybePoint | sureNumber
	case okPoint && okComma:
		plain = byPoint
	case okPoint:
		plain, shown = byPoint, showsPoint
	case okComma:
		plain, shown = byComma, showsComma
	default:
		return other
	}
	kind := c.classifyPlainNumber(plain)
	if kind == other {
		return other
	}
	if kind&maybePoint != 0 {
		kind |= fraction
	}
	if looksLikeCode(cell) {
		kind &^= sureNumber
		if cell[len(cell)-1] == '-' {
			kind |= openRange
		}
	}
	return kind&^(showsPoint|maybePoint) | shown
}

// looksLikeCode knows the shapes that labels, phone numbers and addresses share
// with numbers: (1), 5-, 612 345 678, 10.100.200.250.
func looksLikeCode(cell []byte) bool {
	if last := cell[len(cell)-1]; !isDigit(last) {
		return !bytes.ContainsAny(cell, ".,")
	}
	if bytes.IndexByte(cell, ',') >= 0 {
		return false
	}
	first, _ := cutDigits(cell)
	spaces, points := bytes.Count(cell, []byte{' '}), bytes.Count(cell, []byte{'.'})
	return points == 3 || len(first) == 3 && (points == 2 || spaces >= 2 && points == 0)
}

func (c *classifier) classifyPlainNumber(cell []byte) kinds {
	const exactInFloat = 1 << 53
	unsigned := cell
	if cell[0] == '-' || cell[0] == '+' {
		unsigned = cell[1:]
	}
	whole, rest := cutDigits(unsigned)
	switch {
	case len(unsigned) == 0, len(whole) > 1 && whole[0] == '0', len(rest) == 0 && len(whole) > vec.MaxPrecision:
		return other
	case len(rest) > 0:
		return c.classifyFraction(cell, whole, rest)
	}
	c.whole = max(c.whole, len(whole))
	switch n, err := text.ParseInt(cell); {
	case err != nil:
		return wideInteger | sureNumber
	case n < -exactInFloat || n > exactInFloat:
		return longInteger | sureNumber
	}
	return integer | sureNumber
}

// classifyFraction takes a cell whose whole digits are followed by rest.
func (c *classifier) classifyFraction(cell, whole, rest []byte) kinds {
	// A float keeps any number of this many digits, unless it is near the end of its range.
	const alwaysKept = 15
	if b := rest[0] | 0x20; rest[0] != '.' && b != 'e' && (len(whole) > 0 || b != 'n' && b != 'i') {
		return other
	}
	f, err := text.ParseFloat(cell)
	switch {
	case err != nil:
		return other
	case len(whole) == 0 && rest[0] != '.':
		return nonFinite
	}
	kind, after, exponent := sureNumber, rest[:0], rest
	if rest[0] == '.' {
		after, exponent = cutDigits(rest[1:])
		kind |= showsPoint
	}
	if len(exponent) > 0 {
		wholeDigits, scale, _ := text.NumericDigits(cell)
		c.whole, c.scale = max(c.whole, wholeDigits), max(c.scale, scale)
	} else {
		c.whole, c.scale = max(c.whole, len(whole)), max(c.scale, len(after))
	}
	switch {
	case len(exponent) == 0 && len(after) == 3 && len(whole) > 0 && len(whole) <= 3 && whole[0] != '0':
		return maybePoint | sureNumber
	case len(whole)+len(after) <= alwaysKept && (len(exponent) == 0 || math.Abs(f) > 1e-300),
		len(exponent) == 0 && printsQuicklyAs(f, whole, after),
		printsAs(f, whole, after, len(exponent) > 0):
		return kind | fraction
	}
	return kind | longFraction
}

// maxFloatDigits is the most digits that it takes to tell one float from the next.
const maxFloatDigits = 17

// printsAs reports whether f, which was read from the given digits, gives them
// back: then they are a float in print, and reading them as one rounds nothing.
// Only scientific notation is printed with more digits than a float has.
func printsAs(f float64, whole, after []byte, scientific bool) bool {
	var buffers [2][48]byte
	digits := bytes.Trim(append(append(buffers[0][:0], whole...), after...), "0")
	if len(digits) == 0 || len(digits) > maxFloatDigits && !scientific || len(digits) > vec.MaxPrecision {
		return len(digits) == 0
	}
	for _, precision := range [...]int{-1, len(digits) - 1} {
		printed := strconv.AppendFloat(buffers[1][:0], math.Abs(f), 'e', precision, 64)
		printed = printed[:bytes.IndexByte(printed, 'e')]
		if printed[0] == digits[0] && bytes.Equal(printed[min(len(printed), 2):], digits[1:]) {
			return true
		}
	}
	return false
}

// printsQuicklyAs is printsAs in integers. It may say false of what it cannot judge.
func printsQuicklyAs(f float64, whole, after []byte) bool {
	if len(after) >= len(powers) || len(whole)+len(after) > 19 {
		return false
	}
	var n uint64
	for _, part := range [...][]byte{whole, after} {
		for _, digit := range part {
			n = n*10 + uint64(digit-'0')
		}
	}
	// f is mantissa / 2^shift, and must lie less than half a last digit from n.
	word := math.Float64bits(math.Abs(f))
	mantissa, shift := word&(1<<52-1)|1<<52, 1075-int(word>>52)
	if n >= uint64(powers[maxFloatDigits]) || shift < 2 || shift > 63 {
		return false
	}
	hi, lo := bits.Mul64(mantissa, uint64(powers[len(after)]))
	lo, carry := bits.Add64(lo, 1<<(shift-1), 0)
	return (hi+carry)<<(64-shift)|lo>>shift == n && lo<<(64-shift) != 0
}
