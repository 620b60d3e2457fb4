package agg

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/pages"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// wordPercentile is a percentile, at a constant fraction, of values that order
// as one word. It sorts nothing, but selects the one or two values that it needs.
type wordPercentile struct {
	percentile
	fraction float64
	input    vec.Type

	words []int64 // floats by vec.FloatOrder
	ids   []int32 // of each word; nil while there is one group
	flat  vec.Vector
}

func (s *wordPercentile) Add(rows *group.Rows, inputs []*vec.Vector) error {
	v, at := inputs[0].Flat(&s.flat), len(s.words)
	s.words = pages.Grow(s.words, at+rows.N)
	copy(s.words[at:], v.Words)
	if rows.Groups > 1 {
		s.ids = pages.Grow(pages.GrowZeros(s.ids, at), at+rows.N)
		copy(s.ids[at:], rows.IDs())
	}
	if s.input.IsFloat() {
		for i, word := range v.Words {
			s.words[at+i] = vec.FloatOrder(word)
		}
	}
	if v.Nulls != nil {
		s.dropNulls(at, v.Nulls)
	}
	return nil
}

func (s *wordPercentile) dropNulls(at int, nulls vec.Bitmap) {
	kept := at
	for i := at; i < len(s.words); i++ {
		if s.words[kept] = s.words[i]; s.ids != nil {
			s.ids[kept] = s.ids[i]
		}
		if !nulls.Get(i - at) {
			kept++
		}
	}
	s.words, s.ids = s.words[:kept], s.ids[:min(kept, len(s.ids))]
}

// byGroup puts the words in the order of their groups, and returns where each group ends.
func (s *wordPercentile) byGroup(groups int) []int {
	next := make([]int, groups)
	if s.ids == nil {
		for id := range next {
			next[id] = len(s.words)
		}
		return next
	}
	for _, id := range s.ids {
		next[id]++
	}
	start := 0
	for id, n := range next {
		next[id], start = start, start+n
	}
	words := pages.Borrow[int64](len(s.words))
	for i, id := range s.ids {
		words[next[id]] = s.words[i]
		next[id]++
	}
	pages.Recycle(s.words)
	s.words = words
	return next
}

func (s *wordPercentile) Result(ctx context.Context, groups int) (*vec.Vector, error) {
	result, start := vec.New(s.call.Type), 0
	for id, end := range s.byGroup(groups) {
		if id%vec.BatchRows == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if start == end {
			result.AppendValue(vec.NullValue(result.Type))
			continue
		}
		below, above, share := s.places(end-start, s.fraction)
		lo, hi := selectPair(s.words[start:end], below, above)
		result.AppendValue(s.between(s.value(lo), s.value(hi), share))
		start = end
	}
	s.words, s.ids = pages.Release(s.words), pages.Release(s.ids)
	return result, nil
}

func (s *wordPercentile) value(word int64) vec.Value {
	if s.input.IsFloat() {
		word = vec.OrderFloat(word)
	}
	return vec.WordValue(s.input, word)
}

func (s *wordPercentile) MemorySize() int64 {
	return int64(8*cap(s.words) + (4+8)*cap(s.ids)) // with byGroup's copy
}

// selectPair returns the words that would stand at two places, equal or
// adjacent, if words were sorted. It overwrites words. Each round counts them
// in equal parts of their range, and keeps only the part that has the places.
func selectPair(words []int64, first, second int) (a, b int64) {
	const fewWords, digitBits = 16, 10
	for len(words) > fewWords {
		lo, hi := simd.MinMax(words)
		if lo == hi {
			return lo, lo
		}
		digit := min(bits.Len(uint(len(words))), digitBits)
		shift := uint(max(bits.Len64(uint64(hi-lo))-digit, 0)) & 63
		var counts [1 << digitBits]int32
		for _, word := range words {
			counts[uint64(word-lo)>>shift%(1<<digitBits)]++
		}
		part := uint64(0)
		for ; first >= int(counts[part]); part++ {
			first, second = first-int(counts[part]), second-int(counts[part])
		}
		if second == int(counts[part]) {
			return aroundEdge(words, lo+int64((part+1)<<shift))
		}
		kept := 0
		for _, word := range words {
			if uint64(word-lo)>>shift == part {
				words[kept] = word
				kept++
			}
		}
		words = words[:kept]
	}
	slices.Sort(words)
	return words[first], words[second]
}

// aroundEdge returns the greatest word below edge, and the least of the others.
func aroundEdge(words []int64, edge int64) (below, above int64) {
	below, above = math.MinInt64, math.MaxInt64
	for _, word := range words {
		if word < edge {
			below = max(below, word)
		} else {
			above = min(above, word)
		}
	}
	return below, above
}
