package exec

import (
	"cmp"
	"context"
	"iter"
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/sorting"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

// A window is its input's rows, sorted by partition and then by the window's order.
type window struct {
	run    *run
	sorter *sorting.Sorter
	rows   *vec.Batch
	// exprs is what each column of rows holds.
	exprs []*expr.Expr
	order []rel.SortKey
	// partitions and peers have the first row of each, and then the number of rows.
	// Peers are rows of a partition that tie in the window's order.
	partitions, peers []int32
}

func (r *run) openWindow(ctx context.Context, n *rel.Window, h hints) (feed, error) {
	cols := n.Input.Columns()
	exprs := rel.Exprs(cols)
	for _, f := range n.Funcs {
		operands, err := windowOperands(f)
		if err != nil {
			return feed{}, err
		}
		for _, e := range operands {
			if !e.IsConst() {
				internExpr(&exprs, e)
			}
		}
	}
	var by []int
	for _, id := range n.PartitionBy {
		by = append(by, positionOf(cols, id))
	}
	var below hints
	ranks, limited := r.lastWantedRank(n, h.conds)
	if limited {
		below.bestFirst = &n.OrderBy[0]
	}
	f, err := r.openComputed(ctx, n.Input, below, exprs)
	if err != nil {
		return feed{}, err
	}
	types := typesOf(exprs)
	if limited {
		f = r.sieved(f, types, by, orderingOf(n.OrderBy, cols)[0], ranks)
	}
	rows, onDisk, err := r.collectOrSplit(ctx, f, types, by)
	switch {
	case err != nil:
		return feed{}, err
	case onDisk != nil:
		return r.windowOnDisk(n, exprs, onDisk), nil
	case len(by) > 0 && rows.count() >= dealtRows:
		return r.windowInBuckets(ctx, n, exprs, rows, by)
	}
	all, err := r.concat(ctx, rows, types)
	if err != nil {
		return feed{}, err
	}
	return r.windowOver(ctx, n, exprs, all, new(sorting.Sorter))
}

func (r *run) windowOnDisk(n *rel.Window, exprs []*expr.Expr, onDisk *split) feed {
	return r.feedOfParts(group.Partitions, func() partOpener {
		var reader backlogReader
		return func(ctx context.Context, part *run, partition int) (feed, error) {
			rows, err := part.materialize(ctx, onDisk.feedOf(partition, &reader), onDisk.types)
			if err != nil {
				return feed{}, err
			}
			return part.windowOver(ctx, n, exprs, rows, new(sorting.Sorter))
		}
	})
}

// windowInBuckets deals whole partitions into buckets, on which workers can run side by side and within their caches.
func (r *run) windowInBuckets(ctx context.Context, n *rel.Window, exprs []*expr.Expr, rows *collector, by []int) (feed, error) {
	types, count := typesOf(exprs), bucketsFor(rows.count(), bucketRows)
	chunks, err := r.deal(ctx, rows, types, func() scattering { return byHashOf(by) })
	if err != nil {
		return feed{}, err
	}
	return r.feedOfBuckets(chunks, types, count, func() bucketOpener {
		sorter := new(sorting.Sorter)
		return func(ctx context.Context, part *run, rows *vec.Batch) (feed, error) {
			return part.windowOver(ctx, n, exprs, rows, sorter)
		}
	}), nil
}

// windowOver yields n's rows for some whole partitions of its input, whose columns are exprs.
func (r *run) windowOver(ctx context.Context, n *rel.Window, exprs []*expr.Expr, rows *vec.Batch, sorter *sorting.Sorter) (feed, error) {
	if rows.Rows == 0 {
		return feed{}, nil
	}
	cols := n.Input.Columns()
	var keys []rel.SortKey
	for _, id := range n.PartitionBy {
		keys = append(keys, rel.SortKey{Column: id})
	}
	w := &window{run: r, sorter: sorter, rows: rows, exprs: exprs, order: n.OrderBy}
	if err := w.arrange(ctx, orderingOf(append(keys, n.OrderBy...), cols), len(keys)); err != nil {
		return feed{}, err
	}
	results := make([]*vec.Vector, len(n.Funcs))
	err := r.workersFor(w.rows.Rows).Each(ctx, len(n.Funcs), func(ctx context.Context, _, i int) (err error) {
		lease := r.Memory.Lease()
		if err := lease.Resize(workingBytes(n.Funcs[i]) * int64(w.rows.Rows)); err != nil {
			return err
		}
		if results[i], err = w.compute(ctx, n.Funcs[i]); err != nil || ctx.Err() != nil {
			return cmp.Or(err, ctx.Err())
		}
		return lease.Resize(results[i].MemorySize())
	})
	if err != nil {
		return feed{}, err
	}
	return feedOfBatches(&vec.Batch{Cols: slices.Concat(w.rows.Cols[:len(cols)], results), Rows: w.rows.Rows}), nil
}

// windowOperands returns the values that f needs of each row.
func windowOperands(f rel.WindowFunc) (operands []*expr.Expr, err error) {
	if operands = slices.Clone(f.Args); f.Agg != nil {
		operands, err = f.Agg.Inputs()
	}
	if f.Frame.Key != nil {
		operands = append(operands, f.Frame.Key, f.Frame.Start.Offset, f.Frame.End.Offset)
	}
	return slices.DeleteFunc(operands, func(e *expr.Expr) bool { return e == nil }), err
}

// arrange sorts the rows by keys, of which the first partitionKeys make partitions.
func (w *window) arrange(ctx context.Context, keys ordering, partitionKeys int) error {
	if err := w.sort(ctx, keys); err != nil {
		return err
	}
	starts := vec.Bitmap{}.None(w.rows.Rows)
	starts.Set(0)
	w.partitions = w.markStarts(ctx, starts, keys[:partitionKeys])
	w.peers = w.markStarts(ctx, starts, keys[partitionKeys:])
	return cmp.Or(ctx.Err(), w.run.Memory.Grow(4*int64(len(w.partitions)+len(w.peers))))
}

// sort replaces each column by a sorted one of the same size, so only the work of sorting needs more memory.
func (w *window) sort(ctx context.Context, keys ordering) error {
	if len(keys) == 0 {
		return nil
	}
	lease := w.run.Memory.Lease()
	defer lease.Release()
	// The sorter's words are free again by the time that columns are copied.
	workers := w.run.workersFor(w.rows.Rows)
	copies := 4 + 8*min(int(workers), len(w.rows.Cols))
	if err := lease.Resize(int64(w.rows.Rows) * int64(max(sorting.BytesPerRow, copies))); err != nil {
		return err
	}
	order, err := keys.sort(ctx, w.sorter, w.rows)
	if w.sorter = nil; err != nil || slices.IsSorted(order) {
		return err
	}
	return workers.Each(ctx, len(w.rows.Cols), func(_ context.Context, _, i int) error {
		sorted := new(vec.Vector)
		sorted.Borrow(len(order))
		sorted.Gather(w.rows.Cols[i], order)
		w.run.onSuccess(sorted.Recycle)
		w.rows.Cols[i] = sorted
		return nil
	})
}

// markStarts adds to starts the rows that differ from the one before in any of
// keys, and returns all of starts and then the number of rows.
func (w *window) markStarts(ctx context.Context, starts vec.Bitmap, keys ordering) []int32 {
	n := w.rows.Rows
	changes := vec.Bitmap{}.Sized(n)
	for _, key := range keys {
		v := w.rows.Cols[key.position]
		simd.Changes(changes, v.Words)
		if isWords(v) && v.Dict == nil && v.Nulls == nil {
			starts.Or(changes)
			continue
		}
		if v.Hi != nil || v.Nulls != nil { // Otherwise equal words are equal values.
			changes = changes.All(n)
		}
		changes.AndNot(starts)
		for row := range changes.Ones() {
			if stopsAt(ctx, row) {
				break
			}
			if vec.CompareRows(v, row-1, v, row) != 0 {
				starts.Set(row)
			}
		}
	}
	return append(starts.Positions(nil), int32(n))
}

// operand returns an operand's value in each row, in any form.
func (w *window) operand(e *expr.Expr) *vec.Vector {
	if e.IsConst() {
		v := new(vec.Vector)
		v.ResetConst(e.Value, w.rows.Rows)
		return v
	}
	return w.rows.Cols[slices.IndexFunc(w.exprs, e.Equal)]
}

// values is operand in the flat form, unless it is text.
func (w *window) values(e *expr.Expr) *vec.Vector {
	if e.Type.IsBytes() && !e.IsConst() {
		return w.operand(e)
	}
	return w.operand(e).Flat(new(vec.Vector))
}

// A place is a row with the partition and the peers that it is among.
type place struct {
	row        int
	start, end int // of the partition
	// peer is its place in window.peers; firstPeer and endPeer those of the partition's ends.
	peer, firstPeer, endPeer int
}

// eachPartition yields the place of each partition's first row, unless ctx is cancelled first.
func (w *window) eachPartition(ctx context.Context) iter.Seq[*place] {
	return func(yield func(*place) bool) {
		var at place
		for i := range len(w.partitions) - 1 {
			at.start, at.end, at.firstPeer = int(w.partitions[i]), int(w.partitions[i+1]), at.endPeer
			endPeer := at.endPeer
			for int(w.peers[endPeer]) < at.end {
				endPeer++
			}
			if at.row, at.peer, at.endPeer = at.start, at.firstPeer, endPeer; stopsAt(ctx, i) || !yield(&at) {
				return
			}
		}
	}
}

// eachPeerGroup is eachPartition for the first of each group of peers, and also yields the row after their last.
func (w *window) eachPeerGroup(ctx context.Context) iter.Seq2[*place, int] {
	return func(yield func(*place, int) bool) {
		for at := range w.eachPartition(ctx) {
			for peer := at.firstPeer; peer < at.endPeer; peer++ {
				if at.row, at.peer = int(w.peers[peer]), peer; stopsAt(ctx, peer) || !yield(at, int(w.peers[peer+1])) {
					return
				}
			}
		}
	}
}

// stopsAt looks at ctx once in a batch of rows, and reports whether it was cancelled.
func stopsAt(ctx context.Context, row int) bool { return row%vec.BatchRows == 0 && ctx.Err() != nil }
