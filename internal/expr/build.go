package expr

import (
	"bytes"
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vec"
)

// buildFuncs make new text. All can fail, if only by passing a limit.
func buildFuncs() []Func {
	one, three := returns(varchar, varchar), returns(varchar, varchar, varchar, varchar)
	pads := optional(1, varchar, varchar, bigint, varchar)
	return []Func{
		{Name: "||", takes: textAndAny, kernel: building(join(0)), traits: costly},
		{Name: "||", takes: returns(bytea, bytea, bytea), kernel: building(join(0)), traits: costly},
		{Name: "concat", takes: allAsText(1), kernel: building(join(0)), traits: costly | seesNulls},
		{Name: "concat_ws", takes: allAsText(2), kernel: concatWith, traits: costly | seesNulls},
		{Name: "lower", takes: one, kernel: lowerCase.kernel(), traits: costly},
		{Name: "upper", takes: one, kernel: upperCase.kernel(), traits: costly},
		{Name: "initcap", takes: one, kernel: building(initcap), traits: costly},
		{Name: "reverse", takes: one, kernel: building(reverse), traits: costly},
		{Name: "repeat", takes: returns(varchar, varchar, bigint), kernel: building(repeat), traits: costly},
		{Name: "lpad", takes: pads, kernel: building(pad(true)), traits: costly},
		{Name: "rpad", takes: pads, kernel: building(pad(false)), traits: costly},
		{Name: "replace", takes: three, kernel: building(replace), traits: costly},
		{Name: "translate", takes: three, configure: translator, settings: []int{1, 2}, traits: costly},
		{Name: "chr", takes: returns(varchar, bigint), kernel: building(character), traits: costly},
	}
}

func allAsText(fewest int) signature {
	return func(args []*Expr) ([]vec.Type, vec.Type, bool) {
		return slices.Repeat([]vec.Type{varchar}, len(args)), varchar, len(args) >= fewest
	}
}

// textAndAny is the signature of ||, which prints an operand that is not text if the other is.
func textAndAny(args []*Expr) ([]vec.Type, vec.Type, bool) {
	has := func(kind vec.Kind) bool {
		return slices.ContainsFunc(args, func(arg *Expr) bool { return arg.Type.Kind == kind })
	}
	return []vec.Type{varchar, varchar}, varchar, len(args) == 2 && (has(vec.Text) || has(vec.Unknown) && !has(vec.Bytea))
}

// join appends the arguments that are not NULL. If first is 1, argument 0 goes between them.
func join(first int) func(dst []byte, r row) ([]byte, error) {
	return func(dst []byte, r row) ([]byte, error) {
		limit, separator := len(dst)+fault.MaxValueBytes, []byte(nil)
		for _, arg := range r.args[first:] {
			if arg.IsNull(r.i) {
				continue
			}
			if dst = append(append(dst, separator...), arg.Bytes(r.i)...); len(dst) > limit {
				return nil, errValueBytes
			}
			if first == 1 {
				separator = r.bytes(0)
			}
		}
		return dst, nil
	}
}

var joinWith = building(join(1))

func concatWith(out *vec.Vector, args []*vec.Vector) error {
	if args[0].Nulls != nil {
		out.MakeNullable().Or(args[0].Nulls)
	}
	return joinWith(out, args)
}

func reverse(dst []byte, r row) ([]byte, error) {
	for s := r.bytes(0); len(s) > 0; {
		last := skipLastChars(s, 1)
		dst, s = append(dst, s[last:]...), s[:last]
	}
	return dst, nil
}

func repeat(dst []byte, r row) ([]byte, error) { return appendRepeated(dst, r.bytes(0), r.word(1)) }

func appendRepeated(dst, s []byte, times int64) ([]byte, error) {
	switch {
	case times <= 0 || len(s) == 0:
		return dst, nil
	case times > fault.MaxValueBytes/int64(len(s)):
		return nil, errValueBytes
	case len(dst)+len(s)*int(times) > maxBatchBytes:
		return nil, errBatchBytes
	}
	start := len(dst)
	dst = vec.Extend(dst, start+len(s)*int(times))
	for filled := start + copy(dst[start:], s); filled < len(dst); {
		filled += copy(dst[filled:], dst[start:filled])
	}
	return dst, nil
}

func pad(before bool) func(dst []byte, r row) ([]byte, error) {
	space := []byte{' '}
	return func(dst []byte, r row) (_ []byte, err error) {
		s, width, fill := r.bytes(0), max(r.word(1), 0), space
		if r.has(2) {
			fill = r.bytes(2)
		}
		missing, unit := width-int64(countChars(s)), int64(countChars(fill))
		if missing <= 0 || unit == 0 {
			return append(dst, s[:skipChars(s, width)]...), nil
		}
		if !before {
			dst, s = append(dst, s...), nil
		}
		if dst, err = appendRepeated(dst, fill, missing/unit); err != nil {
			return nil, err
		}
		return append(append(dst, fill[:skipChars(fill, missing%unit)]...), s...), nil
	}
}

func replace(dst []byte, r row) ([]byte, error) {
	s, old, with := r.bytes(0), r.bytes(1), r.bytes(2)
	for limit := len(dst) + fault.MaxValueBytes; len(old) > 0; {
		before, after, found := bytes.Cut(s, old)
		if !found {
			break
		}
		if dst, s = append(append(dst, before...), with...), after; len(dst) > limit {
			return nil, errValueBytes
		}
	}
	return append(dst, s...), nil
}

func translator(_ *Expr, settings []string) (kernel, error) {
	from, to, table := []rune(settings[0]), []rune(settings[1]), make(map[rune]rune)
	for i, c := range slices.Backward(from) { // so that the first of two counts
		if table[c] = -1; i < len(to) {
			table[c] = to[i]
		}
	}
	lookUp := func(c rune) rune {
		if translated, ok := table[c]; ok {
			return translated
		}
		return c
	}
	var ascii [utf8.RuneSelf]rune
	for c := range ascii {
		ascii[c] = lookUp(rune(c))
	}
	translate := func(c rune) rune {
		if c < utf8.RuneSelf {
			return ascii[c]
		}
		return lookUp(c)
	}
	return building(func(dst []byte, r row) ([]byte, error) { return appendMapped(dst, r.bytes(0), translate), nil }), nil
}

func character(dst []byte, r row) ([]byte, error) {
	code := r.word(0)
	if code < 1 || code > utf8.MaxRune || !utf8.ValidRune(rune(code)) {
		return nil, fmt.Errorf("chr(%d): no character has that code point", code)
	}
	return utf8.AppendRune(dst, rune(code)), nil
}
