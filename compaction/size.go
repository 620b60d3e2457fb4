package compaction

import (
	"slices"

	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/sorting"
	"github.com/steledb/stele/tablet"
)

// MaxTabletBytes bounds the metered size of a tablet, so that wide rows do not
// make one too large to rewrite.
const MaxTabletBytes = 256 << 20

// A size is some rows' share of each bound on a tablet. They fit in one if no share is above 1.
type size [3]float64

const (
	byRows = iota
	byBytes
	byMemory // that merging them takes
)

func (s size) fill() float64 { return max(s[byRows], s[byBytes], s[byMemory]) }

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

// row returns the size of the average one of rows rows. stats describes a
// column of them, or is nil for one that they predate.
func (s scale) row(rows int, stats func(*schema.Column) *tablet.Stats) size {
	// A merge holds the keys, a tiebreak or the row map, and one other column,
	// whose text may have room to double; also the columns of aggregating indexes.
	var metered, keyText, otherText, indexed float64
	for i := range s.table.Columns {
		c := &s.table.Columns[i]
		width := float64(c.Type.MeteredSize() + len(c.Fill.Str))
		if st := stats(c); st != nil {
			width = float64(st.Bytes) / float64(rows)
		}
		metered += width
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
	return size{1.0 / tablet.MaxRows, metered / MaxTabletBytes, memory / s.memory}
}
