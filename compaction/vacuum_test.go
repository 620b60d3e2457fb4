package compaction

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/settings"
	"github.com/steledb/stele/internal/tabletest"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/meter"
	"github.com/steledb/stele/objstore"
)

func TestVacuumReportsAndMeters(t *testing.T) {
	d, odd := newDatabase(t), func(i int64) bool { return i%2 == 1 }
	for i := range 4 {
		d.insert(series(i*20000, (i+1)*20000, scattered), vec.BigIntValue(int64(i%2)))
	}
	d.commit(d.deleteWhere(d.begin(), odd))
	before := d.table().Tablets.Totals()
	if _, err := d.Vacuum(t.Context(), d.id, VacuumOptions{Meter: meter.New(settings.Values{MaxRCU: 1})}); !errors.Is(err, fault.ErrBudget) || d.table().Tablets.Totals() != before {
		t.Fatalf("over max_rcu: %v", err)
	}
	report, usage := d.vacuum()
	if want := (Report{4, 2, 50, 0, before.StoredBytes - d.table().Tablets.Totals().StoredBytes}); report != want || want.BytesFreed <= 0 {
		t.Errorf("got %+v, want %+v", report, want)
	}
	if usage.ScannedBytes != 80000*16 || usage.WrittenBytes != 40000*16 || usage.TabletsScanned != 4 {
		t.Errorf("usage is %+v", usage)
	}
	d.expect(without(series(0, 80000, scattered), odd))
	if report, usage = d.vacuum(); report != (Report{TabletsBefore: 2, TabletsAfter: 2}) || usage.ScannedBytes+usage.WrittenBytes > 0 {
		t.Errorf("a second VACUUM did %+v for %+v", report, usage)
	}
}

func TestPurgeLeavesNoTrace(t *testing.T) {
	dir := t.TempDir()
	objects, err := objstore.Open(t.Context(), dir, objstore.Options{})
	must(t, err)
	d := openDatabase(t, objects, tabletest.Table(1, vec.TextType, vec.BigIntType, vec.TextType))
	onDisk := func(text string) (found bool) {
		must(t, filepath.WalkDir(dir, func(path string, _ os.DirEntry, err error) error {
			data, _ := os.ReadFile(path)
			found = found || bytes.Contains(data, []byte(text))
			return err
		}))
		return found
	}
	purge := func() {
		_, err := d.Vacuum(t.Context(), d.id, VacuumOptions{Purge: true, Meter: meter.New(settings.Values{})})
		must(t, err)
	}
	// Enough rows that the text is held as a dictionary on its way through the merge.
	rows := slices.Repeat([]tabletest.Row{{vec.TextValue("kept"), vec.BigIntValue(0), vec.TextValue("dropped")}}, 500)
	d.insert(append(rows, tabletest.Row{vec.TextValue("erased"), vec.BigIntValue(1), vec.TextValue("dropped")}))
	d.commit(d.deleteWhere(d.begin(), func(i int64) bool { return i == 1 }))
	if !onDisk("erased") {
		t.Fatal("the test cannot see values in files")
	}
	if purge(); onDisk("erased") || !onDisk("dropped") {
		t.Error("the deleted row is still in a file")
	}
	tx, def := d.begin(), *d.table().Def
	def.Columns = def.Columns[:2]
	must(t, tx.AlterTable(&def))
	d.commit(tx)
	if purge(); onDisk("dropped") || !onDisk("kept") {
		t.Error("the dropped column is still in a file")
	}
}

func TestPurgeYieldsToUsersButNotToMerges(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDatabase(t)
		tx, other := d.begin(), pairs()
		other.Name = "other"
		other, err := tx.CreateTable(other)
		must(t, err)
		d.commit(tx)
		// The merge of one table has a snapshot from before the other's delete.
		busy := d.id
		d.id = other.ID
		d.insert(series(0, 10, identity))
		d.id = busy
		stallMerge(d, 5000)
		d.id = other.ID
		purgeOne := func(row int64) error {
			d.commit(d.deleteWhere(d.begin(), func(i int64) bool { return i == row }))
			_, err := d.Vacuum(t.Context(), d.id, VacuumOptions{Purge: true, Meter: meter.New(settings.Values{})})
			return err
		}
		must(t, purgeOne(3))
		reader := d.begin()
		defer reader.Rollback()
		if err := purgeOne(4); !errors.Is(err, fault.ErrSnapshotOpen) {
			t.Errorf("under a user's snapshot: %v", err)
		}
	})
}

func TestWritersVacuumsAndTheBackgroundTogether(t *testing.T) {
	d := newDatabase(t)
	d.SetEnabled(true)
	const writers, rounds = 3, 60
	var writing, vacuuming sync.WaitGroup
	done := make(chan struct{})
	for range 2 {
		vacuuming.Go(func() {
			for {
				select {
				case <-done:
					return
				default:
					d.vacuum()
				}
			}
		})
	}
	for w := range writers {
		writing.Go(func() {
			for round := range rounds {
				from := 10 * (w*rounds + round)
				d.insert(series(from, from+10, scattered))
				d.commit(d.deleteWhere(d.begin(), func(i int64) bool { return i == int64(from) }))
			}
		})
	}
	writing.Wait()
	close(done)
	vacuuming.Wait()
	d.expect(without(series(0, 10*writers*rounds, scattered), func(i int64) bool { return i%10 == 0 }))
}
