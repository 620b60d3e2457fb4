package compaction

import (
	"bytes"
	"slices"

	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/tablet"
)

// longKey is a length from which a tablet's bounds may have been shortened.
const longKey = 48

// A summary is what policy knows of a tablet.
type summary struct {
	ID tablet.ID
	// Rows counts the Deleted rows too.
	Rows, Deleted int
	// Fill is the live rows' share of a full tablet, by the bound that they come nearest.
	Fill float64
	// Lo and Hi are keys that the tablet is sure to reach.
	Lo, Hi []byte
	// Stale says that the tablet holds a column that has been dropped.
	Stale bool
}

func (sc scale) summarize(m *tablet.Meta) summary {
	s := summary{ID: m.ID, Rows: m.Rows, Deleted: m.Deletes.Len(), Lo: m.MinKey, Hi: m.MaxKey}
	kept := 0
	s.Fill = float64(m.LiveRows()) * sc.row(m, m.Rows, func(c *schema.Column) *tablet.Stats {
		stored := m.Column(c.ID)
		if stored == nil {
			return nil
		}
		kept++
		return &stored.Stats
	}).fill()
	s.Stale = kept < len(m.Columns)
	if max(len(s.Lo), len(s.Hi)) >= longKey && len(s.Hi) > 0 {
		// Bounds that were widened can overlap where the rows do not, and no
		// merge would ever mend that. Narrow them again.
		s.Lo, s.Hi = slices.Concat(s.Lo, []byte{0xff, 0xff}), slices.Clone(s.Hi)
		s.Hi[len(s.Hi)-1] = max(s.Hi[len(s.Hi)-1], 1) - 1
	}
	return s
}

// isSmall is false for both halves of a merge that just outgrew one tablet.
func (s summary) isSmall() bool { return s.Fill < 0.45 }

// spansKeys is false where all rows have one key, or the table has none.
func (s summary) spansKeys() bool { return bytes.Compare(s.Lo, s.Hi) < 0 }

func totalFill(tablets []summary) float64 {
	var total float64
	for _, s := range tablets {
		total += s.Fill
	}
	return total
}

func filter(tablets []summary, keep func(summary) bool) []summary {
	var kept []summary
	for _, s := range tablets {
		if keep(s) {
			kept = append(kept, s)
		}
	}
	return kept
}
