package exec

import (
	"context"

	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/pages"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

// A buildSide is a join's build rows, grouped by key.
type buildSide struct {
	rows  *vec.Batch
	keys  []int // positions in rows
	table *group.Table
	// The rows of group g are members[starts[g]:starts[g+1]]. Both are nil if
	// keys are unique, and then row g is group g, or if the join needs no pairs.
	starts, members []int32
	longest         int
	// groupOf has each row's group, if keys repeat and the join needs no pairs.
	groupOf []int32

	// For an IN without a residual: the rows grouped by the keys before the
	// last, and the groups in which the last is ever NULL.
	candidates *group.Table
	withNull   vec.Bitmap
}

// needsPairs reports whether it matters which build rows a probe row matches,
// and not just whether it has a match.
func (j *join) needsPairs() bool { return j.yieldsPairs() || j.residual != nil }

// index groups the build rows.
func (j *join) index(ctx context.Context, memory *mem.Account, rows *vec.Batch) (err error) {
	b := j.build
	b.rows, b.longest = rows, 1
	var ids []int32
	if b.table, ids, err = groupRows(ctx, memory, pick(new(vec.Batch), rows, b.keys[:j.hashed])); err != nil {
		return err
	}
	switch {
	case b.table.Len() == rows.Rows:
	case j.needsPairs():
		b.listMembers(ids)
	default:
		b.groupOf = ids
	}
	if j.is(rel.In) && j.residual == nil {
		return b.groupCandidates(ctx, memory)
	}
	return nil
}

// groupRows returns a table of keys, and the group of each row.
func groupRows(ctx context.Context, memory *mem.Account, keys *vec.Batch) (*group.Table, []int32, error) {
	const bytesPerRow = 12 // the groups here, and the lists of members made from them
	lease := memory.Lease()
	if err := lease.Resize(int64(keys.Rows) * (bytesPerRow + group.BytesPerKey)); err != nil {
		return nil, nil, err
	}
	table, ids := group.NewTable(keys.Types()), pages.Make[int32](0, keys.Rows)
	table.Expect(keys.Cols, keys.Rows)
	err := emitAll(keys, new(vec.Batch), func(batch *vec.Batch) error {
		rows, err := table.Insert(batch.Cols, batch.Rows)
		if err == nil {
			err = lease.Resize(int64(keys.Rows)*bytesPerRow + table.MemorySize())
		}
		if err != nil {
			return err
		}
		ids = append(ids, rows.IDs()...)
		return ctx.Err()
	})
	return table, ids, err
}

func (b *buildSide) listMembers(ids []int32) {
	// starts[g+1] is first where group g begins, and moves to its end as it fills.
	starts := make([]int32, b.table.Len()+2)
	for _, id := range ids {
		starts[id+2]++
	}
	for g := 2; g < len(starts); g++ {
		b.longest = max(b.longest, int(starts[g]))
		starts[g] += starts[g-1]
	}
	b.members = make([]int32, len(ids))
	for row, id := range ids {
		b.members[starts[id+1]] = int32(row)
		starts[id+1]++
	}
	b.starts = starts
}

func (b *buildSide) groupCandidates(ctx context.Context, memory *mem.Account) error {
	last := len(b.keys) - 1
	table, ids, err := groupRows(ctx, memory, pick(new(vec.Batch), b.rows, b.keys[:last]))
	if err != nil {
		return err
	}
	b.candidates, b.withNull = table, vec.Bitmap{}.None(table.Len())
	for row := range b.rows.Cols[b.keys[last]].Nulls.Ones() {
		b.withNull.Set(int(ids[row]))
	}
	return nil
}
