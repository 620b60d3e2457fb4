package parquet

import (
	"context"
	"fmt"

	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/vec"
)

// vectorBytes is about what a field's vectors take in a reader.
const vectorBytes = 3 * 8 * vec.BatchRows

type morsel struct {
	file  *file
	group *rowGroup
}

type source struct {
	budget  *input.Budget
	fields  []input.Field
	morsels []morsel
	queue   *flow.Queue
	remote  *prefetcher // nil for local files
}

// Scan returns the given fields of every row.
func (t *Table) Scan(fields []input.Field, memory *mem.Account) input.Source {
	s := &source{budget: input.NewBudget(memory), fields: fields}
	for _, f := range t.files {
		for i := range f.groups {
			s.morsels = append(s.morsels, morsel{f, &f.groups[i]})
		}
	}
	if t.files[0].Fetch != nil {
		s.remote = &prefetcher{src: s, share: s.budget.Limit() / 8, started: map[int]*fetched{}}
	}
	s.queue = flow.NewQueue(len(s.morsels))
	return s
}

func (s *source) Morsels() int { return len(s.morsels) }

func (s *source) NewReader() flow.Reader { return &reader{src: s} }

func (s *source) Close() { s.budget.Close() }

type reader struct {
	src    *source
	number int
	morsel morsel
	fields []fieldReader
	out    vec.Batch
}

// A position is the row group that a reader is in, with the means to read it.
type position struct {
	morsel
	handle input.Handle
	budget *input.Budget
	// readAhead makes one read serve many small pages.
	readAhead int64
}

// A rowReader yields a top-level column of one row group after another.
type rowReader interface {
	start(col *column, at *position)
	available(ctx context.Context, rowsLeft int64) (int, error)
	read(ctx context.Context, n int) (*vec.Vector, *badRow, error)
}

type fieldReader struct {
	rowReader // flat or nested, as the current file has the column
	flat      columnReader
	nested    nestedReader
	converter
}

func (r *reader) Claim(context.Context) (int, bool, error) {
	n, ok := r.src.queue.Take()
	if ok {
		r.number, r.morsel = n, r.src.morsels[n]
	}
	return n, ok, nil
}

// FileName returns the name of the claimed morsel's file.
func (r *reader) FileName() string { return r.morsel.file.Name }

func (r *reader) open(ctx context.Context) (*position, error) {
	handle, err := r.morsel.file.OpenExact(ctx)
	at := &position{r.morsel, handle, r.src.budget, minReadAhead}
	if remote := r.src.remote; remote != nil && err == nil {
		ranges := remote.take(r.number)
		if ranges.Handle, at.handle = handle, ranges; ranges.spans == nil {
			at.readAhead = min(max(remote.share/int64(4*len(r.src.fields)+1), minReadAhead), maxReadAhead)
		}
	}
	return at, err
}

func (r *reader) Read(ctx context.Context, emit func(*vec.Batch) error) error {
	at, err := r.open(ctx)
	if err != nil {
		return err
	}
	defer input.Release(at.handle)
	if err := r.start(at); err != nil {
		return err
	}
	for row := int64(0); row < r.morsel.group.rows; row += int64(r.out.Rows) {
		if err := r.readBatch(ctx, row); err != nil {
			return err
		}
		if err := emit(&r.out); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) start(at *position) error {
	if n := len(r.src.fields); len(r.fields) != n {
		if err := r.src.budget.Take(int64(n) * vectorBytes); err != nil {
			return err
		}
		r.fields, r.out.Cols = make([]fieldReader, n), make([]*vec.Vector, n)
	}
	for i, field := range r.src.fields {
		f := &r.fields[i]
		f.field = field
		col := r.morsel.file.columns[field.Index].as(field.Type)
		err := col.refusal
		if err == nil {
			err = f.prepare(col.typ)
		}
		if err != nil {
			return fmt.Errorf("%s, column %q: %w", r.morsel.file.Name, field.Name, err)
		}
		if f.rowReader = &f.flat; col.tree != nil {
			f.rowReader = &f.nested
		}
		f.start(col, at)
	}
	return nil
}

// readBatch fills r.out from the given row of the group on. A batch ends where
// a page of any field does, so that each vector has one form and one buffer.
func (r *reader) readBatch(ctx context.Context, row int64) error {
	left := r.morsel.group.rows - row
	r.out.Rows = int(min(left, vec.BatchRows))
	for i := range r.fields {
		n, err := r.fields[i].available(ctx, left)
		if err != nil {
			return err
		}
		r.out.Rows = min(r.out.Rows, n)
	}
	var first *badRow
	var name string
	for i := range r.fields {
		f := &r.fields[i]
		values, bad, err := f.read(ctx, r.out.Rows)
		if err != nil {
			return err
		}
		if bad == nil {
			r.out.Cols[i], bad = f.convert(values)
		}
		if earlier(first, bad) != first {
			first, name = bad, f.field.Name
		}
	}
	if first != nil {
		row += r.morsel.group.firstRow + int64(first.row)
		return fmt.Errorf("%s row %d, column %q: %w", r.morsel.file.Name, row+1, name, first.cause)
	}
	return nil
}
