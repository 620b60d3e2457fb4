package compaction

import (
	"context"
	"errors"
	"sync"
	"testing"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/tablet"
)

// mergeAll merges the whole table, and pauses for meanwhile once it has its snapshot.
func (d *database) mergeAll(meanwhile func()) error {
	r := &rewrite{tx: d.begin(), workers: 1}
	defer r.tx.Rollback()
	r.table = r.tx.Catalog().TableByID(d.id)
	r.add(d.partitions(r.table, func(tablet.ID) bool { return true })[0])
	pause := sync.OnceFunc(meanwhile)
	r.yield = func(context.Context) error {
		pause()
		return nil
	}
	_, err := d.run(d.t.Context(), r)
	return err
}

func TestDeleteAndMergeOverlapInEitherOrder(t *testing.T) {
	early := func(i int64) bool { return i%7 == 0 }
	// All of the first tablet, and some of each other.
	late := func(i int64) bool { return i < 1000 || i%5 == 0 }
	for name, overlap := range map[string]func(*database){
		"the delete commits first": func(d *database) {
			must(d.t, d.mergeAll(func() { d.commit(d.deleteWhere(d.begin(), late)) }))
		},
		"the merge commits first": func(d *database) {
			tx := d.deleteWhere(d.begin(), late)
			must(d.t, d.mergeAll(func() {}))
			d.commit(tx)
		},
		"the delete commits during a second merge": func(d *database) {
			tx := d.deleteWhere(d.begin(), late)
			must(d.t, d.mergeAll(func() {}))
			d.insert(series(120000, 120001, scattered))
			must(d.t, d.mergeAll(func() { d.commit(tx) }))
			d.commit(d.deleteWhere(d.begin(), func(i int64) bool { return i == 120000 }))
		},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDatabase(t)
			d.config.Memory.SetLimit(2 << 20)
			for _, part := range [][2]int{{0, 1000}, {1000, 20000}, {20000, 50000}} {
				d.insert(series(part[0], part[1], scattered))
			}
			d.commit(d.deleteWhere(d.begin(), early))
			overlap(d)
			d.expect(without(without(series(0, 50000, scattered), early), late))
			if n := d.table().Tablets.Len(); n < 2 {
				t.Errorf("the rows should have moved to several tablets, not %d", n)
			}
		})
	}
}

func TestLaterOfTwoMergesLeavesNothing(t *testing.T) {
	d := newDatabase(t)
	d.insert(series(0, 10000, scattered))
	d.insert(series(10000, 20000, scattered))
	if err := d.mergeAll(func() { must(t, d.mergeAll(func() {})) }); !errors.Is(err, fault.ErrConflict) {
		t.Fatalf("got %v", err)
	}
	d.expect(series(0, 20000, scattered))
	d.vacuum()
	files, _ := d.disk.List(t.Context())
	for _, file := range files {
		if id, ok := d.store.ParseFileName(file.Name); ok && d.table().Tablets.Get(id) == nil {
			t.Errorf("%s is left", file.Name)
		}
	}
}
