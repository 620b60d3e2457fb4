package tablet

import (
	"cmp"
	"fmt"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/wire"
)

// A workspace is where columns are encoded and described. One Writer leaves it to the next.
type workspace struct {
	encoder encoder
	// keyFields and columnFields are parts of the footer.
	keyFields, columnFields wire.Writer
	columns                 []ColumnMeta
	first, last             []byte
}

func (s *Store) takeWorkspace(effort Effort) *workspace {
	w, _ := s.workspaces.Get().(*workspace)
	w.keyFields.Buf, w.columnFields.Buf, w.columns = w.keyFields.Buf[:0], w.columnFields.Buf[:0], w.columns[:0]
	w.encoder.effort, w.encoder.Buf = effort, w.encoder.Buf[:0]
	return w
}

func (s *Store) releaseWorkspace(w *workspace) {
	if cap(w.encoder.Buf)+cap(w.encoder.scratch)+cap(w.first)+cap(w.last) <= maxPooledBytes {
		s.workspaces.Put(w)
	}
}

// encodeColumn appends a column's blocks to the encoder's buffer, which afterBlock may empty.
func (w *workspace) encodeColumn(id expr.ColumnID, values *vec.Vector, order []int32, rows int, afterBlock func() error) error {
	e := &w.encoder
	e.beginColumn()
	defer e.endColumn()
	w.columnFields.Int(int64(id))
	values.Type.Encode(&w.columnFields)
	total, sketched := emptyStats(values.Type), e.effort != Quick && rows > 1
	if sketched {
		e.sketch = sketch{}
	}
	for from := 0; from < rows; from += BlockRows {
		start, to := len(e.Buf), min(from+BlockRows, rows)
		stats := e.writeBlock(values, order, from, to)
		if err := stats.check(to - from); err != nil {
			return fmt.Errorf("write column %d: %w", id, err)
		}
		if total.include(&stats); sketched && !stats.Min.Null {
			if sketched = e.effort == Compact || e.dictionary() != nil; sketched {
				e.sketch.addAll(cmp.Or(e.dictionary(), &e.block))
			}
		}
		w.describeBlock(&stats, e.Buf[start:])
		if err := afterBlock(); err != nil {
			return err
		}
	}
	w.columnFields.Count(len(e.symbols.tables))
	for _, table := range e.symbols.tables {
		e.scratch = table.Marshal(e.scratch[:0])
		w.columnFields.Bytes(e.scratch)
	}
	if e.effort != Quick {
		total.Distinct = total.mostDistinct(rows)
	}
	if sketched && total.Distinct > 1 {
		total.Distinct = min(total.Distinct, e.sketch.estimate())
	}
	w.columns = append(w.columns, ColumnMeta{id, values.Type, total})
	return nil
}

func (w *workspace) describeBlock(stats *Stats, stored []byte) {
	stats.encode(&w.columnFields)
	if w.columnFields.Count(len(stored)); len(stored) > 0 {
		w.columnFields.Uint32(wire.Checksum(stored))
	}
}
