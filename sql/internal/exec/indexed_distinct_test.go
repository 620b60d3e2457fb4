package exec

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/vec"
)

func TestRisingRunsCountAsASetDoes(t *testing.T) {
	for seed := range 50 {
		r := rand.New(rand.NewPCG(uint64(seed), 9))
		w, sets := &risingWriter{groups: group.NewTable([]vec.Type{vec.BigIntType})}, map[int64]map[int64]bool{}
		key, value := int64(0), int64(0)
		for range 1 + r.IntN(20) {
			batch := vec.NewBatch(vec.BigIntType, vec.BigIntType)
			for range 1 + r.IntN(400) {
				if value += r.Int64N(4); r.IntN(1+seed*4) == 0 {
					key, value = r.Int64N(3), r.Int64N(100)-50
				}
				null := r.IntN(30) == 0
				if batch.AppendRow(vec.BigIntValue(key), vec.Value{Type: vec.BigIntType, Word: value, Null: null}); sets[key] == nil {
					sets[key] = map[int64]bool{}
				}
				if !null {
					sets[key][value] = true
				}
			}
			if err := w.push(t.Context(), 0, batch); err != nil {
				t.Fatal(err)
			}
		}
		var u union
		for id, key := range slices.Clone(w.groups.Keys()[0].Words) {
			var runs [][]int64
			for _, run := range w.runs {
				if int(run.group) == id {
					runs = append(runs, run.values)
				}
			}
			if got := u.size(t.Context(), runs); got != int64(len(sets[key])) {
				t.Fatalf("seed %d: group %d has %d values, want %d", seed, key, got, len(sets[key]))
			}
		}
	}
}
