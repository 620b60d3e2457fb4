// Package csv reads delimited text into vectors.
//
// A file passes through four steps. A stream undoes compression and UTF-16. A
// chunker, one worker at a time, cuts the stream after whole records, knowing
// which bytes are quoted. Then, on all workers, a splitter finds the fields of
// a chunk, and each column is parsed in a loop of its own.
package csv

import (
	"context"
	"errors"
	"fmt"

	"github.com/steledb/stele/internal/formats/input"
)

// Options say how files are written. Whatever is left zero is detected.
type Options struct {
	// Certain is set if the files were declared to be CSV, whatever they look like.
	Certain                  bool
	Header                   *bool
	Delimiter, Quote, Escape byte
	NoQuote                  bool
	NullString               *string
	// PlainNumbers and PlainDates say that values in a local spelling are text.
	PlainNumbers, PlainDates bool
	// Target is the columns that the rows will fill, if they are known.
	Target []input.Column
}

// PlainDateFormat is the one spelling of dates that is read.
const PlainDateFormat = "YYYY-MM-DD"

// chunkBytes is small enough for a chunk and its field offsets to stay in a
// core's own cache, and large enough to hold several batches.
const chunkBytes = 512 << 10

// A Table is CSV files with the same columns.
type Table struct {
	names      []string
	hasHeader  bool
	opts       Options
	files      []*file
	chunkBytes int
}

// A file is one file with all that was learned from its start.
type file struct {
	input.File
	dialect dialect
	names   []string // as they stand in the file
	places  []int    // of the table's columns among names

	// spaced is set if a space follows each delimiter, and is no part of the field.
	spaced bool
	// trailing is set if a delimiter ends each line, and no column follows it.
	trailing bool

	// The rows begin at this offset and line of the stream.
	offset, line int64
	// textBytes and rows are estimates.
	textBytes, rows int64
}

// Open learns the dialect of each file, of which there is at least one, and the
// names of their columns. It passes over files that are empty.
func Open(ctx context.Context, files []input.File, opts Options) (*Table, error) {
	if opts.Delimiter != 0 && (opts.Delimiter == opts.Quote || opts.Delimiter == opts.Escape) {
		return nil, errors.New("DELIMITER must differ from QUOTE and ESCAPE")
	}
	t := &Table{opts: opts, chunkBytes: chunkBytes}
	for _, listed := range files {
		s, err := takeSample(ctx, listed, opts)
		if err == nil && s.hasRows() {
			err = t.add(s)
		}
		if err != nil {
			return nil, err
		}
	}
	if len(t.files) > 0 {
		return t, nil
	}
	if len(opts.Target) == 0 {
		return nil, fmt.Errorf("%s is empty, so it has no columns; give it a header, or create the table first", files[0].Name)
	}
	for _, column := range opts.Target {
		t.names = append(t.names, column.Name)
	}
	return t, nil
}

func (t *Table) add(s *sample) (err error) {
	hasHeader, err := t.decideHeader(s, t.opts)
	if err != nil {
		return err
	}
	f, err := s.describe(hasHeader, len(t.opts.Target))
	if err != nil {
		return err
	}
	if t.files = append(t.files, f); len(t.files) == 1 {
		t.names, t.hasHeader = f.names, hasHeader
	}
	if first := t.files[0]; !hasHeader && len(f.names) != len(first.names) {
		return fmt.Errorf("%s has %d columns but %s has %d; choose the files with PATTERN", f.Name, len(f.names), first.Name, len(first.names))
	}
	f.places, err = input.Match(t.files[0].Name, t.names, f.Name, f.names)
	return err
}

// Names returns the names of the columns.
func (t *Table) Names() []string { return t.names }

// HasHeader reports whether the names come from the files.
func (t *Table) HasHeader() bool { return t.hasHeader }

// EstimateRows judges by the length of each file's first rows.
func (t *Table) EstimateRows() int64 {
	var rows int64
	for _, f := range t.files {
		rows += f.rows
	}
	return rows
}
