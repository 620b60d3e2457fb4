package mvcc

import (
	"fmt"
	"sync/atomic"

	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/tablet"
)

// An edit is a catalog in the making, with what else the changes applied to it
// bring about. Assigning it saves it, and assigning it back undoes them.
type edit struct {
	Catalog
	retired []deadFile
	merges  []*merge
	touched []schema.TableID
	tabs    []uint64 // the ids of the charges that carry a process's tab
}

// editAfter starts the catalog that the record after c's makes.
func editAfter(c *Catalog) edit {
	e := edit{Catalog: *c}
	e.record++
	return e
}

// schemaVersions is shared by all catalogs, so that a transaction's own
// definitions never have the version of another's.
var schemaVersions atomic.Uint64

func (e *edit) claimName(name string, owner named) error {
	if e.lookup(name) != (named{}) {
		return fmt.Errorf("a table or view named %q already exists", name)
	}
	e.names = byName.With(e.names, schema.Fold(name), owner)
	e.schemaVersion = schemaVersions.Add(1)
	return nil
}

func (e *edit) freeName(name string) {
	e.names = byName.Without(e.names, schema.Fold(name))
	e.schemaVersion = schemaVersions.Add(1)
}

func (e *edit) touch(id schema.TableID) {
	if last := len(e.touched) - 1; last < 0 || e.touched[last] != id {
		e.touched = append(e.touched, id)
	}
}

// changeTable puts in the catalog what change makes of a copy of the table id.
func (e *edit) changeTable(id schema.TableID, change func(*Table) error) error {
	old := e.TableByID(id)
	if old == nil {
		return errNoTable(id)
	}
	t := *old
	if err := change(&t); err != nil {
		return err
	}
	e.tables = byTableID.With(e.tables, id, &t)
	e.touch(id)
	return nil
}

// changeTablet puts in the catalog, as a user's change, what change makes of a tablet.
func (e *edit) changeTablet(at address, change func(*tablet.Meta) (*tablet.Meta, error)) error {
	return e.changeTable(at.table, func(t *Table) error {
		m := t.Tablets.Get(at.tablet)
		if m == nil {
			return errNoTablet(at)
		}
		m, err := change(m)
		if err != nil {
			return err
		}
		t.changed = e.record
		e.put(t, m)
		return nil
	})
}

// put gives t the tablet m, or retires m if no row of it is left.
func (e *edit) put(t *Table, m *tablet.Meta) {
	if m.LiveRows() > 0 {
		t.Tablets = t.Tablets.With(e.withoutStrayPieces(t, m))
	} else {
		t.Tablets = t.Tablets.Without(m.ID)
		e.retire(m)
	}
}

func (e *edit) retire(metas ...*tablet.Meta) {
	for _, m := range metas {
		for owned := range m.Files() {
			e.retired = append(e.retired, fileOf(owned, e.record))
		}
	}
}

func errNoTable(id schema.TableID) error { return fmt.Errorf("no table has the id %d", id) }

func errNoTablet(at address) error {
	return fmt.Errorf("table %d has no tablet %s", at.table, at.tablet)
}
