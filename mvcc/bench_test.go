package mvcc

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/vfs"
	"github.com/steledb/stele/tablet"
)

// A benchTable has tablets that exist in the catalog only.
type benchTable struct {
	*process
	id     schema.TableID
	oneRow *tablet.Meta
	large  []*tablet.Meta
}

func newBenchTable(b *testing.B, location string, tablets int, deletes *tablet.DeleteLog) *benchTable {
	t := &benchTable{process: openDir(b.Context(), b, location)}
	t.inlineBelow = InlineBelow
	t.run(create("t"))
	t.id = t.Latest().Table("t").Def.ID
	var err error
	t.oneRow, err = t.write([]int64{1})
	must(b, err)
	for range tablets {
		t.large = append(t.large, &tablet.Meta{ID: t.tablets.NewID(), Rows: tablet.MaxRows, Deletes: deletes})
	}
	t.run(func(_ *process, tx *Txn) error { return tx.AddTablets(t.id, t.large...) })
	t.checkpoint()
	return t
}

func (t *benchTable) insertOne(_ *process, tx *Txn) error {
	m := *t.oneRow
	m.ID = t.tablets.NewID()
	return tx.AddTablets(t.id, &m)
}

func (t *benchTable) deleteOne(_ *process, tx *Txn) error {
	return tx.DeleteRows(t.id, t.large[rand.N(len(t.large))].ID, tablet.NewDeleteLog([]vec.Row{rand.N[vec.Row](tablet.MaxRows)}))
}

func (t *benchTable) commit(s step) {
	_, err := t.try(s)
	must(t.t, err)
}

func scatteredTenth() *tablet.DeleteLog {
	var rows []vec.Row
	for row := range vec.Row(tablet.MaxRows) {
		if rand.N(10) == 0 {
			rows = append(rows, row)
		}
	}
	return tablet.NewDeleteLog(rows)
}

func BenchmarkBegin(b *testing.B) {
	p := openDir(b.Context(), b, b.TempDir())
	ctx := b.Context()
	for b.Loop() {
		tx, err := p.Begin(ctx)
		if err != nil {
			b.Fatal(err)
		}
		tx.Rollback()
	}
}

func BenchmarkCommitInMemory(b *testing.B) {
	for _, tablets := range []int{10, 100_000} {
		b.Run(fmt.Sprint("insert/tablets=", tablets), func(b *testing.B) {
			for t := newBenchTable(b, "", tablets, nil); b.Loop(); {
				t.commit(t.insertOne)
			}
		})
	}
	for name, deletes := range map[string]*tablet.DeleteLog{"none": nil, "tenth": scatteredTenth()} {
		b.Run("delete/deleted="+name, func(b *testing.B) {
			for t := newBenchTable(b, "", 100, deletes); b.Loop(); {
				t.commit(t.deleteOne)
			}
		})
	}
}

func BenchmarkCommitDurably(b *testing.B) {
	for _, committers := range []int{1, 16} {
		b.Run(fmt.Sprint("committers=", committers), func(b *testing.B) {
			t := newBenchTable(b, b.TempDir(), 10, nil)
			var started atomic.Int64
			var wg sync.WaitGroup
			before := t.Latest().record
			b.ResetTimer()
			for range committers {
				wg.Go(func() {
					for started.Add(1) <= int64(b.N) {
						if _, err := t.try(t.insertOne); err != nil {
							b.Error(err)
						}
					}
				})
			}
			wg.Wait()
			b.ReportMetric(float64(b.N)/float64(t.Latest().record-before), "commits/sync")
		})
	}
}

// BenchmarkBareSync is the floor for a durable commit: one write in place, and its sync.
func BenchmarkBareSync(b *testing.B) {
	file, err := vfs.From(b.Context()).Open(filepath.Join(b.TempDir(), "f"), vfs.Create)
	must(b, err)
	defer file.Close()
	for record := make([]byte, 200); b.Loop(); {
		_, err := file.WriteAt(record, 0)
		must(b, errors.Join(err, file.Sync()))
	}
}

func BenchmarkOpen(b *testing.B) {
	for name, deletes := range map[string]*tablet.DeleteLog{"none": nil, "tenth": scatteredTenth()} {
		b.Run("deleted="+name, func(b *testing.B) {
			dir := b.TempDir()
			must(b, newBenchTable(b, dir, 100, deletes).Close())
			for b.Loop() {
				must(b, openDir(b.Context(), b, dir).Close())
			}
		})
	}
}
