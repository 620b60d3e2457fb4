package mvcc

import (
	"fmt"
	"slices"

	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/wire"
)

type createTable struct{ def *schema.Table }

func (c createTable) apply(e *edit) error {
	if c.def.ID == 0 || e.TableByID(c.def.ID) != nil {
		return fmt.Errorf("the table id %d is not free", c.def.ID)
	}
	e.tables = byTableID.With(e.tables, c.def.ID, &Table{Def: c.def, defined: e.record})
	if c.def.ID.IsArchive() {
		e.schemaVersion = schemaVersions.Add(1)
		return nil
	}
	return e.claimName(c.def.Name, named{table: c.def.ID})
}

func (c createTable) rebase(r *rebase) error { return r.emit(c) }

func (c createTable) encode(w *wire.Writer) {
	w.Byte(kindCreateTable)
	c.def.Encode(w)
}

type alterTable struct{ def *schema.Table }

func (c alterTable) apply(e *edit) error {
	return e.changeTable(c.def.ID, func(t *Table) error {
		e.freeName(t.Def.Name)
		t.Def, t.defined = c.def, e.record
		return e.claimName(c.def.Name, named{table: c.def.ID})
	})
}

func (c alterTable) rebase(r *rebase) error {
	then, now := r.snapshot.TableByID(c.def.ID), r.others.TableByID(c.def.ID)
	if then != nil && now != nil && !slices.EqualFunc(then.Def.Indexes, now.Def.Indexes, func(a, b *schema.Index) bool { return a.ID == b.ID }) {
		return conflictf("another transaction changed the aggregating indexes of table %q", now.Def.Name)
	}
	return r.emitIfUnchanged(c.def.ID, c)
}

func (c alterTable) encode(w *wire.Writer) {
	w.Byte(kindAlterTable)
	c.def.Encode(w)
}

type dropTable struct{ id schema.TableID }

func (c dropTable) apply(e *edit) error {
	t := e.TableByID(c.id)
	if t == nil {
		return errNoTable(c.id)
	}
	for m := range t.Tablets.All() {
		e.retire(m)
	}
	e.tables = byTableID.Without(e.tables, c.id)
	e.freeName(t.Def.Name)
	e.touch(c.id)
	return nil
}

func (c dropTable) rebase(r *rebase) error { return r.emitIfUnchanged(c.id, c) }

func (c dropTable) encode(w *wire.Writer) {
	w.Byte(kindDropTable)
	w.Uint(uint64(c.id))
}

type createView struct{ view *schema.View }

func (c createView) apply(e *edit) error {
	return e.claimName(c.view.Name, named{view: c.view, defined: e.record})
}

func (c createView) rebase(r *rebase) error { return r.emit(c) }

func (c createView) encode(w *wire.Writer) {
	w.Byte(kindCreateView)
	c.view.Encode(w)
}

type dropView struct{ name string }

func (c dropView) apply(e *edit) error {
	if e.View(c.name) == nil {
		return fmt.Errorf("view %q does not exist", c.name)
	}
	e.freeName(c.name)
	return nil
}

func (c dropView) rebase(r *rebase) error {
	if r.others.lookup(c.name).defined > r.snapshot.record {
		return conflictf("another transaction redefined view %q", c.name)
	}
	return r.emit(c)
}

func (c dropView) encode(w *wire.Writer) {
	w.Byte(kindDropView)
	w.Text(c.name)
}
