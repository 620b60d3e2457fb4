package expr

import (
	"math"
	"math/bits"

	"github.com/steledb/stele/internal/vec"
)

// bounds are limits on the words of a vector. Arithmetic on them proves that a
// whole vector cannot overflow, so that its loop needs no checks.
type bounds struct{ lo, hi int64 }

func boundsOf(v *vec.Vector) bounds {
	if len(v.Words) == 1 {
		return bounds{v.Words[0], v.Words[0]}
	}
	lo, hi := v.Bounds()
	return bounds{lo, hi}
}

func (b bounds) contain(o bounds) bool { return b.lo <= o.lo && o.hi <= b.hi }

func (b bounds) fit(t vec.Type) bool {
	lo, hi := t.Range()
	return bounds{lo, hi}.contain(b)
}

func addWords(a, b int64) (int64, bool) {
	sum := a + b
	return sum, (a^sum)&(b^sum) >= 0
}

func subtractWords(a, b int64) (int64, bool) {
	difference := a - b
	return difference, (a^b)&(a^difference) >= 0
}

func multiplyChecked(a, b int64) (int64, bool) {
	hi, lo := bits.Mul64(uint64(a), uint64(b))
	return int64(lo), int64(hi)-a>>63&b-b>>63&a == int64(lo)>>63
}

func addBounds(a, b bounds) (bounds, bool) {
	lo, loOK := addWords(a.lo, b.lo)
	hi, hiOK := addWords(a.hi, b.hi)
	return bounds{lo, hi}, loOK && hiOK
}

func subtractBounds(a, b bounds) (bounds, bool) {
	lo, loOK := subtractWords(a.lo, b.hi)
	hi, hiOK := subtractWords(a.hi, b.lo)
	return bounds{lo, hi}, loOK && hiOK
}

func multiplyBounds(a, b bounds) (bounds, bool) {
	result := bounds{math.MaxInt64, math.MinInt64}
	for _, corner := range [...][2]int64{{a.lo, b.lo}, {a.lo, b.hi}, {a.hi, b.lo}, {a.hi, b.hi}} {
		product, ok := multiplyChecked(corner[0], corner[1])
		if !ok {
			return result, false
		}
		result = bounds{min(result.lo, product), max(result.hi, product)}
	}
	return result, true
}

// limits are the least and greatest digits of a type that counts: an integer,
// a NUMERIC, a date or a timestamp.
type limits struct{ lo, hi vec.Int128 }

func limitsOf(t vec.Type) limits {
	if t.Kind == vec.Numeric {
		hi, _ := vec.Pow10(int(t.Precision)).Add(vec.Int128Of(-1))
		return limits{hi.Neg(), hi}
	}
	lo, hi := t.Range()
	return limits{vec.Int128Of(lo), vec.Int128Of(hi)}
}

func (l limits) hold(digits vec.Int128) bool {
	return l.lo.Compare(digits) <= 0 && digits.Compare(l.hi) <= 0
}
