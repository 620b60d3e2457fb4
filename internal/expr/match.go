package expr

import (
	"bytes"
	"math"

	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// comparer returns the matcher of a comparison.
func comparer(op Op) matcher {
	var orders [2]floatOrders
	var pass vec.Bitmap
	return func(mask vec.Bitmap, args []*vec.Vector) {
		a, b, op := args[0], args[1], op
		if len(a.Words) < len(b.Words) {
			a, b, op = b, a, op.Mirror()
		}
		inverted := op == OpNe || op == OpLe || op == OpGe
		if inverted {
			op = opposites[op]
		}
		switch {
		case a.Type.IsBytes():
			compareBytes(mask, op, a, b)
		case a.Type.IsFloat() && len(b.Words) == 1:
			pass = pass.Sized(len(a.Words))
			compareFloats(mask, pass, op, a.Words, vec.FloatOrder(b.Words[0]))
		case a.Type.IsFloat():
			compareWords(mask, op, orders[0].of(a), orders[1].of(b))
		case a.Hi != nil || b.Hi != nil:
			step, want := stride(b), orderOf(op)
			markRows(mask, len(a.Words), func(i int) bool {
				return vec.CompareWords(a.Type, a.Words[i], a.Digits(i).Hi, b.Words[i&step], b.Digits(i&step).Hi) == want
			})
		default:
			compareWords(mask, op, a.Words, b.Words)
		}
		if inverted {
			mask.Not(len(a.Words))
		}
	}
}

// orderOf returns what a three-way comparison gives where =, < or > holds.
func orderOf(op Op) int { return int(bit(op == OpGt) - bit(op == OpLt)) }

// markRows is small enough to be inlined, and its test with it.
func markRows(mask vec.Bitmap, n int, test func(i int) bool) {
	clear(mask)
	for i := range n {
		if test(i) {
			mask[uint(i)/64] |= 1 << (uint(i) % 64)
		}
	}
}

// compareWords marks where a op b, for =, < or >. b may be one word.
func compareWords(mask vec.Bitmap, op Op, a, b []int64) {
	switch c := b[0]; {
	case len(b) > 1 && op == OpEq:
		simd.Equal(mask, a, b)
	case len(b) > 1 && op == OpLt:
		simd.Less(mask, a, b)
	case len(b) > 1:
		simd.Less(mask, b, a)
	case op == OpEq:
		simd.Between(mask, a, c, c)
	case op == OpLt && c > math.MinInt64:
		simd.Between(mask, a, math.MinInt64, c-1)
	case op == OpGt && c < math.MaxInt64:
		simd.Between(mask, a, c+1, math.MaxInt64)
	default:
		clear(mask)
	}
}

// compareFloats is compareWords for floats and the order of a constant. As
// integers, the words of each sign run from zero through infinity to the NaNs,
// so those that qualify form a few ranges.
func compareFloats(mask, pass vec.Bitmap, op Op, words []int64, c int64) {
	const negative = math.MinInt64
	infinity := vec.FloatWord(math.Inf(1))
	lo, hi := c, c
	switch op {
	case OpLt:
		lo, hi = -infinity, c-1
	case OpGt:
		lo, hi = c+1, math.MaxInt64
	}
	clear(mask)
	mark := func(sign, least, greatest int64) {
		if least <= greatest {
			simd.Between(pass, words, sign|least, sign|greatest)
			mask.Or(pass)
		}
	}
	mark(0, max(lo, 0), min(hi, infinity))
	mark(negative, max(-hi, 0), -lo)
	if nan := vec.FloatOrder(vec.FloatWord(math.NaN())); lo <= nan && nan <= hi {
		mark(0, infinity+1, math.MaxInt64)
		mark(negative, infinity+1, math.MaxInt64)
	}
}

func compareBytes(mask vec.Bitmap, op Op, a, b *vec.Vector) {
	views, data := a.Words, a.Data
	switch c, step, want := b.Bytes(0), stride(b), orderOf(op); {
	case op == OpEq && step == 0 && len(c) == 0:
		for w := range mask {
			var word uint64
			for i, view := range views[w*64 : min(w*64+64, len(views))] {
				word |= uint64(bit(vec.ViewLen(view) == 0)) << (uint(i) % 64)
			}
			mask[w] = word
		}
	case op == OpEq && step == 0:
		last := len(c) - 1 // values that share a prefix, as addresses do, differ at the end
		markRows(mask, len(views), func(i int) bool {
			view := views[i]
			return vec.ViewLen(view) == len(c) && data[vec.ViewOffset(view)+last] == c[last] && bytes.Equal(vec.ViewBytes(data, view), c)
		})
	case op == OpEq:
		markRows(mask, len(views), func(i int) bool { return bytes.Equal(a.Bytes(i), b.Bytes(i)) })
	default:
		markRows(mask, len(views), func(i int) bool { return bytes.Compare(a.Bytes(i), b.Bytes(i&step)) == want })
	}
}

// floatOrders turns floats into integers that order as they do.
type floatOrders struct{ buffer []int64 }

func (o *floatOrders) of(v *vec.Vector) []int64 {
	// From zero to infinity a float's word is its order.
	if lo, hi := simd.MinMax(v.Words); lo >= 0 && hi <= vec.FloatWord(math.Inf(1)) {
		return v.Words
	}
	o.buffer = vec.Resize(o.buffer, len(v.Words))
	for i, word := range v.Words {
		o.buffer[i] = vec.FloatOrder(word)
	}
	return o.buffer
}
