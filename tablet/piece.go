package tablet

import (
	"iter"
	"slices"

	"github.com/steledb/stele/internal/wire"
)

// A Segment is some rows of an aggregating index, stored as a tablet of their
// own. The segments of one index on a tablet are its piece of that index: they
// describe exactly the tablet's live rows. A tablet has a whole piece or none.
type Segment struct {
	Index uint64
	// Part says which of the index's sets of columns the rows have.
	Part int
	// Rows has no segments itself.
	Rows *Meta
}

// Encode writes s.
func (s Segment) Encode(w *wire.Writer) {
	w.Uint(s.Index)
	w.Count(s.Part)
	s.Rows.encodeOwn(w)
}

// decodeSegment reads what Encode wrote. The caller checks r.Err.
func decodeSegment(r *wire.Reader) Segment {
	return Segment{Index: r.Uint(), Part: int(readAtMost(r, MaxRows, "parts of an index")), Rows: decodeOwn(r)}
}

// Files yields m and the tablets of its segments: all that must be kept, copied
// or removed with it. Each has a file unless it is Inline.
func (m *Meta) Files() iter.Seq[*Meta] {
	return func(yield func(*Meta) bool) {
		if !yield(m) {
			return
		}
		for _, s := range m.Segments {
			if !yield(s.Rows) {
				return
			}
		}
	}
}

// HasPiece reports whether m has a piece of the index.
func (m *Meta) HasPiece(index uint64) bool {
	return slices.ContainsFunc(m.Segments, func(s Segment) bool { return s.Index == index })
}

// Part yields the tablets of one part of m's piece of an index, oldest first.
func (m *Meta) Part(index uint64, part int) iter.Seq[*Meta] {
	return func(yield func(*Meta) bool) {
		for _, s := range m.Segments {
			if s.Index == index && s.Part == part && !yield(s.Rows) {
				return
			}
		}
	}
}

// WithSegments returns m with segments in place of its own.
func (m *Meta) WithSegments(segments []Segment) *Meta {
	changed := *m
	changed.Segments = segments
	return &changed
}

// An Amendment is a change to the pieces of one tablet.
type Amendment struct {
	Struck  []Strike
	Dropped []ID
	Added   []Segment
}

// A Strike names rows of a segment that no longer hold.
type Strike struct {
	Segment ID
	Rows    *DeleteLog
}

// Amend returns m after a, and the tablets of the segments that it has lost.
func (m *Meta) Amend(a *Amendment) (amended *Meta, lost []*Meta) {
	kept := make([]Segment, 0, len(m.Segments)+len(a.Added))
	for _, s := range m.Segments {
		for _, strike := range a.Struck {
			if strike.Segment == s.Rows.ID {
				s.Rows = s.Rows.WithDeletes(s.Rows.Deletes.Union(strike.Rows))
			}
		}
		if slices.Contains(a.Dropped, s.Rows.ID) {
			lost = append(lost, s.Rows)
		} else {
			kept = append(kept, s)
		}
	}
	return m.WithSegments(append(kept, a.Added...)), lost
}

// Encode writes a.
func (a *Amendment) Encode(w *wire.Writer) {
	wire.WriteList(w, a.Struck, func(s Strike, w *wire.Writer) {
		w.Raw(s.Segment[:])
		s.Rows.Encode(w)
	})
	wire.WriteList(w, a.Dropped, func(id ID, w *wire.Writer) { w.Raw(id[:]) })
	wire.WriteList(w, a.Added, Segment.Encode)
}

// DecodeAmendment reads what Encode wrote. The caller checks r.Err.
func DecodeAmendment(r *wire.Reader) *Amendment {
	return &Amendment{
		Struck:  wire.ReadList(r, func(r *wire.Reader) Strike { return Strike{decodeID(r), DecodeDeleteLog(r)} }),
		Dropped: wire.ReadList(r, decodeID),
		Added:   wire.ReadList(r, decodeSegment),
	}
}

func decodeID(r *wire.Reader) (id ID) {
	copy(id[:], r.Raw(len(id)))
	return id
}

// TabletsOf returns the tablet of each segment.
func TabletsOf(segments []Segment) []*Meta {
	tablets := make([]*Meta, len(segments))
	for i, s := range segments {
		tablets[i] = s.Rows
	}
	return tablets
}
