package text

import (
	"bytes"
	"errors"
	"math"
	"math/bits"
	"strconv"

	"github.com/steledb/stele/internal/vec"
)

func powerOf10(n int) int64 { return int64(vec.Pow10(n).Lo) }

func cutSign(b []byte) (rest []byte, negative bool) {
	if len(b) > 0 && (b[0] == '-' || b[0] == '+') {
		return b[1:], b[0] == '-'
	}
	return b, false
}

// ParseInt reads a decimal integer with an optional sign.
func ParseInt(b []byte) (int64, error) {
	digits, negative := cutSign(b)
	if len(digits) == 0 || len(digits) > vec.NarrowPrecision {
		return parseIntSlowly(b)
	}
	var n int64
	for _, c := range digits {
		if !isDigit(c) {
			return parseIntSlowly(b)
		}
		n = n*10 + int64(c-'0')
	}
	if negative {
		n = -n
	}
	return n, nil
}

func parseIntSlowly(b []byte) (int64, error) {
	d, ok := scanDecimal(b)
	if !ok || !d.plain {
		return 0, ErrSyntax
	}
	n, err := d.scaled(vec.MaxPrecision, 0)
	if err != nil || !n.IsInt64() {
		return 0, ErrRange
	}
	return int64(n.Lo), nil
}

// shortDecimal reads the common case in one pass: a sign and at most 18 digits
// with an optional point. scale is the number of digits after the point.
func shortDecimal(b []byte) (n int64, scale int, negative, ok bool) {
	b, negative = cutSign(b)
	if len(b) == 0 || len(b) > vec.NarrowPrecision {
		return 0, 0, false, false
	}
	point := -1
	for i, c := range b {
		switch {
		case isDigit(c):
			n = n*10 + int64(c-'0')
		case c == '.' && point < 0 && len(b) > 1:
			point, scale = i, len(b)-i-1
		default:
			return 0, 0, false, false
		}
	}
	return n, scale, negative, true
}

// A decimal is a number taken apart: whole.fraction times 10^exponent.
type decimal struct {
	whole, fraction []byte // whole has no leading zero
	exponent        int
	negative        bool
	plain           bool // it has neither point nor exponent
}

func cutDigits(b []byte) (digits, rest []byte) {
	n := 0
	for n < len(b) && isDigit(b[n]) {
		n++
	}
	return b[:n], b[n:]
}

func scanDecimal(b []byte) (d decimal, ok bool) {
	b, d.negative = cutSign(trim(b))
	d.whole, b = cutDigits(b)
	d.plain = len(b) == 0
	if len(b) > 0 && b[0] == '.' {
		d.fraction, b = cutDigits(b[1:])
	}
	if len(d.whole)+len(d.fraction) == 0 {
		return d, false
	}
	d.whole = bytes.TrimLeft(d.whole, "0")
	if len(b) == 0 || b[0]|0x20 != 'e' {
		return d, len(b) == 0
	}
	b, negative := cutSign(b[1:])
	digits, b := cutDigits(b)
	for _, c := range digits {
		d.exponent = min(d.exponent*10+int(c-'0'), 1<<27) // past the length of any value
	}
	if negative {
		d.exponent = -d.exponent
	}
	return d, len(digits) > 0 && len(b) == 0
}

// digit returns digit i of whole and fraction joined; those outside are 0.
func (d *decimal) digit(i int) int64 {
	switch {
	case i < 0 || i >= len(d.whole)+len(d.fraction):
		return 0
	case i < len(d.whole):
		return int64(d.whole[i] - '0')
	}
	return int64(d.fraction[i-len(d.whole)] - '0')
}

// firstDigit returns the index of the first digit that is not 0, or -1.
func (d *decimal) firstDigit() int {
	for i := range len(d.whole) + len(d.fraction) {
		if d.digit(i) != 0 {
			return i
		}
	}
	return -1
}

func (d *decimal) scaled(precision, scale int) (vec.Int128, error) {
	var n vec.Int128
	first, end := d.firstDigit(), len(d.whole)+d.exponent+scale
	if first < 0 {
		return n, nil
	}
	if end-first > precision {
		return n, ErrRange
	}
	for i := first; i < end; i++ {
		n, _ = n.Mul(vec.Int128Of(10))
		n, _ = n.Add(vec.Int128Of(d.digit(i)))
	}
	if d.digit(end) >= 5 {
		n, _ = n.Add(vec.Int128Of(1))
	}
	if !n.Fits(precision) {
		return vec.Int128{}, ErrRange
	}
	if d.negative {
		n = n.Neg()
	}
	return n, nil
}

// ParseNumeric returns the digits of a NUMERIC(precision, scale). It takes an
// exponent, and rounds halves away from zero.
func ParseNumeric(b []byte, precision, scale int) (vec.Int128, error) {
	if n, has, negative, ok := shortDecimal(b); ok && has <= scale && len(b)+scale-has <= vec.NarrowPrecision {
		n *= powerOf10(scale - has)
		if precision < vec.NarrowPrecision && n >= powerOf10(precision) {
			return vec.Int128{}, ErrRange
		}
		if negative {
			n = -n
		}
		return vec.Int128Of(n), nil
	}
	d, ok := scanDecimal(b)
	if !ok {
		return vec.Int128{}, ErrSyntax
	}
	return d.scaled(precision, scale)
}

// NumericDigits returns how many digits before and after the point hold the
// number in b as it is written.
func NumericDigits(b []byte) (whole, scale int, err error) {
	d, ok := scanDecimal(b)
	if !ok {
		return 0, 0, ErrSyntax
	}
	if first := d.firstDigit(); first >= 0 {
		whole = max(len(d.whole)+d.exponent-first, 0)
	}
	return whole, max(len(d.fraction)-d.exponent, 0), nil
}

// ParseFloat reads a DOUBLE PRECISION, NaN and Infinity included.
func ParseFloat(b []byte) (float64, error) {
	digits, negative := cutSign(b)
	n, scale, ok := wordDecimal(digits)
	if !ok {
		return parseFloatSlowly(b, 64)
	}
	f := quotient(n, vec.Pow10(scale).Lo)
	if negative {
		f = -f
	}
	return f, nil
}

// wordDecimal reads digits with an optional point, if they and 10^scale each fit
// 64 bits. So it takes all that programs print for floats of usual size.
func wordDecimal(b []byte) (n uint64, scale int, ok bool) {
	const mostDigits = 19
	whole := 0
	for ; whole < len(b) && isDigit(b[whole]); whole++ {
		n = n*10 + uint64(b[whole]-'0')
	}
	if whole == len(b) {
		return n, 0, whole > 0 && whole <= mostDigits
	}
	fraction, digits := b[whole+1:], len(b)-1
	if whole == 1 && n == 0 {
		digits--
	}
	if b[whole] != '.' || len(b) == 1 || digits > mostDigits {
		return 0, 0, false
	}
	for _, c := range fraction {
		if !isDigit(c) {
			return 0, 0, false
		}
		n = n*10 + uint64(c-'0')
	}
	return n, len(fraction), true
}

// quotient returns the float nearest to n/power, where power is one of ten.
func quotient(n, power uint64) float64 {
	if n < 1<<53 {
		// Both operands are exact, so the one rounding of the division is the right one.
		return float64(n) / float64(power)
	}
	// q has over 60 bits, so a remainder in its lowest breaks a false tie and changes nothing else.
	up, down := bits.LeadingZeros64(n), bits.LeadingZeros64(power)
	q, rest := bits.Div64(n<<up>>2, n<<up<<62, power<<down)
	if rest != 0 {
		q |= 1
	}
	return float64(int64(q)) * math.Float64frombits(uint64(1023-62-up+down)<<52)
}

// ParseReal is ParseFloat for a REAL.
func ParseReal(b []byte) (float64, error) { return parseFloatSlowly(b, 32) }

func parseFloatSlowly(b []byte, size int) (float64, error) {
	b = trim(b)
	if _, ok := scanDecimal(b); !ok {
		word, negative := cutSign(b)
		switch infinite := bytes.EqualFold(word, []byte("inf")) || bytes.EqualFold(word, []byte("infinity")); {
		case infinite && negative:
			return math.Inf(-1), nil
		case infinite:
			return math.Inf(1), nil
		case bytes.EqualFold(word, []byte("nan")):
			return math.NaN(), nil
		}
		return 0, ErrSyntax
	}
	f, err := strconv.ParseFloat(view(b), size)
	switch {
	case errors.Is(err, strconv.ErrRange):
		return 0, ErrRange
	case err != nil:
		return 0, ErrSyntax
	}
	return f, nil
}

// AppendNumeric appends a NUMERIC with all the digits of its scale.
func AppendNumeric(dst []byte, digits vec.Int128, scale int) []byte {
	if digits.Hi < 0 {
		dst = append(dst, '-')
	}
	if abs := digits.Abs(); abs.Hi == 0 {
		dst = appendPadded(dst, abs.Lo, scale+1)
	} else {
		high, low := abs.QuoRem(vec.Pow10(19))
		dst = appendPadded(appendPadded(dst, high.Lo, scale+1-19), low.Lo, 19)
	}
	return insertPoint(dst, scale)
}

// insertPoint puts a point before the last scale digits of dst, if there are any.
func insertPoint(dst []byte, scale int) []byte {
	if scale == 0 {
		return dst
	}
	dst = append(dst, 0)
	at := len(dst) - 1
	for range scale {
		dst[at] = dst[at-1]
		at--
	}
	dst[at] = '.'
	return dst
}

// appendShortDecimal appends a float64 that is the nearest to a decimal of four places and
// at most 15 digits. No other decimal of so few digits has that float, so it is the shortest.
func appendShortDecimal(dst []byte, f float64) ([]byte, bool) {
	const unit = 10_000
	abs := math.Abs(f)
	digits := math.Round(abs * unit)
	if digits >= 1e15 || digits/unit != abs {
		return dst, false
	}
	if math.Signbit(f) {
		dst = append(dst, '-')
	}
	dst = appendPadded(dst, uint64(digits)/unit, 1)
	if fraction := uint64(digits) % unit; fraction != 0 {
		dst = appendFraction(dst, fraction*(1e8/unit))
	}
	return dst, true
}

// AppendFloat appends the fewest digits that read back as the same float of 32 or 64 bits.
func AppendFloat(dst []byte, f float64, size int) []byte {
	plainBelow := 1e15
	if size == 32 {
		plainBelow = 1e6
	} else if short, ok := appendShortDecimal(dst, f); ok {
		return short
	}
	switch abs := math.Abs(f); {
	case math.IsInf(f, 1):
		return append(dst, "Infinity"...)
	case math.IsInf(f, -1):
		return append(dst, "-Infinity"...)
	case abs == 0 || abs >= 1e-4 && abs < plainBelow || size == 32 && float32(abs) == 1e-4:
		return strconv.AppendFloat(dst, f, 'f', -1, size)
	}
	return strconv.AppendFloat(dst, f, 'e', -1, size)
}
