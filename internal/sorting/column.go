package sorting

import (
	"github.com/steledb/stele/internal/pages"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

const (
	// codeRows is the fewest rows for which a Column sets up a dictionary.
	codeRows = 64
	// longBytes is the most text that is tried against a dictionary at once.
	longBytes = 2 * maxEntryBytes
)

// A Column collects copies of many vectors into one, to be sorted. Text that
// repeats is kept as codes of one dictionary, so that it is neither copied nor
// hashed again on its way through a sort. Reset makes a Column ready.
type Column struct {
	rows  vec.Vector // while coded, the codes as BIGINTs
	coded bool
	plain bool // the dictionary has been given up, or was never of use
	dict  dictionary
	shown vec.Vector

	expected int // rows
}

// Reset empties c for values of t, and keeps its memory.
func (c *Column) Reset(t vec.Type) {
	c.rows.Reset(t, 0)
	c.coded, c.plain, c.expected = false, !t.IsBytes(), 0
}

// Len returns the number of rows.
func (c *Column) Len() int { return c.rows.Len() }

// Reserve says that about rows rows will come in all. It makes room for them,
// and for their text once the first of them show how much that is.
func (c *Column) Reserve(rows int) {
	c.expected = rows
	c.rows.Reserve(rows)
}

// Borrow is Reserve for a Column that is still empty, and whose Values may be recycled.
func (c *Column) Borrow(rows int) {
	c.expected = rows
	c.rows.Borrow(rows)
}

// UsedSize returns the bytes of MemorySize that c's rows take up.
func (c *Column) UsedSize() int {
	size := 8*(len(c.rows.Words)+len(c.rows.Hi)+len(c.rows.Nulls)) + len(c.rows.Data)
	if c.coded {
		size += len(c.dict.entries.Data)
	}
	return size
}

// reserveText spares large text the copies, and the fresh pages, of doubling.
// It trusts only a fair share of the rows, so a few long ones do not mislead it.
func (c *Column) reserveText(rows int) {
	size := len(c.rows.Data)
	if size == 0 || c.Len() < c.expected/8 || c.Len()+rows > c.expected || size+2*size/c.Len()*rows <= cap(c.rows.Data) {
		return
	}
	if want := size * c.expected / c.Len(); want > cap(c.rows.Data) {
		c.rows.OwnData(append(pages.Borrow[byte](want + want/16)[:0], c.rows.Data...))
	}
}

// Append adds all rows of src, which has any form.
func (c *Column) Append(src *vec.Vector) {
	n := src.Len()
	if !c.plain && !c.coded && c.Len()+n >= codeRows {
		if c.plain = len(c.rows.Data) > longBytes; !c.plain {
			c.startCoding()
		}
	}
	if c.coded && n > 1 && src.IsFlat() && len(src.Data) > longBytes && src.MeteredSize() > longBytes {
		c.appendHalves(src)
		return
	}
	if !c.coded || n == 0 {
		c.reserveText(n)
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

// appendHalves gives up a dictionary that does not pay before all of src has been copied into it.
func (c *Column) appendHalves(src *vec.Vector) {
	var half vec.Vector
	half.Slice(src, 0, src.Len()/2)
	c.Append(&half)
	half.Slice(src, src.Len()/2, src.Len())
	c.Append(&half)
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
