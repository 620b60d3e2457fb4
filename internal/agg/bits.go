package agg

import (
	"context"
	"errors"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/vec"
)

func bindInteger(args []*expr.Expr) ([]*expr.Expr, vec.Type, error) {
	args, err := typedArgs(args, vec.IntegerType)
	if err != nil {
		return nil, vec.Type{}, err
	}
	if !args[0].Type.IsInteger() {
		err = errors.New("it takes an integer")
	}
	return args, args[0].Type, err
}

// bitwise is bit_or, or bit_and as the complement of bit_or of the complements.
type bitwise struct {
	result vec.Type
	flip   int64
	words  []int64
	seen   seen
	in     neutralizer
}

func newBitwise(flip int64) func(*Call) State {
	return func(c *Call) State { return &bitwise{result: c.Type, flip: flip} }
}

func (s *bitwise) Add(rows *group.Rows, inputs []*vec.Vector) error {
	s.words = vec.ExtendZero(s.words, rows.Groups)
	v, words, _ := s.in.apply(inputs[0], s.flip)
	s.seen.add(rows, v.Nulls)
	for row, id := range rows.IDs() {
		s.words[id] |= words[row] ^ s.flip
	}
	return nil
}

func (s *bitwise) Merge(rows *group.Rows, partial []*vec.Vector) error { return s.Add(rows, partial) }

func (s *bitwise) Partial(groups int) []*vec.Vector {
	words := vec.ExtendZero(s.words, groups)
	for id := range words {
		words[id] ^= s.flip
	}
	return []*vec.Vector{{Type: s.result, Words: words, Nulls: s.seen.missing(groups)}}
}

func (s *bitwise) Result(_ context.Context, groups int) (*vec.Vector, error) {
	return s.Partial(groups)[0], nil
}

func (s *bitwise) MemorySize() int64 { return int64(8 * cap(s.words)) }
