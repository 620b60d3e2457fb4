package vec

import (
	"github.com/steledb/stele/internal/pages"
	"github.com/steledb/stele/internal/simd"
)

// The methods here lengthen a flat vector that owns its memory: one from New
// or Reset. They copy, so the vector outlives its sources.

// Grow adds n undefined rows that are not NULL, and returns the first.
func (v *Vector) Grow(n int) int {
	at := len(v.Words)
	v.own.words = lengthen(v, v.Words, at+n)
	v.Words, v.bounded = v.own.words, false
	if v.Hi != nil {
		v.own.hi = Extend(v.Hi, at+n)
		v.Hi = v.own.hi
	} else if v.Type.Kind == Interval {
		v.MakeWide()
	}
	if v.Nulls != nil {
		v.own.nulls = ExtendZero(v.Nulls, BitmapWords(at+n))
		v.Nulls = v.own.nulls
	}
	return at
}

// Reserve makes room for rows rows in all, so that appends do not move them.
func (v *Vector) Reserve(rows int) {
	if n := len(v.Words); rows > cap(v.Words) {
		v.own.words = append(pages.Make[int64](0, rows), v.Words...)
		v.Words = v.own.words[:n]
	}
}

func lengthen[T pages.Word](v *Vector, s []T, n int) []T {
	if v.own.borrowed {
		return pages.Grow(s, n)
	}
	return Extend(s, n)
}

// Borrow gives an empty v room for rows rows, in memory that may have been
// recycled. From now on it recycles what it outgrows, so nothing may point into it while it grows.
func (v *Vector) Borrow(rows int) {
	v.own.words, v.own.borrowed = pages.Borrow[int64](rows), true
	v.Words = v.own.words[:0]
}

// Recycle empties v and gives its memory away. Nothing may still point into it.
func (v *Vector) Recycle() {
	pages.Recycle(v.own.words)
	pages.Recycle(v.own.data)
	*v = Vector{Type: v.Type, own: buffers{borrowed: v.own.borrowed}}
}

// Truncate drops the rows from n on. Their text stays in Data.
func (v *Vector) Truncate(n int) {
	if v.Words = v.Words[:n]; v.Hi != nil {
		v.Hi = v.Hi[:n]
	}
	if v.Nulls != nil {
		if v.Nulls = v.Nulls[:BitmapWords(n)]; n%64 != 0 {
			v.Nulls[n/64] &= 1<<(n%64) - 1
		}
	}
}

// AppendRows adds the given rows of src, which has v's layout and any form.
func (v *Vector) AppendRows(src *Vector, rows []int32) {
	if len(rows) == 0 {
		return
	}
	if !src.IsFlat() || src.Nulls != nil || src.Hi != nil || v.Hi != nil {
		var picked Vector
		picked.Gather(src, rows)
		v.Append(&picked)
		return
	}
	at := v.Grow(len(rows))
	if simd.Gather(v.Words[at:], src.Words, rows); v.Type.IsBytes() {
		v.adoptViews(v.Words[at:], src.Data)
	}
}

// AppendValue adds one value of v's type.
func (v *Vector) AppendValue(value Value) { v.SetValue(v.Grow(1), value) }

// SetValue sets row i, which is not NULL yet, to a value of v's type.
func (v *Vector) SetValue(i int, value Value) {
	switch {
	case v.Type.IsBytes():
		v.SetStr(i, value.Str)
	case v.Type.Kind == Numeric:
		v.SetDigits(i, value.Digits())
	case v.Type.Kind == Interval:
		v.Words[i], v.Hi[i] = value.Word, value.Hi
	default:
		v.Words[i] = value.Word
	}
	if value.Null {
		v.SetNull(i)
	}
}

// Append adds all rows of src, which has v's layout and any form.
func (v *Vector) Append(src *Vector) {
	n := src.Len()
	if n == 0 {
		return
	}
	at := v.Grow(n)
	values := src
	if src.Dict != nil {
		values = src.Dict
	}
	src.expandInto(v.Words[at:], values.Words)
	if values.Hi != nil {
		v.MakeWide()
		src.expandInto(v.Hi[at:], values.Hi)
	} else if v.Hi != nil {
		for i := at; i < at+n; i++ {
			v.Hi[i] = v.Words[i] >> 63
		}
	}
	if v.Type.IsBytes() {
		v.adoptViews(v.Words[at:], values.Data)
	}
	v.appendNulls(at, src)
}

// expandInto writes one word for each row of v, taken from lane: the Words or
// Hi of v itself, or of its dictionary.
func (v *Vector) expandInto(dst, lane []int64) {
	switch {
	case v.constant:
		simd.Fill(dst, lane[0])
	case v.Dict != nil:
		simd.Lookup(dst, lane, v.Words)
	default:
		copy(dst, lane)
	}
}

func (v *Vector) appendNulls(at int, src *Vector) {
	if !src.Nulls.Any() {
		return
	}
	if v.Nulls == nil {
		v.MakeNullable()
	}
	if src.constant {
		v.Nulls.SetRange(at, at+src.rows)
	} else {
		v.Nulls.CopyBits(at, src.Nulls, 0, src.Len())
	}
}

// adoptViews copies the bytes that views name from data into v's Data and
// points them there. If they fill most of a stretch of data, or share bytes as
// a dictionary's rows do, that stretch is copied once.
func (v *Vector) adoptViews(views []int64, data []byte) {
	first, end, total := len(data), 0, 0
	for _, view := range views {
		first = min(first, ViewOffset(view))
		end = max(end, ViewOffset(view)+ViewLen(view))
		total += ViewLen(view)
	}
	at := len(v.Data)
	if end-first <= total+total/8 {
		copy(v.GrowData(end-first), data[first:end])
		simd.Affine(views, views, 1, int64(at-first)<<ViewLenBits)
		return
	}
	v.GrowData(total)
	simd.CopyTexts(v.Data[:cap(v.Data)], at, views, data)
}

// Clone returns a copy of v, in the same form, that owns its memory.
func (v *Vector) Clone() *Vector {
	c := new(Vector)
	c.CopyFrom(v)
	return c
}

// CopyFrom makes v a copy of src, in the same form, in v's own memory.
func (v *Vector) CopyFrom(src *Vector) {
	switch {
	case src.constant:
		v.ResetConst(src.Value(0), src.rows)
	case src.Dict != nil:
		v.ResetDict(src.Dict, len(src.Words))
		copy(v.Words, src.Words)
		v.appendNulls(0, src)
	default:
		v.Reset(src.Type, 0)
		v.Append(src)
	}
	if !src.Type.IsBytes() && !src.constant && v.Hi == nil {
		v.bounded, v.lo, v.hi = src.bounded, src.lo, src.hi
	}
}
