package tablet

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/bits"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// measure returns the Stats of a flat block, with its NULLs filled. entries is
// its dictionary, which is sorted, or nil.
func measure(block, entries *vec.Vector) Stats {
	s := emptyStats(block.Type)
	s.Nulls, s.Bytes = block.Nulls.Count(), block.MeteredSize()
	switch {
	case s.Nulls == len(block.Words):
	case !block.Type.IsBytes():
		s.Min, s.Max = extremes(cmp.Or(entries, block))
		s.Exact = true
	case entries != nil:
		s.boundTexts(entries.Bytes(0), entries.Bytes(entries.Len()-1))
	default:
		s.boundTexts(textExtremes(block))
	}
	return s
}

func (s *Stats) boundTexts(lo, hi []byte) {
	s.Exact = len(lo) <= maxBoundBytes && len(hi) <= maxBoundBytes
	s.Min = vec.Value{Type: s.Min.Type, Str: string(shortenBelow(lo, maxBoundBytes))}
	s.Max = s.Min
	if above, ok := shortenAbove(hi, maxBoundBytes); !ok {
		s.NoMax = true
	} else if string(above) != s.Min.Str {
		s.Max.Str = string(above)
	}
}

// textExtremes returns the least and greatest of a flat vector's texts.
func textExtremes(v *vec.Vector) (lo, hi []byte) {
	lo, hi = v.Bytes(0), v.Bytes(0)
	loHead := bits.ReverseBytes64(vec.HeadWord(v.Data, v.Words[0]))
	hiHead := loHead
	for i, view := range v.Words {
		head := bits.ReverseBytes64(vec.HeadWord(v.Data, view))
		if head <= loHead && bytes.Compare(v.Bytes(i), lo) < 0 {
			lo, loHead = v.Bytes(i), head
		}
		if head >= hiHead && bytes.Compare(v.Bytes(i), hi) > 0 {
			hi, hiHead = v.Bytes(i), head
		}
	}
	return lo, hi
}

// extremes returns the least and greatest of a flat vector's words, which are not views.
func extremes(v *vec.Vector) (lo, hi vec.Value) {
	t := v.Type
	switch {
	case v.Hi != nil:
		least, greatest := 0, 0
		for i, word := range v.Words {
			if vec.CompareWords(t, word, v.Hi[i], v.Words[least], v.Hi[least]) < 0 {
				least = i
			} else if vec.CompareWords(t, word, v.Hi[i], v.Words[greatest], v.Hi[greatest]) > 0 {
				greatest = i
			}
		}
		return vec.Value{Type: t, Word: v.Words[least], Hi: v.Hi[least]}, vec.Value{Type: t, Word: v.Words[greatest], Hi: v.Hi[greatest]}
	case t.IsFloat():
		least, greatest := floatExtremes(v.Words)
		return vec.WordValue(t, least), vec.WordValue(t, greatest)
	}
	least, greatest := simd.MinMax(v.Words)
	return vec.WordValue(t, least), vec.WordValue(t, greatest)
}

func floatExtremes(words []int64) (lo, hi int64) {
	// Without a sign or a NaN, floats order as their bits do.
	if lo, hi = simd.MinMax(words); lo >= 0 && hi <= vec.FloatWord(math.Inf(1)) {
		return lo, hi
	}
	lo, hi = words[0], words[0]
	loOrder, hiOrder := vec.FloatOrder(lo), vec.FloatOrder(hi)
	for _, word := range words {
		if order := vec.FloatOrder(word); order < loOrder {
			lo, loOrder = word, order
		} else if order > hiOrder {
			hi, hiOrder = word, order
		}
	}
	return lo, hi
}

// check returns an error if no block of that many rows can have these Stats.
func (s *Stats) check(rows int) error {
	t := s.Min.Type
	switch {
	case s.Min.Null != (s.Nulls == rows) || s.Max.Null != s.Min.Null:
		return fmt.Errorf("bounds disagree with %d NULLs in %d rows", s.Nulls, rows)
	case s.Bytes > int64(rows)*fault.MaxValueBytes:
		return fmt.Errorf("%d rows cannot hold %d bytes", rows, s.Bytes)
	case s.Min.Null:
	case s.Min.Compare(s.Max) > 0:
		return errors.New("bounds are out of order")
	case !inRange(s.Min) || !inRange(s.Max):
		return fmt.Errorf("a value is out of range for %s", t)
	}
	return nil
}

func inRange(v vec.Value) bool {
	switch {
	case v.Type.Kind == vec.Numeric:
		return v.Digits().Fits(int(v.Type.Precision))
	case v.Type.IsOrdinal():
		lo, hi := v.Type.Range()
		return lo <= v.Word && v.Word <= hi
	}
	return true
}
