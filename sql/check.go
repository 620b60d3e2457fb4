package sql

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/steledb/stele/index"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/settings"
	"github.com/steledb/stele/mvcc"
	"github.com/steledb/stele/tablet"
)

// A Checkup is what Check read and what it found.
type Checkup struct {
	Tables, Tablets int
	Rows            int64
	// Damage has an error for each tablet that failed.
	Damage []error
}

// Check opens the database read-only, which verifies its log, and then reads
// every block of every tablet, verifying checksums, bounds and sort order,
// and compares each aggregating index with its table.
func Check(ctx context.Context, location string, values settings.Values) (checkup Checkup, err error) {
	values.ReadOnly, values.CacheSize = true, settings.NoCache
	e, err := Open(ctx, location, values)
	if err != nil {
		return checkup, err
	}
	defer func() { err = errors.Join(err, e.Close()) }()
	// A snapshot that clean-up cannot see may lose files, which is no damage.
	for err = fault.ErrConflict; errors.Is(err, fault.ErrConflict); {
		checkup, err = e.checkSnapshot(ctx)
	}
	return checkup, err
}

func (e *Engine) checkSnapshot(ctx context.Context) (checkup Checkup, err error) {
	txn, err := e.db.Begin(ctx)
	if err != nil {
		return checkup, err
	}
	defer txn.Rollback()
	for _, table := range txn.Catalog().AllTables() {
		damage, err := e.checkTable(ctx, table)
		if err != nil {
			return checkup, err
		}
		checkup.Damage = append(checkup.Damage, damage...)
		if table.Def.ID.IsArchive() {
			continue
		}
		checkup.Tables++
		checkup.Tablets += table.Tablets.Len()
		checkup.Rows += table.Tablets.Totals().LiveRows()
	}
	return checkup, nil
}

func (e *Engine) checkTable(ctx context.Context, table *mvcc.Table) (damage []error, err error) {
	metas := slices.Collect(table.Tablets.All())
	damage = make([]error, len(metas))
	err = flow.Workers(e.opened.Threads).Each(ctx, len(metas), func(ctx context.Context, _, i int) error {
		if err := e.checkTablet(ctx, table, metas[i]); errors.Is(err, fault.ErrConflict) {
			return err
		} else if err != nil {
			damage[i] = fmt.Errorf("table %s, tablet %s: %w", table.Def.Name, metas[i].ID, err)
		}
		return ctx.Err()
	})
	return slices.DeleteFunc(damage, func(err error) bool { return err == nil }), err
}

func (e *Engine) checkTablet(ctx context.Context, table *mvcc.Table, meta *tablet.Meta) error {
	reader, err := e.tablets.Open(ctx, meta)
	if err != nil {
		return err
	}
	if err := reader.Verify(ctx, table.Def.Key); err != nil {
		return err
	}
	keeper := index.Keeper{Table: table.Def, Store: e.tablets}
	return keeper.Verify(ctx, meta)
}
