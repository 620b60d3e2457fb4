package index

import (
	"errors"
	"math/bits"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/sorting"
	"github.com/steledb/stele/internal/tabletest"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/wire"
	"github.com/steledb/stele/objstore"
	"github.com/steledb/stele/tablet"
)

// indexed returns a tablet of rows with its piece of an index that has the
// table's first columns as keys, and every aggregate of the last.
func indexed(t *testing.T, table *schema.Table, keys int, rows *vec.Batch, limit int64) (*Keeper, *tablet.Meta) {
	t.Helper()
	column := func(i int) *expr.Expr { return expr.Column(table.Columns[i].ID, table.Columns[i].Type) }
	arg := column(len(table.Columns) - 1)
	x := &schema.Index{ID: 1, Name: "x", Distinct: []*expr.Expr{arg}}
	x.Measures = []schema.Measure{{Func: "count"}, {Func: "count", Arg: arg}, {Func: "min", Arg: arg}, {Func: "max", Arg: arg}}
	if arg.Type.IsNumber() && !arg.Type.MayBeWide() {
		x.Measures = append(x.Measures, schema.Measure{Func: "sum", Arg: arg})
	}
	for i := range keys {
		x.Keys = append(x.Keys, column(i))
	}
	table.Indexes = []*schema.Index{x}
	store := tablet.NewStore(objstore.NewMemory(), mem.NewPool(1<<30))
	t.Cleanup(store.Close)
	k := &Keeper{Table: table, Store: store, Memory: mem.NewPool(limit).NewAccount(), InlineBelow: 1 << 10}
	m := tabletest.Write(t, store, table, tabletest.Rows(rows), tablet.Layout{})
	pieces, err := k.Pieces(t.Context(), rows, nil, new(sorting.Sorter))
	if tabletest.Must(t, err); pieces == nil {
		t.Fatal("the rows got no piece")
	}
	return k, m.WithSegments(pieces)
}

// deleteRows applies the amendment as a record would have it.
func deleteRows(t *testing.T, k *Keeper, m *tablet.Meta, rows *tablet.DeleteLog) *tablet.Meta {
	t.Helper()
	a, err := k.Amend(t.Context(), m, rows)
	tabletest.Must(t, err)
	var w wire.Writer
	a.Encode(&w)
	r := wire.NewReader(w.Buf)
	amended, _ := m.Amend(tablet.DecodeAmendment(r))
	if tabletest.Must(t, r.Err()); !amended.HasPiece(1) {
		t.Fatal("the piece was dropped")
	}
	return amended.WithDeletes(m.Deletes.Union(rows))
}

func TestAmendedPiecesAgreeWithTheRows(t *testing.T) {
	seeds := 60
	if testing.Short() {
		seeds = 20
	}
	for seed := range seeds {
		r := rand.New(rand.NewPCG(uint64(seed), 7))
		table, rows, limit := tabletest.RandomTable(r), 20+r.IntN(400), int64(1<<30)
		if seed%10 == 0 {
			rows += 2 * tablet.BlockRows
		}
		if seed%20 < 3 {
			limit = 1 << 10 // Each batch becomes a segment, and each delete builds anew.
		}
		k, m := indexed(t, table, r.IntN(3), tabletest.RandomBatch(r, table, rows), limit)
		for range 6 {
			chosen := make([]vec.Row, 1+r.IntN(1+m.LiveRows()>>(1+r.IntN(8))))
			for i := range chosen {
				chosen[i] = vec.Row(r.IntN(m.Rows))
			}
			if live := tablet.NewDeleteLog(chosen).Difference(m.Deletes); live != nil && live.Len() < m.LiveRows() {
				m = deleteRows(t, k, m, live)
			}
			if err := k.Verify(t.Context(), m); err != nil {
				t.Fatalf("seed %d, %v: %v", seed, table.Types(), err)
			}
		}
		if held := k.Memory.Held(); held != 0 {
			t.Fatalf("seed %d: %d bytes are still held", seed, held)
		}
	}
}

func pairsOfNumbers(t *testing.T, rows, groups int) (*Keeper, *tablet.Meta) {
	t.Helper()
	batch := vec.NewBatch(vec.BigIntType, vec.BigIntType)
	for i := range rows {
		batch.AppendRow(vec.BigIntValue(int64(i%groups)), vec.BigIntValue(int64(i)))
	}
	return indexed(t, tabletest.Table(0, batch.Types()...), 1, batch, 1<<30)
}

func TestAmendmentsDoNotPileUp(t *testing.T) {
	const deletes = 300
	k, m := pairsOfNumbers(t, 4000, 2000)
	for row := range deletes {
		m = deleteRows(t, k, m, tabletest.RowRange(row, row+1))
		if n := len(slices.Collect(m.Part(1, 0))); n > bits.Len(deletes) {
			t.Fatalf("%d segments after %d deletes", n, row+1)
		}
	}
	tabletest.Must(t, k.Verify(t.Context(), m))
}

func TestVerifyFindsAPieceThatDisagrees(t *testing.T) {
	k, m := pairsOfNumbers(t, 100, 90)
	amended := deleteRows(t, k, m, tabletest.RowRange(50, 51))
	for want, damaged := range map[string]*tablet.Meta{
		"the group (0) it has a count of 2, and the table has 1":  m.WithDeletes(tabletest.RowRange(0, 1)),
		"1 groups that the table lacks":                           m.WithDeletes(amended.Deletes),
		"the group (50) it has a count of 0, and the table has 1": amended.WithDeletes(nil),
	} {
		if err := k.Verify(t.Context(), damaged); !errors.Is(err, fault.ErrCorrupt) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
