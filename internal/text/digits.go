package text

import (
	"encoding/binary"
	"math/bits"
)

// Digits are made eight at a time in one word, and stored at once. So a function
// that appends them may write over up to seven spare bytes beyond its result.

// zeros is the digit 0 in every byte.
const zeros = 0x3030303030303030

// eightDigits returns the digits of n, which is below 1e8, one to a byte and the
// first in the lowest. Each step halves the parts, dividing them all by one multiplication.
func eightDigits(n uint64) uint64 {
	fours := n/10000 | n%10000<<32
	hundreds := fours * 10486 >> 20 & 0x0000007f0000007f
	twos := hundreds | (fours-100*hundreds)<<16
	tens := twos * 103 >> 10 & 0x000f000f000f000f
	return tens | (twos-10*tens)<<8
}

// appendWord appends the n lowest bytes of word.
func appendWord(dst []byte, word uint64, n int) []byte {
	return binary.LittleEndian.AppendUint64(dst, word)[:len(dst)+n]
}

// AppendInt appends n in decimal.
func AppendInt(dst []byte, n int64) []byte {
	sign := n >> 63 // Signs often alternate, so a branch on them would be mispredicted.
	return appendPadded(append(dst, '-')[:len(dst)-int(sign)], uint64((n^sign)-sign), 1)
}

// appendPadded appends n with zeros before it, up to width digits.
func appendPadded(dst []byte, n uint64, width int) []byte {
	if n >= 1e8 || width > 8 {
		dst, n, width = appendPadded(dst, n/1e8, width-8), n%1e8, 8
	}
	digits := eightDigits(n)
	leading := min(bits.TrailingZeros64(digits)/8, 8-max(width, 1))
	return appendWord(dst, (digits|zeros)>>(8*leading&63), 8-leading)
}

// appendFraction appends a point and the eight places of n, which is not 0, without the zeros at their end.
func appendFraction(dst []byte, n uint64) []byte {
	digits := eightDigits(n)
	return appendWord(append(dst, '.'), digits|zeros, 8-bits.LeadingZeros64(digits)/8)
}

// pairs has the two digits of each number below 100, the first in the low byte.
var pairs = func() (table [256]uint16) {
	for n := range uint16(100) {
		table[n] = '0' + n/10 | ('0'+n%10)<<8
	}
	return table
}()

// threePairs returns the eight bytes that spell three numbers below 100 with separator between them.
func threePairs(a, b, c, separator byte) uint64 {
	return uint64(pairs[a]) | uint64(pairs[b])<<24 | uint64(pairs[c])<<48 | uint64(separator)*(1<<16|1<<40)
}
