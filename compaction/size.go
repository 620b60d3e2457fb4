package compaction

import (
	"slices"

	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/sorting"
	"github.com/steledb/stele/tablet"
)

const (
	// maxTabletBytes bounds the metered size of a tablet, so that wide rows do not
	// make one too large to rewrite.
	maxTabletBytes = 256 << 20
	// maxBlockBytes bounds one column of a block, which is read and written whole, in
	// several copies. A block's rows are fixed, so longer values get a tablet of less than a block.
	maxBlockBytes = 32 << 20
	longValue     = maxBlockBytes / tablet.BlockRows
)

// SureToFit returns a metered size up to which so many rows of table make one tablet.
func SureToFit(table *schema.Table, rows int) int64 {
	if !slices.ContainsFunc(table.Columns, func(c schema.Column) bool { return c.Type.IsBytes() }) {
		return maxTabletBytes
	}
	return min(max(int64(rows)*longValue, maxBlockBytes), maxTabletBytes)
}

// A size is some rows' share of each bound on a tablet. They fit in one if no share is above 1.
type size [4]float64

const (
	byRows = iota
	byBytes
	byBlock
	byMemory // that merging them takes
)

func (s size) fill() float64 { return max(s[byRows], s[byBytes], s[byBlock], s[byMemory]) }

// add adds n times o.
func (s *size) add(o size, n int) {
	for i := range s {
		s[i] += o[i] * float64(n)
	}
}

// A scale measures the rows of one table under one memory limit.
type scale struct {
	table  *schema.Table
	memory float64 // the most that the merge of one tablet may take
}

func newScale(table *schema.Table, pool *mem.Pool) scale {
	return scale{table, float64(pool.Limit()) / 3}
}

// row returns the size of the average one of rows rows of t. stats describes a
// column of them, or is nil for one that they predate.
func (s scale) row(t *tablet.Meta, rows int, stats func(*schema.Column) *tablet.Stats) size {
	// A merge holds the keys, a tiebreak or the row map, and one other column,
	// whose text may have room to double; also the columns of aggregating indexes.
	var metered, keyText, otherText, indexed, long float64
	for i := range s.table.Columns {
		c := &s.table.Columns[i]
		width := float64(c.Type.MeteredSize() + len(c.Fill.Str))
		if st := stats(c); st != nil {
			width = float64(st.Bytes) / float64(rows)
		}
		metered += width
		// The whole tablet decides, so that a merge's sizes add up to those that it was picked by.
		if stored := t.Column(c.ID); stored != nil && stored.Bytes > int64(t.Rows)*longValue {
			long = max(long, width)
		}
		if s.table.IndexUsing(c.ID) != nil && !slices.Contains(s.table.Key, c.ID) {
			if indexed += 8; c.Type.IsBytes() || c.Type.MayBeWide() {
				indexed += width
			}
		}
		switch {
		case !c.Type.IsBytes() && !c.Type.MayBeWide():
		case slices.Contains(s.table.Key, c.ID):
			keyText += width
		default:
			otherText = max(otherText, width)
		}
	}
	memory := float64(sorting.BytesPerRow+8*(len(s.table.Key)+2)) + 2*(keyText+otherText) + indexed
	return size{1.0 / tablet.MaxRows, metered / maxTabletBytes, long / maxBlockBytes, memory / s.memory}
}
