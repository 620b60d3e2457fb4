package expr

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"unicode/utf8"

	"github.com/steledb/stele/internal/vec"
)

// sliceFuncs measure text, or return a part of it without copying.
func sliceFuncs() []Func {
	trims := optional(1, varchar, varchar, varchar)
	return []Func{
		{Name: "length", takes: returns(integer, varchar), kernel: charLength, traits: total | costly},
		{Name: "length", takes: returns(integer, bytea), kernel: byteLength, traits: total},
		{Name: "octet_length", takes: returns(integer, varchar), kernel: byteLength, traits: total},
		{Name: "octet_length", takes: returns(integer, bytea), kernel: byteLength, traits: total},
		{Name: "substring", takes: optional(1, varchar, varchar, bigint, bigint), kernel: textSubstring, traits: costly},
		{Name: "substring", takes: optional(1, bytea, bytea, bigint, bigint), kernel: substring(skipBytes), traits: costly},
		{Name: "left", takes: returns(varchar, varchar, bigint), kernel: slicing(left), traits: total | costly},
		{Name: "right", takes: returns(varchar, varchar, bigint), kernel: slicing(right), traits: total | costly},
		{Name: "btrim", takes: trims, kernel: trimming(true, true), traits: total | costly},
		{Name: "ltrim", takes: trims, kernel: trimming(true, false), traits: total | costly},
		{Name: "rtrim", takes: trims, kernel: trimming(false, true), traits: total | costly},
		{Name: "split_part", takes: returns(varchar, varchar, varchar, bigint), prepare: splitting, traits: costly},
		{Name: "strpos", takes: returns(integer, varchar, varchar), kernel: computing(position), traits: total | costly},
		{Name: "position", takes: returns(integer, varchar, varchar), expand: swapped("strpos")},
		{Name: "ascii", takes: returns(integer, varchar), kernel: computing(firstCodePoint), traits: total},
	}
}

func byteLength(out *vec.Vector, args []*vec.Vector) error {
	lengths := out.Words[:len(args[0].Words)]
	for i, view := range args[0].Words {
		lengths[i] = int64(vec.ViewLen(view))
	}
	return nil
}

func charLength(out *vec.Vector, args []*vec.Vector) error {
	if _, ok := allASCII(args[0]); ok {
		return byteLength(out, args)
	}
	for i := range out.Words {
		out.Words[i] = int64(countChars(args[0].Bytes(i)))
	}
	return nil
}

func skipBytes(s []byte, n int64) int { return int(min(max(n, 0), int64(len(s)))) }

var errNegativeLength = errors.New("the length of a substring must not be negative")

func substring(skip func(s []byte, n int64) int) kernel {
	return slicing(func(s []byte, r row) (from, to int, err error) {
		start := r.word(1)
		from = skip(s, max(start, 1)-1)
		if !r.has(2) {
			return from, len(s), nil
		}
		length := r.word(2)
		if length < 0 {
			return 0, 0, errNegativeLength
		}
		if start < 1 { // the positions before the first count toward the length
			length = max(length+start, 1) - 1
		}
		return from, from + skip(s[from:], length), nil
	})
}

var anySubstring = substring(skipChars)

// textSubstring moves views alone where the bytes up to the part's end are few and ASCII.
func textSubstring(out *vec.Vector, args []*vec.Vector) error {
	const reach = 16
	if len(args) < 3 || !(bounds{1, reach}).contain(boundsOf(args[1])) || !(bounds{0, reach + 1 - boundsOf(args[1]).hi}).contain(boundsOf(args[2])) {
		return anySubstring(out, args)
	}
	data, starts, lengths := args[0].Data, args[1].Words, args[2].Words
	for i, view := range args[0].Words {
		at, n := vec.ViewOffset(view), vec.ViewLen(view)
		from := min(int(starts[i]-1), n)
		to := min(from+int(lengths[i]), n)
		if at+reach > len(data) || (binary.LittleEndian.Uint64(data[at:])|binary.LittleEndian.Uint64(data[at+8:]))&highBits != 0 {
			s := data[at : at+n]
			from = skipChars(s, starts[i]-1)
			to = from + skipChars(s[from:], lengths[i])
		}
		out.Words[i] = vec.View(at+from, to-from)
	}
	out.Data = data
	return nil
}

func left(s []byte, r row) (from, to int, err error) {
	if n := r.word(1); n < 0 {
		return 0, skipLastChars(s, -max(n, -math.MaxInt64)), nil
	}
	return 0, skipChars(s, r.word(1)), nil
}

func right(s []byte, r row) (from, to int, err error) {
	if n := r.word(1); n < 0 {
		return skipChars(s, -max(n, -math.MaxInt64)), len(s), nil
	}
	return skipLastChars(s, r.word(1)), len(s), nil
}

func trimming(start, end bool) kernel {
	return slicing(func(s []byte, r row) (from, to int, err error) {
		set := " "
		if r.has(1) {
			set = r.args[1].Str(r.i)
		}
		if end {
			s = bytes.TrimRight(s, set)
		}
		if start {
			from = len(s) - len(bytes.TrimLeft(s, set))
		}
		return from, len(s), nil
	})
}

func position(r row) (int64, error) {
	s := r.bytes(0)
	if at := bytes.Index(s, r.bytes(1)); at >= 0 {
		return int64(countChars(s[:at])) + 1, nil
	}
	return 0, nil
}

func firstCodePoint(r row) (int64, error) {
	c, size := utf8.DecodeRune(r.bytes(0))
	return int64(c) * bit(size > 0), nil
}
