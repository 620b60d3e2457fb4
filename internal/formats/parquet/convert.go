package parquet

import (
	"fmt"

	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/vec"
)

// A converter checks a column's values against a field.
type converter struct{ field input.Field }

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

func (c *converter) prepare(from vec.Type) error {
	if from != c.field.Type {
		return fmt.Errorf("the file's %s does not load as %s; declare the column %[1]s", from, c.field.Type)
	}
	return nil
}

func (c *converter) convert(values *vec.Vector) (*vec.Vector, *badRow) {
	if c.field.NotNull && values.Nulls.Any() {
		return nil, &badRow{int(values.Nulls.Positions(nil)[0]), input.ErrNull}
	}
	return values, nil
}

// earlier returns the one of a and b that is on the lower row; either may be nil.
func earlier(a, b *badRow) *badRow {
	if a == nil || b != nil && b.row < a.row {
		return b
	}
	return a
}
