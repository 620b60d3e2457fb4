package tablet

import (
	"bytes"
	"fmt"
	"math/bits"
	"slices"
	"testing"

	"github.com/steledb/stele/internal/vec"
)

func TestCountingSortsEntriesAsComparingDoes(t *testing.T) {
	var f distinctFinder
	r := seeded(1)
	for trial := range 100 {
		values, stem := vec.New(vec.TextType), "a common start"[:r.IntN(12)]
		f.entries = f.entries[:0]
		for row := range radixEntries - 2 + r.IntN(300) {
			values.AppendValue(vec.TextValue(fmt.Sprint(stem, r.Uint64()>>(40+r.IntN(24)), "\x00"[:r.IntN(2)])))
			view := values.Words[row]
			f.entries = append(f.entries, distinctValue{head: bits.ReverseBytes64(vec.HeadWord(values.Data, view)), word: view})
		}
		want := slices.Clone(f.entries)
		compareEntries(want, values)
		for range 2 { // The second time they are in order.
			if f.sort(values); !slices.EqualFunc(f.entries, want, func(a, b distinctValue) bool {
				return bytes.Equal(vec.ViewBytes(values.Data, a.word), vec.ViewBytes(values.Data, b.word))
			}) {
				t.Fatalf("trial %d: %d entries that start with %q are out of order", trial, len(want), stem)
			}
		}
	}
}
