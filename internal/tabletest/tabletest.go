// Package tabletest is a plain model of a table's rows, for the tests of what writes tablets.
package tabletest

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/vec/vectest"
	"github.com/steledb/stele/tablet"
)

// A Row has a value for each column of its table.
type Row []vec.Value

// Table returns a table with a column of each type, the first keys of them its primary index.
func Table(keys int, types ...vec.Type) *schema.Table {
	table := &schema.Table{Name: "t", NextColumn: expr.ColumnID(len(types))}
	for i, t := range types {
		table.Columns = append(table.Columns, schema.Column{ID: expr.ColumnID(i), Name: fmt.Sprint("c", i), Type: t, Fill: vec.NullValue(t)})
		if i < keys {
			table.Key = append(table.Key, expr.ColumnID(i))
		}
	}
	return table
}

// RandomTable returns a table of three columns of any types, with 0 to 3 keys.
func RandomTable(r *rand.Rand) *schema.Table {
	return Table(r.IntN(4), vectest.Pick(r, vectest.Types...), vectest.Pick(r, vectest.Types...), vectest.Pick(r, vectest.Types...))
}

// RandomBatch returns rows for table.
func RandomBatch(r *rand.Rand, table *schema.Table, rows int) *vec.Batch {
	batch := &vec.Batch{Rows: rows}
	for _, c := range table.Columns {
		batch.Cols = append(batch.Cols, vectest.Vector(r, c.Type, rows))
	}
	return batch
}

// Rows returns the rows of batch.
func Rows(batch *vec.Batch) []Row {
	rows, values := make([]Row, batch.Rows), make([]vec.Value, 0, batch.Rows*len(batch.Cols))
	for i := range rows {
		for _, column := range batch.Cols {
			values = append(values, column.Value(i))
		}
		rows[i] = slices.Clip(values[i*len(batch.Cols):])
	}
	return rows
}

// Sort sorts rows, stably, by the given columns of table.
func Sort(table *schema.Table, by []expr.ColumnID, rows []Row) {
	slices.SortStableFunc(rows, func(a, b Row) int {
		for _, id := range by {
			i := table.Position(id)
			if c := a[i].Compare(b[i]); c != 0 {
				return c
			}
		}
		return 0
	})
}

// Write sorts rows and writes them as a tablet.
func Write(t testing.TB, store *tablet.Store, table *schema.Table, rows []Row, layout tablet.Layout) *tablet.Meta {
	t.Helper()
	Sort(table, table.Key, rows)
	batch := vec.NewBatch(table.Types()...)
	for _, row := range rows {
		batch.AppendRow(row...)
	}
	var keys []*vec.Vector
	for _, id := range table.Key {
		keys = append(keys, batch.Cols[table.Position(id)])
	}
	layout.Rows = len(rows)
	w := store.NewWriter(layout)
	w.SetKeys(keys, nil)
	for i, c := range table.Columns {
		Must(t, w.WriteColumn(t.Context(), c.ID, batch.Cols[i], nil))
	}
	meta, err := w.Finish(t.Context())
	Must(t, err)
	return meta
}

// Read verifies tablets and returns their live rows.
func Read(t testing.TB, store *tablet.Store, table *schema.Table, tablets ...*tablet.Meta) []Row {
	t.Helper()
	var rows []Row
	for _, meta := range tablets {
		reader, err := store.Open(t.Context(), meta)
		Must(t, err)
		Must(t, reader.Verify(t.Context(), table.Key))
		for b := range reader.Blocks() {
			batch := vec.NewBatch(table.Types()...)
			batch.Rows = reader.BlockRows(b)
			for i, c := range table.Columns {
				batch.Cols[i].ResetConst(c.Fill, batch.Rows)
				if stored := reader.Column(c.ID); stored != nil {
					block, err := stored.Block(t.Context(), b)
					Must(t, err)
					Must(t, block.Decode(batch.Cols[i], 0, batch.Rows))
				}
			}
			for i, row := range Rows(batch) {
				if !meta.Deletes.Contains(uint32(b*tablet.BlockRows + i)) {
					rows = append(rows, row)
				}
			}
		}
	}
	return rows
}

// Equal fails the test unless got and want are the same, bit for bit and in order.
func Equal(t testing.TB, got, want []Row) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("got %d rows, want %d", len(got), len(want))
	}
	for i := range got {
		if !slices.Equal(got[i], want[i]) {
			t.Fatalf("row %d: got %v, want %v", i, got[i], want[i])
		}
	}
}

// Must fails the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// RowRange returns the set of the rows from from up to to.
func RowRange(from, to int) *tablet.DeleteLog {
	return (&tablet.Meta{Rows: to}).AllRows().Difference((&tablet.Meta{Rows: from}).AllRows())
}
