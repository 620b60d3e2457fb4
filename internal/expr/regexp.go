package expr

import (
	"errors"
	"fmt"
	"strings"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/regex"
	"github.com/steledb/stele/internal/vec"
)

func regexpFuncs() []Func {
	test, part := returns(boolean, varchar, varchar), returns(varchar, varchar, varchar)
	pattern := []int{1}
	return []Func{
		{Name: "~", takes: test, configure: regexpTest(""), settings: pattern, traits: total | costly},
		{Name: "~*", takes: test, configure: regexpTest("i"), settings: pattern, traits: total | costly},
		{Name: "!~", takes: test, expand: negated("~")},
		{Name: "!~*", takes: test, expand: negated("~*")},
		{Name: "regexp_like", takes: optional(1, boolean, varchar, varchar, varchar), configure: regexpTest(""), settings: []int{1, 2}, traits: total | costly},
		{Name: "regexp_count", takes: returns(integer, varchar, varchar), configure: regexpCount, settings: pattern, traits: costly},
		{Name: "regexp_extract", takes: optional(1, varchar, varchar, varchar, bigint), configure: regexpExtract, settings: pattern, traits: costly},
		{Name: "regexp_substr", takes: part, configure: regexpSubstring(0), settings: pattern, traits: costly},
		{Name: "substring", takes: part, configure: regexpSubstring(1), settings: pattern, traits: costly},
		{Name: "regexp_replace", takes: optional(1, varchar, varchar, varchar, varchar, varchar), configure: regexpReplace, settings: []int{1, 3}, traits: costly},
	}
}

func negated(name string) func([]*Expr) (*Expr, error) {
	return func(args []*Expr) (*Expr, error) {
		e, err := Call(name, args...)
		if err != nil {
			return nil, err
		}
		return Not(e)
	}
}

// compileRegexp takes a pattern and any flags. As in PostgreSQL, a newline is
// an ordinary character unless a flag says otherwise.
func compileRegexp(settings ...string) (*regex.Matcher, error) {
	fold, lines := "", "s"
	for _, flag := range strings.Join(settings[1:], "") {
		switch flag {
		case 'i':
			fold = "i"
		case 'c':
			fold = ""
		case 'n', 'm':
			lines = "m"
		case 's':
			lines = "s"
		default:
			return nil, fmt.Errorf("regular expression flag %q is not supported; use i, c, n, m, s, or g in regexp_replace", flag)
		}
	}
	return regex.Compile(settings[0], fold+lines)
}

func regexpTest(flags string) func(*Expr, []string) (kernel, error) {
	return func(_ *Expr, settings []string) (kernel, error) {
		m, err := compileRegexp(append(settings, flags)...)
		var s searcher
		return func(out *vec.Vector, args []*vec.Vector) error {
			s.mark(out.Words, args[0], m.Needle())
			for i, candidate := range out.Words {
				out.Words[i] = bit(candidate != 0 && m.Match(args[0].Bytes(i)))
			}
			return nil
		}, err
	}
}

func regexpCount(_ *Expr, settings []string) (kernel, error) {
	m, err := compileRegexp(settings...)
	return computing(func(r row) (count int64, err error) {
		err = m.Each(r.bytes(0), func([]int) error {
			count++
			return nil
		})
		return count, err
	}), err
}

var errNoGroup = errors.New("regexp_extract: the pattern has no group with that number")

func regexpExtract(_ *Expr, settings []string) (kernel, error) {
	m, err := compileRegexp(settings...)
	return slicing(func(s []byte, r row) (from, to int, err error) {
		var group int64
		if r.has(2) {
			group = r.word(2)
		}
		if group < 0 || group > int64(m.Groups()) {
			return 0, 0, errNoGroup
		}
		if at := m.Find(s); at != nil && at[2*group] >= 0 {
			return at[2*group], at[2*group+1], nil
		}
		return 0, 0, nil
	}), err
}

// regexpSubstring returns a group if the pattern has it, else the whole match; NULL if there is none.
func regexpSubstring(group int) func(*Expr, []string) (kernel, error) {
	return func(_ *Expr, settings []string) (kernel, error) {
		m, err := compileRegexp(settings...)
		return func(out *vec.Vector, args []*vec.Vector) error {
			start := 2 * min(group, m.Groups())
			return slicing(func(s []byte, r row) (from, to int, err error) {
				if at := m.Find(s); at != nil && at[start] >= 0 {
					return at[start], at[start+1], nil
				}
				out.SetNull(r.i)
				return 0, 0, nil
			})(out, args)
		}, err
	}
}

func regexpReplace(_ *Expr, settings []string) (kernel, error) {
	flags := strings.Join(settings[1:], "")
	global := strings.Contains(flags, "g")
	m, err := compileRegexp(settings[0], strings.ReplaceAll(flags, "g", ""))
	return building(func(dst []byte, r row) (_ []byte, err error) {
		s, done, limit := r.bytes(0), 0, len(dst)+fault.MaxValueBytes
		substitute := func(at []int) error {
			dst, done = expandGroups(append(dst, s[done:at[0]]...), r.bytes(2), s, at, limit), at[1]
			if len(dst) > limit {
				return errValueBytes
			}
			return nil
		}
		if global {
			err = m.Each(s, substitute)
		} else if at := m.Find(s); at != nil {
			err = substitute(at)
		}
		return append(dst, s[done:]...), err
	}), err
}

// expandGroups appends a replacement, in which \1 to \9 are groups, \& is the
// whole match and \\ is a backslash. It stops once dst is longer than limit.
func expandGroups(dst, replacement, s []byte, at []int, limit int) []byte {
	for i := 0; i < len(replacement) && len(dst) <= limit; i++ {
		c := replacement[i]
		if c != '\\' || i+1 == len(replacement) {
			dst = append(dst, c)
			continue
		}
		i++
		switch c = replacement[i]; {
		case c == '&':
			dst = append(dst, s[at[0]:at[1]]...)
		case c >= '1' && c <= '9':
			if start := 2 * int(c-'0'); start < len(at) && at[start] >= 0 {
				dst = append(dst, s[at[start]:at[start+1]]...)
			}
		case c == '\\':
			dst = append(dst, c)
		default:
			dst = append(dst, '\\', c)
		}
	}
	return dst
}
