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
}

func newInterner(t vec.Type) *interner {
	in := &interner{values: vec.New(t)}
	in.slots.reset(0)
	return in
}

// reset forgets all texts, and expects as many again.
func (in *interner) reset() {
	in.slots.reset(len(in.slots.cells) / 2)
	in.values.Reset(in.values.Type, 0)
}

// A dictMemo is one encoder's state for a text key. It keeps the numbers of
// the last dictionary's entries, which serve all the batches of a block.
type dictMemo struct {
	dict    *vec.Vector
	numbers []int64
	lo, hi  int64

	flat   vec.Vector
	hashes []int64
	ids    []int32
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
		}
		simd.Lookup(lane.Words, memo.numbers, key.Words)
		lane.SetBounds(memo.lo, memo.hi)
	default:
		in.number(lane.Words, key.Flat(&memo.flat), memo, add)
	}
	lane.Nulls = key.Nulls
}

// number looks up the texts that the words of v name.
func (in *interner) number(dst []int64, v *vec.Vector, memo *dictMemo, add bool) {
	if keys := in.values.Len() + len(dst); add && !in.slots.holds(keys) {
		in.slots.grow(keys)
	}
	memo.hashes, memo.ids = vec.Resize(memo.hashes, len(dst)), vec.Resize(memo.ids, len(dst))
	hashTexts(memo.hashes, v)
	in.slots.glance(memo.ids, memo.hashes)
	var text []byte
	same := func(id int) bool { return bytes.Equal(text, in.values.Bytes(id)) }
	for row, id := range memo.ids {
		if text = v.Bytes(row); id >= 0 && bytes.Equal(text, in.values.Bytes(int(id))) {
			dst[row] = int64(id)
			continue
		}
		tag := tagOf(memo.hashes[row])
		cell := in.slots.seek(tag, same)
		if cell.id == 0 && add {
			*cell = slot{tag, int32(in.values.Grow(1)) + 1}
			in.values.SetBytes(int(cell.id-1), text)
		}
		dst[row] = int64(cell.id - 1)
	}
}

// views returns the view of each numbered text.
func (in *interner) views(numbers []int64) []int64 {
	views := make([]int64, len(numbers))
	simd.Lookup(views, in.values.Words, numbers)
	return views
}
