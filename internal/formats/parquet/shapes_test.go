package parquet

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/steledb/stele/internal/formats/formatstest"
	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/vec"
)

// A craft is a file of one leaf and one row group, put together by hand.
type craft struct {
	schema        []format.SchemaElement
	rows, entries int64
	pages         []byte
	stats         statistics
}

func element(name string, repetition format.FieldRepetitionType, children int32, converted ...deprecated.ConvertedType) format.SchemaElement {
	e := format.SchemaElement{Name: name, RepetitionType: thrift.New(repetition), NumChildren: thrift.New(children)}
	if children == 0 {
		e.Type = thrift.New(format.Int32)
	}
	for _, c := range converted {
		e.ConvertedType = thrift.New(c)
	}
	return e
}

func marshal(t *testing.T, v any) []byte {
	data, err := thrift.Marshal(new(thrift.CompactProtocol), v)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func dataPage(t *testing.T, count int32, values, levels format.Encoding, body string) []byte {
	size, header := int32(len(body)), writtenData{count, values, levels, levels}
	return append(marshal(t, &writtenPage{Type: format.DataPage, UncompressedSize: size, CompressedSize: size, Data: thrift.New(header)}), body...)
}

func dictionaryPage(t *testing.T, count int32, body string) []byte {
	size, header := int32(len(body)), format.DictionaryPageHeader{NumValues: count}
	return append(marshal(t, &writtenPage{Type: format.DictionaryPage, UncompressedSize: size, CompressedSize: size, Dictionary: thrift.New(header)}), body...)
}

func (c craft) file(t *testing.T) []byte {
	pages := writtenPages{NumValues: c.entries, TotalCompressedSize: int64(len(c.pages)), DataPageOffset: 4, Statistics: c.stats}
	footer := marshal(t, &writtenFile{
		Schema:    append([]format.SchemaElement{element("root", format.Required, 1)}, c.schema...),
		RowGroups: []writtenGroup{{NumRows: c.rows, Columns: []writtenChunk{{Pages: pages}}}},
	})
	return slices.Concat([]byte(Magic), c.pages, footer, binary.LittleEndian.AppendUint32(nil, uint32(len(footer))), []byte(Magic))
}

// The shapes are those of odd and of bad files in apache/parquet-testing.
func TestOddAndBadShapes(t *testing.T) {
	const one, two, bitPacked = "\x01\x00\x00\x00", "\x02\x00\x00\x00", format.Encoding(4)
	runs := func(s string) string { return string(binary.LittleEndian.AppendUint32(nil, uint32(len(s)))) + s }
	required := []format.SchemaElement{element("v", format.Required, 0)}
	optional := []format.SchemaElement{element("v", format.Optional, 0)}
	repeated := []format.SchemaElement{element("v", format.Repeated, 0)}
	inStruct := []format.SchemaElement{element("s", format.Optional, 1), optional[0]}
	oldList := []format.SchemaElement{
		element("v", format.Required, 1, deprecated.List), element("array", format.Repeated, 1, deprecated.List), element("array", format.Repeated, 0),
	}
	keysOnly := []format.SchemaElement{
		element("v", format.Required, 1, deprecated.Map), element("key_value", format.Repeated, 1, deprecated.MapKeyValue), element("key", format.Required, 0),
	}
	noType := slices.Clone(required)
	noType[0].Type.V = -7
	plain := func(count int32, body string) []byte { return dataPage(t, count, format.Plain, format.RLE, body) }
	coded := dataPage(t, 3, format.RLEDictionary, format.RLE, "\x00\x06")
	for name, c := range map[string]struct {
		craft
		want string
	}{
		"levels packed from the high bit": {craft{schema: optional, rows: 3, pages: dataPage(t, 3, format.Plain, bitPacked, "\xa0"+one+two)}, "1; ∅; 2"},
		"wider ones": {
			craft{schema: inStruct, rows: 3, entries: 3, pages: dataPage(t, 3, format.Plain, bitPacked, "\x90"+one)}, `{"v":1}; {"v":null}; ∅`,
		},
		"codes of no bits":      {craft{schema: required, rows: 3, pages: append(dictionaryPage(t, 1, two), coded...)}, "2; 2; 2"},
		"an empty page":         {craft{schema: required, rows: 1, pages: append(plain(0, ""), plain(1, two)...)}, "2"},
		"a bare repeated field": {craft{schema: repeated, rows: 1, entries: 2, pages: plain(2, runs("\x03\x02")+runs("\x04\x01")+one+two)}, "[1,2]"},
		"a list of two levels":  {craft{schema: oldList, rows: 1, entries: 2, pages: plain(2, runs("\x02\x00\x02\x01")+runs("\x04\x02")+one+two)}, "[[1],[2]]"},
		"a map without values":  {craft{schema: keysOnly, rows: 1, entries: 2, pages: plain(2, runs("\x03\x02")+runs("\x04\x01")+one+two)}, "[1,2]"},

		"no such type":             {craft{schema: noType, rows: 1, pages: plain(1, one)}, "error: physical type -7"},
		"a negative dictionary":    {craft{schema: required, rows: 3, pages: append(dictionaryPage(t, -1, two), coded...)}, "error: negative number of values"},
		"no dictionary":            {craft{schema: required, rows: 3, pages: coded}, "error: not in the dictionary"},
		"too few levels":           {craft{schema: optional, rows: 2, pages: plain(2, runs("\x02\x01")+one+two)}, "error: fewer values"},
		"too few repetitions":      {craft{schema: repeated, rows: 1, entries: 2, pages: plain(2, runs("\x02\x00")+runs("\x04\x01")+one+two)}, "error: fewer values"},
		"a row that starts inside": {craft{schema: repeated, rows: 1, entries: 2, pages: plain(2, runs("\x04\x01")+runs("\x04\x01")+one+two)}, "error: levels do not fit"},
		"too few values":           {craft{schema: required, rows: 2, pages: plain(2, one)}, "error: fewer values"},
		"a short column":           {craft{schema: required, rows: 2, pages: plain(1, one)}, "error: corrupt"},
		"a later encoding":         {craft{schema: required, rows: 1, pages: dataPage(t, 1, 10, format.RLE, one)}, "error: is not supported"},
	} {
		_, rows, err := readAll(t.Context(), nil, c.file(t))
		if cause, isError := strings.CutPrefix(c.want, "error: "); isError != (err != nil) || isError && !strings.Contains(err.Error(), cause) ||
			!isError && formatstest.Join(rows) != c.want {
			t.Errorf("%s: got %q, %v, want %s", name, rows, err, c.want)
		}
	}
}

func TestUnknownLogicalTypeIsReadAsItIsStored(t *testing.T) {
	leaf := element("v", format.Required, 0)
	leaf.LogicalType.Value = new(format.DateType)
	file := craft{schema: []format.SchemaElement{leaf}, rows: 1, pages: dataPage(t, 1, format.Plain, format.RLE, "\x07\x00\x00\x00")}.file(t)
	// The union's field 6 becomes field 9, which the format does not use.
	if _, rows, err := readAll(t.Context(), nil, bytes.Replace(file, []byte("\x6c\x00\x00"), []byte("\x9c\x00\x00"), 1)); err != nil || formatstest.Join(rows) != "7" {
		t.Errorf("got %q, %v", rows, err)
	}
}

func TestOnlySoundStatisticsGiveBounds(t *testing.T) {
	const one, minusOne, nan = "\x01\x00\x00\x00", "\xff\xff\xff\xff", "\x00\x00\xc0\x7f"
	signed, unsigned, float := element("v", format.Optional, 0), element("v", format.Optional, 0, deprecated.Uint32), element("v", format.Optional, 0)
	float.Type.V = format.Float
	older := func(least, most string) statistics { return statistics{Min: thrift.New(least), Max: thrift.New(most)} }
	newer := func(least, most string) statistics {
		return statistics{MinValue: thrift.New(least), MaxValue: thrift.New(most)}
	}
	for i, c := range []struct {
		leaf  format.SchemaElement
		stats statistics
		want  string
	}{
		{signed, older(minusOne, one), "-1..1"},
		{signed, newer(one, minusOne), ".."},
		{signed, newer(one, "\x02"), ".."},
		{signed, statistics{}, ".."},
		{unsigned, older(one, one), ".."},
		{unsigned, newer(one, minusOne), "1..4294967295"},
		{float, newer("\x00\x00\x80\x3f", "\x00\x00\x00\x40"), "1.."},
		{float, newer("\x00\x00\x80\x3f", nan), ".."},
	} {
		file := craft{schema: []format.SchemaElement{c.leaf}, rows: 2, stats: c.stats}.file(t)
		table, err := Open(t.Context(), []input.File{formatstest.File("a", file)})
		if err != nil {
			t.Fatal(err)
		}
		f := table.files[0]
		b := Group{f, &f.groups[0]}.Bounds(input.Field{Type: f.columns[0].typ})
		show := func(v *vec.Value) string {
			if v == nil {
				return ""
			}
			return formatstest.Show(*v)
		}
		if got := show(b.Min) + ".." + show(b.Max); got != c.want || b.NoNull || b.AllNull {
			t.Errorf("case %d: got %s in %+v, want %s", i, got, b, c.want)
		}
	}
}
