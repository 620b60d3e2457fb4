package agg

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/vec/vectest"
)

func TestSelectingAPairAgreesWithSorting(t *testing.T) {
	for seed := range uint64(2000) {
		r := rand.New(rand.NewPCG(seed, 3))
		words, shift := make([]int64, 1+r.IntN(vectest.Pick(r, 40, 3000))), r.IntN(64)
		for i := range words {
			words[i] = int64(r.Uint64()) >> vectest.Pick(r, shift, shift, shift, r.IntN(64))
		}
		sorted, first := slices.Sorted(slices.Values(words)), r.IntN(len(words))
		second := min(first+r.IntN(2), len(words)-1)
		if a, b := selectPair(words, first, second); a != sorted[first] || b != sorted[second] {
			t.Fatalf("seed %d: got %d and %d, want %d and %d", seed, a, b, sorted[first], sorted[second])
		}
	}
}

// A fraction that is a column takes the way that sorts.
func TestSelectedPercentilesAgreeWithSortedOnes(t *testing.T) {
	for seed := range uint64(300) {
		r := rand.New(rand.NewPCG(seed, 4))
		name, typ := vectest.Pick(r, "percentile_cont", "percentile_disc"), vectest.Pick(r, vec.IntegerType, vec.BigIntType, vec.DoubleType)
		fraction, order := vec.DoubleValue(vectest.Pick(r, 0, 0.5, 1, r.Float64())), vec.Order{Descending: r.IntN(2) == 0}
		var workers []worker
		for _, second := range []*expr.Expr{expr.Const(fraction), expr.Column(1, vec.DoubleType)} {
			call, err := Resolve(name, []*expr.Expr{expr.Column(0, typ), second})
			if err != nil {
				t.Fatal(err)
			}
			call.OrderBy = []SortKey{{call.Args[0], order}}
			workers = append(workers, newWorker(call))
		}
		for range 1 + r.IntN(4) {
			n := vectest.Pick(r, 1, 100, 600)
			keys, input, fractions := groupKeys(r, n, vectest.Pick(r, 1, 3, 40)), vectest.Vector(r, typ, n), new(vec.Vector)
			fractions.ResetConst(fraction, n)
			for i, w := range workers {
				if err := w.add(keys, []*vec.Vector{input, fractions}[:i+1]...); err != nil {
					t.Fatal(err)
				}
			}
		}
		var results []*vec.Vector
		for _, w := range workers {
			result, err := w.state.Result(t.Context(), w.table.Len())
			if err != nil {
				t.Fatal(err)
			}
			results = append(results, result)
		}
		for id := range results[0].Len() {
			if got, want := results[0].Value(id), results[1].Value(id); got.Compare(want) != 0 {
				t.Fatalf("seed %d: %s of group %d is %v, want %v", seed, name, id, got, want)
			}
		}
	}
}
