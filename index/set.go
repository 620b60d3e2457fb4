package index

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/tablet"
)

// A point is a place in the order of a type's values: a number (a float by its
// vec.FloatOrder) or a text. Every point has a next one, so ranges need only
// one kind of end.
type point struct {
	number vec.Int128
	text   string
}

func pointOf(v vec.Value) point {
	switch {
	case v.Type.IsBytes():
		return point{text: v.Str}
	case v.Type.IsFloat():
		return point{number: vec.Int128Of(vec.FloatOrder(v.Word))}
	case v.Type.Kind == vec.Numeric:
		return point{number: v.Digits()}
	}
	return point{number: vec.Int128Of(v.Word)}
}

func pointAfter(v vec.Value) point {
	p := pointOf(v)
	if v.Type.IsBytes() {
		p.text += "\x00"
	} else {
		p.number, _ = p.number.Add(vec.Int128Of(1))
	}
	return p
}

func (p point) compare(o point) int {
	if c := p.number.Compare(o.number); c != 0 {
		return c
	}
	return cmp.Compare(p.text, o.text)
}

// Orderable reports whether values of t can be in a Set.
func Orderable(t vec.Type) bool { return t.Kind != vec.Interval }

// A Set is some values of one layout, as ranges, and perhaps NULL. It never
// changes. The zero Set is empty.
type Set struct {
	// Membership is low below the first edge, and flips at each edge.
	low   bool
	edges []point
	null  bool
}

// Beyond returns the values above v, or else those below it, with or without v itself.
func Beyond(v vec.Value, above, with bool) Set {
	if above == with {
		return Set{low: !above, edges: []point{pointOf(v)}}
	}
	return Set{low: !above, edges: []point{pointAfter(v)}}
}

// Ranges returns the values in any of the closed ranges, which may overlap.
func Ranges(ranges [][2]vec.Value) Set {
	spans := make([][2]point, len(ranges))
	for i, r := range ranges {
		spans[i] = [2]point{pointOf(r[0]), pointAfter(r[1])}
	}
	slices.SortFunc(spans, func(a, b [2]point) int { return a[0].compare(b[0]) })
	edges := make([]point, 0, 2*len(spans))
	for _, span := range spans {
		switch last := len(edges) - 1; {
		case last < 0 || edges[last].compare(span[0]) < 0:
			edges = append(edges, span[0], span[1])
		case edges[last].compare(span[1]) < 0:
			edges[last] = span[1]
		}
	}
	return Set{edges: edges}
}

// WithNull returns s with NULL in it, or not.
func (s Set) WithNull(null bool) Set {
	s.null = null
	return s
}

// HasNull reports whether NULL is in s.
func (s Set) HasNull() bool { return s.null }

// others returns the values that are not in s, without NULL.
func (s Set) others() Set { return Set{low: !s.low, edges: s.edges} }

func (s Set) complement() Set { return s.others().WithNull(!s.null) }

func (s Set) intersect(o Set) Set {
	result := Set{low: s.low && o.low, null: s.null && o.null}
	a, b, inA, inB, inside := s.edges, o.edges, s.low, o.low, result.low
	for len(a) > 0 || len(b) > 0 {
		var edge point
		order := -1
		if len(a) == 0 {
			order = 1
		} else if len(b) > 0 {
			order = a[0].compare(b[0])
		}
		if order <= 0 {
			edge, a, inA = a[0], a[1:], !inA
		}
		if order >= 0 {
			edge, b, inB = b[0], b[1:], !inB
		}
		if inside != (inA && inB) {
			result.edges, inside = append(result.edges, edge), !inside
		}
	}
	return result
}

func (s Set) union(o Set) Set { return s.complement().intersect(o.complement()).complement() }

// rank returns the number of edges at or below p.
func (s Set) rank(p point) int {
	return sort.Search(len(s.edges), func(i int) bool { return s.edges[i].compare(p) > 0 })
}

func (s Set) insideAt(rank int) bool { return s.low != (rank%2 == 1) }

// Contains reports whether v is in s.
func (s Set) Contains(v vec.Value) bool {
	if v.Null {
		return s.null
	}
	return s.insideAt(s.rank(pointOf(v)))
}

// Judge says how many of rows values with the given statistics are in s.
func (s Set) Judge(stats *tablet.Stats, rows int) Verdict {
	if stats.Nulls == rows {
		return verdictOf(s.null)
	}
	first, last := s.rank(pointOf(stats.Min)), len(s.edges)
	if !stats.NoMax {
		last = s.rank(pointOf(stats.Max))
	}
	inside := s.insideAt(first)
	if first != last || stats.Nulls > 0 && inside != s.null {
		return Some
	}
	return verdictOf(inside)
}

var allWords = Ranges([][2]vec.Value{{vec.BigIntValue(math.MinInt64), vec.BigIntValue(math.MaxInt64)}})

// WordRanges returns the closed ranges of words in a set of numbers: the whole
// of it, for values that fit in a word.
func (s Set) WordRanges() [][2]int64 {
	edges := s.intersect(allWords).edges
	ranges := make([][2]int64, len(edges)/2)
	for i := range ranges {
		ranges[i] = [2]int64{int64(edges[2*i].number.Lo), int64(edges[2*i+1].number.Lo - 1)}
	}
	return ranges
}

// OnlyText returns the value of a set of exactly one text.
func (s Set) OnlyText() (string, bool) {
	if s.low || s.null || len(s.edges) != 2 {
		return "", false
	}
	text, after := s.edges[0].text, s.edges[1].text
	return text, len(after) == len(text)+1 && after[len(text)] == 0 && after[:len(text)] == text
}
