package cell

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/text"
	"github.com/steledb/stele/internal/vec"
)

// A Failure is a cell that is no value of its field.
type Failure struct {
	Row   int
	Field *input.Field
	Cause error
}

// IsFatal reports whether the fault lies with the whole column, so that leaving out rows would only hide it.
func (f Failure) IsFatal() bool { return errors.As(f.Cause, new(ambiguityError)) }

// A Converter turns batches of cells into the values of a scan's fields. It is one worker's.
type Converter struct {
	speller  *Speller
	rules    *Rules
	tolerant bool
	columns  []column

	scratch
	buffers   [2][]byte
	failures  []Failure
	all, kept vec.Batch
	keep      vec.Bitmap
}

// A column is what a Converter knows of one field.
type column struct {
	*input.Field
	spelling
	// learned is set once the speller has told all that it can.
	learned bool
	noted   []string
}

// NewConverter returns a converter. A tolerant one goes on after a bad cell.
func (p *Speller) NewConverter(tolerant bool) *Converter {
	c := &Converter{speller: p, rules: &p.survey.rules, tolerant: tolerant, columns: make([]column, len(p.fields))}
	for i := range c.columns {
		c.columns[i] = column{Field: &p.fields[i], spelling: p.known(p.fields[i].Index)}
	}
	c.all.Shape(len(p.fields))
	return c
}

// MemorySize returns the bytes of the converter's vectors.
func (c *Converter) MemorySize() int64 { return c.all.MemorySize() + c.kept.MemorySize() }

// Convert returns the values of rows rows, given each field's cells, and the
// first failure of each bad row, in order. The batch leaves out those rows, and
// may be empty; if the converter is not tolerant, only the first failure counts.
func (c *Converter) Convert(ctx context.Context, cells []vec.Vector, rows int) (*vec.Batch, []Failure, error) {
	c.all.Rows, c.failures = rows, c.failures[:0]
	for i := range c.columns {
		if err := c.convert(ctx, c.all.Cols[i], &cells[i], &c.columns[i]); err != nil {
			return nil, nil, err
		}
	}
	if len(c.failures) == 0 {
		return &c.all, nil, nil
	}
	slices.SortStableFunc(c.failures, func(a, b Failure) int {
		return cmp.Or(cmp.Compare(a.Row, b.Row), cmp.Compare(a.Field.Index, b.Field.Index))
	})
	c.failures = slices.CompactFunc(c.failures, func(a, b Failure) bool { return a.Row == b.Row })
	if !c.tolerant {
		return nil, c.failures[:1], nil
	}
	c.keep = c.keep.All(rows)
	for _, failure := range c.failures {
		c.keep.Clear(failure.Row)
	}
	c.kept.Filter(&c.all, c.keep)
	return &c.kept, c.failures, nil
}

// convert makes dst the values that cells spell. A blank cell is NULL where it cannot be text.
func (c *Converter) convert(ctx context.Context, dst, cells *vec.Vector, col *column) error {
	if col.Type.Kind == vec.Text {
		dst.Alias(cells)
	} else if err := c.parse(ctx, dst, cells, col); err != nil {
		return err
	}
	if col.NotNull {
		for row := range dst.Nulls.Ones() {
			if c.failures = append(c.failures, Failure{row, col.Field, input.ErrNull}); !c.tolerant {
				break
			}
		}
	}
	return nil
}

func (c *Converter) parse(ctx context.Context, dst, cells *vec.Vector, col *column) error {
	t := col.Type
	dst.Reset(t, len(cells.Words))
	if cells.Nulls != nil {
		copy(dst.MakeNullable(), cells.Nulls)
	}
	if t.Kind != vec.Bytea {
		markEmpty(dst, cells)
	}
	// While the decimal separator is open, no byte is one, so only whole numbers are quick.
	c.rest = c.quick(dst, cells, cmp.Or(col.decimal, 0xff), c.rules.readsPlainDates(), c.rest[:0])
	if col.decimal == ',' && t.IsNumber() && !t.IsInteger() {
		c.note(col, decimalComma)
	}
	isNumber := t.IsNumber()
	allPlain := isNumber && col.decimal == '.' || !isNumber && (t.Kind == vec.Bytea || c.rules.readsPlainDates())
	for _, row := range c.rest {
		cell := cells.Bytes(int(row))
		if (allPlain || isNumber && bytes.IndexByte(cell, '.') < 0) && text.ParseInto(dst, int(row), cell) == nil {
			c.noteLoss(col, cell)
			continue
		}
		if err := c.learn(ctx, col, cell); err != nil {
			return err
		}
		if cause := c.parseSlowly(dst, int(row), bytes.TrimSpace(cell), col); cause != nil {
			if c.failures = append(c.failures, Failure{int(row), col.Field, cause}); !c.tolerant {
				break
			}
		}
	}
	return nil
}

// learn settles the column's spelling, if it is open and the cell depends on it.
func (c *Converter) learn(ctx context.Context, col *column, cell []byte) (err error) {
	switch t := col.Type; {
	case col.learned:
		return nil
	case t.IsNumber():
		if col.decimal != 0 || !bytes.ContainsAny(cell, ".,") {
			return nil
		}
	case t.Kind == vec.Date || t.IsTimestamp():
		if col.order != unknownOrder || c.rules.Date != nil {
			return nil
		}
		if d, ok := readLocalDate(bytes.TrimSpace(cell)); !ok || !d.unordered {
			return nil
		}
	default:
		return nil
	}
	col.spelling, err = c.speller.learn(ctx, col.Index)
	col.learned = true
	return err
}

// note reports how a column was read.
func (c *Converter) note(col *column, fact string) {
	if !slices.Contains(col.noted, fact) {
		col.noted = append(col.noted, fact)
		c.speller.survey.log.NoteColumn(input.AboutValues, col.Name, fact)
	}
}

// noteLoss reports what a declared type drops from a plain value, as INSERT would drop it.
func (c *Converter) noteLoss(col *column, plain []byte) {
	const clockEnd = len("2006-01-02 15:04")
	switch t := col.Type; t.Kind {
	case vec.Numeric:
		if point := bytes.IndexByte(plain, '.'); point >= 0 && len(plain) > point+1+int(t.Scale) {
			if extra, _ := cutDigits(plain[point+1+int(t.Scale):]); len(bytes.Trim(extra, "0")) > 0 && !bytes.ContainsAny(plain, "eE") {
				c.note(col, "rounded to the scale of the column")
			}
		}
	case vec.Date:
		if bytes.IndexByte(plain, ':') >= 0 {
			c.note(col, "times of day dropped, since the column is a DATE")
		}
	case vec.Timestamp:
		if len(plain) > clockEnd+len(":05") && bytes.ContainsAny(plain[clockEnd:], "+-") {
			c.note(col, "offsets from UTC ignored, since the column is not a TIMESTAMPTZ")
		}
	}
}
