package json

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/formats/cell"
	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/formats/stream"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// A dealer is what the readers of a scan or a census share.
type dealer struct {
	*stream.Dealer[*file, chunk]
	table   *Table
	budget  *input.Budget
	rejects *input.Rejects
}

func (t *Table) newDealer(keep func(name string) bool, memory *mem.Account, studying bool) *dealer {
	budget := input.NewBudget(memory)
	reading := stream.Reading[*file]{Files: t.files, Keep: keep, Encoding: t.opts.Encoding, ChunkBytes: t.chunkBytes, Log: t.opts.Log, Budget: budget}
	return &dealer{stream.NewDealer(reading, newChunker(budget)), t, budget, t.opts.Log.NewRejects(budget, studying)}
}

// A claimant is what every reader of a dealer has.
type claimant struct {
	dealer *dealer
	stream.Morsel[*file]
	parser
}

func (d *dealer) newClaimant() claimant {
	return claimant{dealer: d, parser: parser{nullString: d.table.opts.NullString}}
}

func (c *claimant) Claim(ctx context.Context) (morsel int, ok bool, err error) {
	c.Morsel, ok = c.dealer.Deal(ctx, &c.chunk)
	return c.Number, ok, nil
}

// conclude accounts for the bad records of the morsel.
func (c *claimant) conclude() error {
	if len(c.flaws) > 0 {
		slices.SortFunc(c.flaws, func(a, b flaw) int { return cmp.Compare(a.from, b.from) })
		if err := c.dealer.rejects.Add(c.Number, c.badRows(c.flaws...)); err != nil {
			return err
		}
	}
	if c.failure != nil {
		return c.describe(*c.failure)
	}
	return nil
}

func (c *chunk) describe(f flaw) error {
	f.span = span{}
	return c.badRows(f)[0]
}

type source struct {
	*dealer
	fields   []input.Field
	speller  *cell.Speller
	studying bool
}

// Scan returns the given fields of every row. A key that a row lacks is NULL.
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
	speller := t.survey.NewSpeller(fields, func() input.Source { return t.study(memory) })
	return &source{t.newDealer(keep, memory, studying), fields, speller, studying}
}

func (s *source) NewReader() flow.Reader {
	r := &reader{
		claimant: s.newClaimant(), src: s, converter: s.speller.NewConverter(s.rejects != nil),
		cells: make([]vec.Vector, len(s.fields)), fieldOfColumn: slices.Repeat([]int32{unread}, len(s.table.names)),
	}
	for i, field := range slices.Backward(s.fields) {
		r.fieldOfColumn[field.Index] = int32(i)
	}
	return r
}

// unread is the field of a key that the scan does not ask for.
const unread = -1

type reader struct {
	claimant
	src       *source
	converter *cell.Converter

	fieldOfColumn []int32 // the first, if several read it
	fieldOfKey    []int32
	cells         []vec.Vector
	// rows has the record of each row in cells.
	rows        []span
	vectorBytes int64
}

func (r *reader) Read(ctx context.Context, emit func(*vec.Batch) error) error {
	if r.Err != nil {
		return r.Err
	}
	r.begin(r.dealer.rejects != nil)
	for r.gather() {
		batch, err := r.convert(ctx)
		if err == nil && batch.Rows > 0 {
			err = emit(batch)
		}
		if err != nil {
			return err
		}
	}
	return r.conclude()
}

// gather fills the cells from the next records, and reports whether there were any.
func (r *reader) gather() bool {
	// No object is shorter than {}, so a small chunk needs only short vectors.
	most := min(vec.BatchRows, (r.end-r.at)/2)
	for i := range r.cells {
		cells := &r.cells[i]
		cells.Reset(vec.TextType, most)
		clear(cells.Words)
		cells.MakeNullable().Not(most)
		cells.Data = r.data[:len(r.data)+simd.Padding]
	}
	for r.rows = r.rows[:0]; len(r.rows) < max(most, 1) && r.next(); {
		if r.store(len(r.rows)) {
			r.rows = append(r.rows, r.record)
		}
	}
	for i, field := range r.src.fields {
		if first := r.fieldOfColumn[field.Index]; int(first) != i {
			r.cells[i].Alias(&r.cells[first])
		} else {
			truncate(&r.cells[i], len(r.rows))
		}
	}
	return len(r.rows) > 0
}

// store puts the members of the record in a row of the cells, unless two are for one column.
func (r *reader) store(row int) bool {
	if len(r.fieldOfKey) < len(r.keys.names) {
		r.matchNewKeys()
	}
	for _, m := range r.members {
		field := int32(unread)
		if m.key != unlistedKey {
			field = r.fieldOfKey[m.key]
		} else if len(r.src.fields) > 0 {
			return r.refuse(row, "", errTooManyKeys)
		}
		if field == unread || m.kind == null {
			continue
		}
		cells := &r.cells[field]
		if !cells.Nulls.Get(row) {
			return r.refuse(row, r.src.fields[field].Name, fmt.Errorf("%q and another key of the object are both for this column; remove one", r.keys.names[m.key]))
		}
		cells.Words[row] = m.view
		cells.Nulls.Clear(row)
	}
	return true
}

// refuse takes back what store has done.
func (r *reader) refuse(row int, column string, cause error) bool {
	for i := range r.cells {
		r.cells[i].Words[row] = 0
		r.cells[i].Nulls.Set(row)
	}
	if bad := (flaw{r.record, int(r.record.from), column, cause}); r.tolerant && column != "" {
		r.flaws = append(r.flaws, bad)
	} else {
		r.failure = &bad
	}
	return false
}

func (r *reader) matchNewKeys() {
	t := r.dealer.table
	for _, key := range r.keys.names[len(r.fieldOfKey):] {
		field := int32(unread)
		if column := t.columnOf(key); column != noColumn {
			field = r.fieldOfColumn[column]
		} else if len(t.opts.Target) > 0 && !r.src.studying {
			t.opts.Log.NoteColumn(input.AboutTypes, key, input.LeftOut)
		}
		r.fieldOfKey = append(r.fieldOfKey, field)
	}
}

func truncate(cells *vec.Vector, rows int) {
	cells.Words, cells.Nulls = cells.Words[:rows], cells.Nulls[:vec.BitmapWords(rows)]
	if rows%64 != 0 {
		cells.Nulls[rows/64] &= 1<<(rows%64) - 1
	}
	if !cells.Nulls.Any() {
		cells.Nulls = nil
	}
}

func (r *reader) convert(ctx context.Context) (*vec.Batch, error) {
	batch, failures, err := r.converter.Convert(ctx, r.cells, len(r.rows))
	if err != nil {
		return nil, err
	}
	for _, failure := range failures {
		record := r.rows[failure.Row]
		bad := flaw{record, int(record.from), failure.Field.Name, failure.Cause}
		for i, field := range r.src.fields {
			if at := vec.ViewOffset(r.cells[i].Words[failure.Row]); field.Index == failure.Field.Index && at > bad.at && at < r.end {
				bad.at = at
			}
		}
		if !r.tolerant || failure.IsFatal() {
			return nil, r.describe(bad)
		}
		r.flaws = append(r.flaws, bad)
	}
	size := r.converter.MemorySize()
	for i := range r.cells {
		size += r.cells[i].MemorySize()
	}
	return batch, r.dealer.budget.Raise(&r.vectorBytes, size)
}
