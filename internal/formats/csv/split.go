package csv

import (
	"bytes"
	"errors"
	"fmt"
	"math/bits"
	"slices"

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
	// rejects has the bad records that a tolerant splitter has passed over.
	rejects []reject
	// hasEmptyRows is set once a row of empty fields has been passed over.
	hasEmptyRows bool
}

// A reject is a bad record, by the separator before its first field.
type reject struct {
	first int32
	at    int // the offset at fault
	// column is the name of the column at fault, or else field is its place.
	column string
	field  int
	cause  error
}

// A shape is the fields that each record has.
type shape struct {
	width int
	// trailing is how many of them, at the end, are no column and must be blank.
	trailing int
	// keepsEmpty makes a row of NULLs of a record of empty fields.
	keepsEmpty bool
	// quotesAll says that the writer quotes every field, so that an empty row is "","".
	quotesAll bool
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
	const dosEnd = "\x1a"
	text := bytes.TrimSpace(s.data[from:to])
	return len(text) == 0 || string(text) == dosEnd
}

// firstFilled returns the first of the separators from first up to last whose field is not blank, or last.
func (s *splitter) firstFilled(first, last int32) int32 {
	for first < last && s.isBlank(first) {
		first++
	}
	return first
}

// isQuotedEmpty reports whether each field between two separators is a pair of quotes.
func (s *splitter) isQuotedEmpty(first, last int32) bool {
	for ; first < last; first++ {
		if from, to := s.field(first); to-from != 2 || s.data[from] != s.quote || s.data[from+1] != s.quote {
			return false
		}
	}
	return true
}

// insideCRLF reports whether offset at is that of the LF in a CRLF.
func (c *chunk) insideCRLF(at int) bool {
	return at > 0 && at < len(c.data) && c.data[at] == '\n' && c.data[at-1] == '\r'
}

// findRows lists the records of the given shape, up to the first other unless it is
// tolerant. A blank line is no record, unless there is one column: then it is a NULL.
func (s *splitter) findRows(budget *input.Budget, shape shape) error {
	if err := input.Extend(budget, &s.rows, len(s.lines)); err != nil {
		return err
	}
	rows, width := s.rows[:0], int32(shape.width)
	usual := width > 1 && shape.trailing == 0 && len(s.broken) == 0
	// A record of empty fields has little more than its delimiters and quotes.
	emptySize := 2 * width
	if shape.quotesAll {
		emptySize = 3 * width
	}
	s.rejects = s.rejects[:0]
	for i, first := range s.lines[:len(s.lines)-1] {
		last := s.lines[i+1]
		if size := s.separators[last] - s.separators[first]; usual && last-first == width && size > emptySize {
			rows = append(rows, first)
			continue
		} else if size == 1 && width > 1 {
			continue
		}
		isRow, bad := s.judge(first, last, shape)
		if isRow {
			rows = append(rows, first)
		} else if bad.cause != nil {
			if s.rejects = append(s.rejects, bad); !s.tolerant {
				break
			}
		}
	}
	s.rows = rows
	return nil
}

// judge says whether the record between two separators is a row, is bad, or is neither.
func (s *splitter) judge(first, last int32, shape shape) (isRow bool, bad reject) {
	from, to, fields := int(s.separators[first])+1, int(s.separators[last]), int(last-first)
	if len(s.broken) > 0 && s.broken[0].at < to {
		b := s.broken[0]
		for len(s.broken) > 0 && s.broken[0].at < to {
			s.broken = s.broken[1:]
		}
		field, _ := slices.BinarySearch(s.separators[first+1:last], int32(b.at))
		return false, reject{first: first, at: b.at, field: field, cause: b.cause}
	}
	switch {
	case fields == 1 && shape.width == 1:
		return !s.insideCRLF(from), reject{}
	case (s.firstFilled(first, last) == last || shape.quotesAll && s.isQuotedEmpty(first, last)) && (fields != shape.width || !shape.keepsEmpty):
		s.hasEmptyRows = s.hasEmptyRows || fields > 1
		return false, reject{}
	case fields != shape.width:
		return false, reject{first: first, at: from, field: min(fields, shape.width), cause: s.miscount(fields, shape.width)}
	}
	if filled := s.firstFilled(last-int32(shape.trailing), last); filled < last {
		return false, reject{first: first, at: int(s.separators[filled]) + 1, field: int(filled - first), cause: errTrailing}
	}
	return true, reject{}
}

func (s *splitter) miscount(fields, width int) error {
	way := "a field that holds the delimiter needs quotes"
	if fields < width {
		way = "every row needs all its fields, and a field that holds a line break needs quotes"
	}
	noun := "fields"
	if fields == 1 {
		noun = "field"
	}
	return fmt.Errorf("the row has %d %s but the first has %d; %s; set DELIMITER if it is not %q, SKIP to pass over a title, or MAX_ERRORS_PER_FILE",
		fields, noun, width, way, s.delimiter)
}

// recordText returns the record after separator first as the file has it.
func (s *splitter) recordText(first int32) string {
	line, _ := slices.BinarySearch(s.lines, first)
	return string(s.data[s.separators[first]+1 : s.separators[s.lines[line+1]]])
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
