package compaction

import (
	"context"
	"errors"
	"slices"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/meter"
	"github.com/steledb/stele/mvcc"
	"github.com/steledb/stele/tablet"
)

// VacuumOptions are the choices of one VACUUM.
type VacuumOptions struct {
	// Purge also removes every file that still holds a deleted value.
	Purge   bool
	Workers flow.Workers
	Meter   *meter.Meter
}

// A Report is what a VACUUM did to a table.
type Report struct {
	TabletsBefore, TabletsAfter             int
	FragmentationBefore, FragmentationAfter float64
	// BytesFreed is how much smaller the new tablets are than those they replace,
	// whose files go as soon as no snapshot needs them.
	BytesFreed int64
}

// Vacuum rewrites the tablets of a table that have deleted rows or dropped
// columns, overlap, or are small. It leaves what is written meanwhile to the
// background. The caller must have no transaction open.
func (m *Merger) Vacuum(ctx context.Context, table schema.TableID, options VacuumOptions) (Report, error) {
	defer m.wakeAll()
	v := vacuum{Merger: m, VacuumOptions: options, table: table}
	err := v.pass(ctx)
	// Another process merged one of the tablets, or the table was dropped: look again.
	for errors.Is(err, fault.ErrConflict) {
		err = v.pass(ctx)
	}
	if err == nil {
		err = v.backfillAll(ctx)
	}
	if err != nil {
		return Report{}, err
	}
	v.Meter.ReadTable(v.TabletsBefore, v.tabletsRead)
	if after := m.config.DB.Latest().TableByID(table); after != nil {
		v.TabletsAfter, v.FragmentationAfter = after.Tablets.Len(), after.Tablets.Totals().Fragmentation()
	}
	v.BytesFreed = max(v.BytesFreed, 0)
	return v.Report, v.removeFiles(ctx)
}

type vacuum struct {
	*Merger
	VacuumOptions
	Report
	table       schema.TableID
	planned     bool
	tabletsRead int
}

// pass commits as it goes, so that it needs little more disk than the table has.
func (v *vacuum) pass(ctx context.Context) error {
	claim, err := v.claims.seize(ctx, scope{table: v.table})
	if err != nil {
		return err
	}
	defer v.claims.release(claim)
	merges, err := v.plan(ctx)
	v.claims.settle(claim, merges)
	for len(merges) > 0 && err == nil {
		merges, err = v.runSome(ctx, merges)
	}
	return err
}

func (v *vacuum) plan(ctx context.Context) ([][]summary, error) {
	tx, err := v.config.DB.Begin(ctx)
	if err != nil {
		return nil, err
	}
	defer tx.Rollback()
	table := tx.Catalog().TableByID(v.table)
	if table == nil {
		return nil, nil
	}
	var merges [][]summary
	for _, partition := range v.partitions(table, func(tablet.ID) bool { return true }) {
		merges = append(merges, pickAll(partition)...)
	}
	if v.planned {
		return merges, nil
	}
	v.planned, v.TabletsBefore, v.FragmentationBefore = true, table.Tablets.Len(), table.Tablets.Totals().Fragmentation()
	var bytes int64
	for _, s := range slices.Concat(merges...) {
		bytes += scannedBytes(table, table.Tablets.Get(s.ID))
	}
	return merges, v.Meter.Expect(bytes)
}

// runSome commits the first of merges from a new snapshot, and returns the rest.
func (v *vacuum) runSome(ctx context.Context, merges [][]summary) ([][]summary, error) {
	tx, err := v.config.DB.Begin(ctx)
	if err != nil {
		return nil, err
	}
	defer tx.Rollback()
	r := &rewrite{tx: tx, table: tx.Catalog().TableByID(v.table), workers: v.Workers}
	if r.table == nil {
		return nil, nil
	}
	for ; len(merges) > 0 && !r.isFull(); merges = merges[1:] {
		r.add(merges[0])
	}
	inputs := slices.Concat(r.inputs...)
	for _, t := range inputs {
		if err := v.Meter.Scan(scannedBytes(r.table, t)); err != nil {
			return nil, err
		}
	}
	written, err := v.run(ctx, r)
	if errors.Is(err, fault.ErrConflict) {
		for _, t := range inputs {
			v.Meter.Refund(scannedBytes(r.table, t))
		}
	}
	if err != nil {
		return nil, err
	}
	v.tabletsRead += len(inputs)
	for _, t := range inputs {
		v.BytesFreed += t.Size
	}
	for _, t := range written {
		v.BytesFreed -= t.Size
		v.Meter.Write(t.MeteredBytes())
	}
	return merges, nil
}

// scannedBytes leaves out dropped columns, which a merge does not read.
func scannedBytes(table *mvcc.Table, t *tablet.Meta) int64 {
	var bytes int64
	for i := range table.Def.Columns {
		if stored := t.Column(table.Def.Columns[i].ID); stored != nil {
			bytes += stored.Bytes
		}
	}
	return bytes
}

func (v *vacuum) removeFiles(ctx context.Context) error {
	if !v.Purge {
		_, err := v.config.DB.Clean(ctx)
		return err
	}
	// The snapshot of a merge, of any table, would keep the files.
	claim, err := v.claims.seize(ctx, scope{all: true})
	if err != nil {
		return err
	}
	defer v.claims.release(claim)
	_, err = v.config.DB.Purge(ctx)
	return err
}
