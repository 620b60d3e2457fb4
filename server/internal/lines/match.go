package lines

import (
	"bytes"
	"encoding/binary"
	"slices"
)

// stretchLines is the most lines that are matched at once. They stay in the
// nearest cache while one column after another is read from them.
const stretchLines = 128

// A stretch is lines that are being matched. Going by columns makes short
// loops whose turns do not wait for each other, as the values of one line must.
type stretch struct {
	body []byte
	// cursors has how far each line has been read. The first line that does not fit cuts it short.
	cursors []int
	// ends has where each line ends, past its newline.
	ends []int
}

// match adds to s the lines from at on, as long as they fit it, up to most.
// It returns where they end, which is at if the first does not fit.
func (p *parser) match(s *shape, at, most int) int {
	if !bytes.HasPrefix(p.body[at:], s.columns[0].lead) {
		return at
	}
	st := &p.stretch
	st.split(p.body, at, most)
	for i := range s.columns {
		c := &s.columns[i]
		st.skip(c.lead)
		st.read(spare(&c.words, len(st.cursors)), kinds[c.kind].read)
	}
	p.readTimes(spare(&s.times, len(st.cursors)))
	n := len(st.cursors)
	if n == 0 {
		return at
	}
	for i := range s.columns {
		c := &s.columns[i]
		c.words = c.words[:len(c.words)+n]
	}
	s.times = s.times[:len(s.times)+n]
	for range n {
		s.lines = append(s.lines, p.line)
		p.line++
	}
	return st.ends[n-1]
}

// spare returns room for n more words, after the last.
func spare(words *[]int64, n int) []int64 {
	*words = slices.Grow(*words, n)
	return (*words)[len(*words):][:n]
}

// split takes each newline for the end of a line, since no value that is matched has one.
func (st *stretch) split(body []byte, at, most int) {
	cursors, ends := st.cursors[:0], st.ends[:0]
	for at < len(body) && len(cursors) < most {
		cursors = append(cursors, at)
		if n := bytes.IndexByte(body[at:], '\n'); n >= 0 {
			at += n + 1
		} else {
			at = len(body)
		}
		ends = append(ends, at)
	}
	*st = stretch{body, cursors, ends}
}

// skip passes lead in each line. At least one byte must follow it.
func (st *stretch) skip(lead []byte) {
	const short = 16 // two words, which are compared without a call
	var padded [short]byte
	n, body, cursors := len(lead), st.body, st.cursors
	copy(padded[:], lead)
	first, second := binary.LittleEndian.Uint64(padded[:]), binary.LittleEndian.Uint64(padded[8:])
	firstMask, secondMask := uint64(1)<<uint(8*n)-1, uint64(1)<<uint(8*max(n-8, 0))-1
	for i, at := range cursors {
		var fits bool
		if text := body[at:]; n <= short && len(text) > short {
			fits = (binary.LittleEndian.Uint64(text)^first)&firstMask|(binary.LittleEndian.Uint64(text[8:])^second)&secondMask == 0
		} else {
			fits = len(text) > n && bytes.HasPrefix(text, lead)
		}
		if !fits {
			st.cursors = cursors[:i]
			return
		}
		cursors[i] = at + n
	}
}

// read fills words with a value of each line.
func (st *stretch) read(words []int64, read reader) {
	body, cursors := st.body, st.cursors
	for i, at := range cursors {
		word, n := read(body[at:], at)
		if n == 0 {
			st.cursors = cursors[:i]
			return
		}
		words[i], cursors[i] = word, at+n
	}
}

// readTimes reads the rest of each line. Points that were taken together end alike.
func (p *parser) readTimes(times []int64) {
	st := &p.stretch
	var last []byte
	var micros int64
	for i, at := range st.cursors {
		if rest := st.body[at:st.ends[i]]; i == 0 || !bytes.Equal(rest, last) {
			var ok bool
			if micros, ok = p.timeIn(rest); !ok {
				st.cursors = st.cursors[:i]
				return
			}
			last = rest
		}
		times[i] = micros
	}
}

// timeIn reads what follows the last field of a line.
func (p *parser) timeIn(rest []byte) (micros int64, ok bool) {
	micros = p.now
	if len(rest) > 0 && rest[0] == ' ' {
		if stamp, n := leadingNumber(rest[1:]); n > 0 && stamp <= uint64(p.maxStamp) {
			micros, rest = p.micros(int64(stamp)), rest[1+n:]
		}
	}
	return micros, len(rest) == 0 || string(rest) == "\n" || string(rest) == "\r\n"
}
