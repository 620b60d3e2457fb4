package vec

import "github.com/steledb/stele/internal/simd"

// The methods here make v show some rows of src, which is another vector.
// They share src's Data and Dict, so v is valid only as long as src's values.

// like gives v n undefined rows in the form of src, and reports whether words
// remain to be filled in: a constant is done.
func (v *Vector) like(src *Vector, n int) bool {
	if src.constant {
		v.Alias(src)
		v.rows = n
		return false
	}
	v.Reset(src.Type, n)
	v.Data, v.Dict, v.Hi = src.Data, src.Dict, nil
	if src.Hi != nil {
		v.MakeWide()
	}
	v.bounded, v.lo, v.hi = src.bounded, src.lo, src.hi
	return true
}

// Slice shows the rows from from up to to.
func (v *Vector) Slice(src *Vector, from, to int) {
	v.Alias(src)
	if src.constant {
		v.rows = to - from
		return
	}
	v.Words = src.Words[from:to]
	if src.Hi != nil {
		v.Hi = src.Hi[from:to]
	}
	if src.Nulls != nil {
		v.MakeNullable().CopyBits(0, src.Nulls, from, to-from)
		v.dropEmptyNulls()
	}
}

// Gather shows the given rows, in the given order.
func (v *Vector) Gather(src *Vector, rows []int32) {
	if !v.like(src, len(rows)) {
		return
	}
	simd.Gather(v.Words, src.Words, rows)
	if src.Hi != nil {
		simd.Gather(v.Hi, src.Hi, rows)
	}
	if src.Nulls != nil {
		nulls := v.MakeNullable()
		for i, row := range rows {
			nulls[uint(i)/64] |= src.Nulls[uint32(row)/64] >> (uint32(row) % 64) & 1 << (uint(i) % 64)
		}
		v.dropEmptyNulls()
	}
}

// Filter shows the rows whose bit is set in keep.
func (v *Vector) Filter(src *Vector, keep Bitmap) {
	if !v.like(src, src.Len()) {
		v.rows = keep.Count()
		return
	}
	v.Words = v.Words[:simd.Compress(v.Words, src.Words, keep)]
	if src.Hi != nil {
		v.Hi = v.Hi[:simd.Compress(v.Hi, src.Hi, keep)]
	}
	v.FilterNulls(src.Nulls, keep)
}

// FilterNulls sets v's NULLs to the bits of nulls, which may be nil, at the
// rows that keep marks. v has as many rows as keep has bits set.
func (v *Vector) FilterNulls(nulls, keep Bitmap) {
	v.Nulls = nil
	if nulls == nil {
		return
	}
	v.MakeNullable().Extract(nulls, keep)
	v.dropEmptyNulls()
}

func (v *Vector) dropEmptyNulls() {
	if !v.Nulls.Any() {
		v.Nulls = nil
	}
}

// Flat returns v if it is flat, else its values in the flat form in scratch.
func (v *Vector) Flat(scratch *Vector) *Vector {
	if v.IsFlat() {
		return v
	}
	n, values := v.Len(), v
	if v.Dict != nil {
		values = v.Dict
	}
	scratch.Reset(v.Type, n)
	scratch.Data = values.Data
	v.expandInto(scratch.Words, values.Words)
	if values.Hi != nil {
		scratch.MakeWide()
		v.expandInto(scratch.Hi, values.Hi)
	} else if values.bounded || v.constant {
		scratch.SetBounds(values.Bounds())
	}
	if !v.constant {
		scratch.Nulls = v.Nulls
	} else if v.IsNull(0) {
		scratch.MakeNullable().Not(n)
	}
	return scratch
}
