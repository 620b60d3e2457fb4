package expr

import (
	"math/bits"
	"slices"

	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// A membership is IN with a list of constants.
type membership struct {
	*matching
	hasNull bool // so a value that is not found gives NULL
	missed  vec.Bitmap
}

func newMembership(n *node) decider {
	left, list := n.args[0], n.expr.Args[1:]
	if !allConst(list) {
		equalities := make([]*node, len(list))
		for i, item := range n.args[1:] {
			equalities[i] = &node{expr: predicate(OpEq, left.expr, item.expr), args: []*node{left, item}}
		}
		return &junction{any: true, branches: branchesOf(equalities)}
	}
	var members []vec.Value
	for _, item := range list {
		if !item.Value.Null {
			members = append(members, item.Value)
		}
	}
	return &membership{matching: newMatching(n.args[:1], setMatcher(left.expr.Type, members)), hasNull: len(members) < len(list)}
}

func (m *membership) decide(f *frame) (*truth, error) {
	t, err := m.matching.decide(f)
	if err == nil && m.hasNull {
		m.missed = m.missed.All(f.rows)
		m.missed.AndNot(t.yes)
		t.null = m.missed
	}
	return t, err
}

func setMatcher(t vec.Type, members []vec.Value) matcher {
	switch {
	case len(members) == 0:
		return func(mask vec.Bitmap, _ []*vec.Vector) { clear(mask) }
	case t.IsBytes():
		return bytesSet(members)
	case t.MayBeWide():
		return wideSet(t, members)
	}
	words := make([]int64, len(members))
	for i, member := range members {
		if words[i] = member.Word; t.IsFloat() {
			words[i] = vec.FloatOrder(member.Word)
		}
	}
	match := wordSet(words)
	var orders floatOrders
	return func(mask vec.Bitmap, args []*vec.Vector) {
		if t.IsFloat() {
			match(mask, orders.of(args[0]))
		} else {
			match(mask, args[0].Words)
		}
	}
}

// The sizes up to which a set is a bitmap over its range, or else a pass for each member.
const (
	maxBitmapRange = 1 << 16
	maxPasses      = 6
)

// isDense reports whether members that lie within width of the least are best held as a bitmap.
func isDense(width uint64, members int) bool {
	return width < maxBitmapRange || width/64 < uint64(members)
}

func wordSet(members []int64) func(mask vec.Bitmap, words []int64) {
	lo, hi := simd.MinMax(members)
	switch width := uint64(hi - lo); {
	case isDense(width, len(members)):
		set := vec.Bitmap(nil).None(int(width) + 1)
		for _, member := range members {
			set.Set(int(member - lo))
		}
		return func(mask vec.Bitmap, words []int64) { simd.InSet(mask, words, set, lo) }
	case len(members) <= maxPasses:
		var pass vec.Bitmap
		return func(mask vec.Bitmap, words []int64) {
			clear(mask)
			pass = pass.Sized(len(words))
			for _, member := range members {
				simd.Between(pass, words, member, member)
				mask.Or(pass)
			}
		}
	}
	return sparseSet(members)
}

// goldenRatio spreads a word's low bits over the high bits of the product.
const goldenRatio = 0x9e3779b97f4a7c15

// sparseSet turns most words away by one bit of a hash, and searches for the rest.
func sparseSet(members []int64) func(mask vec.Bitmap, words []int64) {
	slices.Sort(members)
	width := bits.Len(uint(len(members))) + 5
	slot := func(word int64) int { return int(uint64(word) * goldenRatio >> (64 - width)) }
	seen := vec.Bitmap(nil).None(1 << width)
	for _, member := range members {
		seen.Set(slot(member))
	}
	return func(mask vec.Bitmap, words []int64) {
		markRows(mask, len(words), func(i int) (found bool) {
			if seen.Get(slot(words[i])) {
				_, found = slices.BinarySearch(members, words[i])
			}
			return found
		})
	}
}

func bytesSet(members []vec.Value) matcher {
	set := make(map[string]struct{}, len(members))
	var lengths uint64 // a bit for each length, modulo 64, spares most lookups
	for _, member := range members {
		set[member.Str] = struct{}{}
		lengths |= 1 << (len(member.Str) % 64)
	}
	return func(mask vec.Bitmap, args []*vec.Vector) {
		v := args[0]
		markRows(mask, len(v.Words), func(i int) (found bool) {
			if lengths>>(uint(vec.ViewLen(v.Words[i]))%64)&1 != 0 {
				_, found = set[v.Str(i)]
			}
			return found
		})
	}
}

func wideSet(t vec.Type, members []vec.Value) matcher {
	key := func(words vec.Int128) vec.Int128 {
		if t.Kind == vec.Interval {
			return vec.SpanOf(int64(words.Lo), words.Hi).Length()
		}
		return words
	}
	set := make(map[vec.Int128]bool, len(members))
	for _, member := range members {
		set[key(member.Digits())] = true
	}
	return func(mask vec.Bitmap, args []*vec.Vector) {
		markRows(mask, len(args[0].Words), func(i int) bool { return set[key(args[0].Digits(i))] })
	}
}
