package sorting

import (
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// codeRows is the fewest rows for which a Column sets up a dictionary.
const codeRows = 64

// A Column collects copies of many vectors into one, to be sorted. Text that
// repeats is kept as codes of one dictionary, so that it is neither copied nor
// hashed again on its way through a sort. Reset makes a Column ready.
type Column struct {
	rows  vec.Vector // while coded, the codes as BIGINTs
	coded bool
	plain bool // the dictionary has been given up, or was never of use
	dict  dictionary
	shown vec.Vector
}

// Reset empties c for values of t, and keeps its memory.
func (c *Column) Reset(t vec.Type) {
	c.rows.Reset(t, 0)
	c.coded, c.plain = false, !t.IsBytes()
}

// Len returns the number of rows.
func (c *Column) Len() int { return c.rows.Len() }

// Reserve makes room for rows rows in all.
func (c *Column) Reserve(rows int) { c.rows.Reserve(rows) }

// ReserveText makes room for size bytes of text in all, unless c holds codes.
func (c *Column) ReserveText(size int) {
	if c.HoldsText() && size > cap(c.rows.Data) {
		c.rows.OwnData(append(make([]byte, 0, size), c.rows.Data...))
	}
}

// HoldsText reports whether c keeps the bytes of each row, rather than a number or a code.
func (c *Column) HoldsText() bool { return c.plain && c.rows.Type.IsBytes() }

// TextSize returns the bytes of text that c keeps for its rows, and the bytes it has room for.
func (c *Column) TextSize() (size, room int) { return len(c.rows.Data), cap(c.rows.Data) }

// Append adds all rows of src, which has any form.
func (c *Column) Append(src *vec.Vector) {
	n := src.Len()
	if !c.plain && !c.coded && c.Len()+n >= codeRows {
		c.startCoding()
	}
	if !c.coded || n == 0 {
		c.rows.Append(src)
		return
	}
	at := c.rows.Grow(n)
	c.dict.encode(c.rows.Words[at:], src)
	if src.Nulls.Any() {
		if c.rows.Nulls == nil {
			c.rows.MakeNullable()
		}
		if src.IsConst() {
			c.rows.Nulls.SetRange(at, at+n)
		} else {
			c.rows.Nulls.CopyBits(at, src.Nulls, 0, n)
		}
	}
	if !c.dict.pays(c.Len()) {
		c.stopCoding()
	}
}

func (c *Column) startCoding() {
	c.dict.reset(c.rows.Type)
	c.dict.encode(c.rows.Words, &c.rows)
	c.rows.Type, c.rows.Data, c.coded = vec.BigIntType, c.rows.Data[:0], true
}

// stopCoding turns each code into a view of its entry's bytes.
func (c *Column) stopCoding() {
	entries := &c.dict.entries
	c.rows.Type, c.coded, c.plain = entries.Type, false, true
	copy(c.rows.GrowData(len(entries.Data)), entries.Data)
	simd.Lookup(c.rows.Words, entries.Words, c.rows.Words)
}

// Values returns the rows so far, valid until c next changes.
func (c *Column) Values() *vec.Vector {
	if !c.coded {
		return &c.rows
	}
	// A vector's dictionary must never change, and c's own is used again.
	c.shown.Alias(&c.rows)
	c.shown.Type, c.shown.Data, c.shown.Dict = c.dict.entries.Type, nil, c.dict.entries.Clone()
	return &c.shown
}

// MemorySize returns the bytes of the buffers that c keeps.
func (c *Column) MemorySize() int64 { return c.rows.MemorySize() + c.dict.memorySize() }
