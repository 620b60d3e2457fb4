package exec

import (
	"context"
	"fmt"
	"slices"

	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
	"github.com/steledb/stele/tablet"
)

// Deleted is the rows that a DELETE or an UPDATE takes out of a table.
type Deleted struct {
	Rows    int64
	Tablets []TabletRows
}

// TabletRows is the part of Deleted that lies in one tablet.
type TabletRows struct {
	ID tablet.ID
	// Whole says that no live row is left, and then Rows may be nil.
	Whole bool
	Rows  *tablet.DeleteLog
}

// Delete finds the rows that source, whose one column is a row id, names.
// A tablet whose bounds prove a plain filter is not read.
func Delete(ctx context.Context, env *Env, source rel.Node) (Deleted, error) {
	r := &run{Env: env}
	defer r.close()
	var deleted Deleted
	var h hints
	if scan := scanUnder(source); scan != nil {
		source, h.wholeTablet = scan, func(meta *tablet.Meta) {
			deleted.Rows += int64(meta.LiveRows())
			deleted.Tablets = append(deleted.Tablets, TabletRows{ID: meta.ID, Whole: true})
		}
	}
	rows := &rowIDSink{memory: r.Memory}
	if err := r.drainNode(ctx, source, h, rows); err != nil {
		return Deleted{}, err
	}
	rows.addTo(&deleted, r.addressed)
	return deleted, nil
}

// scanUnder returns the scan that yields just what node does, if there is one.
func scanUnder(node rel.Node) *rel.Scan {
	if project, ok := node.(*rel.Project); ok {
		node = project.Input
	}
	if scan, ok := node.(*rel.Scan); ok && len(scan.Output) == 1 {
		return scan
	}
	return nil
}

// Update is Delete for a source that has the new row after each row id, which
// goes to newRows.
func Update(ctx context.Context, env *Env, table *schema.Table, source rel.Node, newRows flow.Sink) (Deleted, error) {
	r := &run{Env: env}
	defer r.close()
	rows := &rowIDSink{memory: r.Memory, rest: newRows}
	if err := r.drainNode(ctx, source, hints{}, rows); err != nil {
		return Deleted{}, err
	}
	var deleted Deleted
	if named := rows.addTo(&deleted, r.addressed); named != deleted.Rows {
		return Deleted{}, fmt.Errorf("UPDATE matches a row of %q with more than one row of its FROM clause; make the match unique", table.Name)
	}
	return deleted, nil
}

// A rowIDSink keeps the first column of its batches, by tablet, and hands the others to rest.
type rowIDSink struct {
	memory  *mem.Account
	rest    flow.Sink
	writers roster[*rowIDWriter]
}

type rowIDWriter struct {
	memory *mem.Account
	rest   flow.Writer
	rows   [][]vec.Row // by tablet
	flat   vec.Vector
}

func (s *rowIDSink) NewWriter() (_ flow.Writer, err error) {
	w := s.writers.add(&rowIDWriter{memory: s.memory})
	if s.rest != nil {
		w.rest, err = s.rest.NewWriter()
	}
	return w, err
}

func (w *rowIDWriter) Push(ctx context.Context, morsel int, batch *vec.Batch) error {
	for _, id := range batch.Cols[0].Flat(&w.flat).Words {
		at := int(id >> rowIDBits)
		if at >= len(w.rows) {
			w.rows = vec.ExtendZero(w.rows, at+1)
		}
		w.rows[at] = append(w.rows[at], vec.Row(id))
	}
	if err := w.memory.Grow(4 * int64(batch.Rows)); err != nil || w.rest == nil {
		return err
	}
	return w.rest.Push(ctx, morsel, &vec.Batch{Cols: batch.Cols[1:], Rows: batch.Rows})
}

func (w *rowIDWriter) Finish(ctx context.Context) error {
	if w.rest == nil {
		return nil
	}
	return w.rest.Finish(ctx)
}

// addTo adds the distinct rows to deleted, and returns how many were named, repeats too.
func (s *rowIDSink) addTo(deleted *Deleted, tablets []*tablet.Meta) (named int64) {
	for at, meta := range tablets {
		var lists [][]vec.Row
		for _, w := range s.writers.all {
			if at < len(w.rows) {
				lists = append(lists, w.rows[at])
			}
		}
		if rows := slices.Concat(lists...); len(rows) > 0 {
			log := tablet.NewDeleteLog(rows)
			named += int64(len(rows))
			deleted.Rows += int64(log.Len())
			deleted.Tablets = append(deleted.Tablets, TabletRows{ID: meta.ID, Whole: log.Len() == meta.LiveRows(), Rows: log})
		}
	}
	return named
}
