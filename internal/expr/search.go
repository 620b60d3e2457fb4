package expr

import (
	"bytes"
	"encoding/binary"

	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// A searcher finds the values of a vector that contain some bytes.
type searcher struct {
	suspects vec.Bitmap
	places   []int32
}

// searchChunk is the bytes searched at a time: they stay in the nearest cache until their suspects are checked.
const searchChunk = 16 << 10

// mark sets marks[i] to 1 if row i of v contains needle, else to 0.
func (s *searcher) mark(marks []int64, v *vec.Vector, needle []byte) {
	e := extentOf(v)
	if len(needle) == 0 || !e.dense || !e.ordered {
		for i := range marks {
			marks[i] = bit(bytes.Contains(v.Bytes(i), needle))
		}
		return
	}
	clear(marks)
	views, row := v.Words, 0
	// found notes a match in Data, and returns where the next one that matters may start.
	found := func(at int) int {
		for vec.ViewLen(views[row]) == 0 || vec.ViewOffset(views[row])+vec.ViewLen(views[row]) <= at {
			row++
		}
		start := vec.ViewOffset(views[row])
		if at < start {
			return start
		}
		end := start + vec.ViewLen(views[row])
		marks[row] = bit(at+len(needle) <= end)
		return end
	}
	if data := v.Data[:e.to]; simd.Accelerated() {
		s.scanBySuspects(data, e.from, needle, found)
	} else {
		scanByIndex(data, e.from, needle, found)
	}
}

func scanByIndex(data []byte, from int, needle []byte, found func(at int) int) {
	for {
		at := bytes.Index(data[from:], needle)
		if at < 0 {
			return
		}
		from = found(from + at)
	}
}

// scanBySuspects is scanByIndex for a processor that compares bytes in vectors.
// Three right bytes are far rarer in prose than the first alone.
func (s *searcher) scanBySuspects(data []byte, from int, needle []byte, found func(at int) int) {
	span := len(needle) - 1
	for next := from; from < len(data)-span; from = max(from+searchChunk, next) {
		n := min(searchChunk, len(data)-span-from)
		s.suspects = s.suspects.Sized(n)
		simd.Suspects(s.suspects, data[from:from+n+span], needle)
		s.places = s.suspects.Positions(s.places)
		for _, place := range s.places {
			if at := from + int(place); at >= next && bytes.HasPrefix(data[at:], needle) {
				next = found(at)
			}
		}
	}
}

// markEnds marks the values that start with head and, after it, end with tail.
func markEnds(marks []int64, v *vec.Vector, head, tail []byte) {
	for i, view := range v.Words {
		marks[i] = bit(vec.ViewLen(view) >= len(head)+len(tail))
	}
	keepHolding(marks, v, head, false)
	keepHolding(marks, v, tail, true)
}

// keepHolding keeps the marks of the values that have part at their start, or
// at their end. It compares a word at a time, without a branch that depends on the text.
func keepHolding(marks []int64, v *vec.Vector, part []byte, atEnd bool) {
	const wordBytes, mostWords = 8, 3
	data, fromEnd := v.Data, int(-bit(atEnd))
	for done := 0; done < len(part); done += wordBytes {
		piece := part[done:]
		if done < wordBytes*(mostWords-1) {
			piece = piece[:min(len(piece), wordBytes)]
		}
		var padded [wordBytes]byte
		mask := ^uint64(0) >> (64 - 8*copy(padded[:], piece))
		want := binary.LittleEndian.Uint64(padded[:])
		for i, view := range v.Words {
			at := vec.ViewOffset(view) + (vec.ViewLen(view)-len(part))&fromEnd + done
			if len(piece) <= wordBytes && at >= 0 && at+wordBytes <= len(data) {
				marks[i] &= bit(binary.LittleEndian.Uint64(data[at:])&mask == want)
			} else if marks[i] != 0 {
				marks[i] = bit(bytes.HasPrefix(data[at:], piece))
			}
		}
		if len(piece) > wordBytes {
			return
		}
	}
}
