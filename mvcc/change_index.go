package mvcc

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/wire"
	"github.com/steledb/stele/tablet"
)

// Index returns the aggregating index called name, in any letter case, and its table, or nil.
func (c *Catalog) Index(name string) (*schema.Table, *schema.Index) {
	name = schema.Fold(name)
	for t := range c.tables.Values() {
		for _, x := range t.Def.Indexes {
			if schema.Fold(x.Name) == name {
				return t.Def, x
			}
		}
	}
	return nil, nil
}

// CreateIndex adds an aggregating index that has no pieces yet, and returns a
// copy of def that has its ID. It conflicts with no change to the table's rows.
func (tx *Txn) CreateIndex(table schema.TableID, def *schema.Index) (*schema.Index, error) {
	created := *def
	created.ID = rand.Uint64()
	return &created, tx.make(createIndex{table, &created})
}

// DropIndex removes an aggregating index. It conflicts with no change to the table's rows.
func (tx *Txn) DropIndex(table schema.TableID, id uint64) error { return tx.make(dropIndex{table, id}) }

// AddPieces gives a tablet, as the transaction's Catalog has it, pieces that it
// lacks. Their files become the transaction's. It conflicts with nothing.
func (tx *Txn) AddPieces(table schema.TableID, m *tablet.Meta, pieces []tablet.Segment) error {
	if len(pieces) == 0 {
		return tx.writable()
	}
	return tx.adopt(tablet.TabletsOf(pieces), func() error {
		return tx.make(amendPieces{address{table, m.ID}, &tablet.Amendment{Added: pieces}, m})
	})
}

// CompleteIndexes has the commit index the small tablets that others have given
// the table by then. The large ones are left to the background.
func (tx *Txn) CompleteIndexes(table schema.TableID) error { return tx.make(completeIndexes{table}) }

// DeleteAmending is DeleteRows for live rows of a tablet with pieces, which a
// amends; DeleteRows would leave the transaction without them until it commits.
// The files that a adds become the transaction's.
func (tx *Txn) DeleteAmending(table schema.TableID, m *tablet.Meta, rows *tablet.DeleteLog, a *tablet.Amendment) error {
	return tx.adopt(tablet.TabletsOf(a.Added), func() error {
		return tx.make(amendedDelete{deleteRows{address{table, m.ID}, rows}, a, m})
	})
}

// redefine gives t other indexes. Unlike ALTER TABLE, that is no obstacle to writers.
func (e *edit) redefine(t *Table, indexes []*schema.Index) {
	def := *t.Def
	def.Indexes = indexes
	t.Def, e.schemaVersion = &def, schemaVersions.Add(1)
}

// withoutStrayPieces returns m without the pieces of indexes that t no longer has.
func (e *edit) withoutStrayPieces(t *Table, m *tablet.Meta) *tablet.Meta {
	var stray tablet.Amendment
	for _, s := range m.Segments {
		if t.Def.Index(s.Index) == nil {
			stray.Dropped = append(stray.Dropped, s.Rows.ID)
		}
	}
	if stray.Dropped == nil {
		return m
	}
	return e.amend(m, &stray)
}

func (e *edit) amend(m *tablet.Meta, a *tablet.Amendment) *tablet.Meta {
	m, lost := m.Amend(a)
	e.retire(lost...)
	return m
}

// dropAll returns the amendment that leaves m no piece.
func dropAll(m *tablet.Meta) *tablet.Amendment {
	a := new(tablet.Amendment)
	for _, s := range m.Segments {
		a.Dropped = append(a.Dropped, s.Rows.ID)
	}
	return a
}

type createIndex struct {
	table schema.TableID
	def   *schema.Index
}

func (c createIndex) apply(e *edit) error {
	if _, taken := e.Index(c.def.Name); taken != nil {
		return fmt.Errorf("an aggregating index named %q already exists", c.def.Name)
	}
	return e.changeTable(c.table, func(t *Table) error {
		e.redefine(t, append(slices.Clip(t.Def.Indexes), c.def))
		return nil
	})
}

func (c createIndex) rebase(r *rebase) error {
	if err := r.checkDefinition(c.table); err != nil {
		return err
	}
	return r.emit(c)
}

func (c createIndex) encode(w *wire.Writer) {
	w.Byte(kindCreateIndex)
	w.Uint(uint64(c.table))
	c.def.Encode(w)
}

type dropIndex struct {
	table schema.TableID
	id    uint64
}

func (c dropIndex) apply(e *edit) error {
	return e.changeTable(c.table, func(t *Table) error {
		if t.Def.Index(c.id) == nil {
			return fmt.Errorf("table %q no longer has the aggregating index", t.Def.Name)
		}
		e.redefine(t, slices.DeleteFunc(slices.Clone(t.Def.Indexes), func(x *schema.Index) bool { return x.ID == c.id }))
		for m := range t.Tablets.All() {
			if m.HasPiece(c.id) {
				e.put(t, m)
			}
		}
		return nil
	})
}

func (c dropIndex) rebase(r *rebase) error { return r.emit(c) }

func (c dropIndex) encode(w *wire.Writer) {
	w.Byte(kindDropIndex)
	w.Uint(uint64(c.table))
	w.Uint(c.id)
}

// amendPieces gives a tablet pieces, and changes none of its rows.
type amendPieces struct {
	at        address
	amendment *tablet.Amendment
	seen      *tablet.Meta // what they describe; not stored
}

func (c amendPieces) apply(e *edit) error {
	return e.changeTable(c.at.table, func(t *Table) error {
		m := t.Tablets.Get(c.at.tablet)
		if m == nil {
			return errNoTablet(c.at)
		}
		e.put(t, e.amend(m, c.amendment))
		return nil
	})
}

// rebase takes out of the pieces the rows that were deleted while they were built.
func (c amendPieces) rebase(r *rebase) error {
	now := r.next.tablet(c.at)
	var wanted, spare []tablet.Segment
	for _, s := range c.amendment.Added {
		if now == nil || now.HasPiece(s.Index) {
			spare = append(spare, s)
		} else {
			wanted = append(wanted, s)
		}
	}
	if err := r.discard(tablet.TabletsOf(spare)); err != nil || wanted == nil {
		return err
	}
	current, err := r.withDeletes(c.at.table, c.seen.WithSegments(wanted), now.Deletes.Difference(c.seen.Deletes))
	if err != nil {
		return err
	}
	return r.emit(amendPieces{at: c.at, amendment: &tablet.Amendment{Added: current.Segments}})
}

func (c amendPieces) encode(w *wire.Writer) {
	w.Byte(kindAmendPieces)
	c.at.encode(w)
	c.amendment.Encode(w)
}

// An amendedDelete deletes rows, and takes them out of their tablet's pieces.
type amendedDelete struct {
	deleteRows
	amendment *tablet.Amendment
	seen      *tablet.Meta // what the amendment was made for; not stored
}

func (c amendedDelete) apply(e *edit) error {
	return e.changeTablet(c.at, func(m *tablet.Meta) (*tablet.Meta, error) {
		return e.amend(m, c.amendment).WithDeletes(m.Deletes.Union(c.rows)), checkRows(m, c.rows)
	})
}

func (c amendedDelete) rebase(r *rebase) error {
	if err := r.checkDefinition(c.at.table); err != nil {
		return err
	}
	// Delete logs only grow, so those of the same length are the same.
	same := func(a, b tablet.Segment) bool {
		return a.Rows.ID == b.Rows.ID && a.Rows.LiveRows() == b.Rows.LiveRows()
	}
	if m := r.next.tablet(c.at); m != nil && m.LiveRows() == c.seen.LiveRows() && slices.EqualFunc(m.Segments, c.seen.Segments, same) {
		return r.emit(c)
	}
	if err := r.discard(tablet.TabletsOf(c.amendment.Added)); err != nil {
		return err
	}
	return c.deleteRows.rebase(r)
}

func (c amendedDelete) encode(w *wire.Writer) {
	w.Byte(kindAmendedDelete)
	c.at.encode(w)
	c.rows.Encode(w)
	c.amendment.Encode(w)
}

// completeIndexes is not stored itself: a record has the pieces that it comes to.
type completeIndexes struct{ table schema.TableID }

func (completeIndexes) apply(*edit) error { return nil }

func (completeIndexes) encode(*wire.Writer) {}

func (c completeIndexes) rebase(r *rebase) error {
	if t := r.next.TableByID(c.table); t != nil {
		return r.complete(c.table, slices.Collect(t.Tablets.All()))
	}
	return nil
}

// discardFiles retires segments that a transaction wrote and, at its commit, turned out not to need.
type discardFiles struct{ files []deadFile }

func (c discardFiles) apply(e *edit) error {
	for _, f := range c.files {
		f.record = e.record
		e.retired = append(e.retired, f)
	}
	return nil
}

func (c discardFiles) rebase(r *rebase) error { return r.emit(c) }

func (c discardFiles) encode(w *wire.Writer) {
	w.Byte(kindDiscardFiles)
	wire.WriteList(w, c.files, deadFile.encode)
}
