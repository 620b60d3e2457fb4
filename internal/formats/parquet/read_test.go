package parquet

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	pq "github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/encoding"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/formats/formatstest"
	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/vec"
)

// write returns a file whose one column, v, holds values; the zero Value is NULL.
func write(t testing.TB, node pq.Node, values []pq.Value, options ...pq.WriterOption) []byte {
	t.Helper()
	var file bytes.Buffer
	w := pq.NewWriter(&file, append(options, pq.NewSchema("t", pq.Group{"v": node}))...)
	for _, value := range values {
		definition := 0
		if node.Optional() && !value.IsNull() {
			definition = 1
		}
		if _, err := w.WriteRows([]pq.Row{{value.Level(0, definition, 0)}}); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

// readAll returns the types and rows of files: as they state them, unless fields are given.
func readAll(ctx context.Context, fields []input.Field, contents ...[]byte) ([]vec.Type, [][]string, error) {
	files := make([]input.File, len(contents))
	for i, content := range contents {
		files[i] = formatstest.File(fmt.Sprintf("%d.parquet", i+1), content)
	}
	table, err := Open(ctx, files)
	if err != nil {
		return nil, nil, err
	}
	if table.EstimateRows() > 1e6 {
		return nil, nil, fault.Limitf("too many rows for a test")
	}
	var types []vec.Type
	if fields == nil {
		if types, err = table.DetectTypes(ctx, 1); err != nil {
			return nil, nil, err
		}
		fields = formatstest.Fields(table.Names(), types...)
	}
	account := mem.NewPool(64 << 20).NewAccount()
	// Statistics are judged as a filter would, whatever they hold.
	table = table.Where(func(group Group) bool {
		for _, field := range fields {
			group.Bounds(field)
			group.MeteredSize(field)
		}
		return true
	})
	src := table.Scan(fields, account)
	rows, err := formatstest.Rows(ctx, input.InOrder(src), 3)
	if src.Close(); account.Held() != 0 {
		return nil, nil, fault.ErrInternal
	}
	return types, rows, err
}

func ints[T int32 | int64](numbers ...T) []pq.Value {
	var values []pq.Value
	for _, n := range numbers {
		values = append(values, pq.ValueOf(n))
	}
	return values
}

func arrays(kind pq.Kind, texts ...string) []pq.Value {
	var values []pq.Value
	for _, s := range texts {
		values = append(values, kind.Value([]byte(s)))
	}
	return values
}

func int96(day uint32, nanos uint64) pq.Value {
	return pq.Int96Value(deprecated.Int96{uint32(nanos), uint32(nanos >> 32), day})
}

var typeCases = []struct {
	node   pq.Node
	values []pq.Value
	want   string
}{
	{pq.Leaf(pq.BooleanType), []pq.Value{pq.BooleanValue(true), pq.BooleanValue(false)}, "BOOLEAN: true; false"},
	{pq.Int(8), ints[int32](-128, 127), "SMALLINT: -128; 127"},
	{pq.Int(16), ints[int32](-32768), "SMALLINT: -32768"},
	{pq.Int(32), ints[int32](math.MinInt32), "INTEGER: -2147483648"},
	{pq.Int(64), ints[int64](math.MinInt64), "BIGINT: -9223372036854775808"},
	{pq.Uint(8), ints[int32](255), "SMALLINT: 255"},
	{pq.Uint(16), ints[int32](65535), "INTEGER: 65535"},
	{pq.Uint(32), ints[int32](-1), "BIGINT: 4294967295"},
	{pq.Uint(64), ints[int64](7, -1, 8), "NUMERIC(20,0): 7; 18446744073709551615; 8"},
	{pq.Leaf(pq.FloatType), []pq.Value{pq.FloatValue(1.1), pq.FloatValue(float32(math.NaN()))}, "REAL: 1.1; NaN"},
	{pq.Leaf(pq.DoubleType), []pq.Value{pq.DoubleValue(-0.1)}, "DOUBLE PRECISION: -0.1"},
	{pq.Decimal(2, 9, pq.Int32Type), ints[int32](-5), "NUMERIC(9,2): -0.05"},
	{pq.Decimal(3, 18, pq.Int64Type), ints[int64](1234567), "NUMERIC(18,3): 1234.567"},
	{pq.Decimal(1, 4, pq.FixedLenByteArrayType(2)), arrays(pq.FixedLenByteArray, "\xff\x00", "\x00\xff"), "NUMERIC(4,1): -25.6; 25.5"},
	{
		pq.Decimal(0, 38, pq.ByteArrayType), arrays(pq.ByteArray, "\x80", "\x01"+strings.Repeat("\x00", 8), strings.Repeat("\xff", 20)),
		"NUMERIC(38,0): -128; 18446744073709551616; -1",
	},
	{
		pq.Decimal(2, 50, pq.ByteArrayType), arrays(pq.ByteArray, "\xfb", "\x01"+strings.Repeat("\x00", 17)),
		"TEXT: -0.05; 871122859317602466466238995025326621327.36",
	},
	{pq.Leaf(pq.Int96Type), []pq.Value{int96(1<<32-105862232, 1<<64-32509551616000)}, "TIMESTAMP: 290000-12-30 23:00:00"}, // as Spark wraps it
	{pq.String(), arrays(pq.ByteArray, "", "Zoë"), "TEXT: ; Zoë"},
	{pq.Enum(), arrays(pq.ByteArray, "RED"), "TEXT: RED"},
	{pq.JSON(), arrays(pq.ByteArray, "{}"), "TEXT: {}"},
	{pq.Leaf(pq.ByteArrayType), arrays(pq.ByteArray, "\xff"), `BYTEA: \xff`},
	{pq.Leaf(pq.FixedLenByteArrayType(2)), arrays(pq.FixedLenByteArray, "ab"), `BYTEA: \x6162`},
	{pq.UUID(), arrays(pq.FixedLenByteArray, "0123456789abcdef"), "TEXT: 30313233-3435-3637-3839-616263646566"},
	{pq.Date(), ints[int32](-1, 19782), "DATE: 1969-12-31; 2024-02-29"},
	{pq.TimeAdjusted(pq.Millisecond, false), ints[int32](3723500, 86400000), "TEXT: 01:02:03.5; 24:00:00"},
	{pq.TimeAdjusted(pq.Microsecond, true), ints[int64](1), "TEXT: 00:00:00.000001+00"},
	{pq.TimeAdjusted(pq.Nanosecond, false), ints[int64](1999), "TEXT: 00:00:00.000001"},
	{pq.TimestampAdjusted(pq.Millisecond, false), ints[int64](-1), "TIMESTAMP: 1969-12-31 23:59:59.999"},
	{pq.TimestampAdjusted(pq.Microsecond, true), ints[int64](1), "TIMESTAMPTZ: 1970-01-01 00:00:00.000001+00"},
	{pq.TimestampAdjusted(pq.Nanosecond, false), ints[int64](1999, -1), "TIMESTAMP: 1970-01-01 00:00:00.000001; 1969-12-31 23:59:59.999999"},
	{pq.Leaf(pq.Int96Type), []pq.Value{int96(2440589, 1999), int96(5373484, 0)}, "TIMESTAMP: 1970-01-02 00:00:00.000001; 9999-12-31 00:00:00"},
}

func TestTypes(t *testing.T) {
	for _, c := range typeCases {
		for _, node := range []pq.Node{c.node, pq.Encoded(c.node, &pq.RLEDictionary)} {
			types, rows, err := readAll(t.Context(), nil, write(t, pq.Optional(node), append([]pq.Value{{}}, c.values...)))
			if err != nil {
				t.Errorf("%s: %v", c.want, err)
			} else if got := types[0].String() + ": " + formatstest.Join(rows[1:]); got != c.want || rows[0][0] != formatstest.Null {
				t.Errorf("got %s after %s, want %s after NULL", got, rows[0], c.want)
			}
		}
	}
}

func TestHalfFloats(t *testing.T) {
	for half, want := range map[uint16]string{0x3c00: "1", 0xc100: "-2.5", 0x7bff: "65504", 1: "5.9604645e-08", 0x8000: "-0", 0xfc00: "-Infinity", 0x7e00: "NaN"} {
		stored := vec.New(vec.ByteaType)
		stored.AppendValue(vec.Value{Type: vec.ByteaType, Str: string(binary.LittleEndian.AppendUint16(nil, half))})
		got, _ := (&column{typ: vec.RealType, refine: refineHalf}).finish(new(vec.Vector), stored)
		if shown := formatstest.Show(got.Value(0)); shown != want {
			t.Errorf("%#x: got %s, want %s", half, shown, want)
		}
	}
}

func TestEveryEncodingAndCodecReadsWhatTheLibraryWrote(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	number := func(bits int) int64 { return int64(r.Uint64()) >> (64 - bits) }
	numeric := []encoding.Encoding{&pq.Plain, &pq.RLEDictionary, &pq.DeltaBinaryPacked, &pq.ByteStreamSplit}
	kinds := []struct {
		node      pq.Node
		encodings []encoding.Encoding
		value     func(bits int) (pq.Value, vec.Value)
	}{
		{pq.Leaf(pq.BooleanType), []encoding.Encoding{&pq.Plain, &pq.RLE}, func(bits int) (pq.Value, vec.Value) {
			b := r.IntN(bits+1) > 0
			return pq.BooleanValue(b), vec.BoolValue(b)
		}},
		{pq.Int(32), numeric, func(bits int) (pq.Value, vec.Value) {
			n := number(min(bits, 32))
			return pq.Int32Value(int32(n)), vec.BigIntValue(n)
		}},
		{pq.Int(64), numeric, func(bits int) (pq.Value, vec.Value) {
			n := number(bits)
			return pq.Int64Value(n), vec.BigIntValue(n)
		}},
		{pq.String(), []encoding.Encoding{&pq.Plain, &pq.RLEDictionary, &pq.DeltaLengthByteArray, &pq.DeltaByteArray}, func(bits int) (pq.Value, vec.Value) {
			s := strings.Repeat("é", r.IntN(3)) + fmt.Sprint(number(bits))[1:]
			return pq.ByteArrayValue([]byte(s)), vec.TextValue(s)
		}},
		{pq.Leaf(pq.FixedLenByteArrayType(8)), []encoding.Encoding{&pq.Plain, &pq.DeltaByteArray, &pq.ByteStreamSplit}, func(bits int) (pq.Value, vec.Value) {
			b := binary.BigEndian.AppendUint64(nil, uint64(number(bits)))
			return pq.FixedLenByteArrayValue(b), vec.Value{Type: vec.ByteaType, Str: string(b)}
		}},
	}
	codecs := []compress.Codec{&pq.Uncompressed, &pq.Snappy, &pq.Gzip, &pq.Brotli, &pq.Zstd, &pq.Lz4Raw}
	for _, kind := range kinds {
		for _, enc := range kind.encodings {
			for i, bits := range []int{1, 5, 13, 32, 59, 64} {
				node, nulls := pq.Encoded(kind.node, enc), []float64{0, 0, 0.001, 0.5, 0.999}[r.IntN(5)]
				if nulls > 0 || r.IntN(2) == 0 {
					node = pq.Optional(node)
				}
				values := make([]pq.Value, 1+r.IntN(5000))
				want := slices.Repeat([]string{formatstest.Null}, len(values))
				for row := range values {
					if r.Float64() >= nulls {
						var value vec.Value
						values[row], value = kind.value(bits)
						want[row] = formatstest.Show(value)
					}
				}
				file := write(t, node, values, pq.Compression(codecs[i]), pq.DataPageVersion(1+r.IntN(2)),
					pq.PageBufferSize(1<<(9+r.IntN(9))), pq.MaxRowsPerRowGroup(1000+r.Int64N(4000)), pq.DictionaryMaxBytes(8000))
				if _, rows, err := readAll(t.Context(), nil, file); err != nil || !slices.Equal(slices.Concat(rows...), want) {
					t.Errorf("%s as %s with %s, %d bits: other rows, or %v", kind.node.Type(), enc, codecs[i], bits, err)
				}
			}
		}
	}
}

func TestLegacyLZ4(t *testing.T) {
	plain := bytes.Repeat([]byte("stele "), 100)
	bare, err := pq.Lz4Raw.Encode(nil, plain)
	if err != nil {
		t.Fatal(err)
	}
	framed := append(binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(nil, 600), uint32(len(bare))), bare...)
	split := append(binary.BigEndian.AppendUint32(nil, 1800), bytes.Repeat(framed[4:], 3)...)
	for copies, src := range map[int][]byte{1: bare, 2: bytes.Repeat(framed, 2), 3: split} {
		got := make([]byte, copies*len(plain))
		if err := unlz4Legacy(got, src); err != nil || !bytes.Equal(got, bytes.Repeat(plain, copies)) {
			t.Errorf("%d blocks: other bytes, or %v", copies, err)
		}
	}
}

func TestConversions(t *testing.T) {
	// The bad values stand in a later row group, after NULLs, with more behind them.
	late := func(good, bad pq.Value) []pq.Value {
		return slices.Concat(slices.Repeat([]pq.Value{good, {}}, 2500), []pq.Value{bad}, slices.Repeat([]pq.Value{bad}, 4000))
	}
	words := arrays(pq.ByteArray, "ok", "caf\xe9")
	for _, c := range []struct {
		node   pq.Node
		values []pq.Value
		field  input.Field
		want   string
	}{
		{pq.Int(32), ints[int32](5), input.Field{Type: vec.NumericType(5, 2)}, "5.00"},
		{pq.Int(64), ints[int64](86400), input.Field{Type: vec.Type{Kind: vec.Timestamp}}, "1970-01-02 00:00:00"},
		{pq.Date(), ints[int32](1), input.Field{Type: vec.TextType}, "1970-01-02"},
		{pq.Leaf(pq.ByteArrayType), words[:1], input.Field{Type: vec.TextType}, "ok"},
		{pq.String(), words[1:], input.Field{Type: vec.ByteaType}, `\x636166e9`},
		{pq.Date(), ints[int32](1), input.Field{Type: vec.BooleanType}, `1.parquet, column "v": the file's DATE does not load as BOOLEAN`},
		{pq.Int(64), late(pq.Int64Value(1), pq.Int64Value(1e10)), input.Field{Type: vec.IntegerType}, `1.parquet row 5001, column "v": overflow`},
		{pq.Int(64), late(pq.Int64Value(1), pq.Int64Value(1e10)), input.Field{Type: vec.IntegerType, NotNull: true}, `row 2, column "v": the value is NULL`},
		{pq.String(), late(words[0], words[1]), input.Field{Type: vec.TextType}, `row 5001, column "v": the text is not valid UTF-8`},
		{pq.Date(), late(pq.Int32Value(1), pq.Int32Value(math.MaxInt32)), input.Field{Type: vec.DateType}, `row 5001, column "v": the value is out of range for DATE`},
		{pq.Decimal(0, 2, pq.Int32Type), ints[int32](99, 100), input.Field{Type: vec.NumericType(2, 0)}, `row 2, column "v": the value is out of range`},
		{pq.Timestamp(pq.Millisecond), ints[int64](math.MaxInt64), input.Field{Type: vec.TimestampTZType}, `row 1, column "v": the value is out of range`},
		{pq.Decimal(0, 4000, pq.ByteArrayType), words, input.Field{Type: vec.TextType}, `column "v": DECIMAL(4000,0) is not supported`},
	} {
		c.field.Name = "v"
		for _, enc := range []encoding.Encoding{&pq.Plain, &pq.RLEDictionary} {
			file := write(t, pq.Optional(pq.Encoded(c.node, enc)), c.values, pq.MaxRowsPerRowGroup(2600))
			_, rows, err := readAll(t.Context(), []input.Field{c.field}, file)
			if got := formatstest.Join(rows); got != c.want && (err == nil || !strings.Contains(err.Error(), c.want)) {
				t.Errorf("%s as %s, %s: got %.60s, %v; want %s", c.node.Type(), c.field.Type, enc, got, err, c.want)
			}
		}
	}
}

func writeRows[T any](t testing.TB, rows ...T) []byte {
	var file bytes.Buffer
	if err := pq.Write(&file, rows, pq.PageBufferSize(256)); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func TestFilesAgreeByName(t *testing.T) {
	type first struct {
		A int32
		B string
	}
	type second struct {
		B string `parquet:"b"`
		A int64
	}
	types, rows, err := readAll(t.Context(), nil, writeRows(t, first{1, "x"}), writeRows(t, second{"y", 1 << 40}))
	if got := fmt.Sprint(types, formatstest.Join(rows)); got != "[BIGINT TEXT]1|x; 1099511627776|y" || err != nil {
		t.Errorf("got %s, %v", got, err)
	}
	for want, other := range map[string][]byte{
		`2.parquet has no column "B"`:        writeRows(t, struct{ A int32 }{}),
		`column "A" is BOOLEAN in 2.parquet`: writeRows(t, struct{ A, B bool }{}),
	} {
		if _, _, err := readAll(t.Context(), nil, writeRows(t, first{}), other); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

type point struct {
	X    float64
	Tags []string `parquet:",list"`
}

type nestedRow struct {
	Point  *point
	Grid   [][]int32 `parquet:",list"`
	ByID   map[int32]point
	Blobs  [][]byte
	Simple int64
}

var nestedRows = []nestedRow{
	{&point{math.Inf(1), []string{"a\"\n\x01", "é"}}, [][]int32{{1, 2}, {}, {3}}, map[int32]point{7: {X: 0.5}}, [][]byte{{0xff}, []byte(`a b\"`)}, 1},
	{Simple: 2},
}

func TestNestedValuesAreJSON(t *testing.T) {
	want := []string{
		`{"X":"Infinity","Tags":["a\"\n\u0001","é"]}|[[1,2],[],[3]]|{"7":{"X":0.5,"Tags":[]}}|["\\xFF","a b\\x5C\\x22"]|1`,
		`∅|[]|{}|[]|2`,
	}
	_, rows, err := readAll(t.Context(), nil, writeRows(t, slices.Repeat(nestedRows, 1500)...))
	if got := formatstest.Join(rows); got != strings.Join(slices.Repeat(want, 1500), "; ") || err != nil {
		t.Errorf("got %.200s, %v", got, err)
	}
	_, _, err = readAll(t.Context(), nil, writeRows(t, point{Tags: []string{"a", "b"}}, point{}, point{Tags: []string{"c", "\xff"}}))
	if err == nil || !strings.Contains(err.Error(), `row 3, column "Tags": the text is not valid UTF-8`) {
		t.Errorf("got %v", err)
	}
}

func TestDamageIsErrCorrupt(t *testing.T) {
	good := write(t, pq.Int(64), ints[int64](0x0102030405060708))
	footer := func(body string) []byte {
		return append(binary.LittleEndian.AppendUint32([]byte(Magic+body), uint32(len(body))), Magic...)
	}
	for want, file := range map[string][]byte{
		"cut short":          good[:len(good)-1],
		"fails its checksum": bytes.ReplaceAll(good, []byte{8, 7, 6, 5}, []byte{9, 7, 6, 5}),
		"a list is too long": footer("\x29\xfc\xff\xff\xff\xff\x07"),
		"nests too deep":     footer(strings.Repeat("\xfc", 1<<20)),
	} {
		_, _, err := readAll(t.Context(), nil, file)
		if !errors.Is(err, fault.ErrCorrupt) || !strings.Contains(err.Error(), "1.parquet at offset") || !strings.Contains(err.Error(), want) {
			t.Errorf("got %.200v, want %s", err, want)
		}
	}
}
