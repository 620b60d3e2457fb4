package index

import (
	"sort"

	"github.com/steledb/stele/internal/vec"
)

// MarkEntries marks the entries of a block's dictionary that are in s, in the
// memory of marks if they fit. They are in order, so it looks at few of them.
func (s Set) MarkEntries(marks vec.Bitmap, entries *vec.Vector) vec.Bitmap {
	at := func(i int) point {
		if entries.Type.IsBytes() {
			return point{text: entries.Str(i)} // It is not kept, so it need not be copied.
		}
		return pointOf(entries.Value(i))
	}
	n := entries.Len()
	marks = marks.None(n)
	for from := 0; from < n; {
		rank, to := s.rank(at(from)), n
		if rank < len(s.edges) {
			to = from + sort.Search(n-from, func(i int) bool { return at(from+i).compare(s.edges[rank]) >= 0 })
		}
		if s.insideAt(rank) {
			marks.SetRange(from, to)
		}
		from = to
	}
	return marks
}
