package index

import (
	"bytes"
	"slices"
	"strings"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
)

// keyRange returns bounds on the primary index keys of passing rows: the
// leading columns that have one value each, then the range of the next.
func (f *Filter) keyRange() (lo, hi []byte) {
	for _, id := range f.table.Key {
		set, ok := f.setOf(id)
		if !ok {
			break
		}
		first, last := set.keyEnds(f.table.Column(id).Type)
		lo, hi = append(lo, first...), append(hi, last...)
		if first == nil || !bytes.Equal(first, last) {
			break
		}
	}
	if hi != nil {
		hi = append(hi, vec.KeyEnd)
	}
	return lo, hi
}

// setOf returns a set that holds the column's value in each useful row.
func (f *Filter) setOf(id expr.ColumnID) (set Set, found bool) {
	var visit func(condition)
	visit = func(c condition) {
		switch c := c.(type) {
		case allOf:
			for _, part := range c {
				visit(part)
			}
		case *columnIn:
			if c.column == id && found {
				set = set.intersect(c.set)
			} else if c.column == id {
				set, found = c.set, true
			}
		}
	}
	for _, term := range f.Terms {
		visit(term.cond)
	}
	for _, limit := range f.limits {
		visit(limit)
	}
	return set, found
}

// keyEnds returns keys at or outside the least and greatest members of s, or
// nil for an open end.
func (s Set) keyEnds(t vec.Type) (first, last []byte) {
	if !s.low && len(s.edges) == 0 {
		null := vec.NullValue(t).AppendKey(nil)
		return null, slices.Clone(null)
	}
	if !s.low {
		first = s.edges[0].key(t)
	}
	if !s.null && !s.insideAt(len(s.edges)) {
		last = s.edges[len(s.edges)-1].before(t).key(t)
	}
	return first, last
}

// before returns the point just below p, or p itself if there is no such text.
func (p point) before(t vec.Type) point {
	if t.IsBytes() {
		return point{text: strings.TrimSuffix(p.text, "\x00")}
	}
	number, _ := p.number.Add(vec.Int128Of(-1))
	return point{number: number}
}

// key returns p as a key of type t, or nil if t has no value there.
func (p point) key(t vec.Type) []byte {
	word := int64(p.number.Lo)
	switch {
	case t.IsBytes():
		return vec.Value{Type: t, Str: p.text}.AppendKey(nil)
	case t.MayBeWide():
		return vec.NumericValue(t, p.number).AppendKey(nil)
	case !p.number.IsInt64():
		return nil
	case t.IsFloat():
		if vec.FloatOrder(vec.OrderFloat(word)) != word {
			return nil
		}
		word = vec.OrderFloat(word)
	}
	return vec.WordValue(t, word).AppendKey(nil)
}
