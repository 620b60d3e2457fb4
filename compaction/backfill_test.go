package compaction

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/steledb/stele/index"
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
)

// createIndex adds an index, without pieces, on "i operator 1000" or, if reversed, "1000 operator i".
func (d *database) createIndex(operator string, reversed bool) {
	column := d.table().Def.Columns[1]
	i := expr.Column(column.ID, column.Type)
	args := []*expr.Expr{i, expr.Const(vec.BigIntValue(1000))}
	if reversed {
		args[0], args[1] = args[1], args[0]
	}
	key, err := expr.Call(operator, args...)
	must(d.t, err)
	tx := d.begin()
	_, err = tx.CreateIndex(d.id, &schema.Index{
		Name: "x", Items: []schema.IndexItem{{Formula: schema.Formula{Expr: key}}},
		Keys: []*expr.Expr{key}, Measures: []schema.Measure{{Func: "count"}, {Func: "max", Arg: i}}, Distinct: []*expr.Expr{i},
	})
	must(d.t, err)
	d.commit(tx)
}

// expectUnindexed verifies the pieces there are, and how many tablets have none.
func (d *database) expectUnindexed(want int) {
	d.t.Helper()
	table, got := d.table(), 0
	for m := range table.Tablets.All() {
		if must(d.t, (&index.Keeper{Table: table.Def, Store: d.store}).Verify(d.t.Context(), m)); index.Lacks(table.Def, m) {
			got++
		}
	}
	if got != want {
		d.t.Errorf("%d tablets lack a piece, want %d", got, want)
	}
}

func TestAMergeIndexesWhatHappensMeanwhile(t *testing.T) {
	remove := func(d *database) {
		d.commit(d.deleteWhere(d.begin(), func(i int64) bool { return i%9 == 0 || i > 29990 }))
	}
	create := func(d *database) { d.createIndex("%", false) }
	for name, steps := range map[string][2]func(*database){"a delete": {create, remove}, "an index": {remove, create}} {
		t.Run(name, func(t *testing.T) {
			d := newDatabase(t)
			d.insert(series(0, 10000, scattered))
			d.insert(series(10000, 30000, scattered))
			steps[0](d)
			must(t, d.mergeAll(func() { steps[1](d) }))
			d.expectUnindexed(0)
		})
	}
}

func TestTheBackgroundIndexesWhatItCanAndThenRests(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDatabase(t)
		d.insert(series(0, 100, identity))
		d.insert(series(100, 200, identity))
		d.createIndex("/", true) // The first row divides by zero.
		d.expectUnindexed(2)
		d.SetEnabled(true)
		time.Sleep(time.Minute)
		d.expectUnindexed(1)
		d.expectRest()
		d.commit(d.deleteWhere(d.begin(), func(i int64) bool { return i == 0 }))
		time.Sleep(time.Minute)
		d.expectUnindexed(0)
	})
}
