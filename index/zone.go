package index

import (
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/tablet"
)

// A Verdict is what bounds prove about how many rows pass a test. Some is
// always a right answer.
type Verdict uint8

// The verdicts, in rising order.
const (
	None Verdict = iota
	Some
	All
)

func verdictOf(pass bool) Verdict {
	if pass {
		return All
	}
	return None
}

// A Zone is rows that have statistics: a tablet, or, with a Reader, one block of it.
type Zone struct {
	Table  *schema.Table
	Tablet *tablet.Meta
	Reader *tablet.Reader
	Block  int
}

// Rows returns the zone's number of rows, deleted ones too.
func (z *Zone) Rows() int {
	if z.Reader == nil {
		return z.Tablet.Rows
	}
	return z.Reader.BlockRows(z.Block)
}

// Stats returns the statistics of a column. One that was added after the
// tablet was written has its fill value throughout, and no bytes.
func (z *Zone) Stats(id expr.ColumnID) *tablet.Stats {
	if z.Reader != nil {
		if column := z.Reader.Column(id); column != nil {
			return column.Stats(z.Block)
		}
	} else if column := z.Tablet.Column(id); column != nil {
		return &column.Stats
	}
	fill := z.Table.Column(id).Fill
	if fill.Null {
		return &tablet.Stats{Nulls: z.Rows()}
	}
	return &tablet.Stats{Min: fill, Max: fill, Exact: true}
}
