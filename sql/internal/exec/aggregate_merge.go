package exec

import (
	"cmp"
	"context"
	"slices"
	"sync/atomic"

	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/vec"
)

const (
	// mergeRows is the most rows that one table merges, if there are partitions
	// enough: so few that it fits a core's own cache.
	mergeRows = 1 << 14
	// Under wholeRows, partitioning costs more than a second worker saves.
	wholeRows = 1 << 15
)

// merge gathers all that the workers hold in the backlogs, and yields the
// groups of each stretch of partitions as a morsel.
func (a *aggregation) merge(ctx context.Context) (feed, error) {
	if err := a.fillBacklogs(ctx); err != nil {
		return feed{}, err
	}
	morsels, err := a.partition(ctx)
	if err != nil {
		return feed{}, err
	}
	var merged atomic.Int64
	step := group.Partitions / morsels
	return feedOf(newTaskSource(morsels, func() task {
		m := &merger{groups: a.newGroups(), readers: make([]backlogReader, len(a.backlogs))}
		a.run.onSuccess(m.release)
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

// partition readies the backlogs to be read in as many equal stretches of partitions as it returns.
func (a *aggregation) partition(ctx context.Context) (morsels int, err error) {
	var chunks []group.Chunk
	total, spilled := 0, false
	for _, b := range a.backlogs {
		chunks, total, spilled = append(chunks, b.chunks...), total+b.rows, spilled || b.piles != nil
	}
	ready := (*backlog).rehash
	switch morsels = bucketsFor(total, mergeRows); {
	case spilled: // The rest goes to disk too, which leaves room for the operators above.
		morsels, ready = group.Partitions, (*backlog).spill
	case len(a.keyTypes) == 0 || total < wholeRows:
		return 1, nil
	case group.CutByRanges(chunks, morsels):
		return morsels, nil
	}
	for _, b := range a.backlogs {
		if err := ready(b, ctx); err != nil {
			return 0, err
		}
	}
	return morsels, nil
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
		total += k.rows.count()
	}
	whole := len(a.keyTypes) == 0 || total < wholeRows && !a.hasBacklog()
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
			a.run.onSuccess(w.release)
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
