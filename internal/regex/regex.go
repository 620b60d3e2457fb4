// Package regex matches regular expressions, in the syntax and with the
// answers of package regexp, against many short values.
//
// That package allocates for each match and steps through its program a rune
// at a time. The patterns that take addresses and log lines apart are mostly
// literals and runs of one class of characters, for which a direct search is
// many times faster. So that is tried first, with a budget of steps, and
// package regexp takes over for other patterns, or when the budget runs out.
package regex

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"regexp/syntax"
	"unicode/utf8"

	"github.com/steledb/stele/internal/fault"
)

// maxMatches bounds the memory of one value's matches, which package regexp returns all at once.
const maxMatches = 1 << 20

// A Matcher is a compiled pattern and the memory to run it, for one goroutine.
type Matcher struct {
	general *regexp.Regexp
	direct  *search // nil if the pattern is not of its kind
	needle  []byte
}

// Compile returns the Matcher of a pattern. flags are letters as in (?flags).
func Compile(pattern, flags string) (*Matcher, error) {
	full := "(?" + flags + ")" + pattern
	tree, err := syntax.Parse(full, syntax.Perl)
	if err != nil {
		if cause, ok := errors.AsType[*syntax.Error](err); ok {
			return nil, fmt.Errorf("invalid regular expression %.60q: %s; the syntax is RE2's, without back references or look-around", pattern, cause.Code)
		}
		return nil, err
	}
	general, err := regexp.Compile(full)
	if err != nil {
		return nil, err
	}
	return &Matcher{general: general, direct: newSearch(tree), needle: requiredLiteral(tree)}, nil
}

// Needle returns bytes that every match contains. It may be empty.
func (m *Matcher) Needle() []byte { return m.needle }

// Groups returns the number of capturing groups.
func (m *Matcher) Groups() int { return m.general.NumSubexp() }

// Match reports whether s holds a match.
func (m *Matcher) Match(s []byte) bool {
	if m.direct != nil {
		if at, ok := m.direct.find(s, 0); ok {
			return at != nil
		}
	}
	return m.general.Match(s)
}

// Find returns where the first match and its groups start and end, or nil.
// A group that took no part has -1. The result is valid until the next call.
func (m *Matcher) Find(s []byte) []int {
	if m.direct != nil {
		if at, ok := m.direct.find(s, 0); ok {
			return at
		}
	}
	if !bytes.Contains(s, m.needle) {
		return nil
	}
	return m.general.FindSubmatchIndex(s)
}

// Each visits the matches that do not overlap, as Find returns them, until visit fails.
func (m *Matcher) Each(s []byte, visit func(at []int) error) error {
	visited := 0
	for from := 0; m.direct != nil; visited++ {
		at, ok := m.direct.find(s, from)
		if ok && at == nil {
			return nil
		}
		if !ok || at[0] == at[1] { // empty matches have rules of their own
			break
		}
		if err := visit(at); err != nil {
			return err
		}
		from = at[1]
	}
	all := m.general.FindAllSubmatchIndex(s, maxMatches/(1+m.Groups())+1)
	if len(all) > maxMatches/(1+m.Groups()) {
		return fault.Limitf("a regular expression has more than %d matches and groups in one value", maxMatches)
	}
	for _, at := range all[visited:] {
		if err := visit(at); err != nil {
			return err
		}
	}
	return nil
}

// plainLiteral returns the bytes of a literal that matches only those bytes.
func plainLiteral(re *syntax.Regexp) ([]byte, bool) {
	literal := []byte(string(re.Rune))
	// The replacement character also matches any byte that is not UTF-8.
	return literal, re.Flags&syntax.FoldCase == 0 && !bytes.ContainsRune(literal, utf8.RuneError)
}

func requiredLiteral(re *syntax.Regexp) (longest []byte) {
	switch re.Op {
	case syntax.OpLiteral:
		if literal, ok := plainLiteral(re); ok {
			return literal
		}
	case syntax.OpConcat, syntax.OpCapture, syntax.OpPlus:
		for _, sub := range re.Sub {
			if literal := requiredLiteral(sub); len(literal) > len(longest) {
				longest = literal
			}
		}
	}
	return longest
}
