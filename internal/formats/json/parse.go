package json

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/formats/stream"
	"github.com/steledb/stele/internal/vec"
)

// The methods here take the offset of a value and return the offset after it,
// or fail and return -1. None checks for the end of the text: the zero there
// fits no rule.

const maxDepth = fault.MaxNesting

// A member is a key and its value, as a view of the chunk's data. A string is
// without its quotes and escapes; an array or object is without its white space.
type member struct {
	view int64
	key  int32
	kind valueKind
}

type valueKind uint8

const (
	bare valueKind = iota
	quoted
	null
)

func isLineEnd(b byte) bool { return b == '\n' || b == '\r' }
func isSpace(b byte) bool   { return b <= ' ' && (b == ' ' || b == '\t' || isLineEnd(b)) }
func isDigit(b byte) bool   { return b-'0' < 10 }

func skipSpace(data []byte, at int) int {
	for isSpace(data[at]) {
		at++
	}
	return at
}

func (p *parser) fail(at int, err error) int {
	p.errAt, p.err = at, err
	return -1
}

func (p *parser) expected(at int, what string) int {
	found, size := utf8.DecodeRune(p.data[at:p.end])
	switch {
	case at == p.end && !p.last:
		return p.fail(at, errShortLine)
	case at == p.end:
		return p.fail(at, fmt.Errorf("invalid JSON: expected %s, but the file ends", what))
	case found == utf8.RuneError && size == 1:
		return p.fail(at, stream.ErrEncoding)
	case found == '/' || found == '#':
		return p.fail(at, fmt.Errorf("invalid JSON: expected %s, but found %q; JSON has no comments", what, found))
	}
	return p.fail(at, fmt.Errorf("invalid JSON: expected %s, but found %q", what, found))
}

// parseObject fills p.members. It also returns a key that the object has twice, or unlistedKey.
func (p *parser) parseObject(at int) (end int, repeated int32) {
	data, members := p.data, p.members[:0]
	p.objects++
	repeated = unlistedKey
	// at is always at the opening brace or just after a value, and last is that value's link.
	for last := 0; ; {
		var m member
		if guess := &p.keys.links[last]; guess.text != "" && len(guess.text) <= p.end-at && string(data[at:at+len(guess.text)]) == guess.text {
			m.key, at = guess.next, skipSpace(data, at+len(guess.text))
		} else {
			var closed bool
			if at, m.key, closed = p.parseKey(at, last, len(members) == 0); at < 0 || closed {
				p.members = members
				return at, repeated
			}
		}
		if m.key != unlistedKey {
			last = int(m.key) + 1
			if p.keys.links[last].object == p.objects {
				repeated = m.key
			}
			p.keys.links[last].object = p.objects
		} else if last == 0 {
			last = len(p.keys.links) - 1 // any link but the opening brace's
		}
		if at = p.parseValue(at, &m); at < 0 {
			return at, repeated
		}
		members = append(members, m)
	}
}

// parseKey reads from the opening brace or the end of a value to the next value or the end of the object.
func (p *parser) parseKey(from, last int, first bool) (at int, key int32, closed bool) {
	const longestGuess = 256
	data := p.data
	at = skipSpace(data, from)
	if !first && data[at] == '}' {
		return at + 1, 0, true
	}
	if !first && data[at] != ',' {
		return p.expected(at, "a comma or }"), 0, false
	}
	// A comma before the closing brace is no JSON, but has only one meaning.
	if at = skipSpace(data, at+1); data[at] == '}' {
		return at + 1, 0, true
	}
	if data[at] != '"' {
		return p.expected(at, "a key in double quotes"), 0, false
	}
	spill := p.spill
	at, name := p.parseString(at)
	if p.spill = spill; at < 0 {
		return at, 0, false
	}
	if at = skipSpace(data, at); data[at] != ':' {
		return p.expected(at, "a colon"), 0, false
	}
	at, key = skipSpace(data, at+1), p.keys.number(vec.ViewBytes(data, name))
	if at-from <= longestGuess {
		p.keys.links[last].text, p.keys.links[last].next = p.keys.intern(data[from:at], key), key
	}
	return at, key, false
}

func (p *parser) parseValue(from int, m *member) (at int) {
	switch p.data[from] {
	case '"':
		at, m.view = p.parseString(from)
		m.kind = quoted
		return at
	case '{', '[':
		if at = p.skipValue(from, 1); at >= 0 {
			m.view = p.compact(from, at)
		}
		return at
	case 'n':
		m.kind = null
	}
	if at = p.skipScalar(from); at >= 0 && m.kind != null {
		m.view = vec.View(from, at-from)
	}
	return at
}

// words has Python's and JavaScript's spellings of the floats that JSON lacks.
var words = [...]string{"null", "true", "false", "NaN", "Infinity", "-Infinity"}

func skipDigits(data []byte, at int) int {
	for isDigit(data[at]) {
		at++
	}
	return at
}

func (p *parser) skipScalar(from int) int {
	data, at := p.data, from
	if data[at] == '-' {
		at++
	}
	switch {
	case data[at] == '0':
		at++
	case isDigit(data[at]):
		at = skipDigits(data, at+1)
	default:
		for _, word := range words {
			if end := from + len(word); end <= p.end && string(data[from:end]) == word {
				return end
			}
		}
		return p.expected(at, "a value")
	}
	if data[at] == '.' {
		if !isDigit(data[at+1]) {
			return p.expected(at+1, "a digit")
		}
		at = skipDigits(data, at+2)
	}
	if data[at]|0x20 == 'e' {
		if at++; data[at] == '+' || data[at] == '-' {
			at++
		}
		if !isDigit(data[at]) {
			return p.expected(at, "a digit")
		}
		at = skipDigits(data, at)
	}
	return at
}

// nextSpecial returns the offset of the first quote, backslash or control character from at on.
func nextSpecial(data []byte, at int) int {
	const eachByte, highBits = 0x0101010101010101, 0x8080808080808080
	for data = data[:cap(data)]; ; at += 8 {
		word := binary.LittleEndian.Uint64(data[at:])
		// A borrow can only mark bytes after one that is rightly marked.
		quotes, backslashes := word^('"'*eachByte), word^('\\'*eachByte)
		if found := ((quotes - eachByte) | (backslashes - eachByte) | (word - ' '*eachByte)) &^ word & highBits; found != 0 {
			return at + bits.TrailingZeros64(found)/8
		}
	}
}

// parseString also returns a view of the string's text.
func (p *parser) parseString(from int) (at int, view int64) {
	data := p.data
	from++
	if at = nextSpecial(data, from); data[at] == '"' {
		return at + 1, vec.View(from, at-from)
	}
	out := data[p.spill:p.spill]
	for out = append(out, data[from:at]...); data[at] != '"'; out = append(out, data[from:at]...) {
		var r rune
		if r, from = p.parseEscape(at); from < 0 {
			return -1, 0
		}
		out, at = utf8.AppendRune(out, r), nextSpecial(data, from)
	}
	view = vec.View(p.spill, len(out))
	p.spill += len(out)
	return at + 1, view
}

var escapes = [256]byte{'"': '"', '\\': '\\', '/': '/', 'b': '\b', 'f': '\f', 'n': '\n', 'r': '\r', 't': '\t'}

// parseEscape reads the backslash or control character at at. A raw tab is let pass.
func (p *parser) parseEscape(at int) (r rune, end int) {
	switch data := p.data; {
	case data[at] == '\t':
		return '\t', at + 1
	case at == p.end || isLineEnd(data[at]):
		return 0, p.fail(at, errors.New(`invalid JSON: the string is not closed on its line; a line break in it is written \n`))
	case data[at] != '\\':
		return 0, p.fail(at, fmt.Errorf(`invalid JSON: the string has a control character; write it as \u%04x`, data[at]))
	case escapes[data[at+1]] != 0:
		return rune(escapes[data[at+1]]), at + 2
	}
	if r = p.hexEscape(at); r < 0 {
		return 0, p.fail(at, errors.New(`invalid JSON: the string has an unknown escape; a backslash is written \\`))
	}
	if !utf16.IsSurrogate(r) {
		return r, at + 6
	}
	if r = utf16.DecodeRune(r, p.hexEscape(at+6)); r == utf8.RuneError {
		return 0, p.fail(at, fmt.Errorf("%s is half of a surrogate pair, and no character; remove it", p.data[at:at+6]))
	}
	return r, at + 12
}

// hexEscape returns the number in the \uXXXX at at, or -1.
func (p *parser) hexEscape(at int) (r rune) {
	if at+6 > p.end || p.data[at] != '\\' || p.data[at+1] != 'u' {
		return -1
	}
	for _, b := range p.data[at+2 : at+6] {
		switch {
		case isDigit(b):
			r = r<<4 | rune(b-'0')
		case b|0x20-'a' < 6:
			r = r<<4 | rune(b|0x20-'a'+10)
		default:
			return -1
		}
	}
	return r
}

func (p *parser) skipString(at int) int {
	for at++; at >= 0; _, at = p.parseEscape(at) {
		if at = nextSpecial(p.data, at); p.data[at] == '"' {
			return at + 1
		}
	}
	return at
}

// skipValue checks any value, within depth others.
func (p *parser) skipValue(at, depth int) int {
	data := p.data
	closer, wanted := byte(']'), "a comma or ]"
	switch data[at] {
	case '"':
		return p.skipString(at)
	case '{':
		closer, wanted = '}', "a comma or }"
	case '[':
	default:
		return p.skipScalar(at)
	}
	if depth >= maxDepth {
		return p.fail(at, fault.Limitf("the value is nested deeper than the limit of %d", maxDepth))
	}
	if at = skipSpace(data, at+1); data[at] == closer {
		return at + 1
	}
	for {
		if closer == '}' {
			if at = p.skipKey(at); at < 0 {
				return at
			}
		}
		if at = p.skipValue(at, depth+1); at < 0 {
			return at
		}
		if at = skipSpace(data, at); data[at] == closer {
			return at + 1
		}
		if data[at] != ',' {
			return p.expected(at, wanted)
		}
		at = skipSpace(data, at+1)
	}
}

func (p *parser) skipKey(at int) int {
	if p.data[at] != '"' {
		return p.expected(at, "a key in double quotes")
	}
	if at = p.skipString(at); at < 0 {
		return at
	}
	if at = skipSpace(p.data, at); p.data[at] != ':' {
		return p.expected(at, "a colon")
	}
	return skipSpace(p.data, at+1)
}

// compact returns a view of a checked value without its white space, so that
// its text does not depend on how the file is laid out.
func (p *parser) compact(from, to int) int64 {
	data, out, kept := p.data, p.data[p.spill:p.spill], from
	for at := from; at < to; {
		switch {
		case data[at] == '"':
			at = p.skipString(at)
		case data[at] <= ' ':
			out = append(out, data[kept:at]...)
			at = skipSpace(data, at)
			kept = at
		default:
			at++
		}
	}
	if kept == from {
		return vec.View(from, to-from)
	}
	out = append(out, data[kept:to]...)
	p.spill += len(out)
	return vec.View(p.spill-len(out), len(out))
}
