package parquet

import (
	"fmt"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/vec"
)

// A converter turns a column's values into a field's, as INSERT would.
type converter struct {
	field   input.Field
	from    vec.Type
	program *expr.Program // nil if the types are the same
	in      vec.Batch
}

// as returns c as it is best read for a field of type t. Between bytes and
// text only the check for UTF-8 differs: many writers do not mark their text.
func (c *column) as(t vec.Type) *column {
	other := *c
	switch {
	case c.typ == vec.ByteaType && t.Kind == vec.Text:
		other.typ, other.refine = t, refineText
	case c.markedText && t.Kind == vec.Bytea:
		other.typ, other.refine = t, nil
	}
	return &other
}

// prepare readies c for values of type from.
func (c *converter) prepare(from vec.Type) error {
	if from == c.from {
		return nil
	}
	c.program = nil
	if from != c.field.Type {
		cast, err := expr.Assign(expr.Column(0, from), c.field.Type)
		if err != nil {
			return fmt.Errorf("the file's %s does not load as %s; declare the column %[1]s, or cast it in INSERT .. SELECT from read_parquet", from, c.field.Type)
		}
		c.program = expr.NewProgram([]*expr.Expr{cast}, []expr.ColumnID{0})
	}
	c.from = from
	return nil
}

func (c *converter) convert(values *vec.Vector) (*vec.Vector, *badRow) {
	var bad *badRow
	if c.field.NotNull && values.Nulls.Any() {
		bad = &badRow{int(values.Nulls.Positions(nil)[0]), input.ErrNull}
	}
	if c.program == nil {
		return values, bad
	}
	converted, err := c.run(values)
	if err != nil {
		return nil, earlier(bad, c.locate(values, err))
	}
	return converted, bad
}

func (c *converter) run(values *vec.Vector) (*vec.Vector, error) {
	c.in.Cols, c.in.Rows = append(c.in.Cols[:0], values), values.Len()
	out, err := c.program.Run(&c.in)
	if err != nil {
		return nil, err
	}
	return out.Cols[0], nil
}

// locate finds the first of values that fails, given that together they do.
func (c *converter) locate(values *vec.Vector, err error) *badRow {
	var one vec.Vector
	for row := range values.Len() {
		one.ResetConst(values.Value(row), 1)
		if _, cause := c.run(&one); cause != nil {
			return &badRow{row, fmt.Errorf("%w; declare the column %s, as the file does", cause, c.from)}
		}
	}
	return &badRow{0, err}
}

// earlier returns the one of a and b that is on the lower row; either may be nil.
func earlier(a, b *badRow) *badRow {
	if a == nil || b != nil && b.row < a.row {
		return b
	}
	return a
}
