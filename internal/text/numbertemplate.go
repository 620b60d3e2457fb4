package text

import (
	"fmt"
	"strings"

	"github.com/steledb/stele/internal/vec"
)

// A NumberTemplate prints numbers by PostgreSQL's patterns, such as FM9,990.00.
type NumberTemplate struct {
	before, after string
	whole         string // 9, 0 and commas
	fraction      string // 9 and 0
	point, bare   bool
	sign          string // S or MI, if the template places the sign
	signLast      bool
}

// NewNumberTemplate compiles a template of 9, 0, separators (. , D G), a sign
// (S, MI), FM, and literal text before or after the digits.
func NewNumberTemplate(template string) (*NumberTemplate, error) {
	if len(template) > maxTemplateBytes {
		return nil, errLongTemplate
	}
	t := new(NumberTemplate)
	for rest := template; rest != ""; {
		token, started := strings.ToUpper(rest[:1]), t.whole != "" || t.point
		if pair := strings.ToUpper(rest[:min(2, len(rest))]); pair == "FM" || pair == "MI" || pair == "SG" {
			token = pair
		}
		digitsOpen, size := t.after == "" && !t.signLast, min(len(token), len(rest))
		switch {
		case token == "FM":
			t.bare = true
		case (token == "S" || token == "MI") && t.sign == "":
			t.sign, t.signLast = token, started
		case (token == "9" || token == "0") && digitsOpen && t.point:
			t.fraction += token
		case (token == "9" || token == "0") && digitsOpen:
			t.whole += token
		case (token == "," || token == "G") && digitsOpen && !t.point:
			t.whole += ","
		case (token == "." || token == "D") && digitsOpen && !t.point:
			t.point = true
		case isAlphanumeric(rest[0]) && rest[0] < 0x80:
			return nil, fmt.Errorf("the number template %.60q is not supported at %.10q; use 9, 0, separators, S, MI and FM, and quote other letters", template, rest)
		default:
			literal, after := cutLiteral(rest)
			if size = len(rest) - len(after); started {
				t.after += literal
			} else {
				t.before += literal
			}
		}
		rest = rest[size:]
	}
	if count := t.places() + len(t.fraction); count == 0 || count > vec.MaxPrecision {
		return nil, fmt.Errorf("the number template %.60q needs from 1 to %d digits, each 9 or 0", template, vec.MaxPrecision)
	}
	return t, nil
}

func (t *NumberTemplate) places() int { return len(t.whole) - strings.Count(t.whole, ",") }

// Append appends the number that is written in decimal, rounded. One that does not fit shows as # signs.
func (t *NumberTemplate) Append(dst, decimal []byte) []byte {
	var buffer [2 * vec.MaxPrecision]byte
	count := t.places() + len(t.fraction)
	n, err := ParseNumeric(decimal, count, len(t.fraction))
	digits := AppendNumeric(buffer[:0], n.Abs(), count)
	digits = digits[len(digits)-count:]
	negative := n.Hi < 0
	if err != nil {
		negative = decimal[0] == '-'
		for i := range digits {
			digits[i] = '#'
		}
	}
	whole, fraction := digits[:t.places()], digits[t.places():]
	for t.bare && len(fraction) > 0 && fraction[len(fraction)-1] == '0' && t.fraction[len(fraction)-1] == '9' {
		fraction = fraction[:len(fraction)-1]
	}
	dst = t.appendWhole(append(dst, t.before...), whole, negative, len(fraction) == 0)
	if t.fraction != "" {
		dst = append(append(dst, '.'), fraction...)
	}
	if t.signLast {
		dst = t.appendSign(dst, negative)
	}
	return append(dst, t.after...)
}

// appendWhole appends the digits before the point, with a sign that comes first.
func (t *NumberTemplate) appendWhole(dst, digits []byte, negative, showZero bool) []byte {
	if t.sign == "MI" && !t.signLast {
		dst = t.appendSign(dst, negative)
	}
	mask := t.whole
	for mask != "" && (mask[0] == ',' || mask[0] == '9' && digits[0] == '0' && (!showZero || len(digits) > 1)) {
		if mask[0] == '9' {
			digits = digits[1:]
		}
		if mask = mask[1:]; !t.bare {
			dst = append(dst, ' ')
		}
	}
	if t.sign != "MI" && !t.signLast {
		dst = t.appendSign(dst, negative)
	}
	for _, c := range []byte(mask) {
		if c != ',' {
			c, digits = digits[0], digits[1:]
		}
		dst = append(dst, c)
	}
	return dst
}

func (t *NumberTemplate) appendSign(dst []byte, negative bool) []byte {
	switch {
	case negative:
		return append(dst, '-')
	case t.sign == "S":
		return append(dst, '+')
	case t.bare:
		return dst
	}
	return append(dst, ' ')
}
