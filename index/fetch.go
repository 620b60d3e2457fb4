package index

import (
	"context"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/tablet"
)

// fetch has the given columns of the cursor's rows read ahead, where each block costs a round trip.
func (c *cursor) fetch(ctx context.Context, columns []expr.ColumnID) (release func()) {
	var wants tablet.Wants
	for b := range c.Reader.Blocks() {
		if from := b * tablet.BlockRows; c.only == nil || c.only.CountRange(from, from+c.Reader.BlockRows(b)) > 0 {
			for _, id := range columns {
				wants.Add(c.Reader.Column(id), b)
			}
		}
	}
	return wants.Fetch(ctx)
}
