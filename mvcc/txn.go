package mvcc

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/tablet"
)

// A Txn is a snapshot and the changes made to it. It is for one goroutine at
// a time. A method that fails changes nothing.
type Txn struct {
	db       *DB
	id       uint64
	time     time.Time
	snapshot *Catalog
	catalog  *Catalog
	changes  []change
	files    []deadFile // those to remove unless it commits
	priority *priority
	ended    bool
	// committing is files once Commit has begun. background commits can wait.
	committing []deadFile
	background bool
}

var errEnded = errors.New("the transaction has already ended")

// ID returns a number that rises with each transaction of this process.
func (tx *Txn) ID() uint64 { return tx.id }

// Time returns when the transaction began.
func (tx *Txn) Time() time.Time { return tx.time }

// Catalog returns the snapshot with the transaction's changes so far.
func (tx *Txn) Catalog() *Catalog { return tx.catalog }

// writable returns why the transaction can make no change, or nil.
func (tx *Txn) writable() error {
	if tx.ended {
		return errEnded
	}
	return tx.db.writable()
}

func (tx *Txn) make(c change) error {
	if err := tx.writable(); err != nil {
		return err
	}
	e := edit{Catalog: *tx.catalog}
	if err := c.apply(&e); err != nil {
		return err
	}
	tx.catalog, tx.changes = &e.Catalog, append(tx.changes, c)
	return nil
}

// CreateTable adds an empty table, and returns a copy of def that has its ID.
func (tx *Txn) CreateTable(def *schema.Table) (*schema.Table, error) {
	created := *def
	// Random, so that processes need not agree on the next.
	created.ID = schema.TableID(rand.Uint64()>>1 | 1)
	if err := tx.make(createTable{&created}); err != nil {
		return nil, err
	}
	return &created, nil
}

// AlterTable makes def the definition of the table with its ID. The primary
// index, the partition key and the type of each column id must stay as they are.
func (tx *Txn) AlterTable(def *schema.Table) error { return tx.make(alterTable{def}) }

// DropTable removes a table and its rows.
func (tx *Txn) DropTable(id schema.TableID) error { return tx.make(dropTable{id}) }

// CreateView adds a view.
func (tx *Txn) CreateView(v *schema.View) error { return tx.make(createView{v}) }

// DropView removes a view.
func (tx *Txn) DropView(name string) error { return tx.make(dropView{name}) }

// AddTablets inserts durable tablets. From this call on, even if it fails,
// their files are the transaction's to remove.
func (tx *Txn) AddTablets(table schema.TableID, metas ...*tablet.Meta) error {
	if len(metas) == 0 {
		return tx.writable()
	}
	return tx.adopt(metas, func() error { return tx.make(addTablets{table, slices.Clone(metas)}) })
}

// adopt takes over new tablets' files, and removes them at once if use fails.
func (tx *Txn) adopt(metas []*tablet.Meta, use func() error) error {
	before := tx.Savepoint()
	for _, m := range metas {
		for owned := range m.Files() {
			tx.files = append(tx.files, fileOf(owned, 0))
		}
	}
	err := use()
	if err != nil {
		tx.discardFiles(before.files)
	}
	return err
}

// DeleteRows deletes rows of a tablet. One that loses all its rows is dropped.
func (tx *Txn) DeleteRows(table schema.TableID, id tablet.ID, rows *tablet.DeleteLog) error {
	at := address{table, id}
	if m := tx.catalog.tablet(at); m != nil && m.Deletes.Intersects(rows) {
		rows = rows.Difference(m.Deletes)
	}
	if rows == nil {
		return tx.writable()
	}
	return tx.make(deleteRows{at, rows})
}

// DropTablet deletes every row of a tablet that the transaction sees.
func (tx *Txn) DropTablet(table schema.TableID, id tablet.ID) error {
	at := address{table, id}
	return tx.make(dropTablet{at, tx.catalog.tablet(at)})
}

// ReplaceTablets records a merge: outputs hold the live rows of inputs, which
// are as the transaction's Catalog has them, and moves says which went where.
// The files of outputs become the transaction's, as with AddTablets.
//
// A merge conflicts with no user's transaction. Its Commit fails with
// fault.ErrConflict only if another merge took an input or the table is gone.
func (tx *Txn) ReplaceTablets(table schema.TableID, inputs, outputs []*tablet.Meta, moves *Moves) error {
	return tx.adopt(outputs, func() error {
		c := &merge{table: table, outputs: slices.Clone(outputs), read: slices.Clone(inputs)}
		live, merged := 0, 0
		for _, m := range inputs {
			if now := tx.catalog.tablet(address{table, m.ID}); now == nil || now.LiveRows() != m.LiveRows() {
				return conflictf("tablet %s changed before its merge began", m.ID)
			}
			c.inputs, live = append(c.inputs, m.ID), live+m.LiveRows()
		}
		for _, m := range outputs {
			merged += m.Rows
		}
		if moves == nil {
			moves = new(Moves)
		}
		if merged != live || moves.Rows() != live {
			return fmt.Errorf("%w: a merge of %d live rows wrote %d and mapped %d", fault.ErrInternal, live, merged, moves.Rows())
		}
		if c.moves = moves.stored(); len(c.moves) >= InlineBelow {
			c.movesFile = tx.db.tablets.NewID()
			tx.files = append(tx.files, deadFile{id: c.movesFile, kind: movesFile})
		}
		return tx.make(c)
	})
}

// A Savepoint is a moment in a transaction.
type Savepoint struct {
	catalog        *Catalog
	changes, files int
}

// Savepoint returns the present moment.
func (tx *Txn) Savepoint() Savepoint { return Savepoint{tx.catalog, len(tx.changes), len(tx.files)} }

// RollbackTo undoes the changes since s, which makes later savepoints void.
func (tx *Txn) RollbackTo(s Savepoint) {
	if !tx.ended {
		tx.catalog, tx.changes = s.catalog, tx.changes[:s.changes]
		tx.discardFiles(s.files)
	}
}

func (tx *Txn) discardFiles(keep int) {
	tx.db.discard(tx.files[keep:])
	tx.files = tx.files[:keep]
}

// Commit makes the changes durable and then visible, and ends the transaction
// whatever the outcome. After any error but fault.ErrCommitUnknown it has left nothing.
func (tx *Txn) Commit(ctx context.Context) error {
	if tx.ended {
		return errEnded
	}
	defer tx.Rollback()
	if len(tx.changes) == 0 {
		return nil
	}
	// Files first: a record must never name one that a crash could lose.
	for _, c := range tx.changes {
		if m, ok := c.(*merge); ok && m.hasFile() {
			if err := m.saveMoves(ctx, tx.db.objects); err != nil {
				return fmt.Errorf("write a merge's row map: %w", err)
			}
		}
	}
	files := tx.files
	tx.files, tx.committing = nil, files // A record may name them from here on.
	err := tx.db.commitWithTab(ctx, tx)
	if err != nil && !errors.Is(err, fault.ErrCommitUnknown) {
		tx.files = files
	}
	return err
}

// Rollback ends the transaction and removes its files. After Commit it does nothing.
func (tx *Txn) Rollback() {
	if tx.ended {
		return
	}
	tx.ended = true
	tx.priority.end()
	tx.discardFiles(0)
	tx.db.unpin(tx.snapshot)
}

// onlyMerges reports whether the transaction can make no user's fail. Charges cannot either.
func (tx *Txn) onlyMerges() bool {
	return !slices.ContainsFunc(tx.changes, func(c change) bool {
		_, merges := c.(*merge)
		_, charges := c.(*charge)
		return !merges && !charges
	})
}
