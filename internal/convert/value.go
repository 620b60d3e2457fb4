package convert

import (
	"reflect"
	"strconv"
	"time"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
)

// A cell is one value of a vector that is not NULL.
type cell struct {
	flat *vec.Vector
	row  int
}

func locate(v *vec.Vector, row int) cell {
	flat, row := v.Locate(row)
	return cell{flat, row}
}

func (c cell) word() int64 { return c.flat.Words[c.row] }

// text returns TEXT and BYTEA as they are, and other types as CAST AS TEXT does.
func (c cell) text() string {
	if c.flat.Type.IsBytes() {
		return string(c.flat.Bytes(c.row))
	}
	var buf [64]byte
	return string(expr.AppendText(buf[:0], c.flat, c.row))
}

func (c cell) bytes() []byte {
	if c.flat.Type.IsBytes() {
		return append([]byte{}, c.flat.Bytes(c.row)...)
	}
	return expr.AppendText(nil, c.flat, c.row)
}

func (c cell) time() (time.Time, bool) {
	if c.flat.Type.Kind == vec.Date {
		return time.UnixMicro(c.word() * vec.MicrosPerDay).UTC(), true
	}
	return time.UnixMicro(c.word()).UTC(), c.flat.Type.IsTimestamp()
}

// integer fails for what is not a whole number of 64 bits.
func (c cell) integer() (int64, bool) {
	switch t := c.flat.Type; {
	case t.IsInteger():
		return c.word(), true
	case t.Kind == vec.Numeric:
		whole, fraction := c.flat.Digits(c.row).QuoRem(vec.Pow10(int(t.Scale)))
		return int64(whole.Lo), whole.IsInt64() && fraction == vec.Int128{}
	case t.IsFloat():
		f := vec.WordFloat(c.word())
		return int64(f), f >= -(1<<63) && f < 1<<63 && float64(int64(f)) == f
	}
	n, err := strconv.ParseInt(c.text(), 10, 64)
	return n, err == nil
}

func (c cell) unsigned() (uint64, bool) {
	if n, ok := c.integer(); ok {
		return uint64(n), n >= 0
	}
	n, err := strconv.ParseUint(c.text(), 10, 64)
	return n, err == nil
}

func (c cell) float() (float64, bool) {
	switch t := c.flat.Type; {
	case t.IsFloat():
		return vec.WordFloat(c.word()), true
	case t.IsInteger():
		return float64(c.word()), true
	}
	f, err := strconv.ParseFloat(c.text(), 64)
	return f, err == nil
}

func (c cell) boolean() (value, ok bool) {
	if c.flat.Type.Kind == vec.Boolean {
		return c.word() != 0, true
	}
	value, err := strconv.ParseBool(c.text())
	return value, err == nil
}

// duration takes a day as 24 hours. A month has no fixed length, so it fails.
func (c cell) duration() (time.Duration, bool) {
	if c.flat.Type.Kind != vec.Interval {
		return 0, false
	}
	span := c.flat.Value(c.row).Span()
	nanos, _ := span.Length().Mul(vec.Int128Of(1000)) // 78 bits by 10 cannot overflow
	return time.Duration(nanos.Lo), span.Months == 0 && nanos.IsInt64()
}

// Value returns a row of v as nil or a value of GoType(v.Type), in memory of its own.
func Value(v *vec.Vector, row int) any {
	if v.IsNull(row) {
		return nil
	}
	c := locate(v, row)
	switch t := v.Type; {
	case t.IsInteger():
		return c.word()
	case t.IsFloat():
		return vec.WordFloat(c.word())
	case t.Kind == vec.Boolean:
		return c.word() != 0
	case t.Kind == vec.Bytea:
		return c.bytes()
	}
	if when, ok := c.time(); ok {
		return when
	}
	return c.text()
}

// GoType returns the type of what Value returns for t.
func GoType(t vec.Type) reflect.Type {
	switch {
	case t.IsInteger():
		return reflect.TypeFor[int64]()
	case t.IsFloat():
		return reflect.TypeFor[float64]()
	case t.Kind == vec.Boolean:
		return reflect.TypeFor[bool]()
	case t.Kind == vec.Bytea:
		return reflect.TypeFor[[]byte]()
	case t.Kind == vec.Date || t.IsTimestamp():
		return reflect.TypeFor[time.Time]()
	}
	return reflect.TypeFor[string]()
}
