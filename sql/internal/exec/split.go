package exec

import (
	"context"

	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/vec"
)

// A split is rows on disk, in partitions by the hash of some columns. A join or
// a window that does not fit in memory runs on each partition as it would on all rows.
type split struct {
	*backlog
	types []vec.Type
}

// materializeOrSplit returns all of f as one batch or, if there is no room for
// that, split by the columns at the given positions. Without any it cannot split.
func (r *run) materializeOrSplit(ctx context.Context, f feed, types []vec.Type, by []int) (*vec.Batch, *split, error) {
	if len(by) == 0 {
		rows, err := r.materialize(ctx, f, types)
		return rows, nil, err
	}
	s, rows := r.newSplit(types, by)
	rows.patient = true
	if err := r.drain(ctx, f, rows); err != nil {
		return nil, nil, err
	}
	if rows.overflowed.Load() {
		return nil, s, s.finish(ctx, rows)
	}
	all, err := r.concat(ctx, rows, types)
	return all, nil, err
}

// splitAll returns f split by the columns at the given positions.
func (r *run) splitAll(ctx context.Context, f feed, types []vec.Type, by []int) (*split, error) {
	s, rows := r.newSplit(types, by)
	if err := r.drain(ctx, f, rows); err != nil {
		return nil, err
	}
	return s, s.finish(ctx, rows)
}

// newSplit returns an empty split, and a collector that overflows into it.
func (r *run) newSplit(types []vec.Type, by []int) (*split, *collector) {
	s, rows := &split{&backlog{run: r, lease: r.Memory.Lease()}, types}, newCollector(r.Memory)
	rows.overflow = func(ctx context.Context, batches []*vec.Batch) error {
		return s.addAll(ctx, batches, types, func(scatterer *group.Scatterer, rows *vec.Batch) group.Chunk {
			return scatterer.ByHash(rows, pick(new(vec.Batch), rows, by).Cols)
		})
	}
	return s, rows
}

func (s *split) finish(ctx context.Context, rows *collector) error {
	if err := rows.empty(ctx, s.run.Workers); err != nil {
		return err
	}
	return s.spill(ctx)
}

// feedOf yields the rows of one partition, through reader's buffers.
func (s *split) feedOf(partition int, reader *backlogReader) feed {
	return feedOf(newTaskSource(1, func() task {
		return func(_ context.Context, _ int, emit func(*vec.Batch) error) error {
			return reader.read(s.backlog, partition, partition+1, emit)
		}
	}))
}

// A partitionOpener is one worker's way to open an operator on a partition.
type partitionOpener func(ctx context.Context, r *run, partition int) (feed, error)

// feedOfPartitions yields each partition as a morsel. Each is a run of its own on
// one worker, so that the memory it holds is given back.
func (r *run) feedOfPartitions(newOpener func() partitionOpener) feed {
	return feedOf(newTaskSource(group.Partitions, func() task {
		open := newOpener()
		return func(ctx context.Context, partition int, emit func(*vec.Batch) error) error {
			env := *r.Env
			env.Workers, env.Memory = 1, r.Memory.NewPart()
			defer env.Memory.Close()
			part := &run{Env: &env}
			defer part.close()
			f, err := open(ctx, part, partition)
			if err != nil {
				return err
			}
			err = part.drain(ctx, f, pusher(func(_ context.Context, _ int, batch *vec.Batch) error { return emit(batch) }))
			part.drained = err == nil
			return err
		}
	}))
}
