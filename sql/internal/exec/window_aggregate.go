package exec

import (
	"context"
	"math"

	"github.com/steledb/stele/internal/agg"
	"github.com/steledb/stele/internal/pages"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

// maxDirectOverlap is how many frames a row may be in, on average, before a
// tree of partial states is cheaper than adding it to each.
const maxDirectOverlap = 6

// aggregate returns an aggregate of each row's frame. Each distinct frame is a group.
func (w *window) aggregate(ctx context.Context, f rel.WindowFunc) (*vec.Vector, error) {
	frames, frameOf, err := w.frames(ctx, f.Frame)
	if err != nil {
		return nil, err
	}
	operands, err := f.Agg.Inputs()
	if err != nil {
		return nil, err
	}
	inputs := &vec.Batch{Rows: w.rows.Rows}
	for _, e := range operands {
		inputs.Cols = append(inputs.Cols, w.values(e))
	}
	total := int64(0)
	for _, f := range frames {
		total += int64(f.to - f.from)
	}
	values := byPrefixSums(f.Agg, inputs, frames)
	if values == nil {
		values = bySliding(f.Agg, inputs, frames)
	}
	switch {
	case values != nil:
	case f.Agg.Holistic() || f.Agg.NeedsDistinct() || total <= maxDirectOverlap*int64(inputs.Rows):
		values, err = w.byRows(ctx, f.Agg, inputs, frames)
	default:
		values, err = w.byTree(ctx, f.Agg, inputs, frames)
	}
	if err != nil {
		return nil, err
	}
	result := new(vec.Vector)
	if len(frames) == 1 {
		result.ResetConst(values.Value(0), len(frameOf))
	} else {
		result.Gather(values, frameOf)
	}
	return result, nil
}

// byPrefixSums answers COUNT, and SUM of integers too small to overflow, as a
// difference of running totals. For anything else it returns nil.
func byPrefixSums(call *agg.Call, inputs *vec.Batch, frames []frame) *vec.Vector {
	isSum := call.Func.Name == "sum" && isWords(inputs.Cols[0]) && agg.Reach(inputs.Cols[0]) <= math.MaxInt64
	if call.Distinct || !isSum && call.Func.Name != "count" {
		return nil
	}
	var nulls vec.Bitmap
	if len(inputs.Cols) > 0 {
		nulls = inputs.Cols[0].Nulls
	}
	running := func(fill func(values []int64)) []int64 {
		totals := pages.Borrow[int64](inputs.Rows + 1)
		totals[0] = 0
		fill(totals[1:])
		for row := range nulls.Ones() {
			totals[row+1] = 0
		}
		simd.PrefixSum(totals, 0)
		return totals
	}
	var counts, totals []int64
	if nulls != nil {
		counts = running(func(values []int64) { simd.Fill(values, 1) })
	}
	if isSum {
		totals = running(func(values []int64) { copy(values, inputs.Cols[0].Words) })
	}
	result := vec.New(call.Type)
	result.Grow(len(frames))
	for i, f := range frames {
		count := int64(f.to - f.from)
		if nulls != nil {
			count = counts[f.to] - counts[f.from]
		}
		if !isSum {
			result.Words[i] = count
		} else if result.Words[i] = totals[f.to] - totals[f.from]; count == 0 {
			result.SetNull(i)
		}
	}
	pages.Recycle(counts)
	pages.Recycle(totals)
	return result
}

// bySliding answers MIN and MAX of single words over frames that never move back.
// It queues the rows that no later one has beaten. For anything else it returns nil.
func bySliding(call *agg.Call, inputs *vec.Batch, frames []frame) *vec.Vector {
	name := call.Func.Name
	if name != "min" && name != "max" || !isWords(inputs.Cols[0]) {
		return nil
	}
	v, flip := inputs.Cols[0], int64(0)
	if name == "max" {
		flip = -1
	}
	var queue []int32
	var before frame
	best, head := make([]int32, len(frames)), 0
	for i, f := range frames {
		if f.from < before.from || f.to < before.to {
			return nil
		}
		for row := before.to; row < f.to; row++ {
			if v.IsNull(int(row)) {
				continue
			}
			for len(queue) > head && v.Words[queue[len(queue)-1]]^flip >= v.Words[row]^flip {
				queue = queue[:len(queue)-1]
			}
			queue = append(queue, row)
		}
		for head < len(queue) && queue[head] < f.from {
			head++
		}
		if before, best[i] = f, -1; head < len(queue) {
			best[i] = queue[head]
		}
	}
	return gatherOrNull(v, best)
}

// byRows adds each frame's rows to its group: the plain way, which serves every aggregate.
func (w *window) byRows(ctx context.Context, call *agg.Call, inputs *vec.Batch, frames []frame) (*vec.Vector, error) {
	d := w.newDealer(call, inputs, len(frames), false)
	defer d.lease.Release()
	for id, f := range frames {
		for row := f.from; row < f.to && d.err == nil; row++ {
			d.deal(ctx, row, id)
		}
	}
	return d.result(ctx)
}

// byTree climbs a binary tree of partial states, a level at a time. A frame
// takes at most two nodes of each level: those at its ends that have no sibling in it.
func (w *window) byTree(ctx context.Context, call *agg.Call, inputs *vec.Batch, frames []frame) (*vec.Vector, error) {
	level, err := w.treeLevel(ctx, call, inputs, false)
	d := w.newDealer(call, nil, len(frames), true)
	defer d.lease.Release()
	for err == nil {
		d.source = level
		open := false
		for id := 0; id < len(frames) && d.err == nil; id++ {
			f := &frames[id]
			if f.from < f.to && f.from%2 == 1 {
				d.deal(ctx, f.from, id)
				f.from++
			}
			if f.from < f.to && f.to%2 == 1 {
				f.to--
				d.deal(ctx, f.to, id)
			}
			f.from, f.to = f.from/2, f.to/2
			open = open || f.from < f.to
		}
		if d.flush(ctx); !open || d.err != nil {
			return d.result(ctx)
		}
		level, err = w.treeLevel(ctx, call, level, true)
	}
	return nil, err
}

// treeLevel returns a partial state for each input row, or for each pair of partial states.
func (w *window) treeLevel(ctx context.Context, call *agg.Call, below *vec.Batch, partial bool) (*vec.Batch, error) {
	shift := 0
	if partial {
		shift = 1
	}
	nodes := (below.Rows + shift) >> shift
	d := w.newDealer(call, below, nodes, partial)
	defer d.lease.Release()
	for row := 0; row < below.Rows && d.err == nil; row++ {
		d.deal(ctx, int32(row), row>>shift)
	}
	if d.flush(ctx); d.err != nil {
		return nil, d.err
	}
	return &vec.Batch{Cols: d.state.(agg.Mergeable).Partial(nodes), Rows: nodes}, nil
}
