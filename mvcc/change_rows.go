package mvcc

import (
	"fmt"

	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/wire"
	"github.com/steledb/stele/tablet"
)

// An address names a tablet in a catalog.
type address struct {
	table  schema.TableID
	tablet tablet.ID
}

func (c *Catalog) tablet(at address) *tablet.Meta {
	if t := c.TableByID(at.table); t != nil {
		return t.Tablets.Get(at.tablet)
	}
	return nil
}

func (at address) encode(w *wire.Writer) {
	w.Uint(uint64(at.table))
	encodeID(at.tablet, w)
}

func decodeAddress(r *wire.Reader) address { return address{schema.TableID(r.Uint()), decodeID(r)} }

func encodeID(id tablet.ID, w *wire.Writer) { w.Raw(id[:]) }

func decodeID(r *wire.Reader) (id tablet.ID) {
	copy(id[:], r.Raw(len(id)))
	return id
}

func checkRows(m *tablet.Meta, rows *tablet.DeleteLog) error {
	if rows.CountRange(0, m.Rows) != rows.Len() {
		return fmt.Errorf("a delete names a row past the %d of tablet %s", m.Rows, m.ID)
	}
	return nil
}

// add gives t a tablet that is new.
func (e *edit) add(t *Table, m *tablet.Meta) error {
	if t.Tablets.Get(m.ID) != nil {
		return fmt.Errorf("table %q already has tablet %s", t.Def.Name, m.ID)
	}
	e.put(t, m)
	return checkRows(m, m.Deletes)
}

type addTablets struct {
	table schema.TableID
	metas []*tablet.Meta
}

func (c addTablets) apply(e *edit) error {
	return e.changeTable(c.table, func(t *Table) error {
		t.changed = e.record
		for _, m := range c.metas {
			if err := e.add(t, m); err != nil {
				return err
			}
		}
		return nil
	})
}

func (c addTablets) rebase(r *rebase) error {
	if err := r.checkDefinition(c.table); err != nil {
		return err
	}
	if err := r.emit(c); err != nil {
		return err
	}
	return r.complete(c.table, c.metas)
}

func (c addTablets) encode(w *wire.Writer) {
	w.Byte(kindAddTablets)
	w.Uint(uint64(c.table))
	wire.WriteList(w, c.metas, (*tablet.Meta).Encode)
}

// deleteRows holds only the rows that it deletes, not the whole delete log,
// so a record is as small as its change.
type deleteRows struct {
	at   address
	rows *tablet.DeleteLog
}

func (c deleteRows) apply(e *edit) error {
	return e.changeTablet(c.at, func(m *tablet.Meta) (*tablet.Meta, error) {
		if len(m.Segments) > 0 {
			m = e.amend(m, dropAll(m)) // They would still count the rows.
		}
		return m.WithDeletes(m.Deletes.Union(c.rows)), checkRows(m, c.rows)
	})
}

func (c deleteRows) rebase(r *rebase) error {
	if err := r.checkDefinition(c.at.table); err != nil {
		return err
	}
	m := r.next.tablet(c.at)
	switch {
	case m == nil:
		return r.followMerge(c)
	case m.Deletes.Intersects(c.rows):
		return r.rowConflict(c.at.table)
	}
	return r.emitDelete(c, m)
}

func (c deleteRows) encode(w *wire.Writer) {
	w.Byte(kindDeleteRows)
	c.at.encode(w)
	c.rows.Encode(w)
}

type dropTablet struct {
	at   address
	seen *tablet.Meta // as the transaction had it; not stored
}

func (c dropTablet) apply(e *edit) error {
	return e.changeTablet(c.at, func(m *tablet.Meta) (*tablet.Meta, error) { return m.WithDeletes(m.AllRows()), nil })
}

func (c dropTablet) rebase(r *rebase) error {
	if err := r.checkDefinition(c.at.table); err != nil {
		return err
	}
	// Delete logs only grow, so one of the same length is the same.
	if m := r.next.tablet(c.at); m != nil && m.LiveRows() == c.seen.LiveRows() {
		return r.emit(c)
	}
	return deleteRows{c.at, c.seen.AllRows().Difference(c.seen.Deletes)}.rebase(r)
}

func (c dropTablet) encode(w *wire.Writer) {
	w.Byte(kindDropTablet)
	c.at.encode(w)
}
