package arrowio_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/memory"
	"go.uber.org/goleak"

	"github.com/steledb/stele"
	"github.com/steledb/stele/arrowio"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// setUp returns a database in memory, and an allocator that must be empty when the test ends.
func setUp(t testing.TB, script string) (*stele.DB, memory.Allocator) {
	t.Helper()
	db, err := stele.Open(t.Context(), "", stele.Options{})
	check(t, err)
	allocator := memory.NewCheckedAllocator(memory.NewGoAllocator())
	t.Cleanup(func() {
		check(t, db.Close())
		allocator.AssertSize(t, 0)
	})
	_, err = db.Exec(t.Context(), script)
	check(t, err)
	return db, allocator
}

func read(t testing.TB, db arrowio.Handle, allocator memory.Allocator, query string) *arrowio.Reader {
	t.Helper()
	rows, err := db.Query(t.Context(), query)
	check(t, err)
	return arrowio.NewReader(rows, allocator)
}

// column returns the values of a query's only column, parted by semicolons.
func column(t testing.TB, db arrowio.Handle, query string) string {
	t.Helper()
	rows, err := db.Query(t.Context(), query)
	check(t, err)
	defer rows.Close()
	var values []string
	for rows.Next() {
		var value *string
		if check(t, rows.Scan(&value)); value == nil {
			value = new("NULL")
		}
		values = append(values, *value)
	}
	check(t, rows.Err())
	return strings.Join(values, "; ")
}

// appendArrays appends each array, which it releases, as a record of the one field.
func appendArrays(t testing.TB, db arrowio.Handle, table string, field arrow.Field, arrays ...arrow.Array) (stele.Result, error) {
	t.Helper()
	schema := arrow.NewSchema([]arrow.Field{field}, nil)
	var records []arrow.Record
	for _, a := range arrays {
		record := array.NewRecord(schema, []arrow.Array{a}, int64(a.Len()))
		defer record.Release()
		a.Release()
		records = append(records, record)
	}
	reader, err := array.NewRecordReader(schema, records)
	check(t, err)
	defer reader.Release()
	return arrowio.Append(t.Context(), db, table, reader)
}

func fromJSON(t testing.TB, allocator memory.Allocator, typ arrow.DataType, values string) arrow.Array {
	t.Helper()
	a, _, err := array.FromJSON(allocator, typ, strings.NewReader(values), array.WithUseNumber())
	check(t, err)
	return a
}

// fromValues returns an array of typ whose buffer holds values.
func fromValues[T arrow.FixedWidthType](typ arrow.DataType, values ...T) arrow.Array {
	data := array.NewData(typ, len(values), []*memory.Buffer{nil, memory.NewBufferBytes(arrow.GetBytes(values))}, nil, 0, 0)
	defer data.Release()
	return array.MakeFromData(data)
}

const everyType = `CREATE TABLE t PRIMARY INDEX id AS SELECT i AS id, nullif(i % 3, 2) = 0 AS flag, CAST(nullif(i % 700, 5) - 300 AS SMALLINT) AS small,
	CAST(-i AS INT) AS medium, CAST(nullif(i % 11, 3) / 4.0 AS NUMERIC(9,2)) AS price, CAST(i AS NUMERIC(38,3)) * -123456789012345678901 AS huge,
	CAST(i / 8.0 AS REAL) AS single, sqrt(nullif(i % 13, 1)) AS root, 'é' || nullif(i % 17, 4) AS word, repeat('x', CAST(i % 5 AS INT)) || i AS note, '' AS blank,
	CAST(CAST(nullif(i % 9, 0) AS TEXT) AS BYTEA) AS raw, DATE '1969-12-01' + CAST(i % 90 AS INT) AS day,
	TIMESTAMP '1969-12-31 23:00:00.000001' + i * INTERVAL '1 second' AS seen, TIMESTAMPTZ '2030-01-01 00:00+02' AS fixed, CAST(NULL AS INT) AS nothing
	FROM generate_series(1, $1) g(i)`

func TestEveryTypeRoundTrips(t *testing.T) {
	db, allocator := setUp(t, strings.Replace(everyType, "$1", "70001", 1))
	reader := read(t, db, allocator, "SELECT * FROM t WHERE id % 1000 <> 0")
	defer reader.Release()
	result, err := arrowio.Append(t.Context(), db, "u", reader)
	check(t, err)
	if result.RowsAffected != 69931 || result.Usage.WCU == 0 || reader.Usage().RCU == 0 {
		t.Errorf("appended %+v, read %+v", result, reader.Usage())
	}
	if got := column(t, db, "SELECT count(*) FROM (SELECT * FROM t EXCEPT SELECT * FROM u) d"); got != "70" {
		t.Errorf("%s rows differ", got)
	}
	const types = "SELECT column_name || data_type FROM information_schema.columns WHERE table_name = "
	if got, want := column(t, db, types+"'u'"), column(t, db, types+"'t'"); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestResultTypes(t *testing.T) {
	db, allocator := setUp(t, "")
	for literal, want := range map[string]string{
		"true":                                   "bool true",
		"-7::SMALLINT":                           "int16 -7",
		"-7::INT":                                "int32 -7",
		"-7::BIGINT":                             "int64 -7",
		"CAST(-19.99 AS NUMERIC(12,2))":          "decimal(12, 2) -19.99",
		"0.5::REAL":                              "float32 0.5",
		"0.1::DOUBLE":                            "float64 0.1",
		"'né'":                                   "utf8 né",
		`'\x00ff'::BYTEA`:                        "binary AP8=",
		"DATE '1969-12-31'":                      "date32 1969-12-31",
		"TIMESTAMP '2030-01-02 03:04:05.000006'": "timestamp[us] 2030-01-02 03:04:05.000006Z",
		"TIMESTAMPTZ '2030-01-02 03:00+01'":      "timestamp[us, tz=UTC] 2030-01-02 02:00:00Z",
		"INTERVAL '1 month 2 days 3 seconds'":    `month_day_nano_interval {"months":1,"days":2,"nanoseconds":3000000000}`,
	} {
		reader := read(t, db, allocator, "SELECT CASE WHEN i = 2 THEN "+literal+" END FROM generate_series(1, 2) g(i)")
		if !reader.Next() {
			t.Fatalf("%s: %v", literal, reader.Err())
		}
		values := reader.Record().Column(0)
		if got := fmt.Sprint(values.DataType(), " ", values.ValueStr(1)); got != want || !values.IsNull(0) || values.NullN() != 1 {
			t.Errorf("%s: got %s with %d NULLs, want %s", literal, got, values.NullN(), want)
		}
		reader.Release()
	}
}

func TestReaderEnds(t *testing.T) {
	db, allocator := setUp(t, "")
	const many = "SELECT i, 'row ' || i FROM generate_series(1, 200000) g(i)"

	early := read(t, db, allocator, many)
	early.Retain()
	early.Release()
	early.Next()
	kept := early.Record()
	kept.Retain()
	early.Release()
	if got := kept.Column(1).ValueStr(9); got != "row 10" || early.Next() {
		t.Errorf("a retained record has %q", got)
	}
	kept.Release()

	for query, want := range map[string]string{
		"SELECT 1 / (150000 - i) FROM generate_series(1, 200000) g(i)": "division by zero",
		"SELECT 'a', INTERVAL '3000000 hours' AS long":                 `column "long"`,
		"SELECT 1 WHERE false":                                         "<nil>",
		"CREATE TABLE t (a INT)":                                       "<nil>",
	} {
		reader := read(t, db, allocator, query)
		for reader.Next() {
		}
		if got := fmt.Sprint(reader.Err()); !strings.Contains(got, want) || reader.Record() != nil {
			t.Errorf("%s ended with %s", query, got)
		}
		reader.Release()
	}

	ctx, cancel := context.WithCancel(t.Context())
	cancelled, err := arrowio.Query(ctx, db, many)
	check(t, err)
	defer cancelled.Release()
	cancelled.Next()
	if cancel(); cancelled.Next() || !errors.Is(cancelled.Err(), context.Canceled) {
		t.Errorf("after a cancellation: %v", cancelled.Err())
	}
}

func TestReaderGoesOnFromRows(t *testing.T) {
	db, allocator := setUp(t, "")
	rows, err := db.Query(t.Context(), "SELECT i FROM generate_series(1, 4) g(i)")
	check(t, err)
	rows.Next()
	reader := arrowio.NewReader(rows, allocator)
	defer reader.Release()
	if !reader.Next() || reader.Record().Column(0).String() != "[2 3 4]" {
		t.Errorf("got %v, %v", reader.Record(), reader.Err())
	}
}

func TestOutsideTypes(t *testing.T) {
	p, f, b := arrow.PrimitiveTypes, arrow.FixedWidthTypes, arrow.BinaryTypes
	point := arrow.StructOf(arrow.Field{Name: "x\"", Type: p.Float64, Nullable: true}, arrow.Field{Name: "on", Type: f.Date32, Nullable: true})
	members, codes := []arrow.Field{{Name: "n", Type: p.Int32, Nullable: true}, {Name: "s", Type: b.String, Nullable: true}}, []arrow.UnionTypeCode{3, 5}
	words := &arrow.DictionaryType{IndexType: p.Int8, ValueType: b.String}
	// Each array loses its first value, so that all are read at an offset.
	for _, c := range []struct {
		typ          arrow.DataType
		values, want string
	}{
		{arrow.Null, `[null,null]`, "TEXT: NULL"},
		{f.Boolean, `[true,false,null,true]`, "BOOLEAN: false; NULL; true"},
		{p.Int8, `[1,-128,null]`, "SMALLINT: -128; NULL"},
		{p.Uint8, `[1,255]`, "SMALLINT: 255"},
		{p.Uint16, `[1,65535]`, "INTEGER: 65535"},
		{p.Uint32, `[1,4294967295]`, "BIGINT: 4294967295"},
		{p.Uint64, `[1,2,null,18446744073709551615]`, "NUMERIC(20,0): 2; NULL; 18446744073709551615"},
		{f.Float16, `[1,-1.5,null,65504]`, "REAL: -1.5; NULL; 65504"},
		{&arrow.Decimal128Type{Precision: 30, Scale: 2}, `["1","-0.01",null,"-123456789012345678901.50"]`, "NUMERIC(30,2): -0.01; NULL; -123456789012345678901.50"},
		{&arrow.Decimal256Type{Precision: 10, Scale: 1}, `["1","-2.5"]`, "NUMERIC(10,1): -2.5"},
		{&arrow.Decimal256Type{Precision: 60, Scale: 3}, `["1","-0.005","1234567890123456789012345678901234567890.125"]`, "TEXT: -0.005; 1234567890123456789012345678901234567890.125"},
		{b.String, `["a","",null,"né"]`, "TEXT: ; NULL; né"},
		{b.LargeString, `["a","bc",null]`, "TEXT: bc; NULL"},
		{b.StringView, `["a","short",null,"longer than twelve bytes"]`, "TEXT: short; NULL; longer than twelve bytes"},
		{b.LargeBinary, `["AA==","YWI="]`, "BYTEA: ab"},
		{b.BinaryView, `["AA==","YWI=",null]`, "BYTEA: ab; NULL"},
		{&arrow.FixedSizeBinaryType{ByteWidth: 2}, `["AAA=","YWI=",null]`, "BYTEA: ab; NULL"},
		{f.Date64, `[0,-1,86400000]`, "DATE: 1969-12-31; 1970-01-02"},
		{&arrow.TimestampType{Unit: arrow.Second}, `[0,61,null]`, "TIMESTAMP: 1970-01-01 00:01:01; NULL"},
		{&arrow.TimestampType{Unit: arrow.Nanosecond}, `[0,1999,-1]`, "TIMESTAMP: 1970-01-01 00:00:00.000001; 1969-12-31 23:59:59.999999"},
		{&arrow.TimestampType{Unit: arrow.Millisecond, TimeZone: "UTC"}, `[0,1500]`, "TIMESTAMPTZ: 1970-01-01 00:00:01.5+00"},
		{f.Time32s, `[0,3661,null,86400]`, "TEXT: 01:01:01; NULL; 24:00:00"},
		{f.Time64ns, `[0,1500001999]`, "TEXT: 00:00:01.500001"},
		{f.Duration_ms, `[0,-1500]`, "TEXT: -00:00:01.5"},
		{f.Duration_ns, `[0,2999]`, "TEXT: 00:00:00.000002"},
		{f.MonthInterval, `[{"months":0},{"months":14}]`, "TEXT: 1 year 2 mons"},
		{f.DayTimeInterval, `[null,{"days":2,"milliseconds":500}]`, "TEXT: 2 days 00:00:00.5"},
		{f.MonthDayNanoInterval, `[null,{"months":1,"days":0,"nanoseconds":1000}]`, "TEXT: 1 mon 00:00:00.000001"},
		{words, `["a","b",null,"a"]`, "TEXT: b; NULL; a"},
		{words, `[null,null]`, "TEXT: NULL"},
		{&arrow.DictionaryType{IndexType: p.Uint16, ValueType: p.Uint64}, `[1,18446744073709551615,1]`, "NUMERIC(20,0): 18446744073709551615; 1"},
		{arrow.RunEndEncodedOf(p.Int32, b.String), `["a","a","b",null,null,"c"]`, "TEXT: a; b; NULL; NULL; c"},
		{arrow.ListOf(p.Int64), `[[1],[2,null],null,[]]`, "TEXT: [2,null]; NULL; []"},
		{arrow.LargeListOf(words), `[["z"],["a\n",null,"z"]]`, `TEXT: ["a\n",null,"z"]`},
		{arrow.FixedSizeListOf(2, f.Boolean), `[[true,true],[true,false]]`, "TEXT: [true,false]"},
		{arrow.ListViewOf(arrow.ListOf(p.Int8)), `[[],[[1],[],null]]`, "TEXT: [[1],[],null]"},
		{point, `[{},{"x\"":0.5,"on":"2030-01-02"},null,{}]`, `TEXT: {"x\"":0.5,"on":"2030-01-02"}; NULL; {"x\"":null,"on":null}`},
		{arrow.MapOf(p.Int32, b.String), `[[{"key":0,"value":"z"}],[{"key":1,"value":"a"},{"key":2,"value":null}],[]]`, `TEXT: {"1":"a","2":null}; {}`},
		{arrow.MapOf(b.String, p.Int8), `[[],[{"key":"k","value":1}]]`, `TEXT: {"k":1}`},
		{arrow.DenseUnionOf(members, codes), `[[3,1],[5,"a"],[3,null],[3,2]]`, `TEXT: "a"; NULL; 2`},
		{arrow.SparseUnionOf(members, codes), `[[3,1],[5,"a"],[3,2]]`, `TEXT: "a"; 2`},
	} {
		t.Run(c.typ.Name(), func(t *testing.T) {
			db, allocator := setUp(t, "")
			whole := fromJSON(t, allocator, c.typ, c.values)
			defer whole.Release()
			_, err := appendArrays(t, db, "t", arrow.Field{Name: "v", Type: c.typ}, array.NewSlice(whole, 0, 0), array.NewSlice(whole, 1, int64(whole.Len())))
			check(t, err)
			rows, err := db.Query(t.Context(), "SELECT v FROM t")
			check(t, err)
			defer rows.Close()
			if got := rows.ColumnTypes()[0] + ": " + column(t, db, "SELECT v FROM t"); got != c.want {
				t.Errorf("got  %s\nwant %s", got, c.want)
			}
		})
	}
}

func TestRawValues(t *testing.T) {
	db, allocator := setUp(t, "")
	id := &arrow.FixedSizeBinaryType{ByteWidth: 16}
	indexes := fromJSON(t, allocator, arrow.PrimitiveTypes.Int8, `[1,0]`)
	defer indexes.Release()
	entries := fromJSON(t, allocator, arrow.PrimitiveTypes.Int32, `[null,7]`)
	defer entries.Release()
	for i, c := range []struct {
		values    arrow.Array
		extension string
		want      string
	}{
		{fromValues[uint16](arrow.FixedWidthTypes.Float16, 1, 0xfc00, 0x7e00), "", "5.9604645e-08; -Infinity; NaN"},
		{fromJSON(t, allocator, id, `["AAECAwQFBgcICQoLDA0ODw=="]`), "arrow.uuid", "00010203-0405-0607-0809-0a0b0c0d0e0f"},
		{array.NewDictionaryArray(&arrow.DictionaryType{IndexType: indexes.DataType(), ValueType: entries.DataType()}, indexes, entries), "", "7; NULL"},
		{fromJSON(t, allocator, &arrow.Decimal128Type{Precision: 3, Scale: -2}, `["-1200","0"]`), "", "-1200; 0"},
		{fromValues[int32](arrow.FixedWidthTypes.Date32, math.MaxInt32), "", `field "v", in rows 1 to 1: a value is out of range for DATE`},
		{fromValues[int64](arrow.FixedWidthTypes.Timestamp_s, 0, math.MinInt64), "", "out of range for TIMESTAMPTZ"},
		{fromValues[int64](arrow.FixedWidthTypes.Duration_s, math.MaxInt64), "", "out of range for INTERVAL"},
		{fromValues[int32](arrow.FixedWidthTypes.Time32ms, -1), "", "not a time of day"},
		{fromValues(&arrow.Decimal128Type{Precision: 2}, arrow.MonthDayNanoInterval{Months: 100, Days: 100}), "", "out of range for NUMERIC(2,0)"},
	} {
		field := arrow.Field{Name: "v", Type: c.values.DataType(), Metadata: arrow.MetadataFrom(map[string]string{"ARROW:extension:name": c.extension})}
		table := fmt.Sprint("t", i)
		if _, err := appendArrays(t, db, table, field, c.values); err != nil {
			if !strings.Contains(err.Error(), c.want) {
				t.Errorf("%s: %v, want %s", field.Type, err, c.want)
			}
		} else if got := column(t, db, "SELECT v FROM "+table); got != c.want {
			t.Errorf("%s: got %s, want %s", field.Type, got, c.want)
		}
	}
}

func TestAppendToATable(t *testing.T) {
	db, allocator := setUp(t, "CREATE TABLE t (Day DATE, n INT, note TEXT NOT NULL DEFAULT 'none') PRIMARY INDEX day")
	text := arrow.BinaryTypes.String
	words := &arrow.DictionaryType{IndexType: arrow.PrimitiveTypes.Int8, ValueType: text}
	tx, err := db.Begin(t.Context())
	check(t, err)
	result, err := appendArrays(t, tx, "T", arrow.Field{Name: "day", Type: words},
		fromJSON(t, allocator, words, `["2030-01-03",null]`), fromJSON(t, allocator, words, `["2030-01-02"]`))
	check(t, err)
	if want := (stele.Usage{WCU: 1, WrittenBytes: 3 * (4 + 4)}); result.RowsAffected != 3 || result.Usage != want {
		t.Errorf("got %+v", result)
	}
	_, err = appendArrays(t, tx, "t", arrow.Field{Name: "n", Type: arrow.Null}, array.NewNull(1))
	check(t, err)
	if got := column(t, db, "SELECT count(*) FROM t"); got != "0" {
		t.Errorf("%s rows are visible before the commit", got)
	}

	for _, c := range []struct {
		name         string
		typ          arrow.DataType
		values, want string
	}{
		{"day", text, `["2030-01-01","soon"]`, `column "Day": invalid input: "soon"`},
		{"n", arrow.PrimitiveTypes.Int64, `[1,3000000000]`, `column "n": overflow`},
		{"note", text, `[null]`, "is NOT NULL"},
		{"day", arrow.FixedWidthTypes.Boolean, `[true]`, "BOOLEAN cannot be stored as DATE"},
		{"notes", text, `["a"]`, `did you mean "note"`},
	} {
		_, err := appendArrays(t, tx, "t", arrow.Field{Name: c.name, Type: c.typ}, fromJSON(t, allocator, c.typ, c.values))
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %s", c.values, err, c.want)
		}
	}
	check(t, tx.Commit(t.Context()))
	if got, want := column(t, db, "SELECT concat(day, n, note) FROM t ORDER BY day"), "2030-01-02none; 2030-01-03none; none; none"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestAppendIsAllOrNothing(t *testing.T) {
	db, allocator := setUp(t, "")
	failing := read(t, db, allocator, "SELECT 1 / (150000 - i) AS n FROM generate_series(1, 200000) g(i)")
	defer failing.Release()
	if _, err := arrowio.Append(t.Context(), db, "t", failing); err == nil || !strings.Contains(err.Error(), "division by zero") {
		t.Errorf("got %v", err)
	}
	empty := read(t, db, allocator, "SELECT 1 AS n WHERE false")
	defer empty.Release()
	_, err := arrowio.Append(t.Context(), db, "empty", empty)
	check(t, err)
	if got := column(t, db, "SELECT table_name FROM information_schema.tables WHERE table_name IN ('t', 'empty')"); got != "empty" {
		t.Errorf("the tables are %s", got)
	}
}

func TestStringsMustBeUTF8(t *testing.T) {
	db, allocator := setUp(t, "")
	for _, values := range [][]string{{"fine", "caf\xe9"}, {"caf\xc3", "\xa9"}} {
		builder := array.NewStringBuilder(allocator)
		builder.AppendValues(values, nil)
		_, err := appendArrays(t, db, "t", arrow.Field{Name: "s", Type: arrow.BinaryTypes.String}, builder.NewArray())
		if builder.Release(); err == nil || !strings.Contains(err.Error(), "not valid UTF-8") {
			t.Errorf("%q: got %v", values, err)
		}
	}
}

func BenchmarkColumns(b *testing.B) {
	const rows = 1000000
	db, _ := setUp(b, strings.Replace(everyType, "$1", fmt.Sprint(rows), 1))
	var records []arrow.Record
	b.Run("read", func(b *testing.B) {
		for b.Loop() {
			reader := read(b, db, nil, "SELECT * FROM t")
			for records = records[:0]; reader.Next(); {
				reader.Record().Retain()
				records = append(records, reader.Record())
			}
			check(b, reader.Err())
		}
		b.ReportMetric(float64(b.N)*rows/b.Elapsed().Seconds(), "rows/s")
	})
	b.Run("append", func(b *testing.B) {
		for b.Loop() {
			reader, err := array.NewRecordReader(records[0].Schema(), records)
			check(b, err)
			_, err = db.Exec(b.Context(), "TRUNCATE t")
			check(b, err)
			_, err = arrowio.Append(b.Context(), db, "t", reader)
			check(b, err)
		}
		b.ReportMetric(float64(b.N)*rows/b.Elapsed().Seconds(), "rows/s")
	})
}
