package exec

import (
	"context"

	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

func (r *run) openValues(n *rel.Values) (feed, error) {
	rows := vec.NewBatch(rel.Types(n.Cols)...)
	for _, row := range n.Rows {
		rows.Rows++
		for i, e := range row {
			value, err := r.constant(e)
			if err != nil {
				return feed{}, err
			}
			rows.Cols[i].AppendValue(value)
		}
	}
	return feedOfBatches(rows), nil
}

func (r *run) openSystem(n *rel.System) (feed, error) {
	table, err := r.System(n.Name)
	if err != nil {
		return feed{}, err
	}
	return feedOfBatches(pick(new(vec.Batch), table, n.Fields)), nil
}

// openShared runs a shared subtree for its first reader and keeps the rows for the rest.
func (r *run) openShared(ctx context.Context, n *rel.Shared) (feed, error) {
	batches, ok := r.shared[n.Source]
	if !ok {
		rows := newCollector(r.Memory)
		if err := r.drainNode(ctx, n.Source.Input, hints{}, rows); err != nil {
			return feed{}, err
		}
		if r.shared == nil {
			r.shared = make(map[*rel.SharedSource][]*vec.Batch)
		}
		batches = rows.batches()
		r.shared[n.Source] = batches
	}
	return feedOfBatches(batches...).picking(n.Fields), nil
}
