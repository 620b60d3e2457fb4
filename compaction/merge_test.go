package compaction

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/tabletest"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/vec/vectest"
	"github.com/steledb/stele/objstore"
	"github.com/steledb/stele/tablet"
)

var must = tabletest.Must

// newJob returns a job without groups. A small limit makes its tablets small, and so many.
func newJob(t *testing.T, table *schema.Table, limit int64) (Job, objstore.Store) {
	objects := objstore.NewMemory()
	store := tablet.NewStore(objects, mem.NewPool(1<<20))
	t.Cleanup(store.Close)
	return Job{Table: table, From: store, To: store, Workers: 2, Memory: mem.NewPool(limit).NewAccount()}, objects
}

func whole(tablets ...*tablet.Meta) []Group {
	var group Group
	for _, t := range tablets {
		group.Pieces = append(group.Pieces, Piece{Tablet: t, To: t.Rows})
	}
	return []Group{group}
}

func randomDeletes(r *rand.Rand, rows int) *tablet.DeleteLog {
	var deleted []vec.Row
	share := vectest.Pick(r, 0, 0, 0.01, 0.5, 0.99, 1)
	for row := range vec.Row(rows) {
		if r.Float64() < share {
			deleted = append(deleted, row)
		}
	}
	return tablet.NewDeleteLog(deleted)
}

func TestMergeAgreesWithStableSort(t *testing.T) {
	for seed := range uint64(60) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r := rand.New(rand.NewPCG(seed, 4))
			table := tabletest.RandomTable(r)
			job, _ := newJob(t, table, vectest.Pick[int64](r, 400<<10, 2<<20, 1<<30))
			job.Workers, job.wantMoves, job.Groups = flow.Workers(1+r.IntN(3)), true, make([]Group, 1)
			var stored [][]tabletest.Row
			var want []tabletest.Row
			for range 1 + r.IntN(5) {
				rows := tabletest.Rows(tabletest.RandomBatch(r, table, 1+r.IntN(vectest.Pick(r, 2, 200, 2000, 2000, 18000))))
				meta := tabletest.Write(t, job.From, table, rows, tablet.Layout{Effort: vectest.Pick(r, tablet.Quick, tablet.Compact)})
				p := Piece{Tablet: meta.WithDeletes(randomDeletes(r, len(rows))), From: r.IntN(len(rows)/3 + 1), To: len(rows) - r.IntN(len(rows)/3+1)}
				job.Groups[0].Pieces, stored = append(job.Groups[0].Pieces, p), append(stored, rows)
				for i := p.From; i < p.To; i++ {
					if !p.Tablet.Deletes.Contains(uint32(i)) {
						want = append(want, rows[i])
					}
				}
			}
			tabletest.Sort(table, table.Key, want)
			results, err := Merge(t.Context(), job)
			must(t, err)
			tabletest.Equal(t, tabletest.Read(t, job.To, table, results[0].Tablets...), want)
			var moved []tabletest.Row
			for input, row := range results[0].moves.All() {
				moved = append(moved, stored[input][row])
			}
			tabletest.Equal(t, moved, want)
			if !slices.IsSortedFunc(results[0].Tablets, func(a, b *tablet.Meta) int { return a.ID.Compare(b.ID) }) {
				t.Error("ids are not in key order")
			}
		})
	}
}

// series returns rows of two BIGINTs: key(i) and i.
func series(from, to int, key func(i int) int) []tabletest.Row {
	var rows []tabletest.Row
	for i := from; i < to; i++ {
		rows = append(rows, tabletest.Row{vec.BigIntValue(int64(key(i))), vec.BigIntValue(int64(i))})
	}
	return rows
}

func identity(i int) int { return i }

func pairs() *schema.Table { return tabletest.Table(1, vec.BigIntType, vec.BigIntType) }

func TestMergeCutsEvenlyEvenAmongEqualKeys(t *testing.T) {
	for _, keys := range []int{1, 3, 1 << 30} {
		job, _ := newJob(t, pairs(), 1<<20)
		var inputs []*tablet.Meta
		for i := range 6 {
			rows := series(i*7000, (i+1)*7000, func(i int) int { return i * 2654435761 % keys })
			inputs = append(inputs, tabletest.Write(t, job.From, job.Table, rows, tablet.Layout{}))
		}
		job.Groups = whole(inputs...)
		results, err := Merge(t.Context(), job)
		must(t, err)
		tablets := results[0].Tablets
		for _, m := range tablets {
			if even := 42000 / len(tablets); len(tablets) < 4 || m.Rows < even*97/100 || m.Rows > even*103/100 {
				t.Errorf("%d keys: one of %d tablets has %d rows", keys, len(tablets), m.Rows)
			}
		}
	}
}

func TestMergeBoundsTabletsByTheirTextToo(t *testing.T) {
	job, _ := newJob(t, tabletest.Table(1, vec.BigIntType, vec.TextType), 12<<20)
	rows := series(0, 3*tablet.BlockRows, identity)
	for i, row := range rows {
		// The long texts are all in the last block, so the average row misleads.
		row[1] = vec.TextValue(fmt.Sprint(i, strings.Repeat("x", i/(2*tablet.BlockRows)*1000)))
	}
	job.Groups = whole(tabletest.Write(t, job.From, job.Table, rows, tablet.Layout{Effort: tablet.Quick}))
	results, err := Merge(t.Context(), job)
	must(t, err)
	tabletest.Equal(t, tabletest.Read(t, job.To, job.Table, results[0].Tablets...), rows)
	for _, m := range results[0].Tablets {
		if m.MeteredBytes() > 4<<20 {
			t.Errorf("a tablet has %d bytes", m.MeteredBytes())
		}
	}
}

func TestMergeFillsAddedColumnsAndShedsDroppedOnes(t *testing.T) {
	job, _ := newJob(t, pairs(), 1<<30)
	job.Groups = whole(tabletest.Write(t, job.From, job.Table, series(0, 1, identity), tablet.Layout{}))
	job.Table = tabletest.Table(1, vec.BigIntType, vec.BigIntType, vec.TextType, vec.DateType)
	job.Table.Columns = slices.Delete(job.Table.Columns, 1, 2)
	job.Table.Columns[1].Fill = vec.TextValue("new")
	results, err := Merge(t.Context(), job)
	must(t, err)
	merged := results[0].Tablets[0]
	if merged.Column(1) != nil || merged.Column(2) == nil || merged.Column(3) == nil {
		t.Fatalf("columns are %v", merged.Columns)
	}
	tabletest.Equal(t, tabletest.Read(t, job.To, job.Table, merged), []tabletest.Row{{vec.BigIntValue(0), vec.TextValue("new"), vec.NullValue(vec.DateType)}})
}

func TestFailedMergeLeavesNothing(t *testing.T) {
	job, objects := newJob(t, pairs(), 1<<20)
	job.Groups = whole(tabletest.Write(t, job.From, job.Table, series(0, 40000, identity), tablet.Layout{}))
	check := func(want error) {
		t.Helper()
		held := job.Memory.Held()
		_, err := Merge(t.Context(), job)
		if left, _ := objects.List(t.Context()); !errors.Is(err, want) || len(left) != 1 || job.Memory.Held() != held {
			t.Fatalf("error %v, %d files, %d bytes held", err, len(left), job.Memory.Held())
		}
	}
	for failAt := range int32(10) {
		var calls atomic.Int32
		job.yield = func(context.Context) error {
			if calls.Add(1) > failAt {
				return context.Canceled
			}
			return nil
		}
		check(context.Canceled)
	}
	job.yield = nil
	must(t, job.Memory.Grow(900<<10))
	check(fault.ErrLimit)
}
