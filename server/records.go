package server

import (
	"fmt"
	"math"
	"strconv"
	"unicode/utf8"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql"
)

var dataTypes = map[vec.Kind]string{
	vec.Boolean: "Boolean", vec.SmallInt: "Int16", vec.Integer: "Int32", vec.BigInt: "Int64",
	vec.Real: "Float32", vec.Double: "Float64", vec.Bytea: "Binary", vec.Date: "Date",
}

// dataType returns GreptimeDB's name for t.
func dataType(t vec.Type) string {
	switch {
	case t.Kind == vec.Numeric:
		return fmt.Sprintf("Decimal(%d, %d)", t.Precision, t.Scale)
	case t.IsTimestamp():
		name, _ := timeUnit(t)
		return name
	case dataTypes[t.Kind] != "":
		return dataTypes[t.Kind]
	}
	return "String"
}

// timeUnit returns the coarsest of GreptimeDB's timestamp types that holds t, and its unit in microseconds.
func timeUnit(t vec.Type) (string, int64) {
	switch {
	case t.Precision == 0:
		return "TimestampSecond", 1e6
	case t.Precision <= 3:
		return "TimestampMillisecond", 1e3
	}
	return "TimestampMicrosecond", 1
}

func appendSchema(dst []byte, columns []sql.Column) []byte {
	dst = append(dst, `{"column_schemas":[`...)
	for _, column := range columns {
		dst = append(appendEscaped(append(dst, `{"name":"`...), []byte(column.Name)), `","data_type":"`...)
		dst = append(append(dst, dataType(column.Type)...), `"},`...)
	}
	return append(dst[:len(dst)-1], "]}"...)
}

func writeRow(out *spool, batch *vec.Batch, row int) error {
	separator := byte('[')
	for _, column := range batch.Cols {
		out.tail, separator = append(out.tail, separator), ','
		if column.IsNull(row) {
			out.add("null")
		} else if !column.Type.IsBytes() {
			out.tail = appendScalar(out.tail, column, row)
		} else if err := writeBytes(out, column, row); err != nil {
			return err
		}
	}
	out.add("]")
	return out.spill()
}

func appendScalar(dst []byte, column *vec.Vector, row int) []byte {
	flat, at := column.Locate(row)
	switch t, word := column.Type, flat.Words[at]; {
	case t.IsInteger(), t.Kind == vec.Date:
		return strconv.AppendInt(dst, word, 10)
	case t.IsTimestamp():
		_, unit := timeUnit(t)
		return strconv.AppendInt(dst, word/unit, 10)
	case t.Kind == vec.Boolean:
		return strconv.AppendBool(dst, word != 0)
	case t.IsFloat() && math.Abs(math.Float64frombits(uint64(word))) <= math.MaxFloat64:
		return expr.AppendText(dst, column, row)
	}
	// A NUMERIC, which a float would round; an INTERVAL; or NaN or Infinity, for which JSON has no number.
	return append(expr.AppendText(append(dst, '"'), column, row), '"')
}

// writeBytes writes TEXT as a string and BYTEA as an array of numbers. It goes
// piece by piece, since a value may have 64 MiB and grow sixfold.
func writeBytes(out *spool, column *vec.Vector, row int) error {
	const piece = 16 << 10
	flat, at := column.Locate(row)
	value := flat.Bytes(at)
	brackets, appendPiece := `""`, appendEscaped
	if column.Type.Kind == vec.Bytea {
		brackets, appendPiece = "[]", appendNumbers
	}
	out.add(brackets[:1])
	for len(value) > 0 {
		n := min(piece, len(value))
		for n < len(value) && n < piece+utf8.UTFMax && !utf8.RuneStart(value[n]) {
			n++
		}
		out.tail, value = appendPiece(out.tail, value[:n]), value[n:]
		if len(value) > 0 && column.Type.Kind == vec.Bytea {
			out.add(",")
		}
		if err := out.spill(); err != nil {
			return err
		}
	}
	out.add(brackets[1:])
	return nil
}

func appendNumbers(dst, value []byte) []byte {
	for _, b := range value {
		dst = append(strconv.AppendUint(dst, uint64(b), 10), ',')
	}
	return dst[:len(dst)-1]
}

// appendEscaped appends the inside of a JSON string.
func appendEscaped(dst, text []byte) []byte {
	const hex = "0123456789abcdef"
	done := 0
	for i := 0; i < len(text); i++ {
		c := text[i]
		if c >= ' ' && c < utf8.RuneSelf && c != '"' && c != '\\' {
			continue
		}
		if c >= utf8.RuneSelf {
			if _, size := utf8.DecodeRune(text[i:]); size > 1 {
				i += size - 1
				continue
			}
		}
		dst, done = append(dst, text[done:i]...), i+1
		switch {
		case c >= utf8.RuneSelf:
			dst = utf8.AppendRune(dst, utf8.RuneError)
		case c == '\n':
			dst = append(dst, `\n`...)
		case c < ' ':
			dst = append(dst, '\\', 'u', '0', '0', hex[c>>4], hex[c&15])
		default:
			dst = append(dst, '\\', c)
		}
	}
	return append(dst, text[done:]...)
}
