package mvcc

import (
	"math"

	"github.com/steledb/stele/index"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/tablet"
)

// A transaction prepares its pieces before it commits. If another has changed
// the tablet or the indexes since, the leader of the commit does that work
// again. Every writer waits for it, so it writes no file and does only so much
// for one transaction; a tablet past that is left without pieces, which is
// always right, until the background builds them.
const (
	reindexRows  = 1 << 17
	reindexBytes = 1 << 20
	// A tablet counts as at least this many rows.
	reindexMinRows = 128
)

// An allowance is what the leader has spent on the pieces of one transaction.
type allowance struct{ rows, bytes int64 }

// reindex returns what work makes of so many rows, or nil if it fails or is too much.
func (r *rebase) reindex(table schema.TableID, rows int, work func(*index.Keeper) (*tablet.Amendment, error)) *tablet.Amendment {
	cost := int64(max(rows, reindexMinRows))
	if r.spent.rows+cost > reindexRows || r.spent.bytes > reindexBytes {
		return nil
	}
	r.spent.rows += cost
	account := r.db.tablets.Memory().NewAccount()
	defer account.Close()
	keeper := &index.Keeper{Table: r.next.TableByID(table).Def, Store: r.db.tablets, Memory: account, InlineBelow: math.MaxInt, Hurried: true}
	a, err := func() (_ *tablet.Amendment, err error) {
		defer fault.Recover(&err)
		return work(keeper)
	}()
	if err != nil {
		r.db.logger.Warn("a tablet is left out of its aggregating indexes for now", "table", keeper.Table.Name, "error", err)
		return nil
	}
	for _, s := range a.Added {
		r.spent.bytes += s.Rows.Size
	}
	if r.spent.bytes > reindexBytes {
		return nil
	}
	return a
}

// amendmentFor returns what deleting rows makes of m's pieces.
func (r *rebase) amendmentFor(table schema.TableID, m *tablet.Meta, rows *tablet.DeleteLog) *tablet.Amendment {
	if rows.Len() < m.LiveRows() {
		if a := r.reindex(table, rows.Len(), func(k *index.Keeper) (*tablet.Amendment, error) { return k.Amend(r.ctx, m, rows) }); a != nil {
			return a
		}
	}
	return dropAll(m)
}

// emitDelete emits a delete of live rows of m.
func (r *rebase) emitDelete(c deleteRows, m *tablet.Meta) error {
	if len(m.Segments) == 0 {
		return r.emit(c)
	}
	return r.emit(amendedDelete{deleteRows: c, amendment: r.amendmentFor(c.at.table, m, c.rows)})
}

// withDeletes returns m, whose segments no record names yet, without rows.
func (r *rebase) withDeletes(table schema.TableID, m *tablet.Meta, rows *tablet.DeleteLog) (*tablet.Meta, error) {
	var lost []*tablet.Meta
	if len(m.Segments) > 0 && rows != nil {
		m, lost = m.Amend(r.amendmentFor(table, m, rows))
	}
	return m.WithDeletes(m.Deletes.Union(rows)), r.discard(lost)
}

func (r *rebase) discard(tablets []*tablet.Meta) error {
	if len(tablets) == 0 {
		return nil
	}
	var c discardFiles
	for _, m := range tablets {
		c.files = append(c.files, fileOf(m, 0))
	}
	return r.emit(c)
}

// complete gives tablets the pieces of the indexes that were created while they were written.
func (r *rebase) complete(table schema.TableID, tablets []*tablet.Meta) error {
	def := r.next.TableByID(table).Def
	if len(def.Indexes) == 0 {
		return nil
	}
	for _, added := range tablets {
		at := address{table, added.ID}
		m := r.next.tablet(at)
		if m == nil || !index.Lacks(def, m) {
			continue
		}
		a := r.reindex(table, m.Rows, func(k *index.Keeper) (*tablet.Amendment, error) {
			pieces, err := k.Missing(r.ctx, m)
			return &tablet.Amendment{Added: pieces}, err
		})
		if a == nil || a.Added == nil {
			continue
		}
		if err := r.emit(amendPieces{at: at, amendment: a}); err != nil {
			return err
		}
	}
	return nil
}
