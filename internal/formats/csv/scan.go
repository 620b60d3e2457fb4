package csv

import (
	"context"
	"fmt"
	"sync"

	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/vec"
)

// A source deals out the chunks of one file after another, each as a morsel.
type source struct {
	table  *Table
	fields []input.Field
	budget *input.Budget

	mu      sync.Mutex
	files   []*file // those not yet read to their end
	stream  *stream // of files[0], once it is open
	chunker chunker
	morsel  int
}

// Scan returns the given fields of every row.
func (t *Table) Scan(fields []input.Field, memory *mem.Account) input.Source {
	return &source{table: t, fields: fields, budget: input.NewBudget(memory), files: t.files}
}

func (s *source) Morsels() int {
	morsels := 0
	for _, f := range s.table.files {
		morsels += int(f.textBytes/int64(s.table.chunkBytes)) + 1
	}
	return morsels
}

func (s *source) NewReader() flow.Reader {
	r := &reader{src: s, cells: make([]vec.Vector, len(s.fields))}
	r.out.Shape(len(s.fields))
	return r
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
		s.stream.close()
	}
	s.stream, s.files = nil, s.files[n:]
}

// next fills c from files[0].
func (s *source) next(ctx context.Context, c *chunk) (err error) {
	if f := s.files[0]; s.stream == nil {
		if s.stream, err = openStream(ctx, f.File); err != nil {
			return err
		}
		if _, err := s.stream.Discard(int(f.offset)); err != nil {
			return fmt.Errorf("read %s: %w", f.Name, err)
		}
		size := int(min(int64(s.table.chunkBytes), max(f.textBytes+1, sampleBytes)))
		s.chunker = chunker{src: s.stream, dialect: f.dialect, budget: s.budget, size: size, line: f.line, carry: s.chunker.carry[:0]}
	}
	return s.chunker.next(ctx, c)
}

type reader struct {
	src  *source
	file *file
	// err is why the claimed morsel could not be fetched.
	err error

	splitter
	parser
	cells       []vec.Vector
	out         vec.Batch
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
	if r.err != nil || r.flaw != nil {
		s.drop(len(s.files))
	} else if s.chunker.done {
		s.drop(1)
	}
	s.morsel++
	return s.morsel - 1, true, nil
}

func (r *reader) Read(_ context.Context, emit func(*vec.Batch) error) error {
	if r.err != nil {
		return r.err
	}
	if err := r.split(r.src.budget); err != nil {
		return err
	}
	width := len(r.file.names)
	if r.file.trailing {
		width++
	}
	if err := r.findRows(r.src.budget, width); err != nil {
		return err
	}
	if r.file.trailing {
		r.checkTrailing(width - 1)
	}
	for rows := r.rows; len(rows) > 0; rows = rows[r.out.Rows:] {
		if err := r.readBatch(rows[:min(len(rows), vec.BatchRows)]); err != nil {
			return err
		}
		if err := emit(&r.out); err != nil {
			return err
		}
	}
	if r.flaw != nil {
		return r.flaw.in(r.file.Name, r.file.names)
	}
	return nil
}

// readBatch fills r.out, or reports the bad value that stands first in the file.
func (r *reader) readBatch(rows []int32) error {
	r.out.Rows = len(rows)
	var first error
	firstAt, size := len(r.data), r.out.MemorySize()
	for i := range r.src.fields {
		field, cells := &r.src.fields[i], &r.cells[i]
		place := r.file.places[field.Index]
		r.splitter.cells(cells, rows, place, r.file.spaced, r.src.table.opts.NullString)
		if bad, err := r.parse(r.out.Cols[i], cells, field); err != nil {
			if at, _ := r.field(rows[bad] + int32(place)); at < firstAt {
				firstAt, first = at, (&flaw{line: r.lineAt(at), cause: err}).in(r.file.Name, []string{field.Name})
			}
		}
		size += cells.MemorySize()
	}
	if first != nil {
		return first
	}
	return r.src.budget.Raise(&r.vectorBytes, size)
}
