package expr

import (
	"encoding/binary"
	"unicode"
	"unicode/utf8"

	"github.com/steledb/stele/internal/vec"
)

// A letterCase changes the 26 letters from first on, and other letters by convert.
type letterCase struct {
	first   byte
	convert func(rune) rune
}

var (
	lowerCase = letterCase{'A', unicode.ToLower}
	upperCase = letterCase{'a', unicode.ToUpper}
)

// ascii converts ASCII eight bytes at a time.
func (c letterCase) ascii(dst, src []byte) {
	const ones = 0x0101010101010101
	atLeast, beyond := uint64(0x80-c.first)*ones, uint64(0x80-c.first-26)*ones
	for ; len(src) >= 8 && len(dst) >= 8; dst, src = dst[8:], src[8:] {
		word := binary.LittleEndian.Uint64(src)
		binary.LittleEndian.PutUint64(dst, word^(word+atLeast)&^(word+beyond)&highBits>>2)
	}
	for i, b := range src {
		dst[i] = b ^ byte(bit(b-c.first < 26))<<5
	}
}

func (c letterCase) append(dst, s []byte) []byte {
	if !isASCII(s) {
		return appendMapped(dst, s, c.convert)
	}
	dst = vec.Extend(dst, len(dst)+len(s))
	c.ascii(dst[len(dst)-len(s):], s)
	return dst
}

// appendMapped converts each character, dropping those that become negative.
// It keeps bytes that are not UTF-8 as they are.
func appendMapped(dst, s []byte, convert func(rune) rune) []byte {
	for len(s) > 0 {
		r, size := utf8.DecodeRune(s)
		if r == utf8.RuneError && size == 1 {
			dst = append(dst, s[0])
		} else if r = convert(r); r >= 0 {
			dst = utf8.AppendRune(dst, r)
		}
		s = s[size:]
	}
	return dst
}

func (c letterCase) kernel() kernel {
	eachRow := building(func(dst []byte, r row) ([]byte, error) { return c.append(dst, r.bytes(0)), nil })
	return func(out *vec.Vector, args []*vec.Vector) error {
		src := args[0]
		e, ok := allASCII(src)
		if !ok || e.to-e.from > maxBatchBytes {
			return eachRow(out, args)
		}
		c.ascii(out.GrowData(e.to-e.from), src.Data[e.from:e.to])
		shift := vec.View(e.from, 0)
		for i, view := range src.Words {
			out.Words[i] = (view - shift) & -bit(vec.ViewLen(view) > 0)
		}
		return nil
	}
}

func initcap(dst []byte, r row) ([]byte, error) {
	inWord := false
	return appendMapped(dst, r.bytes(0), func(c rune) rune {
		first := !inWord
		if inWord = unicode.IsLetter(c) || unicode.IsDigit(c); first {
			return unicode.ToUpper(c)
		}
		return unicode.ToLower(c)
	}), nil
}
