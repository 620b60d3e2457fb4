package expr

import (
	"errors"

	"github.com/steledb/stele/internal/vec"
)

func bitFuncs() []Func {
	and := computing(func(r row) (int64, error) { return r.word(0) & r.word(1), nil })
	or := computing(func(r row) (int64, error) { return r.word(0) | r.word(1), nil })
	xor := computing(func(r row) (int64, error) { return r.word(0) ^ r.word(1), nil })
	return []Func{
		{Name: "&", takes: exactPair(nil), kernel: and, traits: total},
		{Name: "|", takes: exactPair(nil), kernel: or, traits: total},
		{Name: "#", takes: exactPair(nil), kernel: xor, traits: total},
		{Name: "xor", takes: exactPair(nil), kernel: xor, traits: total},
		{Name: "~", takes: likeFirstInteger(bigint), kernel: mapping(func(n int64) int64 { return ^n }), traits: total},
		{Name: "<<", takes: likeFirstInteger(bigint, bigint), kernel: computing(shiftLeft)},
		{Name: ">>", takes: likeFirstInteger(bigint, bigint), kernel: computing(shiftRight)},
	}
}

// likeFirstInteger is the signature of a function of integers whose result has the first one's type.
func likeFirstInteger(params ...vec.Type) signature {
	return func(args []*Expr) ([]vec.Type, vec.Type, bool) {
		types, result, ok := returns(bigint, params...)(args)
		if ok {
			result = types[0]
		}
		return types, result, ok
	}
}

var errNegativeShift = errors.New("cannot shift by a negative number of bits; shift the other way")

func shiftLeft(r row) (int64, error) {
	n, by, t := r.word(0), r.word(1), r.args[0].Type
	if by < 0 {
		return 0, errNegativeShift
	}
	shifted := n << by
	if shifted>>by != n || !(bounds{shifted, shifted}).fit(t) {
		return 0, overflow(t)
	}
	return shifted, nil
}

func shiftRight(r row) (int64, error) {
	if r.word(1) < 0 {
		return 0, errNegativeShift
	}
	return r.word(0) >> r.word(1), nil
}
