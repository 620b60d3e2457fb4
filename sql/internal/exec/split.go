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

// collectOrSplit returns all of f in memory or, if there is no room for that,
// split by the columns at the given positions. Without any it cannot split.
func (r *run) collectOrSplit(ctx context.Context, f feed, types []vec.Type, by []int) (*collector, *split, error) {
	if len(by) == 0 {
		rows := newCollector(r.Memory)
		return rows, nil, r.drain(ctx, f, rows)
	}
	s, rows := r.newSplit(types, by)
	rows.patient = true
	if err := r.drain(ctx, f, rows); err != nil || !rows.overflowed.Load() {
		return rows, nil, err
	}
	return nil, s, s.finish(ctx, rows)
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
		return s.addAll(ctx, batches, types, byHashOf(by))
	}
	return s, rows
}

func byHashOf(positions []int) scattering {
	return func(s *group.Scatterer, rows *vec.Batch) group.Chunk {
		return s.ByHash(rows, pick(new(vec.Batch), rows, positions).Cols)
	}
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

// A partOpener is one worker's way to open an operator on a part of its input.
type partOpener func(ctx context.Context, r *run, part int) (feed, error)

// feedOfParts yields each of count parts as a morsel. Each is a run of its own on
// one worker, so that the memory it holds is given back.
func (r *run) feedOfParts(count int, newOpener func() partOpener) feed {
	return feedOf(newTaskSource(count, func() task {
		open := newOpener()
		return func(ctx context.Context, morsel int, emit func(*vec.Batch) error) error {
			env := *r.Env
			env.Workers, env.Memory = 1, r.Memory.NewPart()
			defer env.Memory.Close()
			part := &run{Env: &env}
			defer part.close()
			f, err := open(ctx, part, morsel)
			if err != nil {
				return err
			}
			err = part.drain(ctx, f, pusher(func(_ context.Context, _ int, batch *vec.Batch) error { return emit(batch) }))
			part.drained = err == nil
			return err
		}
	}))
}
