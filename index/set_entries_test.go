package index

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/steledb/stele/internal/vec"
)

func TestSortedEntriesAreMarkedAsEachAloneIs(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	text := func() string { return string([]byte{byte(r.IntN(3)), byte(r.IntN(9)), byte(r.IntN(9))}[:r.IntN(4)]) }
	for range 300 {
		var texts []string
		for range 1 + r.IntN(200) {
			texts = append(texts, text())
		}
		slices.Sort(texts)
		entries, set := vec.New(vec.TextType), Beyond(vec.TextValue(text()), r.IntN(2) == 0, r.IntN(2) == 0)
		for _, entry := range slices.Compact(texts) {
			entries.AppendValue(vec.TextValue(entry))
		}
		for range r.IntN(6) {
			one := vec.TextValue(text())
			set = set.complement().union(Ranges([][2]vec.Value{{one, one}}))
		}
		marks := set.MarkEntries(nil, entries)
		for i := range entries.Len() {
			if marks.Get(i) != set.Contains(entries.Value(i)) {
				t.Fatalf("%q is marked wrongly for %v", entries.Str(i), set)
			}
		}
	}
}
