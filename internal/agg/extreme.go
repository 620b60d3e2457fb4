package agg

import (
	"bytes"
	"context"
	"math"
	"math/bits"

	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/pages"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// An end is the sign of the comparison that a better value wins.
type end int

const (
	least    end = -1
	greatest end = 1
)

func newExtreme(e end) func(*Call) State {
	return func(c *Call) State {
		if c.Type.IsOrdinal() || c.Type.IsFloat() {
			return &wordExtreme{end: e, result: c.Type}
		}
		return &valueExtreme{end: e, best: vec.New(c.Type)}
	}
}

// wordExtreme is MIN or MAX of values that order as one word.
type wordExtreme struct {
	end     end
	result  vec.Type
	best    []int64 // floats by vec.FloatOrder
	seen    seen
	in      neutralizer
	flat    vec.Vector
	ordered vec.Vector
}

// worst is the word that no value loses to.
func (s *wordExtreme) worst() int64 {
	if s.end == least {
		return math.MaxInt64
	}
	return math.MinInt64
}

func (s *wordExtreme) grow(groups int) {
	if known := len(s.best); known < groups {
		s.best = pages.Grow(s.best, groups)
		simd.Fill(s.best[known:], s.worst())
	}
}

func (s *wordExtreme) Add(rows *group.Rows, inputs []*vec.Vector) error {
	s.grow(rows.Groups)
	v, words, _ := s.in.apply(s.inOrder(inputs[0]), s.worst())
	s.seen.add(rows, v.Nulls)
	best := s.best
	if runs, ends := rows.Runs(); runs != nil {
		start := int32(0)
		for run, id := range runs {
			if lo, hi := simd.MinMax(words[start:ends[run]]); s.end == least {
				best[id] = min(best[id], lo)
			} else {
				best[id] = max(best[id], hi)
			}
			start = ends[run]
		}
		return nil
	}
	// A new extreme is rare, so a branch beats storing every time.
	ids := rows.IDs()
	flip := s.worst() >> 63 // all ones for MAX, which inverted words turn into MIN
	for row, word := range words[:len(ids)] {
		if id := ids[row]; word^flip < best[id]^flip {
			best[id] = word
		}
	}
	return nil
}

func (s *wordExtreme) inOrder(v *vec.Vector) *vec.Vector {
	if !s.result.IsFloat() {
		return v
	}
	v = v.Flat(&s.flat)
	s.ordered.Reset(vec.BigIntType, len(v.Words))
	s.ordered.Nulls = v.Nulls
	for row, word := range v.Words {
		s.ordered.Words[row] = vec.FloatOrder(word)
	}
	return &s.ordered
}

func (s *wordExtreme) Merge(rows *group.Rows, partial []*vec.Vector) error {
	return s.Add(rows, partial)
}

func (s *wordExtreme) Partial(groups int) []*vec.Vector {
	s.grow(groups)
	v := &vec.Vector{Type: s.result, Words: s.best, Nulls: s.seen.missing(groups)}
	for id := range v.Nulls.Ones() {
		v.Words[id] = 0
	}
	if s.result.IsFloat() {
		for id, order := range v.Words {
			v.Words[id] = vec.OrderFloat(order)
		}
	}
	return []*vec.Vector{v}
}

func (s *wordExtreme) Result(_ context.Context, groups int) (*vec.Vector, error) {
	return s.Partial(groups)[0], nil
}

func (s *wordExtreme) Reset() { s.best, s.seen = s.best[:0], seen{} }

func (s *wordExtreme) Release() { s.best, s.seen = pages.Release(s.best), seen{} }

func (s *wordExtreme) MemorySize() int64 { return int64(8 * cap(s.best)) }

// valueExtreme is MIN or MAX of text and of types with two words.
type valueExtreme struct {
	end  end
	best *vec.Vector // NULL until a group has a value
	live int         // bytes of best's Data in use
	flat vec.Vector
	// heads has the first eight bytes of each best text, as a number that is less for a better one.
	heads []uint64
}

func (s *valueExtreme) grow(groups int) {
	for s.best.Len() < groups {
		s.best.AppendValue(vec.NullValue(s.best.Type))
		s.heads = append(s.heads, math.MaxUint64)
	}
}

func (s *valueExtreme) Add(rows *group.Rows, inputs []*vec.Vector) error {
	s.grow(rows.Groups)
	v, best := inputs[0].Flat(&s.flat), s.best
	if v.Type.IsBytes() {
		s.addTexts(rows.IDs(), v)
		return nil
	}
	for row, id := range rows.IDs() {
		if id := int(id); !v.IsNull(row) && (best.IsNull(id) || vec.CompareRows(v, row, best, id) == int(s.end)) {
			best.Nulls.Clear(id)
			best.SetValue(id, v.Value(row))
		}
	}
	return nil
}

func (s *valueExtreme) addTexts(ids []int32, v *vec.Vector) {
	best, flip := s.best, uint64(0)
	if s.end == greatest {
		flip = math.MaxUint64
	}
	// A row with the view and group of the last one can change nothing.
	lastView, lastID := int64(0), int32(-1)
	for row, view := range v.Words[:len(ids)] {
		id := ids[row]
		if (view^lastView)|int64(id^lastID) == 0 || v.Nulls != nil && v.Nulls.Get(row) {
			continue
		}
		lastView, lastID = view, id
		head := bits.ReverseBytes64(vec.HeadWord(v.Data, view)) ^ flip
		if head > s.heads[id] {
			continue
		}
		text, before := vec.ViewBytes(v.Data, view), best.Bytes(int(id))
		if best.Nulls.Get(int(id)) || bytes.Compare(text, before) == int(s.end) {
			s.live, s.heads[id] = s.live+len(text)-len(before), head
			best.Nulls.Clear(int(id))
			best.SetBytes(int(id), text)
		}
	}
	// Beaten texts stay in Data, so it is copied once they are most of it.
	if len(best.Data) > 2*s.live+8*best.Len()+1<<16 {
		s.best = best.Clone()
		if s.best.Nulls == nil {
			s.best.MakeNullable()
		}
	}
}

func (s *valueExtreme) Merge(rows *group.Rows, partial []*vec.Vector) error {
	return s.Add(rows, partial)
}

func (s *valueExtreme) Partial(groups int) []*vec.Vector {
	s.grow(groups)
	if !s.best.Nulls.Any() {
		s.best.Nulls = nil
	}
	return []*vec.Vector{s.best}
}

func (s *valueExtreme) Result(_ context.Context, groups int) (*vec.Vector, error) {
	return s.Partial(groups)[0], nil
}

func (s *valueExtreme) MemorySize() int64 { return s.best.MemorySize() + int64(8*cap(s.heads)) }
