package group

import (
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// An encoder turns key vectors into lanes: flat BIGINT vectors whose rows are
// equal exactly when the keys are. A type that may be wide takes two lanes.
type encoder struct {
	packer
	table  *Table
	lanes  vec.Batch
	flat   []vec.Vector
	memos  []dictMemo
	packed packedKeys
	wide   wideKeys
}

func newEncoder(t *Table) encoder {
	e := encoder{table: t, flat: make([]vec.Vector, len(t.types)), memos: make([]dictMemo, len(t.types))}
	e.lanes.Shape(len(t.lanes))
	e.packed.table, e.wide.table = t, t
	return e
}

// encode returns the lanes of keys. Unless it may add texts, it gives -1 for
// one that the table does not have.
func (e *encoder) encode(keys []*vec.Vector, add bool) []*vec.Vector {
	lanes := e.lanes.Cols
	for i, key := range keys {
		lane, typ := lanes[0], e.table.types[i]
		lanes = lanes[1:]
		switch {
		case typ.IsBytes():
			e.table.texts[i].encode(lane, key, &e.memos[i], add)
		case typ.MayBeWide():
			encodeWide(lane, lanes[0], key.Flat(&e.flat[i]))
			lanes = lanes[1:]
		case typ.IsFloat():
			key = key.Flat(&e.flat[i])
			lane.Reset(vec.BigIntType, len(key.Words))
			lane.Nulls = key.Nulls
			orderFloats(lane.Words, key.Words)
		default:
			lane.Alias(key.Flat(&e.flat[i]))
			lane.Type, lane.Hi = vec.BigIntType, nil
		}
	}
	return e.lanes.Cols
}

func orderFloats(dst, words []int64) {
	for i, word := range words {
		dst[i] = vec.FloatOrder(word)
	}
}

// encodeWide splits 128-bit values so that the high lane is 0 for all that
// fit in a word, and so takes no bits of a packed key.
func encodeWide(low, high, key *vec.Vector) {
	n := len(key.Words)
	low.Reset(vec.BigIntType, n)
	high.Reset(vec.BigIntType, n)
	low.Nulls, high.Nulls = key.Nulls, key.Nulls
	for i := range n {
		digits := key.Digits(i)
		if key.Type.Kind == vec.Interval {
			digits = vec.SpanOf(key.Words[i], key.Hi[i]).Length()
		}
		low.Words[i] = int64(digits.Lo)
		high.Words[i] = digits.Hi - low.Words[i]>>63
	}
}

// highWords undoes encodeWide. It returns nil if every value fits in a word.
func highWords(low, high []int64) []int64 {
	if lo, hi := simd.MinMax(high); lo >= 0 && hi <= 0 {
		return nil
	}
	words := make([]int64, len(low))
	for i := range words {
		words[i] = high[i] + low[i]>>63
	}
	return words
}

// A packer makes one word of each row's lanes.
type packer struct {
	out, patched []int64
}

func (p *packer) words(l *layout, lanes []*vec.Vector, n int) []int64 {
	p.out = vec.Resize(p.out, n)
	if l.hashed {
		simd.Fill(p.out, tableSeed)
		for _, lane := range lanes {
			mixWords(p.out, p.withNulls(lane, nullHash))
		}
		return p.out
	}
	for i, lane := range lanes {
		r := &l.lanes[i]
		if words := p.withNulls(lane, r.base()); i == 0 || r.bits == 64 {
			simd.Affine(p.out, words, 1, -r.base())
		} else {
			simd.ShiftIn(p.out, words, r.bits, r.base())
		}
	}
	return p.out
}

// withNulls returns lane's words with stand under each NULL.
func (p *packer) withNulls(lane *vec.Vector, stand int64) []int64 {
	if lane.Nulls == nil {
		return lane.Words
	}
	p.patched = append(p.patched[:0], lane.Words...)
	for row := range lane.Nulls.Ones() {
		p.patched[row] = stand
	}
	return p.patched
}
