package exec

import (
	"context"

	"github.com/steledb/stele/internal/sorting"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

// An ordering is sort keys by their positions in a batch.
type ordering []orderKey

type orderKey struct {
	position int
	vec.Order
}

func orderingOf(keys []rel.SortKey, cols []rel.Column) ordering {
	o := make(ordering, len(keys))
	for i, key := range keys {
		o[i] = orderKey{positionOf(cols, key.Column), key.Order}
	}
	return o
}

// sort returns the numbers of the rows in order, valid until sorter's next use.
func (o ordering) sort(ctx context.Context, sorter *sorting.Sorter, rows *vec.Batch) ([]int32, error) {
	keys := make([]sorting.Key, len(o))
	for i, key := range o {
		keys[i] = sorting.Key{Values: rows.Cols[key.position], Order: key.Order}
	}
	order, _, err := sorter.Sort(ctx, keys, rows.Rows)
	return order, err
}

func (o ordering) compare(a *vec.Batch, i int, b *vec.Batch, j int) int {
	for _, key := range o {
		if c := key.Compare(a.Cols[key.position], i, b.Cols[key.position], j); c != 0 {
			return c
		}
	}
	return 0
}

func (r *run) openSort(ctx context.Context, n *rel.Sort, h hints) (feed, error) {
	f, err := r.open(ctx, n.Input, h.blocking())
	if err != nil {
		return feed{}, err
	}
	cols := n.Columns()
	types, o := rel.Types(cols), orderingOf(n.Keys, cols)
	runs, rows := &sortedRuns{run: r, types: types, order: o}, newCollector(r.Memory)
	rows.overflow = runs.add
	if err := r.drain(ctx, f, rows); err != nil {
		return feed{}, err
	}
	if len(runs.runs) == 0 {
		return r.sortInMemory(ctx, rows, types, o)
	}
	if err := rows.empty(ctx, r.Workers); err != nil {
		return feed{}, err
	}
	return runs.feed(ctx)
}

func (r *run) sortInMemory(ctx context.Context, c *collector, types []vec.Type, o ordering) (feed, error) {
	if c.count() >= dealtRows {
		if ranges := newKeyRanges(c.batches(), o[0]); ranges != nil {
			return r.sortByRanges(ctx, c, types, o, ranges)
		}
	}
	rows, err := r.concat(ctx, c, types)
	if err != nil {
		return feed{}, err
	}
	return r.sortBatch(ctx, new(sorting.Sorter), rows, o)
}

func (r *run) sortBatch(ctx context.Context, sorter *sorting.Sorter, rows *vec.Batch, o ordering) (feed, error) {
	if err := r.Memory.Grow(int64(rows.Rows) * sorting.BytesPerRow); err != nil {
		return feed{}, err
	}
	order, err := o.sort(ctx, sorter, rows)
	return feedInOrder(rows, order), err
}

// feedInOrder yields the given rows of a batch.
func feedInOrder(rows *vec.Batch, order []int32) feed {
	return feedOf(newTaskSource((len(order)+vec.BatchRows-1)/vec.BatchRows, func() task {
		var out vec.Batch
		return func(_ context.Context, morsel int, emit func(*vec.Batch) error) error {
			from := morsel * vec.BatchRows
			out.Gather(rows, order[from:min(from+vec.BatchRows, len(order))])
			return emit(&out)
		}
	}))
}
