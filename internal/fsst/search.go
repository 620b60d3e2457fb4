package fsst

import (
	"bytes"
	"slices"
	"unicode/utf8"

	"github.com/steledb/stele/internal/simd"
)

// A Search finds where codes may hold a needle, without decoding them.
//
// It is an automaton whose state is how much of the needle the text so far ends
// in, and which steps over a whole symbol at once. All states' steps for one code
// fit a word, and a state is its own place in that word: so a step is one shift.
type Search struct {
	steps [256]uint64
	found uint8 // the state after a code in which a match may end
	state uint64
}

const (
	stateBits = 6
	// maxNeedle leaves a word room for the states "found" and "after an escape".
	maxNeedle = 64/stateBits - 2
)

// Prepare makes s a search for needle, which is not empty, in codes of t. If
// foldCase is set, needle is lower-case ASCII and stands for any case.
func (s *Search) Prepare(t *Table, needle []byte, foldCase bool) {
	needle = needle[:min(len(needle), maxNeedle)]
	found, escaped := len(needle), len(needle)+1
	next := stepsByByte(needle, foldCase)
	for code := range s.steps {
		var steps uint64
		for from := range found + 1 {
			state := from % found // The row of a match is a suspect already, so the search starts afresh.
			if code == escape {
				state = escaped
			}
			for i := 0; code < t.count && i < int(t.lengths[code]) && state != found; i++ {
				state = int(next[state][byte(t.words[code]>>(8*i))])
			}
			steps |= uint64(state*stateBits) << (from * stateBits)
		}
		// An escape forgets the state, so the byte after it is a suspect if it can be part of a match.
		for _, byByte := range next[:found] {
			if byByte[code] != 0 {
				steps |= uint64(found*stateBits) << (escaped * stateBits)
			}
		}
		s.steps[code] = steps
	}
	s.found, s.state = uint8(found*stateBits), 0
}

// stepsByByte returns the state that each byte leads to from each state.
func stepsByByte(needle []byte, foldCase bool) (next [maxNeedle][256]uint8) {
	for state := range needle {
		for _, c := range needle {
			text := slices.Concat(needle[:state], []byte{c})
			for !bytes.HasPrefix(needle, text) {
				text = text[1:]
			}
			if next[state][c] = uint8(len(text)); foldCase && 'a' <= c && c <= 'z' {
				next[state][c-'a'+'A'] = uint8(len(text))
			}
		}
		for c := utf8.RuneSelf; c < 256 && foldCase; c++ { // Some such letters have an ASCII lower case.
			next[state][c] = uint8(len(needle))
		}
	}
	return next
}

// Restart follows a jump to the start of a text.
func (s *Search) Restart() { s.state = 0 }

// Mark goes on through codes, which are those of texts end to end, and marks at
// least one code of each text that holds the needle. states has a byte for each code.
func (s *Search) Mark(marks []uint64, states, codes []byte) {
	states = states[:len(codes)]
	s.state = simd.Walk(states, codes, &s.steps, s.state)
	// The two bits above a state are those of its neighbour.
	simd.Classify(marks, states, s.found, s.found|1<<stateBits, s.found|2<<stateBits, s.found|3<<stateBits)
}
