package regex

import (
	"bytes"
	"regexp/syntax"
	"unicode/utf8"
)

// A search tries the ways to match in the order that the pattern prefers them,
// so it finds the match that package regexp does.
type search struct {
	first *step
	lead  *step // the first that is not a mark
	text  []byte
	slots []int
	// budget keeps the time linear: going back can take the square of the text's length, or more.
	budget int
}

func newSearch(tree *syntax.Regexp) *search {
	first := new(compiler).compile(tree, &step{kind: stepMatch})
	if first == nil {
		return nil
	}
	s := &search{first: first, lead: first, slots: make([]int, 2*tree.MaxCap()+2)}
	for s.lead.kind == stepMark {
		s.lead = s.lead.next
	}
	return s
}

// maxText bounds the values that a search takes, as each of a value's matches has a budget of its own.
const maxText = 16 << 10

// find returns the first match that starts at from or later, and whether it could tell.
func (s *search) find(text []byte, from int) (at []int, ok bool) {
	if len(text) > maxText || from == 0 && !utf8.Valid(text) {
		return nil, false
	}
	s.text, s.budget = text, 16*len(text)+4*maxSteps
	for i := range s.slots {
		s.slots[i] = -1
	}
	for start := s.nextStart(from); start >= 0 && s.budget > 0; start = s.nextStart(start + 1) {
		if s.run(s.first, start) {
			s.slots[0] = start
			return s.slots, true
		}
	}
	return nil, s.budget > 0
}

// nextStart returns the first place from i on where a match may start, or -1.
func (s *search) nextStart(i int) int {
	text, lead := s.text, s.lead
	switch {
	case i > len(text) || lead.kind == stepBegin && i > 0:
		return -1
	case lead.kind == stepLiteral:
		if at := bytes.Index(text[i:], lead.bytes); at >= 0 {
			return i + at
		}
		return -1
	}
	needsClass := lead.kind == stepRun && lead.fewest > 0
	for i < len(text) && (!utf8.RuneStart(text[i]) || needsClass && !lead.class.has[text[i]]) {
		i++
	}
	return i
}

// run reports whether the steps from at match the text from i. Once the budget is spent it never does.
func (s *search) run(at *step, i int) bool {
	for ; s.budget > 0; at = at.next {
		s.budget--
		switch at.kind {
		case stepMatch:
			s.slots[1] = i
			return true
		case stepLiteral:
			if i == len(s.text) || s.text[i] != at.bytes[0] || !bytes.HasPrefix(s.text[i:], at.bytes) {
				return false
			}
			i += len(at.bytes)
		case stepBegin:
			if i > 0 {
				return false
			}
		case stepEnd:
			if i < len(s.text) {
				return false
			}
		case stepMark:
			// Marks are made on the way back from a match, when the last of a repeated group comes first.
			matched := s.run(at.next, i)
			if matched && s.slots[at.slot] < 0 {
				s.slots[at.slot] = i
			}
			return matched
		case stepEither:
			return s.run(at.next, i) || s.run(at.other, i)
		case stepRun:
			return s.runClass(at, i)
		}
	}
	return false
}

func (s *search) runClass(at *step, i int) bool {
	shortest, count := s.take(at.class, i, at.fewest)
	if count < at.fewest {
		s.budget -= count
		return false
	}
	var longest int
	if at.most == unbounded {
		longest = s.takeAll(at.class, shortest)
	} else {
		longest, _ = s.take(at.class, shortest, at.most-at.fewest)
	}
	s.budget -= longest - i
	end, last, direction := longest, shortest, -1
	if at.lazy {
		end, last, direction = shortest, longest, 1
	}
	for ; ; end += direction {
		if (end == len(s.text) || utf8.RuneStart(s.text[end])) && s.run(at.next, end) {
			return true
		}
		if end == last {
			return false
		}
	}
}

// take passes up to most characters of a class.
func (s *search) take(set *class, i, most int) (end, count int) {
	text := s.text
	for ; count < most && i < len(text) && set.has[text[i]]; count++ {
		for i++; i < len(text) && !utf8.RuneStart(text[i]); {
			i++
		}
	}
	return i, count
}

func (s *search) takeAll(set *class, i int) int {
	text := s.text
	switch set.missing {
	case 0:
		return len(text)
	case 1:
		if at := bytes.IndexByte(text[i:], set.stop); at >= 0 {
			return i + at
		}
		return len(text)
	}
	for i < len(text) && set.has[text[i]] {
		i++
	}
	return i
}
