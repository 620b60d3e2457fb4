package exec

import (
	"context"
	"math"
	"slices"

	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

func (r *run) openUnroll(ctx context.Context, n *rel.Unroll, h hints) (feed, error) {
	cols := n.Input.Columns()
	f, err := r.openComputed(ctx, n.Input, hints{mayStop: h.mayStop}, append(rel.Exprs(cols), n.Start, n.Stop, n.Step))
	if err != nil {
		return feed{}, err
	}
	f.fanOut = math.Inf(1)
	return f.through(func() step { return (&unroller{values: vec.New(n.Col.Type), width: len(cols)}).unroll }), nil
}

// An unroller takes batches of width columns and then a start, a stop and a step.
type unroller struct {
	width    int
	rows     []int32
	words    []int64
	values   *vec.Vector
	repeated vec.Batch
}

func (u *unroller) unroll(ctx context.Context, in *vec.Batch, emit func(*vec.Batch) error) error {
	u.rows, u.words = u.rows[:0], u.words[:0]
	for row := range in.Rows {
		start, stop, step := in.Cols[u.width].Value(row), in.Cols[u.width+1].Value(row), in.Cols[u.width+2].Value(row)
		if start.Null || stop.Null || step.Null {
			continue
		}
		err := eachInSeries(start.Word, stop.Word, step, func(value int64) error {
			if u.rows, u.words = append(u.rows, int32(row)), append(u.words, value); len(u.rows) < vec.BatchRows {
				return nil
			}
			return u.flush(ctx, in, emit)
		})
		if err != nil {
			return err
		}
	}
	return u.flush(ctx, in, emit)
}

func (u *unroller) flush(ctx context.Context, in *vec.Batch, emit func(*vec.Batch) error) error {
	if len(u.rows) == 0 || ctx.Err() != nil {
		return ctx.Err()
	}
	u.repeated.Gather(&vec.Batch{Cols: in.Cols[:u.width], Rows: in.Rows}, u.rows)
	u.values.Reset(u.values.Type, len(u.words))
	copy(u.values.Words, u.words)
	u.rows, u.words = u.rows[:0], u.words[:0]
	return emit(&vec.Batch{Cols: append(slices.Clip(u.repeated.Cols), u.values), Rows: u.values.Len()})
}
