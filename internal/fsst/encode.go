package fsst

import (
	"encoding/binary"
	"slices"
)

// Encode appends the codes of text to dst. Equal texts have equal codes, and
// a text has at most two codes a byte. It may overwrite dst's spare capacity.
func (t *Table) Encode(dst, text []byte) []byte {
	n := len(dst)
	dst = slices.Grow(dst, 2*len(text))[:n+2*len(text)]
	for at := 0; at < len(text); {
		// The last bytes are shifted down from the last whole word, so that the
		// loop has one exit to mispredict and reads nothing past the text.
		var word uint64
		if len(text) >= 8 {
			from := min(at, len(text)-8)
			word = binary.LittleEndian.Uint64(text[from:]) >> (uint(at-from) * 8 % 64)
		} else {
			word = wordAt(text, at)
		}
		code, length := t.longest(word)
		if length > len(text)-at {
			code, length = t.longestWithin(word, len(text)-at)
		}
		dst[n] = uint8(code)
		n++
		if code == escape {
			dst[n] = byte(word)
			n++
		}
		at += length
	}
	return dst[:n]
}

// longest returns the code and length of the longest symbol that word starts
// with, or the escape and 1.
func (t *Table) longest(word uint64) (code, length int) {
	code, length = int(t.single[byte(word)]), 1
	if c := t.pair[pairSlot(word)]; word&t.masks[c] == t.words[c] {
		code, length = int(c), 2
	}
	c := t.long[longSlot(word)]
	if n := int(t.lengths[c]); word&t.masks[c] == t.words[c] {
		code, length = int(c), n
	}
	return code, length
}

// longestWithin is longest for the end of a text, where a symbol that ends in
// zero bytes would match the padding.
func (t *Table) longestWithin(word uint64, left int) (code, length int) {
	if c := t.pair[pairSlot(word)]; left >= 2 && word&t.masks[c] == t.words[c] {
		return int(c), 2
	}
	return int(t.single[byte(word)]), 1
}

// wordAt returns the eight bytes of text from at on, padded with zeros.
func wordAt(text []byte, at int) uint64 {
	if at+8 <= len(text) {
		return binary.LittleEndian.Uint64(text[at:])
	}
	var word uint64
	for i := len(text) - 1; i >= at; i-- {
		word = word<<8 | uint64(text[i])
	}
	return word
}
