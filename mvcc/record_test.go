package mvcc

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/tabletest"
	"github.com/steledb/stele/internal/wire"
	"github.com/steledb/stele/objstore"
	"github.com/steledb/stele/tablet"
)

// indexOn creates an index on a table's column, and leaves its pieces to the commit.
func indexOn(name string) step {
	return func(_ *process, tx *Txn) error {
		table := tx.Catalog().Table(name).Def
		column := expr.Column(table.Columns[0].ID, table.Columns[0].Type)
		_, err := tx.CreateIndex(table.ID, &schema.Index{
			Name: "i", Items: []schema.IndexItem{{Call: "max(", Formula: schema.Formula{Expr: column}}},
			Measures: []schema.Measure{{Func: "count"}, {Func: "max", Arg: column}}, Distinct: []*expr.Expr{column},
		})
		return errors.Join(err, tx.CompleteIndexes(table.ID))
	}
}

func unindex(_ *process, tx *Txn) error {
	table, x := tx.Catalog().Index("i")
	return tx.DropIndex(table.ID, x.ID)
}

// history returns records of every kind of change, and the catalog before each.
func history(t testing.TB) (records [][]byte, catalogs []*Catalog) {
	p := join(t, objstore.NewMemory())
	p.inlineBelow = InlineBelow
	for _, s := range []step{
		all(create("t"), create("u"), view("v")), all(insert("t", 1, 3, 5), insert("t", 2), insert("u", 4)),
		remove("t", 3), indexOn("t"), insert("t", 6, 7, 8, 9, 10, 11), remove("t", 7), mergeAll("t", 2), remove("t", 5),
		rename("t", "x"), unindex, unview("v"), drop("u"),
	} {
		catalogs = append(catalogs, p.Latest())
		p.run(s)
	}
	must(t, p.log.Read(t.Context(), 1, func(_ uint64, record []byte) error {
		records = append(records, record)
		return nil
	}))
	return records, append(catalogs, p.Latest())
}

func TestRecordsAndCheckpointsRebuildTheCatalog(t *testing.T) {
	records, catalogs := history(t)
	for i, record := range records {
		loaded, err := decodeCheckpoint(uint64(i), encodeCheckpoint(catalogs[i], nil))
		must(t, err)
		next, err := applyRecord(&loaded.Catalog, record)
		must(t, err)
		if !bytes.Equal(encodeCheckpoint(&next.Catalog, nil), encodeCheckpoint(catalogs[i+1], nil)) {
			t.Errorf("checkpoint %d and record %d differ from the writer's catalog", i, i+1)
		}
	}
}

// wantStorable checks that whatever was accepted can be stored and read again.
func wantStorable(t *testing.T, e *edit) {
	_, err := decodeCheckpoint(e.record, encodeCheckpoint(&e.Catalog, e.retired))
	must(t, err)
}

func FuzzRecord(f *testing.F) {
	records, catalogs := history(f)
	for i, record := range records {
		f.Add(uint8(i), record)
	}
	f.Fuzz(func(t *testing.T, at uint8, record []byte) {
		e, err := applyRecord(catalogs[int(at)%len(catalogs)], record)
		if err != nil {
			return
		}
		wantStorable(t, e)
		for _, m := range e.merges {
			_, _, _ = m.mapRows(m.moves, slices.Repeat([]*tablet.DeleteLog{tabletest.RowRange(0, 9)}, len(m.inputs)))
		}
	})
}

func FuzzCheckpoint(f *testing.F) {
	_, catalogs := history(f)
	for _, c := range catalogs {
		f.Add(encodeCheckpoint(c, []deadFile{{record: 1, kind: movesFile}}))
	}
	f.Fuzz(func(t *testing.T, state []byte) {
		if e, err := decodeCheckpoint(9, state); err == nil {
			wantStorable(t, e)
		}
	})
}

func TestMovesKeepEveryRow(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	var whole Moves
	var want [][2]int
	for range 20 {
		var part Moves
		for range rng.IntN(50) {
			input, row, count := rng.IntN(40), rng.IntN(9), rng.IntN(4)
			part.Add(input, row, count)
			for i := range count {
				want = append(want, [2]int{input, row + i})
			}
		}
		whole.Append(&part)
	}
	var got, stored [][2]int
	for input, row := range whole.All() {
		got = append(got, [2]int{input, row})
	}
	for r := range storedRuns(wire.NewReader(whole.stored()), 40) {
		for i := range r.count {
			stored = append(stored, [2]int{r.input, r.row + i})
		}
	}
	if whole.Rows() != len(want) || !slices.Equal(got, want) || !slices.Equal(stored, want) {
		t.Fatalf("%d rows came back as %d, and %d once stored", len(want), len(got), len(stored))
	}
}
