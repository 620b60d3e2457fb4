package csv

import (
	"bytes"
	"errors"
	"fmt"
	"math/bits"

	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

var errTrailing = errors.New("the row has a field where earlier rows end with a delimiter; name the column in the header")

// A splitter finds the fields of a chunk.
type splitter struct {
	chunk
	// separators has -1, then the offset of each delimiter and line end that
	// is not quoted. So a field lies between two neighbours. CRLF is two line
	// ends, with a line between them that is no line of the file.
	separators []int32
	// lines has 0, then the index in separators of each line end.
	lines []int32
	// rows has for each row the index of the separator before its first field.
	rows []int32
}

func (s *splitter) split(budget *input.Budget) error {
	s.checkText()
	separators, ends := s.masks[0], s.masks[1]
	s.markSeparators(separators, s.data)
	simd.Classify(ends, s.data, '\n', '\r', '\n', '\r')
	if s.hasQuotes {
		separators.AndNot(s.quoted)
		ends.AndNot(s.quoted)
	}
	if err := input.Extend(budget, &s.separators, 1+separators.Count()); err != nil {
		return err
	}
	if err := input.Extend(budget, &s.lines, 1+ends.Count()); err != nil {
		return err
	}
	s.separators[0] = -1
	simd.Positions(s.separators[1:], separators)
	s.lines[0] = 0
	lines, before := s.lines[:1], 1
	for i, word := range separators {
		for end := ends[i]; end != 0; end &= end - 1 {
			lines = append(lines, int32(before+bits.OnesCount64(word&(end&-end-1))))
		}
		before += bits.OnesCount64(word)
	}
	s.lines = lines
	return nil
}

// field returns the bounds of the field after separator i, quotes and all.
func (s *splitter) field(i int32) (from, to int) {
	return int(s.separators[i]) + 1, int(s.separators[i+1])
}

// isBlank reports whether the field after separator i holds nothing but white space.
func (s *splitter) isBlank(i int32) bool {
	from, to := s.field(i)
	return from == to || len(bytes.TrimSpace(s.data[from:to])) == 0
}

// insideCRLF reports whether offset at is that of the LF in a CRLF.
func (c *chunk) insideCRLF(at int) bool {
	return at > 0 && at < len(c.data) && c.data[at] == '\n' && c.data[at-1] == '\r'
}

// findRows lists the records up to the first that does not have width fields.
// A blank line is no record, unless there is one column: then it is a NULL.
func (s *splitter) findRows(budget *input.Budget, width int) error {
	if err := input.Extend(budget, &s.rows, len(s.lines)); err != nil {
		return err
	}
	rows := s.rows[:0]
	for i, first := range s.lines[:len(s.lines)-1] {
		fields := int(s.lines[i+1] - first)
		if fields == width {
			if width > 1 || !s.insideCRLF(int(s.separators[first])+1) {
				rows = append(rows, first)
			}
		} else if fields > 1 || !s.isBlank(first) {
			s.flaw = s.miscount(first, fields, width)
			break
		}
	}
	s.rows = rows
	return nil
}

// checkTrailing ends the rows before the first that has text at place, where the file has no column.
func (s *splitter) checkTrailing(place int) {
	for i, row := range s.rows {
		if last := row + int32(place); !s.isBlank(last) {
			from, _ := s.field(last)
			s.rows, s.flaw = s.rows[:i], &flaw{s.lineAt(from), place, errTrailing}
			return
		}
	}
}

// miscount places a wrong number of fields at the first that is missing or extra.
func (s *splitter) miscount(first int32, fields, width int) *flaw {
	way := "a field that holds the delimiter needs quotes"
	if fields < width {
		way = "every row needs all its fields, and a field that holds a line break needs quotes"
	}
	noun := "fields"
	if fields == 1 {
		noun = "field"
	}
	return &flaw{
		line:  s.lineAt(int(s.separators[first]) + 1),
		field: min(fields, width),
		cause: fmt.Errorf("the row has %d %s but the first has %d; %s; if %q is not the delimiter, set DELIMITER", fields, noun, width, way, s.delimiter),
	}
}

// cells makes dst the text of the fields at one place in the given rows. Its
// Data is the chunk unless a field has escapes, and ends in simd.Padding bytes.
// An empty field and one that spells nullString are NULL unless they are quoted.
func (s *splitter) cells(dst *vec.Vector, rows []int32, place int, spaced bool, nullString *string) {
	dst.Reset(vec.TextType, len(rows))
	dst.Data = s.data[:len(s.data)+simd.Padding]
	views, separators := dst.Words[:len(rows)], s.separators[place:]
	var empty int32
	for i, row := range rows {
		from := separators[row] + 1
		n := separators[row+1] - from
		views[i] = vec.View(int(from), int(n))
		empty |= n - 1
	}
	if spaced = spaced && place > 0; spaced {
		dropSpaces(dst)
	}
	if empty < 0 || spaced || nullString != nil {
		markNulls(dst, nullString)
	}
	if s.hasQuotes {
		s.unquoteCells(dst)
	}
}

func dropSpaces(cells *vec.Vector) {
	for i, view := range cells.Words {
		if from := vec.ViewOffset(view); cells.Data[from] == ' ' {
			cells.Words[i] = vec.View(from+1, vec.ViewLen(view)-1)
		}
	}
}

func markNulls(cells *vec.Vector, nullString *string) {
	for i, view := range cells.Words {
		if vec.ViewLen(view) == 0 || nullString != nil && cells.Str(i) == *nullString {
			cells.Words[i] = 0
			cells.SetNull(i)
		}
	}
}

func (s *splitter) unquoteCells(cells *vec.Vector) {
	escaped := false
	for i, view := range cells.Words {
		from := vec.ViewOffset(view)
		if first := s.data[from]; first != s.quote && first != ' ' {
			continue
		}
		if from, to, quoted := s.unquote(s.data, from, from+vec.ViewLen(view)); quoted {
			cells.Words[i] = vec.View(from, to-from)
			escaped = escaped || s.hasEscapes(s.data[from:to])
		}
	}
	if escaped {
		s.unescapeCells(cells)
	}
}

func (s *splitter) hasEscapes(inner []byte) bool {
	return bytes.IndexByte(inner, s.quote) >= 0 || s.escape != s.quote && bytes.IndexByte(inner, s.escape) >= 0
}

// unescapeCells moves cells, whose quotes are off, into their own memory.
func (s *splitter) unescapeCells(cells *vec.Vector) {
	views, nulls := cells.Words, cells.Nulls
	cells.Reset(vec.TextType, len(views)) // keeps the words, and brings back the vector's own Data
	data := cells.Data
	for i, view := range views {
		start, text := len(data), vec.ViewBytes(s.data, view)
		if from := vec.ViewOffset(view); from > 0 && s.isQuoted(from-1) && s.hasEscapes(text) {
			data = s.appendUnescaped(data, text)
		} else {
			data = append(data, text...)
		}
		views[i] = vec.View(start, len(data)-start)
	}
	cells.OwnData(vec.ExtendZero(data, len(data)+simd.Padding))
	cells.Nulls = nulls
}
