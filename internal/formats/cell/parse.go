package cell

import (
	"slices"

	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// scratch is the memory of the loops over cells. It is one worker's, for all its columns.
type scratch struct {
	rest   []int32
	scales [vec.BatchRows]int8
	months monthCache
}

// markEmpty makes NULL of "", which tools that quote everything write for it.
func markEmpty(dst, cells *vec.Vector) {
	var empty int
	for _, view := range cells.Words {
		empty |= vec.ViewLen(view) - 1
	}
	if empty >= 0 {
		return
	}
	for i, view := range cells.Words {
		if vec.ViewLen(view) == 0 {
			dst.SetNull(i)
		}
	}
}

// quick fills in the values of the usual shapes, and returns the other rows in rising order.
func (p *scratch) quick(dst, cells *vec.Vector, point byte, plainDates bool, rest []int32) []int32 {
	switch t := dst.Type; {
	case t.IsInteger():
		return withOutOfRange(dst, quickIntegers(dst.Words, cells, rest))
	case t.Kind == vec.Numeric:
		rest = quickDecimals(dst.Words, p.scales[:], cells, point, rest)
		return withOutOfRange(dst, p.rescale(dst, rest))
	case t.Kind == vec.Double:
		rest = quickDecimals(dst.Words, p.scales[:], cells, point, rest)
		p.divide(dst)
		return rest
	case t.Kind == vec.Date && plainDates:
		return p.months.quickDates(dst.Words, cells, rest)
	case t.IsTimestamp() && plainDates:
		return p.months.quickTimestamps(dst.Words, cells, rest)
	}
	clear(dst.Words)
	clear(dst.Hi)
	return appendFilled(rest, cells)
}

// appendFilled appends the rows whose cells are not empty.
func appendFilled(rows []int32, cells *vec.Vector) []int32 {
	for i, view := range cells.Words {
		if vec.ViewLen(view) > 0 {
			rows = append(rows, int32(i))
		}
	}
	return rows
}

// merged sorts rows, of which those from sorted on were added later.
func merged(rows []int32, sorted int) []int32 {
	if len(rows) == sorted {
		return rows
	}
	slices.Sort(rows)
	return slices.Compact(rows)
}

func withOutOfRange(dst *vec.Vector, rest []int32) []int32 {
	lo, hi := dst.Type.Range()
	if least, most := simd.MinMax(dst.Words); least >= lo && most <= hi {
		return rest
	}
	sorted := len(rest)
	for i, word := range dst.Words {
		if word < lo || word > hi {
			rest = append(rest, int32(i))
		}
	}
	return merged(rest, sorted)
}

// rescale gives the digits from quickDecimals their sign and dst's scale,
// unless that takes rounding or might pass 64 bits.
func (p *scratch) rescale(dst *vec.Vector, rest []int32) []int32 {
	const widest = vec.NarrowPrecision - 7 // the scale that seven whole digits leave
	want, sorted := int(dst.Type.Scale), len(rest)
	for i, scale := range p.scales[:len(dst.Words)] {
		sign := int64(scale >> 7)
		if shift := want - int(scale^scale>>7); shift >= 0 && want <= widest {
			dst.Words[i] = dst.Words[i]*powers[shift] ^ sign - sign
		} else if !dst.IsNull(i) {
			rest = append(rest, int32(i))
		}
	}
	return merged(rest, sorted)
}

// divide turns the digits from quickDecimals into floats. Both operands are
// exact, so the quotient is rounded once, as a full parser rounds it.
func (p *scratch) divide(dst *vec.Vector) {
	for i, scale := range p.scales[:len(dst.Words)] {
		dst.Words[i] = vec.FloatWord(float64(dst.Words[i])/float64(powers[scale^scale>>7])) | int64(scale>>7)<<63
	}
}
