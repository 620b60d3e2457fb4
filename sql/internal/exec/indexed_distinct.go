package exec

import (
	"context"
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/tablet"
)

// An index stores each group's distinct values in order, so COUNT DISTINCT can
// merge rising runs of them, where hashing would miss the caches for each value.
const (
	// minRisingRun is the least mean length of a run for which that pays.
	minRisingRun = 8
	// A value is held once as it was read, and twice more while it is merged.
	risingValueBytes = 3*8 + 48/minRisingRun
	risingChunk      = 2 * tablet.BlockRows
)

// countsByMerging returns the memory that a read's distinct values take if it is
// to count them by merging, and else 0.
func (c *indexChoice) countsByMerging(read int, a *aggregation, d *distinctCalls) int64 {
	r := c.fit.Reads[read]
	value := r.Exprs[len(r.Exprs)-1]
	if c.rest != nil || r.Part == 0 || len(d.calls) > 1 || a.calls[d.calls[0]].Func.Name != "count" || value.Op != expr.OpColumn || !value.Type.IsOrdinal() {
		return 0
	}
	sortedBy := r.Scan.Table.Key
	values := c.scans[read].storedRows()
	if r.Scan.Sources[positionOf(r.Scan.Cols, value.Column)] != sortedBy[len(sortedBy)-1] || values < minRisingRun*c.scans[0].storedRows() {
		return 0
	}
	if size := values * risingValueBytes; size <= a.run.Memory.Pool().Spare()/4 {
		return size
	}
	return 0
}

func (s *scan) storedRows() (rows int64) {
	for _, b := range s.blocks {
		rows += int64(b.tablet.reader.BlockRows(b.number))
	}
	return rows
}

// countRising returns the keys and the number of distinct values of each group
// in f, which has keys and then values. Any order of rows gives the right counts.
func (a *aggregation) countRising(ctx context.Context, f feed) (feed, error) {
	var writers roster[*risingWriter]
	err := a.run.drain(ctx, f, sinkFunc(func() (flow.Writer, error) {
		return pusher(writers.add(&risingWriter{groups: group.NewTable(a.keyTypes)}).push), nil
	}))
	if err != nil {
		return feed{}, err
	}
	all, values := group.NewTable(a.keyTypes), 0
	var runs [][][]int64 // by group
	for _, w := range writers.all {
		if w.groups.Len() == 0 {
			continue
		}
		rows, err := all.Insert(w.groups.Keys(), w.groups.Len())
		if err != nil {
			return feed{}, err
		}
		runs = vec.ExtendZero(runs, rows.Groups)
		for _, run := range w.runs {
			id := rows.IDs()[run.group]
			runs[id], values = append(runs[id], run.values), values+len(run.values)
		}
	}
	counts := &vec.Vector{Type: vec.BigIntType, Words: make([]int64, len(runs))}
	workers := a.run.workersFor(values)
	unions := make([]union, max(workers, 1))
	err = workers.Each(ctx, len(runs), func(ctx context.Context, worker, id int) error {
		counts.Words[id] = unions[worker].size(ctx, runs[id])
		return nil
	})
	return feedOfBatches(&vec.Batch{Cols: append(all.Keys(), counts), Rows: len(runs)}), err
}

// A risingRun is values of one group, each above the last.
type risingRun struct {
	group  int32
	values []int64
}

// A risingWriter is one worker's runs, which lie one after another in chunks.
type risingWriter struct {
	groups *group.Table
	runs   []risingRun
	chunk  []int64
	flat   vec.Vector
}

func (w *risingWriter) push(_ context.Context, _ int, batch *vec.Batch) error {
	keys := len(batch.Cols) - 1
	rows, err := w.groups.Insert(batch.Cols[:keys], batch.Rows)
	if err != nil {
		return err
	}
	if cap(w.chunk)-len(w.chunk) < batch.Rows {
		w.chunk = make([]int64, 0, max(batch.Rows, min(2*cap(w.chunk), risingChunk)))
	}
	values, ids := batch.Cols[keys].Flat(&w.flat), rows.IDs()
	words := values.Words[:len(ids)]
	for from, to := 0, 1; from < len(words); from, to = to, to+1 {
		if values.IsNull(from) {
			continue
		}
		for to < len(words) && ids[to] == ids[from] && words[to] > words[to-1] && (values.Nulls == nil || !values.Nulls.Get(to)) {
			to++
		}
		w.add(ids[from], words[from:to])
	}
	return nil
}

func (w *risingWriter) add(id int32, rising []int64) {
	start := len(w.chunk)
	if last := len(w.runs) - 1; start > 0 && w.runs[last].group == id && w.chunk[start-1] < rising[0] {
		start, w.runs = start-len(w.runs[last].values), w.runs[:last]
	}
	w.chunk = append(w.chunk, rising...)
	w.runs = append(w.runs, risingRun{id, w.chunk[start:]})
}

// A union has the two buffers between which runs are merged, in pairs.
type union struct{ buffers [2][]int64 }

// size returns how many different values runs have, unless ctx ends. It overwrites the list.
func (u *union) size(ctx context.Context, runs [][]int64) int64 {
	total := 0
	for _, run := range runs {
		total += len(run)
	}
	for pass := 0; len(runs) > 1 && ctx.Err() == nil; pass ^= 1 {
		u.buffers[pass] = slices.Grow(u.buffers[pass][:0], total)
		free := u.buffers[pass][:total]
		total = 0
		for i := 0; i < len(runs); i += 2 {
			var next []int64
			if i+1 < len(runs) {
				next = runs[i+1]
			}
			n := mergeRising(free[total:], runs[i], next)
			runs[i/2], total = free[total:total+n], total+n
		}
		runs = runs[:(len(runs)+1)/2]
	}
	return int64(total)
}

// mergeRising writes the values of a and b to dst, in order and once each, and
// returns how many. Its branches are written so that they compile to moves.
func mergeRising(dst, a, b []int64) (n int) {
	i, j := 0, 0
	for ; i < len(a) && j < len(b); n++ {
		x, y := a[i], b[j]
		dst[n] = min(x, y)
		var takeA, takeB int
		if x <= y {
			takeA = 1
		}
		if y <= x {
			takeB = 1
		}
		i, j = i+takeA, j+takeB
	}
	n += copy(dst[n:], a[i:])
	return n + copy(dst[n:], b[j:])
}
