package csv

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"slices"

	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/formats/cell"
	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/formats/stream"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/vec"
)

type source struct {
	*stream.Dealer[*file, chunk]
	table   *Table
	fields  []input.Field
	budget  *input.Budget
	speller *cell.Speller
	rejects *input.Rejects
}

// Scan returns the given fields of every row.
func (t *Table) Scan(fields []input.Field, memory *mem.Account) input.Source {
	return t.ScanOnly(nil, fields, memory)
}

// ScanOnly is Scan of just the files that keep takes. The others still show how values are spelled.
func (t *Table) ScanOnly(keep func(name string) bool, fields []input.Field, memory *mem.Account) input.Source {
	return t.scan(keep, fields, memory, false)
}

// study returns every row as text.
func (t *Table) study(memory *mem.Account) input.Source {
	return t.scan(nil, input.AsText(t.names), memory, true)
}

func (t *Table) scan(keep func(name string) bool, fields []input.Field, memory *mem.Account, studying bool) input.Source {
	s := &source{table: t, fields: fields, budget: input.NewBudget(memory)}
	s.speller = t.survey.NewSpeller(fields, func() input.Source { return t.study(memory) })
	s.rejects = t.opts.Log.NewRejects(s.budget, studying)
	reading := stream.Reading[*file]{Files: t.files, Keep: keep, Encoding: t.opts.Encoding, ChunkBytes: t.chunkBytes, Log: t.opts.Log, Budget: s.budget}
	s.Dealer = stream.NewDealer(reading, &chunker{feed: stream.Feed{Budget: s.budget}, tolerant: s.rejects != nil})
	return s
}

func (s *source) NewReader() flow.Reader {
	return &reader{src: s, cells: make([]vec.Vector, len(s.fields)), converter: s.speller.NewConverter(s.rejects != nil)}
}

type reader struct {
	src *source
	stream.Morsel[*file]

	splitter
	converter   *cell.Converter
	cells       []vec.Vector
	vectorBytes int64
}

func (r *reader) Claim(ctx context.Context) (morsel int, ok bool, err error) {
	r.Morsel, ok = r.src.Deal(ctx, &r.chunk)
	return r.Number, ok, nil
}

func (r *reader) Read(ctx context.Context, emit func(*vec.Batch) error) error {
	if r.Err != nil {
		return r.Err
	}
	if err := r.split(r.src.budget); err != nil {
		return err
	}
	if err := r.findRows(r.src.budget, r.File.shape); err != nil {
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
		log.Note(input.AboutRows, r.File.Name, "rows of empty fields were passed over; NULL_STRING = '' would load them")
	}
	if r.Sequel != stream.More && len(r.rows) > 0 && totalsLabel.MatchString(r.recordText(r.rows[len(r.rows)-1])) {
		log.Note(input.AboutRows, r.File.Name, "the last row looks like totals, and is read like any other")
	}
}

// readBatch returns the values of rows. Unless it is tolerant, it fails at the bad value that stands first in the file.
func (r *reader) readBatch(ctx context.Context, rows []int32) (*vec.Batch, error) {
	var size int64
	for i, field := range r.src.fields {
		r.splitter.cells(&r.cells[i], rows, r.File.places[field.Index], r.File.spaced, r.src.table.nullString)
		size += r.cells[i].MemorySize()
	}
	batch, failures, err := r.converter.Convert(ctx, r.cells, len(rows))
	if err != nil {
		return nil, err
	}
	for _, failure := range failures {
		first := rows[failure.Row]
		at, _ := r.field(first + int32(r.File.places[failure.Field.Index]))
		bad := reject{first: first, at: at, column: failure.Field.Name, cause: failure.Cause}
		if first == 0 && r.line == r.File.line && !r.src.table.hasHeader {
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
		return input.RowError{File: r.File.Name, Line: r.lineAt(bad.at), Column: bad.column, Cause: bad.cause}
	}
	return (&flaw{r.lineAt(bad.at), bad.field, bad.cause}).in(r.File.Name, r.File.names)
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
		if bad.column == "" && bad.field < len(r.File.names) {
			bad.column = r.File.names[bad.field]
		}
		rows[i] = input.RowError{File: r.File.Name, Line: line, Column: bad.column, Cause: bad.cause, Record: r.recordText(bad.first)}
	}
	if err := r.src.rejects.Add(r.Number, rows); err != nil {
		return err
	}
	if r.flaw != nil {
		return r.flaw.in(r.File.Name, r.File.names)
	}
	return nil
}
