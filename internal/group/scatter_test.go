package group

import (
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/vec/vectest"
)

func TestChunksKeepEveryRowAndEachKeyInOnePartition(t *testing.T) {
	for seed := range uint64(60) {
		r := rand.New(rand.NewPCG(seed, 2))
		types := []vec.Type{vectest.Pick(r, vectest.Types...), vec.TextType}
		sorted := seed%2 == 0
		if sorted {
			types[0] = vec.BigIntType
		}
		var scatterer Scatterer
		var chunks []Chunk
		want, got := map[string]int{}, map[string]int{}
		for range 1 + r.IntN(4) {
			rows, n := vec.NewBatch(types...), vectest.Pick(r, 1, 500, 3*vec.BatchRows)
			rows.Append(&vec.Batch{Cols: randomKeys(r, types, n), Rows: n})
			if first := rows.Cols[0]; sorted {
				first.Nulls = nil
				slices.Sort(first.Words)
			}
			for row := range n {
				want[rowKey(rows.Cols, row)]++
			}
			chunks = append(chunks, scatterer.Scatter(rows, 1))
		}
		var reader ChunkReader
		home, step := map[string]int{}, vectest.Pick(r, 1, 64, Partitions)
		if !CutByRanges(chunks, Partitions/step) {
			for i, c := range chunks {
				if c.Sorted() {
					chunks[i] = scatterer.Rehash(c, 1)
				}
			}
		}
		for from := 0; from < Partitions; from += step {
			_ = reader.Read(chunks, from, from+step, func(batch *vec.Batch) error {
				for row := range batch.Rows {
					key := rowKey(batch.Cols[:1], row)
					if earlier, ok := home[key]; ok && earlier != from || batch.Rows > vec.BatchRows {
						t.Fatalf("seed %d: a key is in partitions %d and %d, in a batch of %d", seed, earlier, from, batch.Rows)
					}
					home[key] = from
					got[rowKey(batch.Cols, row)]++
				}
				return nil
			})
		}
		if !maps.Equal(got, want) {
			t.Fatalf("seed %d: the rows have changed", seed)
		}
	}
}

func TestTheKeysOfAPartitionSpreadOverATable(t *testing.T) {
	const n = 16 * Partitions
	r := rand.New(rand.NewPCG(5, 2))
	for _, types := range [][]vec.Type{{vec.BigIntType}, {vec.BigIntType, vec.BigIntType}, {vec.TextType}} {
		rows := vec.NewBatch(types...)
		for range n {
			for _, v := range rows.Cols {
				v.AppendValue(vec.Value{Type: v.Type, Word: r.Int64(), Str: strconv.Itoa(r.Int())})
			}
		}
		rows.Rows = n
		table := NewTable(types)
		_ = new(ChunkReader).Read([]Chunk{new(Scatterer).Scatter(rows, len(types))}, 0, Partitions/16, func(batch *vec.Batch) error {
			_, err := table.Insert(batch.Cols, batch.Rows)
			return err
		})
		cells := table.slots.cells
		if types[0].IsBytes() {
			cells = table.texts[0].slots.cells
		}
		if upper := slices.DeleteFunc(slices.Clone(cells[len(cells)/2:]), func(cell uint64) bool { return cell == 0 }); len(upper) < table.Len()/3 {
			t.Errorf("%v: %d of %d keys are in the upper half", types, len(upper), table.Len())
		}
	}
}
