package parquet

import (
	"encoding/binary"
	"math"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go/format"

	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// A summary is what a footer states of a chunk's values.
type summary struct {
	// min and max are plain values, without the length before a byte array.
	min, max string
	bounded  bool
	// noNaN is needed for max to bound floats: writers leave NaN out, which is the highest here.
	noNaN bool
	// nulls and textBytes are -1 if they are not stated.
	nulls, textBytes int64
}

// maxBoundBytes keeps long bounds of many files from filling the memory.
const maxBoundBytes = 256

// summarize keeps those of a chunk's statistics that can be trusted.
func (m *fileMeta) summarize(leaf *column, pages *pagesMeta) summary {
	stats := &pages.Statistics
	s := summary{nulls: -1, textBytes: -1, noNaN: stats.NaNCount.Valid && stats.NaNCount.V == 0}
	if stats.NullCount.Valid {
		s.nulls = stats.NullCount.V
	}
	if size := pages.SizeStatistics.ByteArrayBytes; size.Valid && leaf.physical == format.ByteArray {
		s.textBytes = size.V
	}
	least, most := stats.MinValue, stats.MaxValue
	switch {
	case leaf.leaf < len(m.ColumnOrders) && !m.ColumnOrders[leaf.leaf].ByType.Valid:
		return s
	case leaf.storesBytes() && leaf.typ.Kind == vec.Numeric && strings.HasPrefix(m.CreatedBy, "parquet-cpp version"):
		return s // it compared their bytes wrongly
	case !least.Valid && !leaf.storesBytes() && !leaf.unsigned:
		least, most = stats.Min, stats.Max // the older pair is in signed order, whatever the type
	}
	if least.Valid && most.Valid && max(len(least.V), len(most.V)) <= maxBoundBytes {
		s.min, s.max, s.bounded = strings.Clone(least.V), strings.Clone(most.V), true
	}
	return s
}

// A Group is one row group, before it is read.
type Group morsel

// Where returns t with only the row groups that keep accepts.
func (t *Table) Where(keep func(Group) bool) *Table {
	kept := &Table{names: t.names}
	for _, f := range t.files {
		part := *f
		part.groups = nil
		for i := range f.groups {
			if keep(Group{f, &f.groups[i]}) {
				part.groups = append(part.groups, f.groups[i])
			}
		}
		kept.files = append(kept.files, &part)
	}
	return kept
}

// FileName returns the name of the group's file.
func (g Group) FileName() string { return g.file.Name }

// MeteredSize returns the size that metering counts for a field, if the footer tells.
func (g Group) MeteredSize(field input.Field) (size int64, known bool) {
	// Whatever a damaged footer says, sums of sizes must not wrap.
	const most = 1 << 40
	if !field.Type.IsBytes() {
		return min(g.group.rows, most) * int64(field.Type.MeteredSize()), true
	}
	if col := g.file.columns[field.Index].as(field.Type); col.tree == nil && !col.spelled && col.typ == field.Type {
		size = g.group.chunks[col.leaf].textBytes
		return min(max(size, 0), most), size >= 0
	}
	return 0, false
}

// Bounds returns what the footer states of a field.
func (g Group) Bounds(field input.Field) (b input.Bounds) {
	col := g.file.columns[field.Index].as(field.Type)
	if col.tree != nil || col.refusal != nil {
		return b
	}
	s := &g.group.chunks[col.leaf].summary
	if col.levels.definition == 0 {
		b.NoNull = true
	} else {
		b.NoNull, b.AllNull = s.nulls == 0, s.nulls == g.group.rows && !s.bounded
	}
	if !s.bounded || !col.keepsOrder(field.Type) {
		return b
	}
	ends := col.decodeBounds(s)
	if ends == nil || vec.CompareRows(ends, 0, ends, 1) > 0 || col.typ.IsFloat() && math.IsNaN(ends.Value(1).Float()) {
		return b
	}
	c := converter{field: field}
	if c.prepare(col.typ) != nil {
		return b
	}
	ends, bad := c.convert(ends)
	if bad != nil {
		return b
	}
	if b.Min = new(ends.Value(0)); !col.typ.IsFloat() || s.noNaN {
		b.Max = new(ends.Value(1))
	}
	return b
}

// keepsOrder reports whether c's values, read as t, order as the file's statistics do.
func (c *column) keepsOrder(t vec.Type) bool {
	isTime := func(t vec.Type) bool { return t.Kind == vec.Date || t.IsTimestamp() }
	switch from := c.typ; {
	case c.physical == format.Int96, from.Kind == vec.Interval, c.spelled:
		return false
	case from.IsNumber():
		return t.IsNumber()
	case isTime(from):
		return isTime(t)
	}
	return c.typ == t
}

// decodeBounds returns s's min and max as two values of c, or nil if they are none.
func (c *column) decodeBounds(s *summary) *vec.Vector {
	var plain []byte
	for _, value := range []string{s.min, s.max} {
		switch {
		case c.physical == format.ByteArray:
			plain = binary.LittleEndian.AppendUint32(plain, uint32(len(value)))
		case len(value) != max(c.width, 1):
			return nil
		}
		plain = append(plain, value...)
	}
	plain = slices.Grow(plain, simd.Padding)
	stored := new(vec.Vector)
	stored.Reset(c.storedType(), 2)
	if c.physical == format.Boolean {
		stored.Words[0], stored.Words[1] = int64(min(plain[0], 1)), int64(min(plain[1], 1))
	} else if _, err := c.readPlain(stored.Words, plain, 0); err != nil {
		return nil
	}
	if c.storesBytes() {
		stored.Data = plain
	}
	values, _ := c.finish(new(vec.Vector), stored)
	return values
}
