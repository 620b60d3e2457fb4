package output

import (
	"bytes"
	"cmp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/steledb/stele/internal/text"
	"github.com/steledb/stele/internal/vec"
)

// CSVOptions say how to write CSV. The zero value is commas, a header, and an empty field for NULL.
type CSVOptions struct {
	Delimiter  byte
	NoHeader   bool
	NullString string
	// EscapeFormulas puts an apostrophe before text that a spreadsheet would run.
	EscapeFormulas bool
	// Unambiguous also quotes what a reader that guesses the dialect could take for a part of it.
	Unambiguous bool
	// MayHaveBareRows says that every column is text, and a row may be NULL in all of them.
	MayHaveBareRows bool
}

// A CSV is an Encoder of delimited text. A value never looks like NULL, since
// one that would is quoted.
type CSV struct {
	opts   CSVOptions
	names  []string
	quoted byteSet
	// plainScalars is set if no value but text and bytes can need quotes.
	plainScalars bool
}

// NewCSV returns the encoder of rows with the given column names, of which there is at least one.
func NewCSV(names []string, opts CSVOptions) *CSV {
	opts.Delimiter = cmp.Or(opts.Delimiter, ',')
	c := &CSV{opts: opts, names: names}
	c.quoted.add("\"\r\n" + string(opts.Delimiter))
	// A spreadsheet starts a cell at its locale's delimiter, whatever the file's.
	if opts.EscapeFormulas || opts.Unambiguous && len(names) == 1 {
		c.quoted.add(",;|\t")
	}
	c.plainScalars = opts.NullString == "" && strings.IndexByte(",;|\t", opts.Delimiter) >= 0
	return c
}

// AppendHeader implements Encoder.
func (c *CSV) AppendHeader(dst []byte) []byte {
	if c.opts.NoHeader {
		return dst
	}
	marked := c.markedName()
	for i, name := range c.names {
		if c.opts.Unambiguous && (i == marked || !IsPlainName(name)) && !c.runs([]byte(name)) {
			dst = appendQuoted(append(dst, '"'), []byte(name))
		} else {
			dst = c.appendText(dst, []byte(name))
		}
		dst = append(dst, c.opts.Delimiter)
	}
	dst[len(dst)-1] = '\n'
	return dst
}

// markedName returns the place of the name to quote without need, or -1.
//
// A row of NULL texts has no spelling but bare delimiters, which is also how a
// spreadsheet saves an empty row. A spreadsheet quotes all names or only those
// that need it, so one plain name in quotes beside another without tells our
// reader that such rows are data, and means nothing to any other reader.
func (c *CSV) markedName() int {
	first := slices.IndexFunc(c.names, IsPlainName)
	if c.opts.MayHaveBareRows && c.opts.NullString == "" {
		for i, name := range slices.Backward(c.names) {
			if i > first && IsPlainName(name) {
				return i
			}
		}
	}
	return -1
}

// IsPlainName reports whether a writer has no reason to quote a column's name:
// it could pass for no value, no part of a dialect and no formula.
func IsPlainName(name string) bool {
	return strings.ContainsFunc(name, unicode.IsLetter) && !strings.ContainsAny(name, ",;|\t={[\"\r\n") &&
		!hasBlankEdge([]byte(name)) && strings.IndexByte("'+-@", name[0]) < 0
}

// hasBlankEdge reports whether field, which is not empty, starts or ends with what a reader may trim.
func hasBlankEdge(field []byte) bool {
	if first, last := field[0], field[len(field)-1]; first|last < utf8.RuneSelf {
		return first <= ' ' || last <= ' '
	}
	first, _ := utf8.DecodeRune(field)
	last, _ := utf8.DecodeLastRune(field)
	return first <= ' ' || last <= ' ' || first == '\ufeff' || unicode.IsSpace(first) || unicode.IsSpace(last)
}

// AppendRow implements Encoder.
func (c *CSV) AppendRow(dst []byte, batch *vec.Batch, row int) []byte {
	start := len(dst)
	for _, column := range batch.Cols {
		dst = append(c.appendCell(dst, column, row), c.opts.Delimiter)
	}
	if c.opts.Unambiguous && len(dst)-start == len(batch.Cols) && len(batch.Cols) > 1 {
		// Bare delimiters pass for a spreadsheet's empty row. Where it cannot be text, "" is NULL too.
		if at := slices.IndexFunc(batch.Cols, func(v *vec.Vector) bool { return !v.Type.IsBytes() }); at >= 0 {
			dst = slices.Insert(dst, start+at, '"', '"')
		}
	}
	dst[len(dst)-1] = '\n'
	return dst
}

func (c *CSV) glue() [][]byte {
	glue := slices.Repeat([][]byte{{c.opts.Delimiter}}, len(c.names)+1)
	glue[0], glue[len(c.names)] = nil, []byte{'\n'}
	return glue
}

func (c *CSV) scalarQuote(vec.Type) (string, bool) { return "", c.plainScalars }

func (c *CSV) isRegular(batch *vec.Batch) bool { return !c.opts.Unambiguous || !HasNullRow(batch) }

func (c *CSV) appendCell(dst []byte, v *vec.Vector, row int) []byte {
	if v.IsNull(row) {
		return append(dst, c.opts.NullString...)
	}
	start := len(dst)
	switch v, row = v.Locate(row); {
	case v.Type.Kind == vec.Bytea:
		dst = text.AppendBytea(dst, v.Bytes(row))
	case v.Type.IsBytes():
		return c.appendText(dst, v.Bytes(row))
	default:
		dst = appendScalar(dst, v, row)
	}
	if !c.plainScalars && c.needsQuotes(dst[start:]) {
		dst = append(dst, '"', '"')
		copy(dst[start+1:], dst[start:len(dst)-2])
		dst[start] = '"'
	}
	return dst
}

func (c *CSV) appendText(dst, field []byte) []byte {
	switch {
	case c.runs(field):
		return appendQuoted(append(dst, '"', '\''), field)
	case c.needsQuotes(field):
		return appendQuoted(append(dst, '"'), field)
	}
	return append(dst, field...)
}

func (c *CSV) needsQuotes(field []byte) bool {
	if len(field) == 0 || c.quoted.first(field) < len(field) || string(field) == c.opts.NullString {
		return true
	}
	mayPassForNull := string(field) == `\N` || string(field) == "NULL"
	return c.opts.Unambiguous && (mayPassForNull || hasBlankEdge(field))
}

// runs reports whether field is to be escaped as a formula. Spreadsheets pass
// over space before the sign, and some take its full-width form too.
func (c *CSV) runs(field []byte) bool {
	if !c.opts.EscapeFormulas || len(field) == 0 {
		return false
	}
	blank := func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }
	first, _ := utf8.DecodeRune(bytes.TrimLeftFunc(field, blank))
	return strings.ContainsRune("=+-@＝＋－＠", first) || strings.IndexByte("\t\r\n", field[0]) >= 0
}

// appendQuoted appends what follows an opening quote.
func appendQuoted(dst, field []byte) []byte {
	for {
		at := bytes.IndexByte(field, '"')
		if at < 0 {
			return append(append(dst, field...), '"')
		}
		dst, field = append(append(dst, field[:at+1]...), '"'), field[at+1:]
	}
}
