package csv

import (
	"bytes"

	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// A dialect is how a file marks off its fields.
//
// A quote opens a field only at its start, spaces aside; elsewhere it is a
// character like any other. Within quotes, a doubled quote is one quote, and
// the escape makes a quote or an escape after it plain.
type dialect struct {
	delimiter byte
	quote     byte // 0 if there is none
	escape    byte
}

func isLineEnd(b byte) bool { return b == '\n' || b == '\r' }

func (d dialect) isSeparator(b byte) bool { return b == d.delimiter || isLineEnd(b) }

func (d dialect) isPadding(b byte) bool { return b == ' ' && d.delimiter != ' ' }

func (d dialect) markSeparators(mask vec.Bitmap, data []byte) {
	simd.Classify(mask, data, d.delimiter, '\n', '\r', '\n')
}

// quoteByParity marks the quoted bytes of data, which starts with a record, 64
// at a time: a byte is quoted after an odd number of quotes. That holds if all
// quotes stand at the edges of fields or in pairs, and it reports whether they do.
func (d dialect) quoteByParity(quoted, scratch vec.Bitmap, data []byte) bool {
	if d.escape != d.quote && bytes.IndexByte(data, d.escape) >= 0 {
		return false
	}
	simd.Classify(quoted, data, d.quote, d.quote, d.quote, d.quote)
	simd.Classify(scratch, data, d.delimiter, '\n', '\r', d.quote)
	if len(data)%64 != 0 {
		scratch[len(scratch)-1] |= 1 << (len(data) % 64) // what follows is not known yet
	}
	var inside, closedLast, stray uint64
	edgeLast := uint64(1)
	for i, quotes := range quoted {
		parity := quotes ^ quotes<<1
		parity ^= parity << 2
		parity ^= parity << 4
		parity ^= parity << 8
		parity ^= parity << 16
		parity ^= parity<<32 ^ inside
		edges, opening, closing := scratch[i], quotes&parity, quotes&^parity
		stray |= opening&^(edges<<1|edgeLast) | (closing<<1|closedLast)&^edges
		quoted[i] = parity
		inside, edgeLast, closedLast = uint64(int64(parity)>>63), edges>>63, closing>>63
	}
	return stray == 0
}

// quoteByWalking is quoteByParity for any text, a quote at a time. It stops at
// a field that goes on after its closing quote and returns where its opening
// quote is, else -1.
func (d dialect) quoteByWalking(quoted vec.Bitmap, data []byte) (malformed int) {
	clear(quoted)
	return d.walkFrom(quoted, data, 0)
}

// walkFrom is quoteByWalking from an offset that is not quoted.
func (d dialect) walkFrom(quoted vec.Bitmap, data []byte, at int) (malformed int) {
	for {
		n := bytes.IndexByte(data[at:], d.quote)
		if n < 0 {
			return -1
		}
		open := at + n
		if at = open + 1; !d.startsField(data, open) {
			continue
		}
		at = d.closingQuote(data, at)
		quoted.SetRange(open, at)
		for at++; at < len(data) && d.isPadding(data[at]); {
			at++
		}
		if at >= len(data) {
			return -1
		}
		if !d.isSeparator(data[at]) {
			return open
		}
	}
}

func (d dialect) startsField(data []byte, at int) bool {
	for at > 0 && d.isPadding(data[at-1]) {
		at--
	}
	return at == 0 || d.isSeparator(data[at-1])
}

// closingQuote returns where the quoted text from at on ends, or len(data).
func (d dialect) closingQuote(data []byte, at int) int {
	for ; at < len(data); at++ {
		if d.escapes(data, at) {
			at++
		} else if data[at] == d.quote {
			return at
		}
	}
	return len(data)
}

// escapes reports whether the byte at at only makes the next one plain.
func (d dialect) escapes(data []byte, at int) bool {
	b := data[at]
	return (b == d.quote || b == d.escape) && at+1 < len(data) && (data[at+1] == d.quote || b == d.escape && data[at+1] == b)
}

// unquote returns the bounds of what is between the quotes of the field
// data[from:to], or those of the field if it has none.
func (d dialect) unquote(data []byte, from, to int) (start, end int, quoted bool) {
	start, end = from, to
	for start < to && d.isPadding(data[start]) {
		start++
	}
	if start == to || data[start] != d.quote {
		return from, to, false
	}
	for data[end-1] != d.quote {
		end--
	}
	return start + 1, end - 1, true
}

// appendUnescaped appends the text that stood between a field's quotes.
func (d dialect) appendUnescaped(dst, inner []byte) []byte {
	for at := 0; at < len(inner); at++ {
		if d.escapes(inner, at) {
			at++
		}
		dst = append(dst, inner[at])
	}
	return dst
}
