package json

import (
	"bytes"
	"errors"
	"fmt"
	"unicode/utf8"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/formats/stream"
	"github.com/steledb/stele/internal/vec"
)

var (
	errNotObject = errors.New(`the row is not an object; write each as {"column": value, ...}, one a line or all in one array`)
	errShortLine = errors.New("invalid JSON: the line ends before its object does")
	errUnclosed  = errors.New("the array is never closed, so the file may be cut short; write or fetch it again")
	errLong      = fault.Limitf("the record is longer than the limit of %d MiB; write each row as an object of its own", maxRecordBytes>>20)
)

// A place is where a parser stands between records.
type place uint8

const (
	outsideArray place = iota
	beforeElement
	afterElement
)

// A span is the bounds of a record.
type span struct{ from, to int32 }

// A flaw is a bad record.
type flaw struct {
	span
	at     int // where it goes wrong
	column string
	cause  error
}

// A parser reads the records of a chunk.
type parser struct {
	chunk
	keys       keys
	nullString *string

	// record and members are of the object that next has read.
	record  span
	members []member
	// flaws has the records that were passed over, and failure the one that stopped the parser.
	flaws   []flaw
	failure *flaw

	at       int
	place    place
	spill    int // where the next rewritten value goes
	objects  int64
	tolerant bool
	// suspect is set if some record is not UTF-8.
	suspect bool
	// errAt and err are why a method has returned a negative offset.
	errAt int
	err   error
}

// begin starts on the chunk. A tolerant parser passes over the bad records whose end it can find.
func (p *parser) begin(tolerant bool) {
	p.at, p.spill, p.tolerant, p.flaws, p.failure = 0, p.end+1, tolerant, p.flaws[:0], nil
	p.suspect = !p.ascii && !utf8.Valid(p.data[:p.end])
	if p.place = outsideArray; p.file.layout == array && !p.first {
		p.place = afterElement
	}
	if p.keys.links == nil {
		p.keys.links = make([]link, 1)
	}
}

// next reads a record, or reports that the chunk has ended or the parser has failed.
func (p *parser) next() bool {
	for p.failure == nil && p.seekRecord() {
		start, spill := p.at, p.spill
		end, bad := p.parseRecord(start)
		if bad == nil {
			p.at, p.record = end, span{int32(start), int32(end)}
			if p.nullString != nil {
				p.markNulls()
			}
			return true
		}
		p.spill = spill
		if end < 0 && p.file.layout != array && !errors.Is(bad.cause, p.flaw) {
			end = p.endOfBroken(start)
		}
		if bad.span = (span{int32(start), int32(end)}); end < 0 || !p.tolerant {
			p.failure = bad
		} else {
			p.at, p.flaws = end, append(p.flaws, *bad)
		}
	}
	return false
}

func (p *parser) markNulls() {
	for i, m := range p.members {
		if m.kind == quoted && string(vec.ViewBytes(p.data, m.view)) == *p.nullString {
			p.members[i] = member{key: m.key, kind: null}
		}
	}
}

// seekRecord passes over what stands between records, and reports whether one follows.
func (p *parser) seekRecord() bool {
	for ; ; p.at++ {
		p.at = skipSpace(p.data, p.at)
		switch b := p.data[p.at]; {
		case p.at == p.end:
			if p.flaw != nil {
				p.failure = &flaw{at: p.at, cause: p.flaw}
			} else if p.last && p.place != outsideArray {
				p.failure = &flaw{at: p.at, cause: errUnclosed}
			}
			return false
		case p.file.layout != array:
			if b != ',' {
				return true
			}
		case b == '[' && p.place == outsideArray, b == ',' && p.place == afterElement:
			p.place = beforeElement
		case b == ']' && p.place != outsideArray:
			p.place = outsideArray
		case p.place == beforeElement:
			p.place = afterElement
			return true
		default:
			p.expected(p.at, [...]string{outsideArray: "the end of the file", afterElement: "a comma or ]"}[p.place])
			p.failure = &flaw{at: p.at, cause: p.err}
			return false
		}
	}
}

// parseRecord returns where the record at start ends, or -1 if it is no JSON, and what is wrong with it.
func (p *parser) parseRecord(start int) (end int, bad *flaw) {
	repeated := int32(unlistedKey)
	isObject := p.data[start] == '{'
	if isObject {
		end, repeated = p.parseObject(start)
	} else {
		end = p.skipValue(start, 0)
	}
	switch {
	case end < 0 && p.flaw != nil && p.end-p.errAt <= len(`\ud83d\ude00`):
		return -1, &flaw{at: start, cause: p.flaw}
	case end < 0 && p.file.layout == lines && bytes.ContainsAny(p.data[start:p.errAt], "\r\n"):
		return -1, &flaw{at: start, cause: errShortLine}
	case end < 0 && p.suspect && !utf8.Valid(p.data[start:p.errAt]):
		// In Shift JIS, half of a character may look like a backslash.
		return -1, &flaw{at: p.errAt, cause: stream.ErrEncoding}
	case end < 0:
		return -1, &flaw{at: p.errAt, cause: p.err}
	case !isObject && p.file.layout != array:
		return -1, &flaw{at: start, cause: errNotObject}
	case !isObject:
		return end, &flaw{at: start, cause: errNotObject}
	case end-start > maxRecordBytes:
		return end, &flaw{at: start, cause: errLong}
	case p.suspect && !utf8.Valid(p.data[start:end]):
		return end, &flaw{at: start + validPrefix(p.data[start:end]), cause: stream.ErrEncoding}
	case repeated != unlistedKey:
		return end, &flaw{at: start, cause: fmt.Errorf("the object has the key %q twice; remove one", p.keys.names[repeated])}
	}
	return end, nil
}

func validPrefix(text []byte) int {
	for at := 0; ; {
		r, size := utf8.DecodeRune(text[at:])
		if r == utf8.RuneError && size <= 1 {
			return at
		}
		at += size
	}
}

// endOfBroken returns where a record that is no JSON is taken to end: with its
// line, or if objects take several lines, before the next that starts one.
func (p *parser) endOfBroken(start int) int {
	for at := start; ; at++ {
		n := bytes.IndexAny(p.data[at:p.end], "\r\n")
		if n < 0 {
			return p.end
		}
		if at += n; p.file.layout == lines || p.data[at+1] == '{' {
			return at
		}
	}
}

// badRows describes flaws, which are in order.
func (c *chunk) badRows(flaws ...flaw) []input.RowError {
	rows := make([]input.RowError, len(flaws))
	line, counted := c.line, 0
	for i, f := range flaws {
		at := max(f.at, counted)
		line, counted = line+countLines(c.data[counted:at]), at
		rows[i] = input.RowError{File: c.file.Name, Line: line, Column: f.column, Cause: f.cause}
		if f.to > f.from {
			rows[i].Record = string(bytes.TrimSpace(c.data[f.from:f.to]))
		}
	}
	return rows
}
