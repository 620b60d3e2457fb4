package lines

import (
	"fmt"
	"slices"
	"strings"

	"github.com/influxdata/line-protocol/v2/lineprotocol"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql"
)

// tagKind stands for a tag among the kinds of fields.
const tagKind = lineprotocol.Unknown

var kinds = [...]struct {
	typ  vec.Type
	read reader
}{
	tagKind:             {vec.TextType, leadingTag},
	lineprotocol.String: {vec.TextType, leadingString},
	lineprotocol.Int:    {vec.BigIntType, leadingSigned},
	lineprotocol.Uint:   {vec.NumericType(20, 0), leadingUnsigned},
	lineprotocol.Float:  {vec.DoubleType, leadingFloat},
	lineprotocol.Bool:   {vec.BooleanType, leadingBool},
}

// maxName is InfluxDB's limit on a key.
const maxName = 64<<10 - 1

// A shape collects the points that have the same measurement, keys and kinds, in the same order.
type shape struct {
	measurement string
	columns     []column
	times       []int64
	lines       []int32
	// plain says that no name has a character that needs escaping.
	plain bool
}

type column struct {
	name string
	kind lineprotocol.ValueKind
	// lead is the text between the value before and this one.
	lead []byte
	// words of text are views of the body.
	words []int64
}

func newShape(pt *point) (*shape, error) {
	if len(pt.values) >= fault.MaxColumns {
		return nil, fault.Limitf("a table may have %d columns", fault.MaxColumns)
	}
	s := &shape{measurement: string(pt.measurement), columns: make([]column, len(pt.values))}
	s.plain = isPlain(s.measurement)
	longest := len(s.measurement)
	seen := make(map[string]bool, len(pt.values))
	for i, v := range pt.values {
		name := string(v.key)
		switch folded := schema.Fold(name); {
		case folded == sql.TimeColumn:
			return nil, fmt.Errorf("%q is the column of the point's time; give the tag or field another name", name)
		case seen[folded]:
			return nil, fmt.Errorf("%q comes twice; each tag and field needs a name of its own, whatever the letter case", name)
		default:
			seen[folded] = true
		}
		separator := ","
		if v.kind != tagKind && (i == 0 || pt.values[i-1].kind == tagKind) {
			separator = " "
		}
		s.columns[i] = column{name: name, kind: v.kind, lead: []byte(separator + name + "=")}
		s.plain, longest = s.plain && isPlain(name), max(longest, len(name))
	}
	if longest > maxName {
		return nil, fault.Limitf("a measurement, tag key or field key has at most %d bytes", maxName)
	}
	s.columns[0].lead = append([]byte(s.measurement), s.columns[0].lead...)
	return s, nil
}

func isPlain(name string) bool { return !strings.ContainsAny(name, `\,= `) }

// reserve moves the columns into room, which has a like share for each and for the times.
func (s *shape) reserve(room []int64) {
	rows := len(room) / (len(s.columns) + 1)
	s.times, s.lines = append(room[:0:rows], s.times...), slices.Grow(s.lines, rows)
	for i := range s.columns {
		room = room[rows:]
		s.columns[i].words = append(room[:0:rows], s.columns[i].words...)
	}
}

func (s *shape) series(body []byte) *sql.Series {
	series := &sql.Series{Table: s.measurement, Lines: s.lines, Rows: &vec.Batch{Rows: len(s.times)}}
	add := func(name string, values *vec.Vector) {
		series.Names, series.Rows.Cols = append(series.Names, name), append(series.Rows.Cols, values)
	}
	for _, c := range s.columns {
		values := &vec.Vector{Type: kinds[c.kind].typ, Words: c.words}
		if values.Type.IsBytes() {
			values.Data = body
		}
		if c.kind == tagKind {
			series.Tags++
		}
		if c.kind == lineprotocol.Uint && slices.Min(c.words) < 0 {
			values.Hi = make([]int64, len(c.words)) // the top bit is no sign
		}
		add(c.name, values)
	}
	add(sql.TimeColumn, &vec.Vector{Type: vec.TimestampType, Words: s.times})
	return series
}
