package group

import (
	"maps"
	"math/rand/v2"
	"testing"

	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/vec/vectest"
)

func TestChunksKeepEveryRowAndEachKeyInOnePartition(t *testing.T) {
	for seed := range uint64(40) {
		r := rand.New(rand.NewPCG(seed, 2))
		types := []vec.Type{vectest.Pick(r, vectest.Types...), vec.TextType}
		var scatterer Scatterer
		var chunks []Chunk
		want, got := map[string]int{}, map[string]int{}
		for range 1 + r.IntN(4) {
			rows, n := vec.NewBatch(types...), vectest.Pick(r, 1, 500, 3*vec.BatchRows)
			rows.Append(&vec.Batch{Cols: randomKeys(r, types, n), Rows: n})
			for row := range n {
				want[rowKey(rows.Cols, row)]++
			}
			chunks = append(chunks, scatterer.Scatter(rows, 1))
		}
		var reader ChunkReader
		home, step := map[string]int{}, vectest.Pick(r, 1, 64, Partitions)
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
