package ingest

import (
	"context"
	"errors"
	"slices"

	"github.com/steledb/stele/compaction"
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/tablet"
)

// parallelRows is the fewest rows that are worth a goroutine.
const parallelRows = 4096

// fitsOneTablet reports whether the buffers together make at most one tablet,
// and if so takes the memory to join them.
func (l *Load) fitsOneTablet() bool {
	var rows int
	var metered, memory int64
	for _, w := range l.writers {
		rows, memory = rows+w.rows, memory+w.usedSize()
		for i := range l.config.Table.Columns {
			metered += w.columns[i].Values().MeteredSize()
		}
	}
	if rows > tablet.MaxRows || rows > 1 && metered > compaction.MaxTabletBytes {
		return false
	}
	return len(l.writers) < 2 || l.writers[0].lease.Resize(l.writers[0].memorySize()+memory) == nil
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
	tablets := make([]*tablet.Meta, len(sorted.parts))
	err = workers.Each(ctx, len(tablets), func(ctx context.Context, _, i int) (err error) {
		tablets[i], err = l.writePart(ctx, &sorted, sorted.parts[i])
		return err
	})
	if err != nil {
		tablets = slices.DeleteFunc(tablets, func(t *tablet.Meta) bool { return t == nil })
		return nil, errors.Join(err, l.config.Tablets.Remove(ctx, tablets...))
	}
	return tablets, nil
}

func (l *Load) writePart(ctx context.Context, sorted *sortedRows, p part) (*tablet.Meta, error) {
	inlineBelow := compaction.InlineBelow(l.config.InlineBelow, len(sorted.parts))
	w := l.config.Tablets.NewWriter(tablet.Layout{Rows: p.to - p.from, Partition: p.partition, Effort: tablet.Compact, InlineBelow: inlineBelow})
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
