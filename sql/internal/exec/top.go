package exec

import (
	"context"
	"math"

	"github.com/steledb/stele/index"
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/sorting"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

// suitsTop reports whether keeping the best rows beats sorting all, which can spill.
func (r *run) suitsTop(rows int64) bool {
	const maxRows, bytesPerRow = 1 << 24, 1024 // for each worker, with candidates and copies
	return rows <= min(maxRows, max(vec.BatchRows, r.Memory.Pool().Limit()/bytesPerRow/int64(r.Workers+1)))
}

// openTop yields the rows of a sort from offset up to end. It reads in waves,
// and after each tells the scan below what a row must now beat.
func (r *run) openTop(ctx context.Context, n *rel.Sort, offset, end int) (feed, error) {
	cols := n.Columns()
	bar := &threshold{order: n.Keys[0].Order}
	f, err := r.open(ctx, n.Input, hints{mayStop: true, top: topHint{n.Keys[0].Column, bar}})
	if err != nil {
		return feed{}, err
	}
	newLeaders := func() *leaders {
		return &leaders{order: orderingOf(n.Keys, cols), size: end, rows: vec.NewBatch(rel.Types(cols)...), lease: r.Memory.Lease()}
	}
	var workers roster[*leaders]
	best := newLeaders()
	pump := flow.NewPump(r.Workers, sinkFunc(func() (flow.Writer, error) {
		l := workers.add(newLeaders())
		l.rival = best
		return l, nil
	}), f.parts...)
	for more, quota := true, 1; more; quota = min(4*quota, math.MaxInt32) {
		if more, err = pump.Move(ctx, quota); err != nil {
			return feed{}, err
		}
		if err := best.absorb(ctx, workers.all); err != nil {
			return feed{}, err
		}
		bar.last, bar.wanted = best.lastKey(), best.wanted()
	}
	result := new(vec.Batch)
	result.Slice(best.rows, min(offset, best.rows.Rows), best.rows.Rows)
	return feedOfBatches(result), nil
}

// leaders holds the first size rows that it has seen, and candidates after them.
type leaders struct {
	order ordering
	size  int
	rows  *vec.Batch
	// full says that the first size rows are in order, so that a candidate
	// must beat the last of them, or until then rival's.
	full  bool
	rival *leaders

	lease   mem.Lease
	sorter  sorting.Sorter
	keep    vec.Bitmap
	reach   reacher
	scratch vec.Batch
	spare   *vec.Batch
}

func (l *leaders) Push(ctx context.Context, _ int, batch *vec.Batch) error {
	bar := l
	if !l.full {
		bar = l.rival
	}
	if bar.full {
		if l.mark(batch, bar); !l.keep.Any() {
			return nil
		}
		l.scratch.Filter(batch, l.keep)
		batch = &l.scratch
	}
	l.rows.Append(batch)
	if err := l.lease.Resize(2*l.rows.MemorySize() + int64(l.rows.Rows)*sorting.BytesPerRow); err != nil {
		return err
	}
	if l.rows.Rows < 2*l.size+vec.BatchRows/4 {
		return nil
	}
	return l.trim(ctx)
}

func (l *leaders) Finish(context.Context) error { return nil }

// mark sets keep to the rows of batch that come before the last of bar's leaders.
func (l *leaders) mark(batch *vec.Batch, bar *leaders) {
	first, last := l.order[0], bar.size-1
	l.keep = l.reach.mark(batch.Cols[first.position], bar.rows.Cols[first.position], last, first.Order)
	for row := range l.keep.Ones() {
		if l.order.compare(batch, row, bar.rows, last) >= 0 {
			l.keep.Clear(row)
		}
	}
}

// trim sorts the rows and drops all but the leaders.
func (l *leaders) trim(ctx context.Context) error {
	order, err := l.order.sort(ctx, &l.sorter, l.rows)
	if err != nil {
		return err
	}
	if l.spare == nil {
		l.spare = new(vec.Batch)
	}
	l.scratch.Gather(l.rows, order[:min(l.size, len(order))])
	l.spare.CopyFrom(&l.scratch)
	l.rows, l.spare, l.full = l.spare, l.rows, len(order) >= l.size
	return nil
}

// absorb moves the workers' rows into l.
func (l *leaders) absorb(ctx context.Context, workers []*leaders) error {
	before := l.rows.Rows
	for _, w := range workers {
		l.rows.Append(w.rows)
		w.rows.Clear()
		w.full = false
	}
	if l.rows.Rows == before {
		return nil
	}
	if err := l.lease.Resize(2 * l.rows.MemorySize()); err != nil {
		return err
	}
	return l.trim(ctx)
}

// lastKey returns the first key of the last leader, until l next changes, or nil if there are too few.
func (l *leaders) lastKey() *vec.Vector {
	if !l.full {
		return nil
	}
	last := new(vec.Vector)
	last.Slice(l.rows.Cols[l.order[0].position], l.size-1, l.size)
	return last
}

// wanted returns the values of the first key that a row may have and still
// become a leader, or nil for any.
func (l *leaders) wanted() *index.Set {
	first := l.order[0]
	if !l.full || !index.Orderable(l.rows.Cols[first.position].Type) {
		return nil
	}
	var set index.Set
	last, tiesCount := l.rows.Cols[first.position].Value(l.size-1), len(l.order) > 1
	switch {
	case last.Null && !first.NullsFirst:
		return nil
	case last.Null:
		set = set.WithNull(tiesCount)
	default:
		set = index.Beyond(last, first.Descending, tiesCount).WithNull(first.NullsFirst)
	}
	return &set
}
