package expr

import (
	"bytes"
	"context"
	"hash/maphash"
	"math/bits"
	"slices"
	"sort"

	"github.com/steledb/stele/internal/sorting"
	"github.com/steledb/stele/internal/vec"
)

// Members are the constants of a list too long to have an Expr for each. They
// never change, so all workers share them. A tree that has any has no stored form.
type Members struct {
	values *vec.Vector // flat, rising, without NULL

	// Members are found by dense, which has a bit for each word from the least, or else
	// by slots: an open table of their positions plus one, by the high bits of a hash.
	dense vec.Bitmap
	slots []int32
	shift int
}

// membersStride is how many members are worked on between looks at the context.
const membersStride = 1 << 16

var textSeed = maphash.MakeSeed()

// newMembers returns the distinct values of pieces, which it empties.
func newMembers(ctx context.Context, pieces []*vec.Vector) (*Members, error) {
	all, err := joinPieces(ctx, pieces)
	if err != nil {
		return nil, err
	}
	values, err := sortedDistinct(ctx, all)
	if err != nil {
		return nil, err
	}
	m := &Members{values: values}
	add := m.addSlot
	if t, width := values.Type, uint64(values.Words[m.Len()-1]-values.Words[0]); !t.IsBytes() && !t.IsFloat() && !t.MayBeWide() && isDense(width, m.Len()) {
		m.dense = m.dense.None(int(width) + 1)
		add = func(i int) { m.dense.Set(int(values.Words[i] - values.Words[0])) }
	} else {
		m.shift = bits.LeadingZeros64(uint64(m.Len() + m.Len()/2))
		m.slots = make([]int32, 1<<(64-m.shift))
	}
	for i := range m.Len() {
		if i%membersStride == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		add(i)
	}
	return m, nil
}

// newSized returns an empty vector that can take all the values of vectors without moving.
func newSized(vectors ...*vec.Vector) *vec.Vector {
	rows, text := 0, 0
	for _, v := range vectors {
		rows, text = rows+v.Len(), text+len(v.Data)
	}
	sized := vec.New(vectors[0].Type)
	sized.Reserve(rows)
	sized.GrowData(text)
	sized.Data = sized.Data[:0]
	return sized
}

func joinPieces(ctx context.Context, pieces []*vec.Vector) (*vec.Vector, error) {
	all := newSized(pieces...)
	for i, piece := range pieces {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		all.Append(piece)
		pieces[i] = nil
	}
	return all, nil
}

func sortedDistinct(ctx context.Context, all *vec.Vector) (*vec.Vector, error) {
	order, _, err := new(sorting.Sorter).Sort(ctx, []sorting.Key{{Values: all}}, all.Len())
	if err != nil {
		return nil, err
	}
	distinct := newSized(all)
	var sorted vec.Vector
	for rows := range slices.Chunk(order, membersStride) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		sorted.Gather(all, rows)
		for i := range rows {
			if n := distinct.Len(); n == 0 || vec.CompareRows(distinct, n-1, &sorted, i) != 0 {
				distinct.AppendValue(sorted.Value(i))
			}
		}
	}
	return distinct, nil
}

// slotOf returns where the search for row i of a flat vector starts.
func (m *Members) slotOf(v *vec.Vector, i int) int {
	hash := uint64(v.Words[i])
	switch t := m.values.Type; {
	case t.IsBytes():
		hash = maphash.Bytes(textSeed, v.Bytes(i))
	case t.IsFloat():
		hash = uint64(vec.FloatOrder(v.Words[i]))
	case t.Kind == vec.Numeric:
		hash += uint64(v.Digits(i).Hi) * goldenRatio
	case t.Kind == vec.Interval:
		hash = vec.SpanOf(v.Words[i], v.Hi[i]).Length().Lo
	}
	hash *= goldenRatio
	return int((hash ^ hash>>32) * goldenRatio >> m.shift)
}

func (m *Members) addSlot(i int) {
	slot := m.slotOf(m.values, i)
	for m.slots[slot] != 0 {
		slot = (slot + 1) & (len(m.slots) - 1)
	}
	m.slots[slot] = int32(i + 1)
}

func (m *Members) has(v *vec.Vector, i int) bool {
	if m.dense != nil {
		offset := uint64(v.Words[i] - m.values.Words[0])
		return offset/64 < uint64(len(m.dense)) && m.dense.Get(int(offset))
	}
	for slot := m.slotOf(v, i); m.slots[slot] != 0; slot = (slot + 1) & (len(m.slots) - 1) {
		if vec.CompareRows(m.values, int(m.slots[slot])-1, v, i) == 0 {
			return true
		}
	}
	return false
}

// test returns subject IN m.
func (m *Members) test(subject *Expr) *Expr {
	find := func(out *vec.Vector, args []*vec.Vector) error {
		for i := range out.Words {
			out.Words[i] = bit(m.has(args[0], i))
		}
		return nil
	}
	f := &Func{Name: "in_long_list", kernel: find, traits: total}
	return simplify(&Expr{Op: OpCall, Type: vec.BooleanType, Func: f, Members: m, Args: []*Expr{subject}})
}

// Len returns how many members there are, which is at least one.
func (m *Members) Len() int { return m.values.Len() }

// Value returns member i, counted from the least.
func (m *Members) Value(i int) vec.Value { return m.values.Value(i) }

// Rank returns how many members are below v.
func (m *Members) Rank(v vec.Value) int {
	return sort.Search(m.Len(), func(i int) bool { return m.Value(i).Compare(v) >= 0 })
}

func (m *Members) memorySize() int64 {
	return m.values.MemorySize() + int64(8*len(m.dense)+4*len(m.slots))
}

func (m *Members) equal(o *Members) bool {
	a, b := m.values, o.values
	return m == o || a.Type == b.Type && slices.Equal(a.Words, b.Words) && slices.Equal(a.Hi, b.Hi) && bytes.Equal(a.Data, b.Data)
}
