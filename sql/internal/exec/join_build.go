package exec

import (
	"cmp"
	"context"
	"slices"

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
	index *group.Index
	// The rows of group g are members[starts[g]:starts[g+1]]. If keys are unique
	// starts is nil, and members is too if row g is group g or the join needs no pairs.
	starts, members []int32
	longest         int
	band            band
	// groupOf has each row's group, if the join needs no pairs and that is not the row's own number.
	groupOf []int32

	// For an IN without a residual: the rows grouped by the keys before the
	// last, and the groups in which the last is ever NULL.
	candidates *group.Index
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
	if b.index, ids, err = groupRows(ctx, memory, pick(new(vec.Batch), rows, b.keys[:j.hashed])); err != nil {
		return err
	}
	if rows.Rows > 1 && rows.Rows <= vec.BatchRows/4 {
		b.rows = withTextCoded(rows)
	}
	switch {
	case b.index.Len() == rows.Rows && slices.IsSorted(ids):
	case j.needsPairs():
		b.listMembers(ids)
		if err := j.arrangeBand(ctx, memory, ids); err != nil {
			return err
		}
	default:
		b.groupOf, ids = ids, nil
	}
	pages.Recycle(ids)
	if j.is(rel.In) && j.residual == nil {
		return b.groupCandidates(ctx, memory)
	}
	return nil
}

// release gives b's memory to others.
func (b *buildSide) release() {
	b.rows.Recycle()
	b.index.Release()
	b.starts, b.members, b.groupOf = pages.Release(b.starts), pages.Release(b.members), pages.Release(b.groupOf)
}

// withTextCoded makes each flat text column its own dictionary, so that the
// operators above work on a small table's texts once rather than for each pair.
func withTextCoded(rows *vec.Batch) *vec.Batch {
	coded := &vec.Batch{Cols: slices.Clone(rows.Cols), Rows: rows.Rows}
	for i, v := range rows.Cols {
		if v.Type.IsBytes() && v.IsFlat() {
			entries := new(vec.Vector)
			entries.Alias(v) // v drops out of the rows, so it is never recycled.
			entries.Nulls = nil
			coded.Cols[i] = &vec.Vector{Type: v.Type, Dict: entries, Nulls: v.Nulls, Words: make([]int64, rows.Rows)}
			for row := range rows.Rows {
				coded.Cols[i].Words[row] = int64(row)
			}
		}
	}
	return coded
}

// groupRows returns an index of keys, and the group of each row.
func groupRows(ctx context.Context, memory *mem.Account, keys *vec.Batch) (*group.Index, []int32, error) {
	const bytesPerRow = 12 // the groups here, and the lists of members made from them
	lease := memory.Lease()
	return group.NewIndex(keys, func(size int64) error { return cmp.Or(ctx.Err(), lease.Resize(int64(keys.Rows)*bytesPerRow+size)) })
}

func (b *buildSide) listMembers(ids []int32) {
	b.members = pages.Borrow[int32](len(ids))
	if b.index.Len() == len(ids) {
		for row, id := range ids {
			b.members[id] = int32(row)
		}
		return
	}
	// starts[g+1] is first where group g begins, and moves to its end as it fills.
	starts := pages.BorrowZeros[int32](b.index.Len() + 2)
	for _, id := range ids {
		starts[id+2]++
	}
	for g := 2; g < len(starts); g++ {
		b.longest = max(b.longest, int(starts[g]))
		starts[g] += starts[g-1]
	}
	for row, id := range ids {
		b.members[starts[id+1]] = int32(row)
		starts[id+1]++
	}
	b.starts = starts
}

func (b *buildSide) groupCandidates(ctx context.Context, memory *mem.Account) error {
	last := len(b.keys) - 1
	index, ids, err := groupRows(ctx, memory, pick(new(vec.Batch), b.rows, b.keys[:last]))
	if err != nil {
		return err
	}
	b.candidates, b.withNull = index, vec.Bitmap{}.None(index.Len())
	for row := range b.rows.Cols[b.keys[last]].Nulls.Ones() {
		b.withNull.Set(int(ids[row]))
	}
	return nil
}
