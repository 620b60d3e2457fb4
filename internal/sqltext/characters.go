// Package sqltext is what can be told of SQL without parsing it: its classes of
// characters, which the lexer shares, and where its statements end.
package sqltext

import (
	"unicode"
	"unicode/utf8"
)

// IsDigit reports whether c is 0 to 9.
func IsDigit(c byte) bool { return c-'0' <= 9 }

// IsSpace reports whether c is white space in ASCII.
func IsSpace(c byte) bool { return c == ' ' || c-'\t' <= '\r'-'\t' }

// IsWordByte reports whether c may stand in a name without quotes.
func IsWordByte(c byte) bool {
	return (c|0x20)-'a' < 26 || IsDigit(c) || c == '_' || c == '$' || c >= utf8.RuneSelf
}

// WideSpace returns the length of the space outside ASCII, or the byte order mark, that s starts with.
func WideSpace(s string) int {
	if r, size := utf8.DecodeRuneInString(s); r >= utf8.RuneSelf && unicode.IsSpace(r) || r == '\ufeff' {
		return size
	}
	return 0
}

// longestTag bounds the look ahead for the $ that ends the tag of a dollar quote.
const longestTag = 64

// DollarTag returns the length of the $tag$ that s starts with, or 0.
func DollarTag[S string | []byte](s S) int {
	for i := 1; i < min(len(s), longestTag); i++ {
		switch c := s[i]; {
		case c == '$':
			return i + 1
		case !IsWordByte(c) || c >= utf8.RuneSelf || i == 1 && IsDigit(c):
			return 0
		}
	}
	return 0
}
