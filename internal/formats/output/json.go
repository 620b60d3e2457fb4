package output

import (
	"fmt"
	"math"
	"slices"

	"github.com/steledb/stele/internal/text"
	"github.com/steledb/stele/internal/vec"
)

// A JSON is an Encoder of one object a line.
type JSON struct {
	keys [][]byte // each with the brace or comma before it, and the colon after
}

// NewJSON returns the encoder of rows with the given column names, of which there
// is at least one. It numbers a name that repeats, since a reader would keep only one of its values.
func NewJSON(names []string) *JSON {
	j := new(JSON)
	taken, before := map[string]bool{}, byte('{')
	for _, given := range names {
		name := given
		for n := 2; taken[name]; n++ {
			name = fmt.Sprintf("%s_%d", given, n)
		}
		j.keys = append(j.keys, append(AppendJSONString([]byte{before}, []byte(name)), ':'))
		taken[name], before = true, ','
	}
	return j
}

// AppendHeader implements Encoder.
func (*JSON) AppendHeader(dst []byte) []byte { return dst }

// AppendRow implements Encoder.
func (j *JSON) AppendRow(dst []byte, batch *vec.Batch, row int) []byte {
	for i, column := range batch.Cols {
		dst = AppendJSON(append(dst, j.keys[i]...), column, row)
	}
	return append(dst, '}', '\n')
}

func (j *JSON) glue() [][]byte { return append(slices.Clip(j.keys), []byte("}\n")) }

func (*JSON) appendCell(dst []byte, v *vec.Vector, row int) []byte { return AppendJSON(dst, v, row) }

// scalarQuote has no answer for floats, which are strings only if they are not finite.
func (*JSON) scalarQuote(t vec.Type) (string, bool) {
	if t.Kind == vec.Boolean || t.IsNumber() {
		return "", !t.IsFloat()
	}
	return `"`, true
}

func (*JSON) isRegular(*vec.Batch) bool { return true }

// AppendJSON appends a row of v. What JSON has no form for is a string of its text in SQL.
func AppendJSON(dst []byte, v *vec.Vector, row int) []byte {
	if v.IsNull(row) {
		return append(dst, "null"...)
	}
	v, row = v.Locate(row)
	switch t := v.Type; {
	case t.Kind == vec.Bytea:
		return append(text.AppendBytea(append(dst, '"', '\\'), v.Bytes(row)), '"')
	case t.IsBytes():
		return AppendJSONString(dst, v.Bytes(row))
	case t.Kind == vec.Boolean, t.IsNumber() && (!t.IsFloat() || math.Abs(vec.WordFloat(v.Words[row])) <= math.MaxFloat64):
		return appendScalar(dst, v, row)
	}
	return append(appendScalar(append(dst, '"'), v, row), '"')
}

var escapedInJSON = func() (s byteSet) {
	for c := range ' ' {
		s[c] = true
	}
	s.add(`"\`)
	return s
}()

// AppendJSONString quotes UTF-8 text.
func AppendJSONString(dst, s []byte) []byte {
	const hex = "0123456789abcdef"
	dst = append(dst, '"')
	for {
		at := escapedInJSON.first(s)
		if dst = append(dst, s[:at]...); at == len(s) {
			return append(dst, '"')
		}
		switch c := s[at]; {
		case c == '\n':
			dst = append(dst, `\n`...)
		case c == '\t':
			dst = append(dst, `\t`...)
		case c < ' ':
			dst = append(dst, '\\', 'u', '0', '0', hex[c>>4], hex[c&15])
		default:
			dst = append(dst, '\\', c)
		}
		s = s[at+1:]
	}
}
