package vec

import (
	"bytes"
	"cmp"
)

// CompareRows orders row i of a and row j of b, which have one layout and any
// form, NULL last.
func CompareRows(a *Vector, i int, b *Vector, j int) int {
	switch aNull, bNull := a.IsNull(i), b.IsNull(j); {
	case aNull && bNull:
		return 0
	case aNull:
		return 1
	case bNull:
		return -1
	}
	a, i = a.Locate(i)
	b, j = b.Locate(j)
	if a.Type.IsBytes() {
		return bytes.Compare(a.Bytes(i), b.Bytes(j))
	}
	if a.Hi == nil && b.Hi == nil && !a.Type.IsFloat() {
		return cmp.Compare(a.Words[i], b.Words[j])
	}
	return CompareWords(a.Type, a.Words[i], a.Digits(i).Hi, b.Words[j], b.Digits(j).Hi)
}

// An Order is the direction of one sort key. The zero Order is that of a
// primary index: ascending, NULL last.
type Order struct {
	Descending bool
	NullsFirst bool
}

// Compare is CompareRows in the order o.
func (o Order) Compare(a *Vector, i int, b *Vector, j int) int {
	c := CompareRows(a, i, b, j)
	flip := o.Descending
	if a.IsNull(i) || b.IsNull(j) {
		flip = o.NullsFirst
	}
	if flip {
		return -c
	}
	return c
}
