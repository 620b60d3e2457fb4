package mvcc

import (
	"context"
	"fmt"
	"slices"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/wire"
	"github.com/steledb/stele/tablet"
)

// A rebase moves transactions, one after another, from their snapshots to the
// end of the log, and builds the record that holds those without a conflict.
type rebase struct {
	ctx    context.Context
	db     *DB
	next   edit
	record wire.Writer

	snapshot *Catalog // of the transaction in hand
	others   Catalog  // next, before that transaction
	spent    allowance
}

// add puts all of a transaction in the record, or none of it.
func (r *rebase) add(snapshot *Catalog, changes []change) error {
	saved, size := r.next, len(r.record.Buf)
	r.snapshot, r.others, r.spent = snapshot, r.next.Catalog, allowance{}
	for _, c := range changes {
		if err := c.rebase(r); err != nil {
			r.next, r.record.Buf = saved, r.record.Buf[:size]
			return err
		}
	}
	return nil
}

// emit applies c and records it. It applied to the snapshot, so if it fails
// here, as on a name that is taken, another transaction is the cause.
func (r *rebase) emit(c change) error {
	if err := c.apply(&r.next); err != nil {
		return conflictf("after another transaction, %w", err)
	}
	c.encode(&r.record)
	return nil
}

func conflictf(format string, args ...any) error {
	return fmt.Errorf("%w: %w; run the transaction again", fault.ErrConflict, fmt.Errorf(format, args...))
}

func (r *rebase) rowConflict(id schema.TableID) error {
	return conflictf("another transaction changed the same row of table %q", r.next.TableByID(id).Def.Name)
}

// checkDefinition is the rule for a change to a table's rows.
func (r *rebase) checkDefinition(id schema.TableID) error {
	switch then, now := r.snapshot.TableByID(id), r.others.TableByID(id); {
	case then == nil: // The transaction made it.
	case now == nil:
		return conflictf("another transaction dropped table %q", then.Def.Name)
	case now.defined != then.defined:
		return conflictf("another transaction altered table %q", then.Def.Name)
	}
	return nil
}

// emitIfUnchanged is the rule for dropping or redefining a table.
func (r *rebase) emitIfUnchanged(id schema.TableID, c change) error {
	if err := r.checkDefinition(id); err != nil {
		return err
	}
	if now := r.others.TableByID(id); now != nil && now.changed > r.snapshot.record {
		return conflictf("another transaction changed rows of table %q", now.Def.Name)
	}
	return r.emit(c)
}

// mergeOf returns the merge that took the tablet id, if an open snapshot is older than it.
func (r *rebase) mergeOf(id tablet.ID) *merge {
	for _, m := range r.next.merges {
		if slices.Contains(m.inputs, id) {
			return m
		}
	}
	return r.db.mergeOf(id)
}

// followMerge deletes rows whose tablet is gone from wherever they went. Rows
// that went nowhere were deleted by someone else.
func (r *rebase) followMerge(c deleteRows) error {
	m := r.mergeOf(c.at.tablet)
	if m == nil {
		return r.rowConflict(c.at.table)
	}
	moves, err := m.loadMoves(r.ctx, r.db.objects)
	if err != nil {
		return err
	}
	from := make([]*tablet.DeleteLog, len(m.inputs))
	from[slices.Index(m.inputs, c.at.tablet)] = c.rows
	to, moved, err := m.mapRows(moves, from)
	if err != nil {
		return fmt.Errorf("%w: the merge of tablet %s: %w", fault.ErrCorrupt, c.at.tablet, err)
	}
	if moved != c.rows.Len() {
		return r.rowConflict(c.at.table)
	}
	for i, rows := range to {
		if rows == nil {
			continue
		}
		if err := (deleteRows{address{c.at.table, m.outputs[i].ID}, rows}).rebase(r); err != nil {
			return err
		}
	}
	return nil
}
