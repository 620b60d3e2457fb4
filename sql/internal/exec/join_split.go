package exec

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

// splitKeys returns by how many of its keys the join's sides can be split, so
// that each probe row meets all the build rows that bear on it.
func (j *join) splitKeys() int {
	switch {
	case slices.ContainsFunc(j.probeKeys, func(key *expr.Expr) bool { return key.Volatility() == expr.Volatile }):
		return 0 // The probe's keys are worked out twice.
	case j.is(rel.In) && !j.needsWitnesses():
		return len(j.Keys) - 1
	}
	return j.hashed
}

// needsWitnesses reports whether the join is an IN with nothing to split by but its comparison.
func (j *join) needsWitnesses() bool { return j.is(rel.In) && j.residual == nil && len(j.Keys) == 1 }

// buildOrSplit indexes the rows of f as j's build side or, if there is no room for that, returns them on disk.
func (r *run) buildOrSplit(ctx context.Context, j *join, f feed, types []vec.Type) (*split, error) {
	by := j.build.keys[:j.splitKeys()]
	collected, onDisk, err := r.collectOrSplit(ctx, f, types, by)
	if err != nil || onDisk != nil {
		return onDisk, err
	}
	rows, err := r.concat(ctx, collected, types)
	if err != nil {
		return nil, err
	}
	memory := r.Memory.NewPart()
	if err := j.index(ctx, memory, rows); !errors.Is(err, fault.ErrLimit) || len(by) == 0 {
		return nil, err
	}
	memory.Close()
	*j.build = buildSide{keys: j.build.keys}
	defer r.Memory.Shrink(rows.MemorySize())
	return r.splitAll(ctx, feedOfBatches(rows), types, by)
}

// openSplitJoin splits the probe side as build is split, and joins each partition on its own.
func (r *run) openSplitJoin(ctx context.Context, j *join, build *split, h hints) (feed, error) {
	cols := j.Probe.Columns()
	exprs, by := rel.Exprs(cols), make([]int, j.splitKeys())
	for i := range by {
		by[i] = internExpr(&exprs, j.Keys[i].Probe)
	}
	f, err := r.openComputed(ctx, j.Probe, h.within(cols).blocking(), exprs)
	if err != nil {
		return feed{}, err
	}
	probe, err := r.splitAll(ctx, f, typesOf(exprs), by)
	if err != nil {
		return feed{}, err
	}
	witnesses, err := j.witnesses(ctx, build)
	f = r.feedOfParts(group.Partitions, func() partOpener {
		var buildReader, probeReader backlogReader
		return func(ctx context.Context, part *run, partition int) (feed, error) {
			f := build.feedOf(partition, &buildReader)
			f.parts = append(f.parts, feedOfBatches(witnesses).parts...)
			rows, err := part.materialize(ctx, f, build.types)
			if err != nil {
				return feed{}, err
			}
			fresh, _ := part.planJoin(j.Join)
			if err := fresh.index(ctx, part.Memory, rows); err != nil {
				return feed{}, err
			}
			return part.joinTo(ctx, fresh, func() (feed, error) {
				return probe.feedOf(partition, &probeReader).picking(rel.UpTo(len(cols))), nil
			})
		}
	})
	f.fanOut = math.MaxInt32 // A partition may have any number of probe rows.
	return f, err
}

// witnesses returns the build rows that every partition of an IN must see: one
// that shows that there are any, and one whose key is NULL if there is such a one.
func (j *join) witnesses(ctx context.Context, build *split) (*vec.Batch, error) {
	found := vec.NewBatch(build.types...)
	if !j.needsWitnesses() {
		return found, nil
	}
	var reader backlogReader
	var one vec.Batch
	err := reader.read(build.backlog, 0, group.Partitions, func(batch *vec.Batch) error {
		if found.Rows == 0 {
			one.Slice(batch, 0, 1)
			found.Append(&one)
		}
		if nulls := batch.Cols[j.build.keys[0]].Nulls; found.Rows == 1 && nulls.Any() {
			one.Gather(batch, nulls.Positions(nil)[:1])
			found.Append(&one)
		}
		return ctx.Err()
	})
	return found, err
}
