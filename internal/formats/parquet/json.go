package parquet

import (
	"math"

	"github.com/steledb/stele/internal/text"
	"github.com/steledb/stele/internal/vec"
)

// appendJSON appends a row of v that is not NULL. What JSON has no form for is
// a string of its text in SQL.
func appendJSON(dst []byte, v *vec.Vector, row int) []byte {
	v, row = v.Locate(row)
	word, t := v.Words[row], v.Type
	switch {
	case t.Kind == vec.Text:
		return appendJSONString(dst, v.Bytes(row))
	case t.Kind == vec.Bytea:
		return append(text.AppendBytea(append(dst, '"', '\\'), v.Bytes(row)), '"')
	case t.Kind == vec.Boolean, t.IsNumber() && (!t.IsFloat() || math.Abs(vec.WordFloat(word)) <= math.MaxFloat64):
		return text.Append(dst, t, word, v.Digits(row).Hi)
	}
	return append(text.Append(append(dst, '"'), t, word, v.Digits(row).Hi), '"')
}

// appendJSONString quotes UTF-8 text, without the allocation of encoding/json.
func appendJSONString[S string | []byte](dst []byte, s S) []byte {
	const hex = "0123456789abcdef"
	dst = append(dst, '"')
	for i := range len(s) {
		switch b := s[i]; {
		case b == '"' || b == '\\':
			dst = append(dst, '\\', b)
		case b == '\n':
			dst = append(dst, `\n`...)
		case b == '\t':
			dst = append(dst, `\t`...)
		case b < ' ':
			dst = append(dst, '\\', 'u', '0', '0', hex[b>>4], hex[b&15])
		default:
			dst = append(dst, b)
		}
	}
	return append(dst, '"')
}
