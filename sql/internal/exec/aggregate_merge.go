package exec

import (
	"cmp"
	"context"
	"math/bits"
	"slices"
	"sync/atomic"

	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/vec"
)

const (
	// mergeRows is the most rows that one table merges, if there are partitions
	// enough: so few that it fits a core's own cache.
	mergeRows = 1 << 16
	// minMergeMorsels shares a smaller merge among the workers.
	minMergeMorsels = 8
)

// merge gathers all that the workers hold in the backlogs, and yields the
// groups of each stretch of partitions as a morsel.
func (a *aggregation) merge(ctx context.Context) (feed, error) {
	if err := a.fillBacklogs(ctx); err != nil {
		return feed{}, err
	}
	total, morsels := 0, 1
	for _, b := range a.backlogs {
		total += b.rows
	}
	if len(a.keyTypes) > 0 {
		morsels = min(1<<bits.Len(uint(total/mergeRows)), group.Partitions)
		if total >= mergeRows/2 {
			morsels = max(morsels, minMergeMorsels)
		}
	}
	if slices.ContainsFunc(a.backlogs, func(b *backlog) bool { return b.piles != nil }) {
		// The rest goes to disk too, which leaves room for the operators above.
		for _, b := range a.backlogs {
			if err := b.spill(ctx); err != nil {
				return feed{}, err
			}
		}
		morsels = group.Partitions
	}
	var merged atomic.Int64
	step := group.Partitions / morsels
	return feedOf(newTaskSource(morsels, func() task {
		m := &merger{groups: a.newGroups(), readers: make([]backlogReader, len(a.backlogs))}
		return func(ctx context.Context, morsel int, emit func(*vec.Batch) error) error {
			result, err := m.merge(ctx, morsel*step, (morsel+1)*step)
			if err != nil {
				return err
			}
			if merged.Add(1) == int64(morsels) {
				for _, b := range a.backlogs {
					b.release()
				}
			}
			return emitAll(result, &m.scratch, emit)
		}
	})), nil
}

// fillBacklogs takes what the workers still hold. If that is all there is and
// is little, it is not partitioned.
func (a *aggregation) fillBacklogs(ctx context.Context) error {
	var workers []*foldWorker
	total := 0
	for _, f := range a.folders {
		f.partials.uses = f.stateUses()
		for _, w := range f.workers.all {
			workers, total = append(workers, w), total+w.rowsHeld()
		}
		f.workers.all = nil
	}
	for _, k := range a.keepers {
		total += countRows(k.rows.batches())
	}
	whole := len(a.keyTypes) == 0 || total < mergeRows/2 && !a.hasBacklog()
	for _, k := range a.keepers {
		if err := k.finish(ctx, whole); err != nil {
			return err
		}
	}
	if !whole {
		return a.run.workersFor(total).Each(ctx, len(workers), func(ctx context.Context, _, i int) error { return workers[i].finish(ctx) })
	}
	for _, w := range workers {
		if w.groups != nil {
			w.partials.addWhole(w.partial())
		}
	}
	return nil
}

// hasBacklog may be asked only while no worker runs.
func (a *aggregation) hasBacklog() bool {
	return slices.ContainsFunc(a.backlogs, func(b *backlog) bool { return b.rows > 0 })
}

// A merger is one worker's state in the merge.
type merger struct {
	*groups
	readers []backlogReader // by backlog
	scratch vec.Batch
}

// merge returns the results of the partitions from from up to to, valid until the next call.
func (m *merger) merge(ctx context.Context, from, to int) (*vec.Batch, error) {
	m.reset()
	for i, b := range m.backlogs {
		err := m.readers[i].read(b, from, to, func(batch *vec.Batch) error {
			if err := m.add(batch, b.uses, b.states); err != nil {
				return err
			}
			return cmp.Or(ctx.Err(), m.lease.Resize(m.memorySize()))
		})
		if err != nil {
			return nil, err
		}
	}
	return m.results(ctx)
}
