package expr

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vec"
)

// composeFuncs put text together from parts.
func composeFuncs() []Func {
	return []Func{
		{Name: "format", takes: allAsText(1), kernel: formatText, traits: costly | seesNulls},
		{Name: "overlay", takes: optional(1, varchar, varchar, varchar, bigint, bigint), kernel: building(overlay), traits: costly},
		{Name: "quote_literal", takes: oneAsText, traits: costly, kernel: building(func(dst []byte, r row) ([]byte, error) {
			return appendLiteral(dst, r.bytes(0)), nil
		})},
		{Name: "gen_random_uuid", takes: returns(varchar), kernel: building(randomUUID), traits: volatile},
	}
}

func oneAsText(args []*Expr) ([]vec.Type, vec.Type, bool) {
	return []vec.Type{varchar}, varchar, len(args) == 1
}

func appendLiteral(dst, s []byte) []byte {
	return append(append(append(dst, '\''), bytes.ReplaceAll(s, []byte("'"), []byte("''"))...), '\'')
}

var (
	errFormatArgs    = errors.New("format: the template has more places than there are values")
	errFormatPattern = errors.New("format: a % must be followed by s, L or %; for widths use lpad or rpad")
	errOverlayStart  = errors.New("overlay: the start counts from 1")
)

var fillTemplates = building(func(dst []byte, r row) ([]byte, error) {
	if r.args[0].IsNull(r.i) {
		return dst, nil
	}
	limit := len(dst) + fault.MaxValueBytes
	for template, next := r.bytes(0), 1; len(dst) <= limit; template = template[1:] {
		before, after, found := bytes.Cut(template, []byte("%"))
		switch dst, template = append(dst, before...), after; {
		case !found:
			return dst, nil
		case len(after) > 0 && after[0] == '%':
			dst = append(dst, '%')
			continue
		case len(after) == 0 || after[0] != 's' && after[0] != 'L':
			return nil, errFormatPattern
		case !r.has(next):
			return nil, errFormatArgs
		}
		dst = appendFormatted(dst, r.args[next], r.i, after[0] == 'L')
		next++
	}
	return nil, errValueBytes
})

func appendFormatted(dst []byte, v *vec.Vector, i int, literal bool) []byte {
	switch {
	case v.IsNull(i) && literal:
		return append(dst, "NULL"...)
	case v.IsNull(i):
		return dst
	case literal:
		return appendLiteral(dst, v.Bytes(i))
	}
	return append(dst, v.Bytes(i)...)
}

func formatText(out *vec.Vector, args []*vec.Vector) error {
	if args[0].Nulls != nil {
		out.MakeNullable().Or(args[0].Nulls)
	}
	return fillTemplates(out, args)
}

func overlay(dst []byte, r row) ([]byte, error) {
	s, with, start := r.bytes(0), r.bytes(1), r.word(2)
	if start < 1 {
		return nil, errOverlayStart
	}
	dropped := int64(countChars(with))
	if r.has(3) {
		dropped = r.word(3)
	}
	resume, ok := addWords(start-1, dropped)
	if !ok {
		return nil, overflow(bigint)
	}
	return append(append(append(dst, s[:skipChars(s, start-1)]...), with...), s[skipChars(s, max(resume, 0)):]...), nil
}

// randomUUID appends a UUID of version 4.
func randomUUID(dst []byte, _ row) ([]byte, error) {
	a, b := rand.Uint64(), rand.Uint64()
	return fmt.Appendf(dst, "%08x-%04x-4%03x-%04x-%012x", a>>32, a>>16&0xFFFF, a&0xFFF, b>>50|0x8000, b&(1<<48-1)), nil
}
