package expr

import (
	"bytes"
	"errors"
	"unicode/utf8"

	"github.com/steledb/stele/internal/vec"
)

func likeFuncs() []Func {
	test := returns(boolean, varchar, varchar)
	like := optional(1, boolean, varchar, varchar, varchar)
	return []Func{
		{Name: "like", takes: like, configure: configureLike, settings: []int{1, 2}, traits: total | costly},
		{Name: "ilike", takes: like, configure: configureILike, settings: []int{1, 2}, traits: total | costly},
		{Name: "starts_with", takes: test, kernel: affixTest(bytes.HasPrefix, false), traits: total | costly | keepsConst},
		{Name: "ends_with", takes: test, kernel: affixTest(bytes.HasSuffix, true), traits: total | costly | keepsConst},
		{Name: "contains", takes: test, prepare: containing, traits: total | costly | keepsConst},
	}
}

// textTest returns the kernel of a test of two texts.
func textTest(test func(s, part []byte) bool) kernel {
	return func(out *vec.Vector, args []*vec.Vector) error {
		a, b := args[0], args[1]
		aStep, bStep := stride(a), stride(b)
		for i := range out.Words {
			out.Words[i] = bit(test(a.Bytes(i&aStep), b.Bytes(i&bStep)))
		}
		return nil
	}
}

func affixTest(test func(s, part []byte) bool, atEnd bool) kernel {
	eachRow := textTest(test)
	return func(out *vec.Vector, args []*vec.Vector) error {
		switch {
		case len(args[1].Words) > 1:
			return eachRow(out, args)
		case atEnd:
			markEnds(out.Words, args[0], nil, args[1].Bytes(0))
		default:
			markEnds(out.Words, args[0], args[1].Bytes(0), nil)
		}
		return nil
	}
}

func containing() kernel {
	var s searcher
	eachRow := textTest(bytes.Contains)
	return func(out *vec.Vector, args []*vec.Vector) error {
		if len(args[1].Words) > 1 {
			return eachRow(out, args)
		}
		s.mark(out.Words, args[0], args[1].Bytes(0))
		return nil
	}
}

// A likePattern is the segments that lie between the % signs. Each matches a
// fixed number of characters, so the leftmost match of each is the best one,
// and matching never goes back.
type likePattern struct{ segments []segment }

// A segment is runs of literal bytes, with one _ between each two.
type segment [][]byte

func compileLike(settings []string, foldCase bool) (*likePattern, error) {
	pattern, escape := settings[0], `\`
	if len(settings) > 1 {
		escape = settings[1]
	}
	if utf8.RuneCountInString(escape) > 1 {
		return nil, errors.New("the ESCAPE of LIKE must be one character, or empty for none")
	}
	segments, escaped := []segment{{nil}}, false
	for pattern != "" {
		_, size := utf8.DecodeRuneInString(pattern)
		c, last := pattern[:size], &segments[len(segments)-1]
		switch pattern = pattern[size:]; {
		case !escaped && c == escape:
			escaped = true
		case !escaped && c == "%":
			segments = append(segments, segment{nil})
		case !escaped && c == "_":
			*last = append(*last, nil)
		case foldCase:
			(*last)[len(*last)-1], escaped = lowerCase.append((*last)[len(*last)-1], []byte(c)), false
		default:
			(*last)[len(*last)-1], escaped = append((*last)[len(*last)-1], c...), false
		}
	}
	if escaped {
		return nil, errors.New("a LIKE pattern must not end with its escape character; double it")
	}
	return &likePattern{segments}, nil
}

func (g segment) isEmpty() bool { return len(g) == 1 && len(g[0]) == 0 }

// cutStart returns what follows the segment at the start of s.
func (g segment) cutStart(s []byte) (rest []byte, ok bool) {
	for i, literal := range g {
		if i > 0 {
			if len(s) == 0 {
				return nil, false
			}
			s = s[skipChars(s, 1):]
		}
		if s, ok = bytes.CutPrefix(s, literal); !ok {
			return nil, false
		}
	}
	return s, true
}

// cutEnd returns what comes before the segment at the end of s.
func (g segment) cutEnd(s []byte) (rest []byte, ok bool) {
	for i := len(g) - 1; ; i-- {
		if s, ok = bytes.CutSuffix(s, g[i]); !ok || i == 0 {
			return s, ok
		}
		if len(s) == 0 {
			return nil, false
		}
		s = s[:skipLastChars(s, 1)]
	}
}

// cutFirst returns what follows the first match of the segment in s.
func (g segment) cutFirst(s []byte) (rest []byte, ok bool) {
	for {
		at := bytes.Index(s, g[0])
		if at < 0 {
			return nil, false
		}
		if rest, ok = g.cutStart(s[at:]); ok || at == len(s) {
			return rest, ok
		}
		s = s[at+skipChars(s[at:], 1):]
	}
}

func (p *likePattern) match(s []byte) bool {
	s, ok := p.segments[0].cutStart(s)
	last := len(p.segments) - 1
	if !ok || last == 0 {
		return ok && len(s) == 0
	}
	s, ok = p.segments[last].cutEnd(s)
	for i := 1; ok && i < last; i++ {
		s, ok = p.segments[i].cutFirst(s)
	}
	return ok
}

// prefix returns the bytes that every match starts with, and whether all that do so match.
func (p *likePattern) prefix() (string, bool) {
	first := p.segments[0]
	return string(first[0]), len(p.segments) == 2 && len(first) == 1 && p.segments[1].isEmpty()
}

// needle returns the longest literal between two % signs, and whether finding it is a match.
func (p *likePattern) needle() (needle []byte, enough bool) {
	n := len(p.segments)
	if n > 2 {
		needle = longestLiteral(p.segments[1 : n-1])
	}
	return needle, n == 3 && p.segments[0].isEmpty() && p.segments[2].isEmpty() && len(p.segments[1]) == 1
}

func longestLiteral(segments []segment) (longest []byte) {
	for _, g := range segments {
		for _, literal := range g {
			if len(literal) > len(longest) {
				longest = literal
			}
		}
	}
	return longest
}

func (p *likePattern) kernel() kernel {
	var s searcher
	needle, enough := p.needle()
	first, last := p.segments[0], p.segments[len(p.segments)-1]
	head, tail := first[0], last[len(last)-1]
	if len(p.segments) == 1 {
		tail = nil
	}
	plainEnds := len(p.segments) == 2 && len(first) == 1 && len(last) == 1
	return func(out *vec.Vector, args []*vec.Vector) error {
		v := args[0]
		if len(needle) > 0 && len(head) == 0 {
			s.mark(out.Words, v, needle)
		} else {
			markEnds(out.Words, v, head, tail)
		}
		if enough || plainEnds {
			return nil
		}
		for i, candidate := range out.Words {
			if candidate != 0 {
				out.Words[i] = bit(p.match(v.Bytes(i)))
			}
		}
		return nil
	}
}

func configureLike(_ *Expr, settings []string) (kernel, error) {
	p, err := compileLike(settings, false)
	if err != nil {
		return nil, err
	}
	return p.kernel(), nil
}

func configureILike(_ *Expr, settings []string) (kernel, error) {
	p, err := compileLike(settings, true)
	if err != nil {
		return nil, err
	}
	lower, match, lowered := lowerCase.kernel(), p.kernel(), []*vec.Vector{new(vec.Vector)}
	return func(out *vec.Vector, args []*vec.Vector) error {
		lowered[0].Reset(varchar, len(out.Words))
		if err := lower(lowered[0], args[:1]); err != nil {
			return err
		}
		return match(out, lowered)
	}, nil
}
