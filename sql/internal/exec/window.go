package exec

import (
	"context"
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

// windowBytesPerRow covers one function's result, frames and working state.
const windowBytesPerRow = 64

// A window is its input's rows, sorted by partition and then by the window's order.
type window struct {
	run  *run
	rows *vec.Batch
	// exprs is what each column of rows holds.
	exprs []*expr.Expr
	order []rel.SortKey
	// partitions and peers have the first row of each, and then the number of rows.
	// Peers are rows of a partition that tie in the window's order.
	partitions, peers []int32
}

func (r *run) openWindow(ctx context.Context, n *rel.Window) (feed, error) {
	cols := n.Input.Columns()
	w := &window{run: r, exprs: rel.Exprs(cols), order: n.OrderBy}
	for _, f := range n.Funcs {
		operands, err := windowOperands(f)
		if err != nil {
			return feed{}, err
		}
		for _, e := range operands {
			internExpr(&w.exprs, e)
		}
	}
	var keys []rel.SortKey
	for _, id := range n.PartitionBy {
		keys = append(keys, rel.SortKey{Column: id})
	}
	if err := w.load(ctx, n.Input, orderingOf(append(keys, n.OrderBy...), cols), len(keys)); err != nil || w.rows.Rows == 0 {
		return feed{}, err
	}
	if err := r.Memory.Grow(int64(len(n.Funcs)) * int64(w.rows.Rows) * windowBytesPerRow); err != nil {
		return feed{}, err
	}
	results := make([]*vec.Vector, len(n.Funcs))
	err := r.workersFor(w.rows.Rows).Each(ctx, len(n.Funcs), func(ctx context.Context, _, i int) (err error) {
		results[i], err = w.compute(ctx, n.Funcs[i])
		return err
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

// load reads and sorts the input by keys, of which the first partitionKeys make partitions.
func (w *window) load(ctx context.Context, input rel.Node, keys ordering, partitionKeys int) error {
	f, err := w.run.openComputed(ctx, input, hints{}, w.exprs)
	if err != nil {
		return err
	}
	rows, order, err := w.run.sortAll(ctx, f, typesOf(w.exprs), keys)
	if err == nil {
		err = w.run.Memory.Grow(8 * int64(rows.Rows) * int64(len(rows.Cols)))
	}
	if w.rows = new(vec.Batch); err != nil || rows.Rows == 0 {
		return err
	}
	w.rows.Shape(len(rows.Cols))
	w.rows.Rows = rows.Rows
	err = w.run.workersFor(rows.Rows).Each(ctx, len(rows.Cols), func(_ context.Context, _, i int) error {
		w.rows.Cols[i].Gather(rows.Cols[i], order)
		return nil
	})
	if err != nil {
		return err
	}
	starts := vec.Bitmap{}.None(rows.Rows)
	starts.Set(0)
	w.partitions = w.markStarts(starts, keys[:partitionKeys])
	w.peers = w.markStarts(starts, keys[partitionKeys:])
	return nil
}

// markStarts adds to starts the rows that differ from the one before in any of
// keys, and returns all of starts and then the number of rows.
func (w *window) markStarts(starts vec.Bitmap, keys ordering) []int32 {
	n := w.rows.Rows
	changes := vec.Bitmap{}.Sized(n)
	for _, key := range keys {
		v := w.rows.Cols[key.position]
		simd.Changes(changes, v.Words)
		if isWords(v) && v.Dict == nil && v.Nulls == nil {
			starts.Or(changes)
			continue
		}
		wordsTell := v.Hi == nil && v.Nulls == nil // then equal words are equal values
		for row := 1; row < n; row++ {
			if !starts.Get(row) && (!wordsTell || changes.Get(row)) && vec.CompareRows(v, row-1, v, row) != 0 {
				starts.Set(row)
			}
		}
	}
	return append(starts.Positions(nil), int32(n))
}

// values returns an operand's value in each row.
func (w *window) values(e *expr.Expr) *vec.Vector {
	return w.rows.Cols[slices.IndexFunc(w.exprs, e.Equal)]
}

// A place is a row with the partition and the peers that it is among.
type place struct {
	row        int
	start, end int // of the partition
	// peer is its place in window.peers; firstPeer and endPeer those of the partition's ends.
	peer, firstPeer, endPeer int
}

// places yields each row's place.
func (w *window) places(yield func(*place) bool) {
	var at place
	for i := range len(w.partitions) - 1 {
		at.start, at.end, at.firstPeer = int(w.partitions[i]), int(w.partitions[i+1]), at.endPeer
		for int(w.peers[at.endPeer]) < at.end {
			at.endPeer++
		}
		for at.peer = at.firstPeer; at.peer < at.endPeer; at.peer++ {
			for at.row = int(w.peers[at.peer]); at.row < int(w.peers[at.peer+1]); at.row++ {
				if !yield(&at) {
					return
				}
			}
		}
	}
}
