// Package output spells rows as CSV and as JSON, for COPY TO and the shell.
//
// It does without encoding/csv, which cannot tell NULL from the empty string,
// and encoding/json, which keeps neither the columns' order nor every digit of
// a NUMERIC.
package output

import (
	"slices"

	"github.com/steledb/stele/internal/text"
	"github.com/steledb/stele/internal/vec"
)

// An Encoder appends lines of text. It never changes, so goroutines may share it.
type Encoder interface {
	// AppendHeader appends what precedes the rows.
	AppendHeader(dst []byte) []byte
	// AppendRow appends one row of batch with its line end.
	AppendRow(dst []byte, batch *vec.Batch, row int) []byte

	// glue returns what stands before each of a line's values, and then what ends it.
	glue() [][]byte
	// appendCell appends a row of v, which may be NULL.
	appendCell(dst []byte, v *vec.Vector, row int) []byte
	// scalarQuote returns what encloses every value of t, if that is all that the encoder adds to its text in SQL.
	scalarQuote(t vec.Type) (quote string, ok bool)
	// isRegular reports whether each line of batch is just its cells and the glue.
	isRegular(batch *vec.Batch) bool
}

// AppendRows appends all the rows of batch, one after another. It is the plain twin of a Weaver.
func AppendRows(dst []byte, e Encoder, batch *vec.Batch) []byte {
	for row := range batch.Rows {
		dst = e.AppendRow(dst, batch, row)
	}
	return dst
}

// HasNullRow reports whether a row of batch is NULL in every column.
func HasNullRow(batch *vec.Batch) bool {
	if slices.ContainsFunc(batch.Cols, func(v *vec.Vector) bool { return v.Nulls == nil }) {
		return false
	}
	for row := range batch.Rows {
		if !slices.ContainsFunc(batch.Cols, func(v *vec.Vector) bool { return !v.IsNull(row) }) {
			return true
		}
	}
	return false
}

// appendScalar appends a row of the flat vector v, whose type is not bytes.
func appendScalar(dst []byte, v *vec.Vector, row int) []byte {
	return text.Append(dst, v.Type, v.Words[row], v.Digits(row).Hi)
}

// A byteSet is a set of bytes.
type byteSet [256]bool

func (s *byteSet) add(members string) {
	for i := range len(members) {
		s[members[i]] = true
	}
}

// first returns the position of the first byte of b that is in s, or len(b).
func (s *byteSet) first(b []byte) int {
	for i, c := range b {
		if s[c] {
			return i
		}
	}
	return len(b)
}
