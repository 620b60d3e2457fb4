package compaction

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/settings"
	"github.com/steledb/stele/internal/tabletest"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/meter"
	"github.com/steledb/stele/mvcc"
	"github.com/steledb/stele/objstore"
	"github.com/steledb/stele/tablet"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A disk is a store that counts new files, and can refuse or stall the next ones.
type disk struct {
	objstore.Store
	creates atomic.Int32
	full    atomic.Bool
	stall   atomic.Pointer[chan struct{}]
}

func (d *disk) Create(ctx context.Context, name string) (objstore.Writer, error) {
	if d.creates.Add(1); d.full.Load() {
		return nil, errors.New("disk full")
	}
	if stall := d.stall.Swap(nil); stall != nil {
		select {
		case <-*stall:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	return d.Store.Create(ctx, name)
}

// A database has one table, and a Merger that starts switched off.
type database struct {
	*Merger
	t     *testing.T
	disk  *disk
	db    *mvcc.DB
	store *tablet.Store
	id    schema.TableID
}

func openDatabase(t *testing.T, objects objstore.Store, table *schema.Table) *database {
	d, pool := &database{t: t, disk: &disk{Store: objects}}, mem.NewPool(16<<20)
	d.store = tablet.NewStore(d.disk, pool)
	var err error
	d.db, err = mvcc.Open(t.Context(), mvcc.Config{Objects: d.disk, Tablets: d.store})
	must(t, err)
	d.Merger = Start(Config{DB: d.db, Tablets: d.store, Memory: pool})
	t.Cleanup(func() {
		d.Close()
		must(t, d.db.Close())
		d.store.Close()
		must(t, objects.Close())
		if pool.Spare() != pool.Limit() {
			t.Errorf("%d bytes are still held", pool.Limit()-pool.Spare())
		}
	})
	tx := d.begin()
	table, err = tx.CreateTable(table)
	must(t, errors.Join(err, tx.Commit(t.Context())))
	d.id = table.ID
	return d
}

func newDatabase(t *testing.T) *database { return openDatabase(t, objstore.NewMemory(), pairs()) }

func (d *database) begin() *mvcc.Txn {
	tx, err := d.db.Begin(d.t.Context())
	must(d.t, err)
	return tx
}

func (d *database) table() *mvcc.Table { return d.db.Latest().TableByID(d.id) }

func (d *database) insert(rows []tabletest.Row, partition ...vec.Value) {
	tx := d.begin()
	meta := tabletest.Write(d.t, d.store, d.table().Def, rows, tablet.Layout{Partition: partition, InlineBelow: mvcc.InlineBelow})
	must(d.t, errors.Join(tx.AddTablets(d.id, meta), tx.Commit(d.t.Context())))
}

// deleteWhere deletes, in tx, the rows whose second column matches.
func (d *database) deleteWhere(tx *mvcc.Txn, match func(int64) bool) *mvcc.Txn {
	table := tx.Catalog().TableByID(d.id)
	for m := range table.Tablets.All() {
		var deleted []vec.Row
		for i, row := range tabletest.Read(d.t, d.store, table.Def, m.WithDeletes(nil)) {
			if match(row[1].Word) {
				deleted = append(deleted, vec.Row(i))
			}
		}
		must(d.t, tx.DeleteRows(d.id, m.ID, tablet.NewDeleteLog(deleted)))
	}
	return tx
}

func (d *database) commit(tx *mvcc.Txn) { must(d.t, tx.Commit(d.t.Context())) }

// expect checks the table's rows, in any order.
func (d *database) expect(want []tabletest.Row) {
	d.t.Helper()
	tx := d.begin()
	defer tx.Rollback()
	table := tx.Catalog().TableByID(d.id)
	got := tabletest.Read(d.t, d.store, table.Def, slices.Collect(table.Tablets.All())...)
	tabletest.Sort(table.Def, []expr.ColumnID{1}, got)
	tabletest.Equal(d.t, got, want)
}

func (d *database) vacuum() (Report, meter.Usage) {
	m := meter.New(settings.Values{})
	report, err := d.Vacuum(d.t.Context(), d.id, VacuumOptions{Workers: 2, Meter: m})
	must(d.t, err)
	return report, m.Usage()
}

func scattered(i int) int { return int(rand.NewPCG(uint64(i), 1).Uint64() >> 8) }

func without(rows []tabletest.Row, match func(int64) bool) []tabletest.Row {
	return slices.DeleteFunc(rows, func(row tabletest.Row) bool { return match(row[1].Word) })
}
