package group

import (
	"bytes"
	"slices"

	"github.com/steledb/stele/internal/vec"
)

// A Grouper is a Table for keys among which text may follow from the others, as
// a name does from an id. Such text only rides along: it is kept for each group
// and compared, which is far cheaper than numbering it. The first row that
// proves otherwise turns the Grouper into a plain Table, for good.
type Grouper struct {
	types    []vec.Type
	newTable func([]vec.Type) *Table
	table    *Table // of the keys that do not ride; nil before the first rows
	riders   []rider
	leads    []*vec.Vector
	flat     vec.Vector
	matcher  textMatcher
}

type rider struct {
	position int
	texts    *vec.Vector // by group
}

// NewGrouper returns an empty Grouper. keysOnly makes it a set, as NewSet does.
func NewGrouper(types []vec.Type, keysOnly bool) *Grouper {
	if keysOnly {
		return &Grouper{types: types, newTable: NewSet}
	}
	return &Grouper{types: types, newTable: NewTable}
}

// start lets the flat texts ride, if there is an integer that they may follow from.
func (g *Grouper) start(keys []*vec.Vector) {
	var leading []vec.Type
	for i, t := range g.types {
		if t.IsBytes() && keys[i].IsFlat() && slices.ContainsFunc(g.types, vec.Type.IsOrdinal) {
			g.riders = append(g.riders, rider{i, vec.New(t)})
			g.riders[len(g.riders)-1].texts.Borrow(0)
		} else {
			leading = append(leading, t)
		}
	}
	if g.riders == nil {
		g.table = g.newTable(leading)
	} else {
		g.table = NewTable(leading)
	}
}

// Insert is Table.Insert.
func (g *Grouper) Insert(keys []*vec.Vector, n int) (*Rows, error) {
	if g.table == nil {
		g.start(keys)
	}
	g.leads = append(g.leads[:0], keys...)
	for _, r := range slices.Backward(g.riders) {
		g.leads = slices.Delete(g.leads, r.position, r.position+1)
	}
	rows, err := g.table.Insert(g.leads, n)
	if err != nil || g.ride(keys, rows) {
		return rows, err
	}
	if err := g.dismount(rows.Known); err != nil {
		return nil, err
	}
	return g.table.Insert(keys, n)
}

// ride keeps the texts of the new groups, and reports whether each row has those of its group.
func (g *Grouper) ride(keys []*vec.Vector, rows *Rows) bool {
	agree := true
	for _, r := range g.riders {
		key := keys[r.position].Flat(&g.flat)
		r.texts.AppendRows(key, g.table.fresh)
		agree = agree && (len(g.table.fresh) == rows.N || g.agree(key, r.texts, rows.IDs()))
	}
	return agree
}

func (g *Grouper) agree(key, texts *vec.Vector, ids []int32) bool {
	if key.Nulls == nil && texts.Nulls == nil {
		return g.matcher.agree(key, texts, ids)
	}
	for row, id := range ids {
		if null := key.IsNull(row); null != texts.IsNull(int(id)) || !null && !bytes.Equal(key.Bytes(row), texts.Bytes(int(id))) {
			return false
		}
	}
	return true
}

// dismount moves the first groups to a table of all the keys, where they get the same numbers.
func (g *Grouper) dismount(groups int) (err error) {
	all, keys := g.newTable(g.types), vec.Batch{Cols: g.Keys(), Rows: groups}
	var part vec.Batch
	for range keys.Parts(&part) {
		if _, err = all.Insert(part.Cols, part.Rows); err != nil {
			break
		}
	}
	g.Release()
	g.table = all
	return err
}

// Keys is Table.Keys, but with dictionaries for text that many groups share,
// so that whoever groups them again need not hash it again.
func (g *Grouper) Keys() []*vec.Vector {
	if g.table == nil {
		return vec.NewBatch(g.types...).Cols
	}
	keys := g.table.keys(true)
	for _, r := range g.riders {
		keys = slices.Insert(keys, r.position, r.texts)
	}
	return keys
}

// Len returns the number of groups.
func (g *Grouper) Len() int {
	if g.table == nil {
		return 0
	}
	return g.table.Len()
}

// FitsCache is Table.FitsCache. It follows an Insert.
func (g *Grouper) FitsCache() bool {
	return g.table.FitsCache() && !slices.ContainsFunc(g.riders, func(r rider) bool { return len(r.texts.Data) > maxCachedText })
}

// MemorySize returns the bytes that g holds.
func (g *Grouper) MemorySize() (size int64) {
	if g.table != nil {
		size = g.table.MemorySize()
	}
	for _, r := range g.riders {
		size += r.texts.MemorySize()
	}
	return size
}

// Reset is Table.Reset.
func (g *Grouper) Reset() {
	if g.table != nil {
		g.table.Reset()
	}
	for _, r := range g.riders {
		r.texts.Reset(r.texts.Type, 0)
	}
}

// Release empties g and gives its memory to others, so its Keys may not be used again.
func (g *Grouper) Release() {
	if g.table != nil {
		g.table.release()
	}
	for _, r := range g.riders {
		r.texts.Recycle()
	}
	g.table, g.riders = nil, nil
}
