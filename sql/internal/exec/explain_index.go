package exec

import (
	"context"
	"fmt"
	"slices"

	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/sql/internal/rel"
)

// indexes says which index answers n, and why no other does. It returns the inputs that are left to explain.
func (e *explainer) indexes(ctx context.Context, n *rel.Aggregate, depth int) ([]rel.Node, error) {
	verdict := e.profileOf(n).index
	if verdict == nil {
		planned, err := e.chooseIndex(ctx, n, hints{})
		if err != nil {
			return nil, err
		}
		verdict = &planned
	}
	for _, misfit := range slices.Concat(verdict.passed, n.Indexing.Misfits) {
		e.add(depth, "aggregating index "+misfit.Name+" is not used: "+misfit.Why)
	}
	c := verdict.chosen
	if c == nil {
		return n.Inputs(), nil
	}
	input := n.Input.(*rel.Scan)
	e.learn(input.Cols)
	all := e.Catalog.TableByID(input.Table.ID).Tablets.Len()
	for i, read := range c.fit.Reads {
		e.learn(read.Scan.Cols)
		e.add(depth, clause("Scan aggregating index "+c.fit.Index.Name+" of "+input.Table.Name, ": ", e.columns(read.Scan.Columns())))
		if len(read.Scan.Filters) > 0 {
			e.add(depth+1, "filter: "+e.list(read.Scan.Filters, " AND "))
		}
		s := c.scans[i]
		e.add(depth+1, fmt.Sprintf("reads: pieces of %d of %d tablets, %d blocks, %s", c.tablets, all, len(s.blocks), mem.FormatSize(s.planned.bytes)))
	}
	if c.rest != nil {
		c.rest.planned.blocks = len(c.rest.blocks)
		e.add(depth, fmt.Sprintf("%s (the %d tablets without a piece of the index)", e.describe(input), c.missing))
		e.add(depth+1, e.pruned(c.rest, c.rest.planned))
	}
	e.scans, e.bytes = e.scans+1, e.bytes+c.bytes
	return nil, nil
}
