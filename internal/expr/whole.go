package expr

import (
	"errors"
	"math"
	"math/bits"

	"github.com/steledb/stele/internal/vec"
)

// wholeFuncs give whole numbers.
func wholeFuncs() []Func {
	pair := returns(bigint, bigint, bigint)
	return []Func{
		{Name: "gcd", takes: pair, kernel: computing(func(r row) (int64, error) { return asWord(0, gcd(r)) })},
		{Name: "lcm", takes: pair, kernel: computing(func(r row) (int64, error) {
			return asWord(bits.Mul64(magnitudeOf(r.word(0))/max(gcd(r), 1), magnitudeOf(r.word(1))))
		})},
		{Name: "width_bucket", takes: returns(bigint, double, double, double, bigint), kernel: computing(widthBucket)},
		{Name: "num_nulls", takes: anyArgs, kernel: countNulls(true), traits: total | seesNulls},
		{Name: "num_nonnulls", takes: anyArgs, kernel: countNulls(false), traits: total | seesNulls},
	}
}

func magnitudeOf(n int64) uint64 { return vec.Int128Of(n).Abs().Lo }

func asWord(hi, lo uint64) (int64, error) {
	if hi != 0 || lo > math.MaxInt64 {
		return 0, overflow(bigint)
	}
	return int64(lo), nil
}

func gcd(r row) uint64 {
	a, b := magnitudeOf(r.word(0)), magnitudeOf(r.word(1))
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

var errBuckets = errors.New("width_bucket needs a value that is not NaN, two different finite ends, and from 1 to 2147483647 buckets")

func widthBucket(r row) (int64, error) {
	x, low, high, count := r.float(0), r.float(1), r.float(2), r.word(3)
	if low > high {
		x, low, high = -x, -low, -high
	}
	switch {
	case math.IsNaN(x) || !(low < high) || math.IsInf(high-low, 0) || count < 1 || count > math.MaxInt32:
		return 0, errBuckets
	case x < low:
		return 0, nil
	case x >= high:
		return count + 1, nil
	}
	return min(int64(asDecimal((x-low)/(high-low)*float64(count)))+1, count), nil
}

// anyArgs is the signature of a count of one or more arguments of any types.
func anyArgs(args []*Expr) ([]vec.Type, vec.Type, bool) {
	types, _, _ := unchecked(len(args))(args)
	for i, t := range types {
		if t.Kind == vec.Unknown {
			types[i] = varchar
		}
	}
	return types, integer, len(args) > 0
}

func countNulls(null bool) kernel {
	return computing(func(r row) (count int64, _ error) {
		for _, arg := range r.args {
			count += bit(arg.IsNull(r.i) == null)
		}
		return count, nil
	})
}
