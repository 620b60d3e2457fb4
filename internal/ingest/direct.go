package ingest

import (
	"context"
	"errors"
	"slices"

	"github.com/steledb/stele/compaction"
	"github.com/steledb/stele/index"
	"github.com/steledb/stele/internal/commitlog"
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/sorting"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/tablet"
)

// parallelRows is the fewest rows that are worth a goroutine.
const parallelRows = 4096

// A tablet of a stream with at most streamRows is soon merged away, so it is
// encoded lightly, and up to streamInline it rides in the commit record, whose
// one sync it shares with other writers.
const (
	streamRows   = 4 * tablet.BlockRows
	streamInline = 128 << 10
)

// fitsOneTablet reports whether the buffers together make at most one tablet,
// and if so takes the memory to join them.
func (l *Load) fitsOneTablet() bool {
	var rows int
	var memory int64
	for _, w := range l.writers {
		rows, memory = rows+w.rows, memory+w.usedSize()
	}
	if rows > tablet.MaxRows || rows > 1 && l.meteredAbove(compaction.SureToFit(l.config.Table, rows)) {
		return false
	}
	return len(l.writers) < 2 || l.writers[0].lease.Resize(l.writers[0].memorySize()+memory) == nil
}

// meteredAbove reports whether the metered size of the buffers passes limit.
func (l *Load) meteredAbove(limit int64) bool {
	sum := func(size func(*sorting.Column) int64) (total int64) {
		for _, w := range l.writers {
			for i := range l.config.Table.Columns {
				total += size(&w.columns[i])
			}
		}
		return total
	}
	// A value is two words at most, or else no longer than what its column holds besides a word for each row.
	atMost := func(c *sorting.Column) int64 { return int64(c.Len()) * int64(16+c.UsedSize()-8*c.Len()) }
	return sum(atMost) > limit && sum(func(c *sorting.Column) int64 { return c.Values().MeteredSize() }) > limit
}

// writeDirectly makes one tablet of each partition's rows.
func (l *Load) writeDirectly(ctx context.Context) ([]*tablet.Meta, error) {
	if len(l.writers) == 0 {
		return nil, nil
	}
	all := l.writers[0].buffer
	for _, w := range l.writers[1:] {
		all.join(w.buffer)
		w.release()
		l.joined = true
	}
	l.writers = l.writers[:1]
	sorted, err := all.sort(ctx, l.config.Table, l.joined)
	if err != nil {
		return nil, err
	}
	// Twice the workers, since half of a small tablet's time is its sync.
	workers := min(2*l.config.Workers, flow.Workers(all.rows/parallelRows))
	tablets, tasks := make([]*tablet.Meta, len(sorted.parts)), len(sorted.parts)
	var pieces [][]tablet.Segment
	if len(l.config.Table.Indexes) > 0 {
		pieces, tasks = make([][]tablet.Segment, tasks), 2*tasks
	}
	err = workers.Each(ctx, tasks, func(ctx context.Context, _, task int) (err error) {
		if i := task % len(tablets); task == i {
			tablets[i], err = l.writePart(ctx, &sorted, sorted.parts[i])
		} else {
			pieces[i], err = l.indexPart(ctx, &sorted, sorted.parts[i])
		}
		return err
	})
	if err != nil {
		tablets = slices.DeleteFunc(tablets, func(t *tablet.Meta) bool { return t == nil })
		tablets = append(tablets, tablet.TabletsOf(slices.Concat(pieces...))...)
		return nil, errors.Join(err, l.config.Tablets.Remove(ctx, tablets...))
	}
	for i, segments := range pieces {
		tablets[i] = tablets[i].WithSegments(segments)
	}
	return tablets, nil
}

// indexPart returns a part's pieces of the table's aggregating indexes.
func (l *Load) indexPart(ctx context.Context, sorted *sortedRows, p part) ([]tablet.Segment, error) {
	keeper := index.Keeper{
		Table: l.config.Table, Store: l.config.Tablets, Memory: l.config.Memory,
		InlineBelow: commitlog.InlineBelow(l.config.InlineBelow, len(sorted.parts)),
	}
	var chosen []int32
	if len(sorted.parts) > 1 {
		chosen = sorted.order[p.from:p.to]
	}
	return keeper.Pieces(ctx, &vec.Batch{Cols: sorted.columns, Rows: sorted.columns[0].Len()}, chosen, new(sorting.Sorter))
}

func (l *Load) writePart(ctx context.Context, sorted *sortedRows, p part) (*tablet.Meta, error) {
	layout := tablet.Layout{Rows: p.to - p.from, Partition: p.partition, InlineBelow: commitlog.InlineBelow(l.config.InlineBelow, len(sorted.parts))}
	if l.config.Stream && layout.Rows <= streamRows {
		layout.Effort, layout.InlineBelow = tablet.Light, streamInline
	}
	w := l.config.Tablets.NewWriter(layout)
	defer w.Abort()
	order := sorted.order
	if order != nil {
		order = order[p.from:p.to]
	}
	w.SetKeys(sorted.keys, order)
	if err := sorted.writeColumns(ctx, w, l.config.Table, order); err != nil {
		return nil, err
	}
	return w.Finish(ctx)
}
