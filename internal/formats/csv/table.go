// Package csv reads delimited text into vectors.
//
// A file passes through four steps. A stream undoes its compression and encoding.
// A chunker, one worker at a time, cuts the stream after whole records, knowing
// which bytes are quoted. Then, on all workers, a splitter finds the fields of
// a chunk, and package cell converts each column in a loop of its own.
package csv

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/formats/cell"
	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/formats/stream"
	"github.com/steledb/stele/internal/vec"
)

// Options say how files are written. Whatever is left zero is detected.
type Options struct {
	Encoding stream.Encoding
	// Skip is the number of lines above the table.
	Skip                        *int64
	Header                      *bool
	Delimiter, Quote, Escape    byte
	NoQuote                     bool
	NullString                  *string
	DecimalSeparator            byte
	DateFormat, TimestampFormat *cell.Format
	// Target is the columns that the rows will fill, if they are known.
	Target []input.Column
	Log    *input.Log
}

func (o *Options) rules() *cell.Rules {
	return &cell.Rules{Decimal: o.DecimalSeparator, Date: o.DateFormat, Timestamp: o.TimestampFormat, NoNullWords: o.NullString != nil}
}

// A Table is CSV files with the same columns.
type Table struct {
	names      []string
	hasHeader  bool
	opts       Options
	files      []*file
	chunkBytes int

	survey     *cell.Survey
	nullString *string
}

// A file is one file with all that was learned from its start.
type file struct {
	stream.File
	dialect dialect
	names   []string // as they stand in the file
	places  []int    // of the table's columns among names

	// spaced is set if a space follows each delimiter, and is no part of the field.
	spaced bool
	shape  shape

	// The rows begin at this offset and line of the stream.
	offset, line int64
	// firstRows is kept until the survey has seen it.
	firstRows []record
}

// Open learns the dialect of each file, of which there is at least one, and the
// names of their columns. It passes over files that are empty.
func Open(ctx context.Context, files []input.File, opts Options) (*Table, error) {
	if opts.Delimiter != 0 && (opts.Delimiter == opts.Quote || opts.Delimiter == opts.Escape) {
		return nil, errors.New("DELIMITER must differ from QUOTE and ESCAPE")
	}
	t := &Table{opts: opts, chunkBytes: stream.ChunkBytes}
	for _, listed := range files {
		s, err := takeSample(ctx, listed, opts)
		if err == nil && s.hasRows() {
			err = t.add(s)
		}
		if err != nil {
			return nil, err
		}
	}
	if len(t.files) == 0 {
		if len(opts.Target) == 0 {
			return nil, fmt.Errorf("%s is empty, so it has no columns; give it a header, or create the table first", files[0].Name)
		}
		for _, column := range opts.Target {
			t.names = append(t.names, column.Name)
		}
	}
	t.surveyFirstRows()
	return t, nil
}

// surveyedFiles is how many files show how values are spelled before any is read.
const surveyedFiles = 16

func (t *Table) surveyFirstRows() {
	rules := t.opts.rules()
	for _, f := range t.files {
		if rules.Delimiter == 0 || f.dialect.delimiter == ';' {
			rules.Delimiter = f.dialect.delimiter
		}
	}
	rules.MixedLocales = rules.Delimiter == ';' && slices.ContainsFunc(t.files, func(f *file) bool { return f.dialect.delimiter == ',' })
	t.survey = cell.NewSurvey(*rules, t.names, t.opts.Log)
	for _, f := range t.files {
		for _, r := range f.firstRows {
			for column, place := range f.places {
				if len(r.fields) == f.shape.width && (t.opts.NullString == nil || r.fields[place] != *t.opts.NullString) {
					t.survey.Sample(column, []byte(r.fields[place]))
				}
			}
		}
		f.firstRows = nil
	}
	t.nullString = t.opts.NullString
	if word, ok := t.survey.NullString(); ok {
		t.nullString = &word
		t.opts.Log.Note(input.AboutValues, t.files[0].Name, word+" without quotes stands for NULL")
	}
}

func (t *Table) add(s *sample) (err error) {
	hasHeader, err := t.decideHeader(s, t.opts)
	if err != nil {
		return err
	}
	f, err := s.describe(hasHeader, t.opts)
	if err != nil {
		return err
	}
	if t.opts.Log.Note(input.AboutLayout, f.Name, s.layout(hasHeader)); len(t.files) >= surveyedFiles {
		f.firstRows = nil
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

// layout says how the file was understood.
func (s *sample) layout(hasHeader bool) string {
	d := s.dialect
	facts := []string{"CSV", fmt.Sprintf("delimiter %q", d.delimiter)}
	switch {
	case d.quote == 0:
		facts = append(facts, "no quotes")
	case d.quote != '"':
		facts = append(facts, "quote "+string(d.quote))
	}
	if d.escape != d.quote {
		facts = append(facts, "escape "+string(d.escape))
	}
	if s.isSpaced() {
		facts = append(facts, "a space after each delimiter")
	}
	switch {
	case !hasHeader:
		facts = append(facts, "no header")
	case len(s.records) > 0:
		facts = append(facts, fmt.Sprintf("header on line %d", s.records[0].start.line))
	}
	if s.titled {
		facts = append(facts, fmt.Sprintf("all before line %d passed over as a title", s.start.line))
	}
	return strings.Join(facts, ", ")
}

// DetectTypes reads every row, and returns the first type that holds each column. It must not run beside a scan.
func (t *Table) DetectTypes(ctx context.Context, workers flow.Workers) ([]vec.Type, error) {
	src := t.study(nil)
	defer src.Close()
	tallies, err := t.survey.TakeCensus(ctx, workers, input.InOrder(src))
	if err != nil {
		return nil, err
	}
	return t.survey.Conclude(tallies), nil
}

// Names returns the names of the columns.
func (t *Table) Names() []string { return t.names }

// HasHeader reports whether the names come from the files.
func (t *Table) HasHeader() bool { return t.hasHeader }

// EstimateRows judges by the length of each file's first rows.
func (t *Table) EstimateRows() int64 { return stream.EstimateRows(t.files) }
