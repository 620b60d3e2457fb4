package tablet

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/steledb/stele/internal/vec"
)

// radixEntries is the fewest entries that are quicker to count than to compare.
const radixEntries = 96

// sort orders the entries by head, and texts with the same head by their bytes.
func (f *distinctFinder) sort(values *vec.Vector) {
	entries := f.entries
	if len(entries) < radixEntries {
		compareEntries(entries, values)
		return
	}
	f.sortHeads()
	for from, to := 0, 1; values.Type.IsBytes() && from < len(entries); from, to = to, to+1 {
		for to < len(entries) && entries[to].head == entries[from].head {
			to++
		}
		if to-from > 1 {
			compareEntries(entries[from:to], values)
		}
	}
}

// compareEntries is sort by comparisons alone.
func compareEntries(entries []distinctValue, values *vec.Vector) {
	slices.SortFunc(entries, func(a, b distinctValue) int {
		if a.head != b.head || !values.Type.IsBytes() {
			return cmp.Compare(a.head, b.head)
		}
		return bytes.Compare(vec.ViewBytes(values.Data, a.word), vec.ViewBytes(values.Data, b.word))
	})
}

// sortHeads makes a pass for each byte in which heads differ, the lowest first.
func (f *distinctFinder) sortHeads() {
	var differ uint64
	rising, before := true, f.entries[0].head
	for _, entry := range f.entries {
		differ, rising, before = differ|(entry.head^before), rising && entry.head >= before, entry.head
	}
	if rising {
		return
	}
	f.spare = vec.Resize(f.spare, len(f.entries))
	src, dst := f.entries, f.spare
	for shift := 0; shift < 64; shift += 8 {
		if byte(differ>>shift) == 0 {
			continue
		}
		var places [256]int32
		for i := range src {
			places[byte(src[i].head>>shift)]++
		}
		var start int32
		for digit, n := range &places {
			places[digit], start = start, start+n
		}
		for _, entry := range src {
			place := &places[byte(entry.head>>shift)]
			dst[*place] = entry
			*place++
		}
		src, dst = dst, src
	}
	copy(f.entries, src)
}
