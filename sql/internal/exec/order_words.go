package exec

import (
	"bytes"
	"math"
	"math/bits"

	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// orderWords gives each value one word that never falls along a sort order.
// Equal values get equal words, in any vector; unequal ones may too.
type orderWords struct {
	words, entries []int64
	flat           vec.Vector
}

// of returns the words of v, valid until the next call. Texts that start with prefix are told apart by what follows it.
func (o *orderWords) of(v *vec.Vector, order vec.Order, prefix []byte) []int64 {
	o.words = vec.Resize(o.words, v.Len())
	if v.Dict != nil && v.Dict.Len() < v.Len() {
		o.entries = vec.Resize(o.entries, v.Dict.Len())
		risingWords(o.entries, v.Dict, prefix)
		simd.Lookup(o.words, o.entries, v.Words)
	} else {
		v = v.Flat(&o.flat)
		risingWords(o.words, v, prefix)
	}
	if order.Descending {
		simd.Affine(o.words, o.words, -1, -1)
	}
	null := int64(math.MaxInt64)
	if order.NullsFirst {
		null = math.MinInt64
	}
	for row := range v.Nulls.Ones() {
		o.words[row] = null
	}
	return o.words
}

func risingWords(words []int64, v *vec.Vector, prefix []byte) {
	switch {
	case v.Type.IsBytes():
		for row, view := range v.Words {
			words[row] = textWord(v.Data, view, prefix)
		}
	case v.Type.IsFloat():
		for row, word := range v.Words {
			words[row] = vec.FloatOrder(word)
		}
	case v.Type.Kind == vec.Interval:
		for row, word := range v.Words {
			words[row] = clampToWord(vec.SpanOf(word, v.Hi[row]).Length())
		}
	case v.Hi != nil:
		for row := range v.Words {
			words[row] = clampToWord(v.Digits(row))
		}
	default:
		copy(words, v.Words)
	}
}

func textWord(data []byte, view int64, prefix []byte) int64 {
	if len(prefix) > 0 {
		text := vec.ViewBytes(data, view)
		switch bytes.Compare(text[:min(len(text), len(prefix))], prefix) {
		case -1:
			return math.MinInt64
		case 1:
			return math.MaxInt64
		}
		view = vec.View(vec.ViewOffset(view)+len(prefix), len(text)-len(prefix))
	}
	return int64(bits.ReverseBytes64(vec.HeadWord(data, view))) ^ math.MinInt64
}

func clampToWord(n vec.Int128) int64 {
	if n.IsInt64() {
		return int64(n.Lo)
	}
	return n.Hi>>63 ^ math.MaxInt64
}
