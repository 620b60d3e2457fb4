package csv

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/text"
	"github.com/steledb/stele/internal/vec"
)

// A parser turns cells into values. It is one worker's, for all its columns.
type parser struct {
	rest   []int32
	scales [vec.BatchRows]int8
	months monthCache
}

// parse makes dst the values of field that cells spell, or returns the first
// row that has none and why. A blank cell is NULL where it cannot be text.
func (p *parser) parse(dst, cells *vec.Vector, field *input.Field) (bad int, err error) {
	if field.Type.Kind == vec.Text {
		dst.Alias(cells)
	} else {
		bad, err = p.convert(dst, cells, field.Type)
	}
	if field.NotNull {
		for row := range dst.Nulls.Ones() {
			if err == nil || row < bad {
				return row, input.ErrNull
			}
		}
	}
	return bad, err
}

func (p *parser) convert(dst, cells *vec.Vector, t vec.Type) (bad int, err error) {
	dst.Reset(t, len(cells.Words))
	if cells.Nulls != nil {
		copy(dst.MakeNullable(), cells.Nulls)
	}
	if t.Kind != vec.Bytea {
		markEmpty(dst, cells)
	}
	p.rest = p.quick(dst, cells, p.rest[:0])
	for _, row := range p.rest {
		cell := cells.Bytes(int(row))
		err := text.ParseInto(dst, int(row), cell)
		if err != nil && len(bytes.TrimSpace(cell)) == 0 {
			dst.SetNull(int(row))
		} else if err != nil {
			return int(row), fmt.Errorf("%w; %s", text.Explain(err, cell, t), wayOut(cell, t, err))
		}
	}
	return 0, nil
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
func (p *parser) quick(dst, cells *vec.Vector, rest []int32) []int32 {
	switch t := dst.Type; {
	case t.IsInteger():
		return withOutOfRange(dst, quickIntegers(dst.Words, cells, rest))
	case t.Kind == vec.Numeric:
		rest = quickDecimals(dst.Words, p.scales[:], cells, rest)
		return withOutOfRange(dst, p.rescale(dst, rest))
	case t.Kind == vec.Double:
		rest = quickDecimals(dst.Words, p.scales[:], cells, rest)
		p.divide(dst)
		return rest
	case t.Kind == vec.Date:
		return p.months.quickDates(dst.Words, cells, rest)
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
func (p *parser) rescale(dst *vec.Vector, rest []int32) []int32 {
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
func (p *parser) divide(dst *vec.Vector) {
	for i, scale := range p.scales[:len(dst.Words)] {
		dst.Words[i] = vec.FloatWord(float64(dst.Words[i])/float64(powers[scale^scale>>7])) | int64(scale>>7)<<63
	}
}

// wayOut says what would let cell load.
func wayOut(cell []byte, t vec.Type, err error) string {
	kind := classify(cell)
	switch {
	case t.IsInteger() && kind&(fraction|maybeThousands|wideInteger) != 0:
		return "declare the column NUMERIC"
	case t.IsNumber() && errors.Is(err, text.ErrRange):
		return "declare the column with a wider type"
	case !bytes.ContainsAny(cell, "0123456789"):
		return "set NULL_STRING if it stands for NULL, set HEADER if this line is one, or declare the column TEXT"
	case t.IsNumber():
		return "write numbers as -1234.5, or declare the column TEXT"
	case t.Kind == vec.Date || t.IsTimestamp():
		return "write dates as 2024-01-31 and times as 2024-01-31 23:59:00, or declare the column TEXT"
	}
	return "correct it, or declare the column TEXT"
}
