package lines

import "math/bits"

// These read eight bytes of text at once, the first in the word's low end. A
// loop over bytes would mispredict its end, since values differ in length.
// Marks are the top bits of bytes; a carry can spoil only those after a marked one.

const (
	ones = 0x0101010101010101
	tops = 0x80 * ones
)

// firstMarked returns 8 if no byte is.
func firstMarked(marks uint64) int { return bits.TrailingZeros64(marks) / 8 }

// unusualBytes marks every byte that may end a tag's value, and some that do not.
func unusualBytes(word uint64) uint64 {
	return ((word - '-'*ones) | (word + ones) | word | ((word ^ '='*ones) - ones) | ((word ^ '\\'*ones) - ones)) & tops
}

// notDigits marks the bytes that are above 9.
func notDigits(digits uint64) uint64 { return (digits | (digits + (0x80-10)*ones)) & tops }

// valueOfDigits returns the number in the first n bytes, 1 to 8, which are each from 0 to 9.
func valueOfDigits(digits uint64, n int) uint64 {
	digits <<= (64 - 8*n) & 63
	pairs := (digits*10 + digits>>8) & 0x00ff00ff00ff00ff
	fours := (pairs*100 + pairs>>16) & 0x0000ffff0000ffff
	return (fours*10000 + fours>>32) & 0xffffffff
}

// shortDecimal reads digits with perhaps a point after the first, if they end
// within word. It returns their value without the point, how many follow it, and their length or 0.
func shortDecimal(word uint64) (value uint64, places, n int) {
	digits := word ^ '0'*ones
	marks := notDigits(digits)
	whole := firstMarked(marks)
	if whole == 0 || whole == 8 {
		return 0, 0, 0
	}
	if byte(word>>(8*whole&63)) != '.' {
		return valueOfDigits(digits, whole), 0, whole
	}
	if n = firstMarked(marks & (marks - 1)); n == 8 {
		return 0, 0, 0
	}
	before := uint64(1)<<(8*whole&63) - 1
	return valueOfDigits(digits&before|digits>>8&^before, n-1), n - 1 - whole, n
}
