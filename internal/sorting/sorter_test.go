package sorting

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/vec/vectest"
)

func plainOrder(keys []Key, rows int) []int32 {
	order := make([]int32, rows)
	for i := range order {
		order[i] = int32(i)
	}
	slices.SortStableFunc(order, func(a, b int32) int {
		for _, key := range keys {
			if c := key.Compare(key.Values, int(a), key.Values, int(b)); c != 0 {
				return c
			}
		}
		return 0
	})
	return order
}

func checkSort(t *testing.T, s *Sorter, keys []Key, rows int) []int32 {
	t.Helper()
	want := plainOrder(keys, rows)
	got, sorted, err := s.Sort(t.Context(), keys, rows)
	if err != nil || !slices.Equal(got, want) || sorted != slices.IsSorted(want) {
		t.Fatalf("%d rows by %d keys: right order %t, sorted %t, error %v", rows, len(keys), slices.Equal(got, want), sorted, err)
	}
	got, repeats, err := s.Group(t.Context(), keys, rows)
	if err != nil || !slices.Equal(got, want) {
		t.Fatalf("%d rows by %d keys are grouped out of order, error %v", rows, len(keys), err)
	}
	for i := range want {
		if repeats.Get(i) != (i > 0 && compare(keys, int(want[i-1]), int(want[i])) == 0) {
			t.Fatalf("%d rows by %d keys: place %d repeats: %t", rows, len(keys), i, repeats.Get(i))
		}
	}
	return want
}

func TestSortAgreesWithPlainSort(t *testing.T) {
	var s Sorter
	types := append(slices.Clone(vectest.Types), vec.IntervalType)
	for seed := range uint64(600) {
		r := rand.New(rand.NewPCG(seed, 1))
		rows := r.IntN(vectest.Pick(r, 3, 20, 100, 600, 600, 5000))
		keys := make([]Key, r.IntN(5))
		for i := range keys {
			keys[i] = Key{vectest.Vector(r, vectest.Pick(r, types...), rows), vec.Order{Descending: r.IntN(2) == 0, NullsFirst: r.IntN(2) == 0}}
		}
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			order := checkSort(t, &s, keys, rows)
			if rows > 1 && seed%2 == 0 {
				i := r.IntN(rows - 1)
				order[i], order[i+1] = order[i+1], order[i]
			}
			for i, key := range keys {
				keys[i].Values = new(vec.Vector)
				keys[i].Values.Gather(key.Values, order)
			}
			checkSort(t, &s, keys, rows)
		})
	}
}

func randomWords(rows int, width uint) *vec.Vector {
	r := rand.New(rand.NewPCG(uint64(width), 2))
	v := vec.New(vec.BigIntType)
	v.Grow(rows)
	for i := range v.Words {
		v.Words[i] = int64(r.Uint64() >> (64 - width))
	}
	return v
}

func randomText(rows int, width uint) *vec.Vector {
	v := vec.New(vec.TextType)
	for _, word := range randomWords(rows, width).Words {
		v.AppendValue(vec.TextValue(fmt.Sprint("https://example.com/", word)))
	}
	return v
}

func TestSortPastTheCache(t *testing.T) {
	const rows = 2*cachedWords + 1
	for _, width := range []uint{1, 11, 12, 23, 64} {
		checkSort(t, new(Sorter), []Key{{Values: randomWords(rows, width)}, {Values: randomWords(rows, 40)}}, rows)
	}
	checkSort(t, new(Sorter), []Key{{Values: randomText(rows, 8)}, {Values: randomText(rows, 30)}}, rows)
}

// countdown is a context that is cancelled after so many looks at it.
type countdown struct {
	context.Context
	looks int
}

func (c *countdown) Err() error {
	if c.looks--; c.looks < 0 {
		return context.Canceled
	}
	return nil
}

func TestSortStopsWhereverItIsCancelled(t *testing.T) {
	const rows = checkRows / 2
	var s Sorter
	keys := []Key{{Values: randomText(rows, 1)}, {Values: randomWords(rows, 3)}, {Values: randomText(rows, 40)}}
	want := plainOrder(keys, rows)
	for looks := 0; ; looks++ {
		got, _, err := s.Sort(&countdown{t.Context(), looks}, keys, rows)
		if errors.Is(err, context.Canceled) {
			continue
		}
		if err != nil || looks < 10 || !slices.Equal(got, want) {
			t.Fatalf("after %d looks: right order %t, error %v", looks, slices.Equal(got, want), err)
		}
		return
	}
}

func TestSortReusesItsBuffers(t *testing.T) {
	var s Sorter
	keys := []Key{{Values: randomWords(5000, 4)}, {Values: randomWords(5000, 64)}}
	if allocs := testing.AllocsPerRun(3, func() { _, _, _ = s.Sort(t.Context(), keys, 5000) }); allocs > 0 {
		t.Fatalf("%v allocations a sort", allocs)
	}
}

func BenchmarkSort(b *testing.B) {
	const rows = 1 << 20
	sorted := randomWords(rows, 30)
	slices.Sort(sorted.Words)
	for _, c := range []struct {
		name string
		keys []Key
	}{
		{"sorted", []Key{{Values: sorted}}},
		{"8 bits", []Key{{Values: randomWords(rows, 8)}}},
		{"20 bits", []Key{{Values: randomWords(rows, 20)}}},
		{"64 bits", []Key{{Values: randomWords(rows, 64)}}},
		{"three keys", []Key{{Values: randomWords(rows, 8)}, {Values: randomWords(rows, 9)}, {Values: randomWords(rows, 44)}}},
		{"repeated text", []Key{{Values: randomText(rows, 8)}}},
		{"distinct text", []Key{{Values: randomText(rows, 40)}}},
	} {
		b.Run(c.name, func(b *testing.B) {
			var s Sorter
			for b.Loop() {
				if _, _, err := s.Sort(b.Context(), c.keys, rows); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N)/rows, "ns/row")
		})
	}
}
