package index

import (
	"context"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/sorting"
	"github.com/steledb/stele/internal/tabletest"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/tablet"
)

// Verify finds the groups again by hashing.
func TestSortingFindsTheGroupsThatHashingDoes(t *testing.T) {
	var sorter sorting.Sorter
	for seed := range 60 {
		r := rand.New(rand.NewPCG(uint64(seed), 8))
		table, n, limit := tabletest.RandomTable(r), 1+r.IntN(300), int64(1<<30)
		if seed%5 == 0 {
			n, limit = n+2*vec.BatchRows, []int64{1 << 30, 4 << 20, 1 << 10}[seed%3]
		}
		rows := hand{table, tabletest.RandomBatch(r, table, n), nil}
		own := rows.columns
		if seed%2 == 0 {
			for _, row := range r.Perm(n)[:n-n/8] {
				rows.chosen = append(rows.chosen, int32(row))
			}
			own = new(vec.Batch)
			own.Gather(rows.columns, rows.chosen)
		}
		k, hashed := indexed(t, table, 1+r.IntN(2), own, 1<<30)
		k.Memory = mem.NewPool(limit).NewAccount()
		piece, err := k.piece(t.Context(), table.Indexes[0], func(ctx context.Context, p *Part, piece *[]tablet.Segment) error {
			return k.sortPart(ctx, p, rows, &sorter, piece)
		})
		tabletest.Must(t, err)
		sorted := tabletest.Write(t, k.Store, table, tabletest.Rows(own), tablet.Layout{}).WithSegments(piece)
		if err := k.Verify(t.Context(), sorted); err != nil || !sorted.HasPiece(1) || k.Memory.Held() != 0 {
			t.Fatalf("seed %d, %v: %d bytes held, %v", seed, table.Types(), k.Memory.Held(), err)
		}
		for part := 0; part < 2 && limit == 1<<30; part++ {
			if got, want := slices.Collect(sorted.Part(1, part)), slices.Collect(hashed.Part(1, part)); len(got) != 1 || got[0].Rows != want[0].Rows {
				t.Fatalf("seed %d, %v: %d segments, the first with %d groups of %d", seed, table.Types(), len(got), got[0].Rows, want[0].Rows)
			}
		}
	}
}

func TestOnlyRowsThatRarelyFoldAreSorted(t *testing.T) {
	const n = sortedRows
	table := tabletest.Table(0, vec.BigIntType)
	p := &Part{Keys: []*expr.Expr{expr.Column(table.Columns[0].ID, vec.BigIntType)}, Table: tabletest.Table(1, vec.BigIntType)}
	for _, c := range []struct {
		name string
		rows int
		key  func(row int) int
		want bool
	}{
		{"all differ", n, func(row int) int { return row }, true},
		{"pairs", n, func(row int) int { return row % (n / 2) }, true},
		{"runs", n, func(row int) int { return row / 16 }, false},
		{"turns", n, func(row int) int { return row % (n / 16) }, false},
		{"few rows", n - 1, func(row int) int { return row }, false},
	} {
		rows := vec.NewBatch(vec.BigIntType)
		for row := range c.rows {
			rows.AppendRow(vec.BigIntValue(int64(c.key(row))))
		}
		if got, err := rarelyFolds(t.Context(), p, hand{table, rows, nil}); got != c.want || err != nil {
			t.Errorf("%s: %t, %v", c.name, got, err)
		}
	}
}
