package vec

import (
	"unsafe"

	"github.com/steledb/stele/internal/simd"
)

// BatchRows is the most rows that operators pass at once: few enough that the
// vectors of an expression stay in the processor's nearest caches.
const BatchRows = 2048

// A Vector is a run of values of one type, in one of three forms:
//
//   - flat: row i is Words[i];
//   - constant: Words, Hi and Nulls describe one row, which stands for all;
//   - dictionary: row i is row Words[i] of Dict.
//
// The word under a NULL is any valid one: a view or code in range, and a
// number within the vector's bounds. So kernels need not look at Nulls.
//
// The exported slices may point into another vector or the block cache. Only
// the owner writes to them, after Reset has pointed them at its own memory.
// The zero Vector is ready for Reset. Do not copy a Vector; use Alias.
type Vector struct {
	Type  Type
	Words []int64
	// Hi is nil for a NUMERIC whose values all fit in Words, and for a dictionary.
	Hi []int64
	// Data is what the views of a flat or constant TEXT or BYTEA point into.
	Data []byte
	// Nulls has a bit set for each NULL. It may be nil if there is none.
	Nulls Bitmap
	// Dict is flat, not empty, holds no NULL, and may repeat a value. It never
	// changes, so it may be kept, and its address names its contents.
	Dict *Vector

	rows     int // of a constant
	constant bool
	bounded  bool
	lo, hi   int64
	own      buffers
}

type buffers struct {
	words, hi []int64
	data      []byte
	nulls     Bitmap
	borrowed  bool
}

// New returns an empty flat vector of t.
func New(t Type) *Vector { return &Vector{Type: t} }

// Reset makes v flat, with n undefined words, no NULLs and no Data.
func (v *Vector) Reset(t Type, n int) {
	v.own.words = Resize(v.own.words, n)
	v.Type, v.Words, v.Data = t, v.own.words, v.own.data[:0]
	v.Hi, v.Nulls, v.Dict = nil, nil, nil
	v.constant, v.bounded = false, false
	if t.Kind == Interval {
		v.MakeWide()
	}
}

// ResetDict makes v a dictionary vector of n undefined codes.
func (v *Vector) ResetDict(dict *Vector, n int) {
	v.Reset(dict.Type, n)
	v.Dict, v.Hi = dict, nil
}

// Repeat turns a flat vector of one row into a constant of n rows, or gives a
// constant a new length.
func (v *Vector) Repeat(n int) { v.constant, v.rows = true, n }

// ResetConst makes v a constant of n rows.
func (v *Vector) ResetConst(value Value, n int) {
	v.Reset(value.Type, 0)
	v.AppendValue(value)
	v.Repeat(n)
}

// Alias makes v show src's values without copying them.
func (v *Vector) Alias(src *Vector) {
	v.Type, v.Words, v.Hi, v.Data, v.Nulls, v.Dict = src.Type, src.Words, src.Hi, src.Data, src.Nulls, src.Dict
	v.rows, v.constant, v.bounded, v.lo, v.hi = src.rows, src.constant, src.bounded, src.lo, src.hi
}

// Len returns the number of rows.
func (v *Vector) Len() int {
	if v.constant {
		return v.rows
	}
	return len(v.Words)
}

// IsConst reports whether v is in the constant form.
func (v *Vector) IsConst() bool { return v.constant }

// IsFlat reports whether v is in the flat form.
func (v *Vector) IsFlat() bool { return !v.constant && v.Dict == nil }

// Floats returns the words of a REAL or DOUBLE PRECISION as floats.
func (v *Vector) Floats() []float64 {
	return unsafe.Slice((*float64)(unsafe.Pointer(unsafe.SliceData(v.Words))), len(v.Words))
}

// MakeWide gives v a Hi word for each row, by extending the sign of Words.
func (v *Vector) MakeWide() {
	if v.Hi != nil {
		return
	}
	v.own.hi = Resize(v.own.hi, max(len(v.Words), 1))
	v.Hi, v.bounded = v.own.hi[:len(v.Words)], false
	for i, word := range v.Words {
		v.Hi[i] = word >> 63
	}
}

// MakeNullable gives v a Nulls bitmap of its own, with no bit set, and returns it.
func (v *Vector) MakeNullable() Bitmap {
	v.own.nulls = v.own.nulls.None(max(len(v.Words), 1))
	v.Nulls = v.own.nulls[:BitmapWords(len(v.Words))]
	return v.Nulls
}

// SetNull makes row i NULL. Its word must be valid all the same.
func (v *Vector) SetNull(i int) {
	if v.Nulls == nil {
		v.MakeNullable()
	}
	v.Nulls.Set(i)
}

// AddNulls makes the marked rows NULL too. v is not constant, and any Nulls it has are its own.
func (v *Vector) AddNulls(rows Bitmap) {
	if !rows.Any() {
		return
	}
	if v.Nulls == nil {
		v.MakeNullable()
	}
	v.Nulls.Or(rows)
}

// SetBounds promises that all of Words, under NULLs too, lie in [lo, hi].
// The owner calls it after its last write.
func (v *Vector) SetBounds(lo, hi int64) { v.bounded, v.lo, v.hi = true, lo, hi }

// Bounds returns limits on Words: those promised, else the exact ones. They
// bound the values where words are integers and Hi is nil, and for a
// dictionary vector they bound the codes.
func (v *Vector) Bounds() (lo, hi int64) {
	switch {
	case v.bounded:
		return v.lo, v.hi
	case v.Dict != nil:
		return 0, int64(len(v.Dict.Words) - 1)
	}
	return simd.MinMax(v.Words)
}

// IsNull reports whether row i is NULL, in any form.
func (v *Vector) IsNull(i int) bool {
	if v.constant {
		i = 0
	}
	return v.Nulls != nil && v.Nulls.Get(i)
}

// Locate returns the flat storage of row i, in any form.
func (v *Vector) Locate(i int) (*Vector, int) {
	switch {
	case v.constant:
		return v, 0
	case v.Dict != nil:
		return v.Dict, int(v.Words[i])
	}
	return v, i
}

// Digits returns row i of a flat NUMERIC or integer.
func (v *Vector) Digits(i int) Int128 {
	if v.Hi == nil {
		return Int128Of(v.Words[i])
	}
	return Int128{uint64(v.Words[i]), v.Hi[i]}
}

// SetDigits sets row i of a flat NUMERIC, widening v if it must.
func (v *Vector) SetDigits(i int, digits Int128) {
	if v.Hi == nil && !digits.IsInt64() {
		v.MakeWide()
	}
	v.Words[i] = int64(digits.Lo)
	if v.Hi != nil {
		v.Hi[i] = digits.Hi
	}
}

// Value returns a copy of row i, in any form.
func (v *Vector) Value(i int) Value {
	if v.IsNull(i) {
		return NullValue(v.Type)
	}
	flat, i := v.Locate(i)
	switch {
	case v.Type.IsBytes():
		return Value{Type: v.Type, Str: string(flat.Bytes(i))}
	case flat.Hi != nil:
		return Value{Type: v.Type, Word: flat.Words[i], Hi: flat.Hi[i]}
	}
	return WordValue(v.Type, flat.Words[i])
}

// MemorySize returns the bytes of the buffers that v owns.
func (v *Vector) MemorySize() int64 {
	return int64(8*(cap(v.own.words)+cap(v.own.hi)+cap(v.own.nulls)) + cap(v.own.data))
}

// MeteredSize returns the bytes that metering counts for all of v.
func (v *Vector) MeteredSize() int64 {
	if !v.Type.IsBytes() {
		return int64(v.Len() * v.Type.MeteredSize())
	}
	length := func(i int) int {
		flat, i := v.Locate(i)
		return ViewLen(flat.Words[i])
	}
	size := 0
	if v.IsFlat() {
		for _, view := range v.Words {
			size += ViewLen(view)
		}
	} else {
		for i := range v.Words {
			size += length(i)
		}
	}
	for i := range v.Nulls.Ones() {
		size -= length(i)
	}
	if v.constant {
		size *= v.rows
	}
	return int64(size)
}
