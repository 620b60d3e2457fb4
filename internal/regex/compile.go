package regex

import (
	"regexp/syntax"
	"slices"
	"unicode"
	"unicode/utf8"
)

type stepKind uint8

const (
	stepMatch   stepKind = iota
	stepLiteral          // bytes
	stepRun              // from fewest to most characters of class
	stepEither           // next, else other
	stepMark             // note the position in slot
	stepBegin
	stepEnd
)

// A step is one instruction of a direct search. Steps never loop, so the
// search recurses no deeper than there are steps.
type step struct {
	kind         stepKind
	next, other  *step
	bytes        []byte
	class        *class
	fewest, most int
	lazy         bool
	slot         int
}

// A class is a set of characters that has all or none of those beyond ASCII,
// so that it can be tested a byte at a time.
type class struct {
	has     [256]bool
	missing int  // how many bytes it lacks
	stop    byte // the byte that it lacks, if there is just one
}

const (
	maxSteps  = 200
	unbounded = 1 << 30
)

type compiler struct{ steps int }

// add returns nil if s has nowhere to go on to, or is one step too many.
func (c *compiler) add(s step) *step {
	if c.steps++; s.next == nil || c.steps > maxSteps || s.kind == stepEither && s.other == nil {
		return nil
	}
	return &s
}

// compile returns the steps that match re and go on to next, or nil if there are none.
func (c *compiler) compile(re *syntax.Regexp, next *step) *step {
	if next == nil {
		return nil
	}
	if set := classOf(re); set != nil && re.Op != syntax.OpLiteral {
		return c.add(step{kind: stepRun, class: set, fewest: 1, most: 1, next: next})
	}
	switch re.Op {
	case syntax.OpEmptyMatch:
		return next
	case syntax.OpBeginText:
		return c.add(step{kind: stepBegin, next: next})
	case syntax.OpEndText:
		return c.add(step{kind: stepEnd, next: next})
	case syntax.OpLiteral:
		if literal, ok := plainLiteral(re); ok {
			return c.add(step{kind: stepLiteral, bytes: literal, next: next})
		}
	case syntax.OpCapture:
		end := c.add(step{kind: stepMark, slot: 2*re.Cap + 1, next: next})
		return c.add(step{kind: stepMark, slot: 2 * re.Cap, next: c.compile(re.Sub[0], end)})
	case syntax.OpConcat:
		for _, sub := range slices.Backward(re.Sub) {
			next = c.compile(sub, next)
		}
		return next
	case syntax.OpAlternate:
		rest := c.compile(re.Sub[len(re.Sub)-1], next)
		for _, sub := range slices.Backward(re.Sub[:len(re.Sub)-1]) {
			rest = c.add(step{kind: stepEither, next: c.compile(sub, next), other: rest})
		}
		return rest
	case syntax.OpStar:
		return c.repeat(re, 0, unbounded, next)
	case syntax.OpPlus:
		return c.repeat(re, 1, unbounded, next)
	case syntax.OpQuest:
		return c.repeat(re, 0, 1, next)
	case syntax.OpRepeat:
		if re.Max < 0 {
			return c.repeat(re, re.Min, unbounded, next)
		}
		return c.repeat(re, re.Min, re.Max, next)
	}
	return nil
}

func (c *compiler) repeat(re *syntax.Regexp, fewest, most int, next *step) *step {
	lazy := re.Flags&syntax.NonGreedy != 0
	switch set := classOf(re.Sub[0]); {
	case set != nil:
		return c.add(step{kind: stepRun, class: set, fewest: fewest, most: most, lazy: lazy, next: next})
	case fewest == 0 && most == 1 && lazy:
		return c.add(step{kind: stepEither, next: next, other: c.compile(re.Sub[0], next)})
	case fewest == 0 && most == 1:
		return c.add(step{kind: stepEither, next: c.compile(re.Sub[0], next), other: next})
	case fewest == most:
		for range most {
			next = c.compile(re.Sub[0], next)
		}
		return next
	}
	return nil
}

// classOf returns the class of a node that matches one character, or nil.
func classOf(re *syntax.Regexp) *class {
	var ranges []rune
	switch re.Op {
	case syntax.OpCharClass:
		ranges = re.Rune
	case syntax.OpAnyChar:
		ranges = []rune{0, unicode.MaxRune}
	case syntax.OpAnyCharNotNL:
		ranges = []rune{0, '\n' - 1, '\n' + 1, unicode.MaxRune}
	case syntax.OpLiteral:
		if literal, ok := plainLiteral(re); !ok || len(literal) != 1 {
			return nil
		}
		ranges = []rune{re.Rune[0], re.Rune[0]}
	default:
		return nil
	}
	set := new(class)
	for pair := range slices.Chunk(ranges, 2) {
		if pair[1] >= utf8.RuneSelf && (pair[0] > utf8.RuneSelf || pair[1] < unicode.MaxRune) {
			return nil
		}
		for c := pair[0]; c <= min(pair[1], 0xff); c++ {
			set.has[c] = true
		}
	}
	for c, has := range set.has {
		if !has {
			set.missing, set.stop = set.missing+1, byte(c)
		}
	}
	return set
}
