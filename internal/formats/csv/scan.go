package csv

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"slices"
	"sync"

	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/formats/cell"
	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/formats/stream"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/vec"
)

// A source deals out the chunks of one file after another, each as a morsel.
type source struct {
	table   *Table
	fields  []input.Field
	budget  *input.Budget
	speller *cell.Speller
	rejects *input.Rejects

	mu      sync.Mutex
	files   []*file        // those not yet read to their end
	stream  *stream.Stream // of files[0], once it is open
	chunker chunker
	morsel  int
}

// Scan returns the given fields of every row.
func (t *Table) Scan(fields []input.Field, memory *mem.Account) input.Source {
	return t.scan(fields, memory, false)
}

func (t *Table) scan(fields []input.Field, memory *mem.Account, studying bool) input.Source {
	budget := input.NewBudget(memory)
	reread := func() input.Source { return t.scan(input.AsText(t.names), memory, true) }
	return &source{
		table: t, fields: fields, budget: budget, files: t.filesToRead(studying),
		speller: t.survey.NewSpeller(fields, reread), rejects: t.opts.Log.NewRejects(budget, studying),
	}
}

func (s *source) Morsels() int {
	morsels := 0
	for _, f := range s.table.files {
		morsels += int(f.textBytes/int64(s.table.chunkBytes)) + 1
	}
	return morsels
}

func (s *source) NewReader() flow.Reader {
	return &reader{src: s, cells: make([]vec.Vector, len(s.fields)), converter: s.speller.NewConverter(s.rejects != nil)}
}

func (s *source) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.drop(len(s.files))
	s.budget.Close()
}

// drop is done with the next n files.
func (s *source) drop(n int) {
	if s.stream != nil {
		s.stream.Describe(s.table.opts.Log)
		s.stream.Close()
	}
	s.stream, s.files = nil, s.files[n:]
}

// next fills c from files[0].
func (s *source) next(ctx context.Context, c *chunk) (err error) {
	if f := s.files[0]; s.stream == nil {
		if s.stream, err = stream.Open(ctx, f.File, s.table.opts.Encoding); err != nil {
			return err
		}
		if _, err := s.stream.Discard(int(f.offset)); err != nil {
			return fmt.Errorf("read %s: %w", f.Name, err)
		}
		size := int(min(int64(s.table.chunkBytes), max(f.textBytes+1, sampleBytes)))
		s.chunker = chunker{src: s.stream, dialect: f.dialect, budget: s.budget, size: size, tolerant: s.rejects != nil, line: f.line, carry: s.chunker.carry[:0]}
	}
	err = s.chunker.next(ctx, c)
	c.ascii = s.stream.IsASCII()
	return err
}

type reader struct {
	src    *source
	file   *file
	morsel int
	isLast bool // of its file
	// err is why the claimed morsel could not be fetched.
	err error

	splitter
	converter   *cell.Converter
	cells       []vec.Vector
	vectorBytes int64
}

func (r *reader) Claim(ctx context.Context) (morsel int, ok bool, err error) {
	s := r.src
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.files) == 0 {
		return 0, false, nil
	}
	r.file, r.err = s.files[0], s.next(ctx, &r.chunk)
	r.morsel, r.isLast = s.morsel, s.chunker.done
	if r.err != nil || r.flaw != nil {
		s.drop(len(s.files))
	} else if r.isLast {
		s.drop(1)
	}
	s.morsel++
	return r.morsel, true, nil
}

// FileName returns the file of the claimed morsel.
func (r *reader) FileName() string { return r.file.Name }

func (r *reader) Read(ctx context.Context, emit func(*vec.Batch) error) error {
	if r.err != nil {
		return r.err
	}
	if err := r.split(r.src.budget); err != nil {
		return err
	}
	if err := r.findRows(r.src.budget, r.file.shape); err != nil {
		return err
	}
	r.noteRows()
	for rows := range slices.Chunk(r.rows, vec.BatchRows) {
		batch, err := r.readBatch(ctx, rows)
		if err == nil && batch.Rows > 0 {
			err = emit(batch)
		}
		if err != nil {
			return err
		}
	}
	return r.conclude()
}

var totalsLabel = regexp.MustCompile(`^(?i)[\s",;|]*(grand )?(totals?|sum|summe|gesamt):?"?[,;|\t]`)

// noteRows reports the rows that a person would not call data.
func (r *reader) noteRows() {
	log := r.src.table.opts.Log
	if r.hasEmptyRows {
		r.hasEmptyRows = false
		log.Note(input.AboutRows, r.file.Name, "rows of empty fields were passed over; NULL_STRING = '' would load them")
	}
	if r.isLast && len(r.rows) > 0 && totalsLabel.MatchString(r.recordText(r.rows[len(r.rows)-1])) {
		log.Note(input.AboutRows, r.file.Name, "the last row looks like totals, and is read like any other")
	}
}

// readBatch returns the values of rows. Unless it is tolerant, it fails at the bad value that stands first in the file.
func (r *reader) readBatch(ctx context.Context, rows []int32) (*vec.Batch, error) {
	var size int64
	for i, field := range r.src.fields {
		r.splitter.cells(&r.cells[i], rows, r.file.places[field.Index], r.file.spaced, r.src.table.nullString)
		size += r.cells[i].MemorySize()
	}
	batch, failures, err := r.converter.Convert(ctx, r.cells, len(rows))
	if err != nil {
		return nil, err
	}
	for _, failure := range failures {
		first := rows[failure.Row]
		at, _ := r.field(first + int32(r.file.places[failure.Field.Index]))
		bad := reject{first: first, at: at, column: failure.Field.Name, cause: failure.Cause}
		if first == 0 && r.line == r.file.line && !r.src.table.hasHeader {
			bad.cause = fmt.Errorf("%w; set HEADER if this line is one", bad.cause)
		}
		if !r.tolerant || failure.IsFatal() {
			return nil, r.describe(bad)
		}
		r.rejects = append(r.rejects, bad)
	}
	return batch, r.src.budget.Raise(&r.vectorBytes, size+r.converter.MemorySize())
}

func (r *reader) describe(bad reject) error {
	if bad.column != "" {
		return input.RowError{File: r.file.Name, Line: r.lineAt(bad.at), Column: bad.column, Cause: bad.cause}
	}
	return (&flaw{r.lineAt(bad.at), bad.field, bad.cause}).in(r.file.Name, r.file.names)
}

// conclude accounts for the bad records of the morsel.
func (r *reader) conclude() error {
	if len(r.rejects) > 0 && !r.tolerant {
		return r.describe(r.rejects[0])
	}
	slices.SortFunc(r.rejects, func(a, b reject) int { return cmp.Compare(a.first, b.first) })
	rows := make([]input.RowError, len(r.rejects))
	line, counted := r.line, 0
	for i, bad := range r.rejects {
		line, counted = line+r.countLines(r.data[counted:bad.at]), bad.at
		if bad.column == "" && bad.field < len(r.file.names) {
			bad.column = r.file.names[bad.field]
		}
		rows[i] = input.RowError{File: r.file.Name, Line: line, Column: bad.column, Cause: bad.cause, Record: r.recordText(bad.first)}
	}
	if err := r.src.rejects.Add(r.morsel, rows); err != nil {
		return err
	}
	if r.flaw != nil {
		return r.flaw.in(r.file.Name, r.file.names)
	}
	return nil
}
