package group

import (
	"bytes"

	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// An interner numbers distinct texts, so that text keys pack like small integers.
type interner struct {
	values *vec.Vector
	slots  slots // by hash
	shown  []int64
}

func newInterner(t vec.Type) *interner {
	in := &interner{values: vec.New(t)}
	in.values.Borrow(0)
	in.slots.reset(0)
	return in
}

// reset forgets all texts, and expects as many again.
func (in *interner) reset() {
	in.slots.reset(in.values.Len() + vec.BatchRows)
	in.values.Reset(in.values.Type, 0)
}

// A dictMemo is one encoder's state for a text key. It keeps the numbers of
// the last dictionary's entries, which serve all the batches of a block.
type dictMemo struct {
	dict    *vec.Vector
	numbers []int64
	lo, hi  int64
	// counting says that the numbers count up from lo.
	counting bool

	flat       vec.Vector
	hashes     []int64
	ids, fresh []int32
	keys       textKeys
}

// encode sets lane to the number of each row of key.
func (in *interner) encode(lane, key *vec.Vector, memo *dictMemo, add bool) {
	n := key.Len()
	lane.Reset(vec.BigIntType, n)
	switch {
	case key.IsConst():
		in.number(lane.Words[:1], key, memo, add)
		simd.Fill(lane.Words, lane.Words[0])
		lane.SetBounds(lane.Words[0], lane.Words[0])
		lane.Nulls = key.Flat(&memo.flat).Nulls
		return
	case key.Dict != nil && (key.Dict == memo.dict || key.Dict.Len() <= 2*n):
		if memo.dict != key.Dict {
			memo.dict, memo.numbers = key.Dict, vec.Resize(memo.numbers, key.Dict.Len())
			in.number(memo.numbers, key.Dict, memo, add)
			memo.lo, memo.hi = simd.MinMax(memo.numbers)
			memo.counting = countsUp(memo.numbers)
		}
		if memo.counting {
			simd.Affine(lane.Words, key.Words, 1, memo.lo)
		} else {
			simd.Lookup(lane.Words, memo.numbers, key.Words)
		}
		lane.SetBounds(memo.lo, memo.hi)
	default:
		in.number(lane.Words, key.Flat(&memo.flat), memo, add)
	}
	lane.Nulls = key.Nulls
}

func countsUp(numbers []int64) bool {
	for i, number := range numbers {
		if number != numbers[0]+int64(i) {
			return false
		}
	}
	return true
}

// number looks up the texts that the words of v name.
func (in *interner) number(dst []int64, v *vec.Vector, memo *dictMemo, add bool) {
	if keys := in.values.Len() + len(dst); add && !in.slots.holds(keys) {
		in.slots.grow(keys)
	}
	memo.hashes, memo.ids = vec.Resize(memo.hashes, len(dst)), vec.Resize(memo.ids, len(dst))
	simd.HashTexts(memo.hashes, v.Words, v.Data)
	memo.keys.stored, memo.keys.complete = in.values, add
	memo.keys.rows.Type, memo.keys.rows.Words, memo.keys.rows.Data = v.Type, v.Words, v.Data
	if add {
		memo.fresh = in.slots.insert(memo.ids, memo.fresh, memo.hashes, in.values.Len(), &memo.keys)
	} else {
		in.slots.find(memo.ids, memo.hashes, &memo.keys)
	}
	for row, id := range memo.ids[:len(dst)] {
		dst[row] = int64(id)
	}
}

// views returns the view of each numbered text, valid until the next call.
func (in *interner) views(numbers []int64) []int64 {
	in.shown = vec.Resize(in.shown, len(numbers))
	simd.Lookup(in.shown, in.values.Words, numbers)
	return in.shown
}

// textKeys is an interner's keyring.
type textKeys struct {
	stored *vec.Vector
	rows   vec.Vector // without NULLs: the text under one is numbered like any other
	// complete says that every row gets a number.
	complete bool
	matcher  textMatcher
}

func (k *textKeys) keep(first int, rows []int32) {
	k.stored.Truncate(first)
	k.stored.AppendRows(&k.rows, rows)
}

func (k *textKeys) agree(ids []int32) bool {
	if k.complete {
		return k.matcher.agree(&k.rows, k.stored, ids)
	}
	for row, id := range ids {
		if id >= 0 && !k.same(row, int(id)) {
			return false
		}
	}
	return true
}

func (k *textKeys) same(row, id int) bool { return bytes.Equal(k.rows.Bytes(row), k.stored.Bytes(id)) }
