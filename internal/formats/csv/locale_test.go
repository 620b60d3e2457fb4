package csv

import (
	"fmt"
	"strings"
	"testing"

	"github.com/steledb/stele/internal/formats/cell"
	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/formats/stream"
	"github.com/steledb/stele/internal/vec"
)

// A loadCase has what a file loads as, or after "error: " a part of the message.
type loadCase struct {
	opts       Options
	file, want string
}

func checkLoads(t *testing.T, cases []loadCase) {
	t.Helper()
	for _, c := range cases {
		for _, size := range []int{max(len(c.file)/20, 3), chunkBytes} {
			got, err := loadAll(t.Context(), c.opts, size, c.file)
			if part, fails := strings.CutPrefix(c.want, "error: "); fails != (err != nil) || fails && !strings.Contains(err.Error(), part) || !fails && !strings.HasSuffix(got, c.want) {
				t.Errorf("%.80q in chunks of %d:\n got %.200s, %v\nwant %s", c.file, size, got, err, c.want)
				break
			}
		}
	}
}

func format(t *testing.T, text string) *cell.Format {
	f, err := cell.ParseFormat(text)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func encoded(t *testing.T, name string) Options {
	encoding, err := stream.FindEncoding(name)
	if err != nil {
		t.Fatal(name, err)
	}
	return Options{Encoding: encoding}
}

// into is a table whose columns are called a, b and so on.
func into(types ...vec.Type) (opts Options) {
	for i, t := range types {
		opts.Target = append(opts.Target, input.Column{Name: string(rune('a' + i)), Type: t})
	}
	return opts
}

// beyondSample is enough copies of a row that what follows is not among the first rows.
func beyondSample(row string) string { return strings.Repeat(row, sampleRecords+10) }

func TestLocalNumbers(t *testing.T) {
	money := vec.NumericType(12, 2)
	checkLoads(t, []loadCase{
		{Options{}, "a;b\nx;2\ny;-2,5\n", "b DOUBLE PRECISION: x|2; y|-2.5"},
		{Options{}, "a;b\nx;1.234,5\ny;1.234\n", "b DOUBLE PRECISION: x|1234.5; y|1234"},
		{Options{}, "a;b\n1,5;1.234\n2;12\n", "a DOUBLE PRECISION, b BIGINT: 1.5|1234; 2|12"},
		{Options{}, "a;b\nx;1\u00a0234,5\ny;1 234 567,25\nz;1,5E+03\n", "x|1234.5; y|1234567.25; z|1500"},
		{Options{}, "a,b\nx,\"1,234.5\"\ny,\"1,234\"\nz,\"12,34,567\"\n", "x|1234.5; y|1234; z|1234567"},
		{Options{}, "a,b\nx,\"1,234\"\ny,950\n", "b BIGINT: x|1234; y|950"},
		{Options{}, "a,b\nx,1'234.5\ny,(5)\nz,7.5-\nw,−3\n", "x|1234.5; y|-5; z|-7.5; w|-3"},
		{Options{}, "a,b\nx,\"2,5\"\n", "b DOUBLE PRECISION: x|2.5"},
		{Options{}, "a,b\nx,1.234\n", "b DOUBLE PRECISION: x|1.234"},
		{Options{}, "a\n1,5\n2\n3,25\n", "a DOUBLE PRECISION: 1.5; 2; 3.25"},
		{Options{}, "1,5;2,5\n3,5;4,5\n", "1.5|2.5; 3.5|4.5"},
		{Options{}, "a;b\nx;0,12345678901234567891\n", "b NUMERIC(38,20): x|0.12345678901234567891"},
		{Options{}, "a;b\n" + beyondSample("x;1.234\n") + "y;2,5\n", "x|1234; y|2.5"},
		{Options{DecimalSeparator: ','}, "a;b\n1.234;1,234\n", "a BIGINT, b DOUBLE PRECISION: 1234|1.234"},
		{Options{DecimalSeparator: '.'}, "a;b;c\n1.234;1,234;1,5\n", "a DOUBLE PRECISION, b BIGINT, c TEXT: 1.234|1234|1,5"},

		// What only looks like a number stays text.
		{Options{}, "a,b,c,d,e\n192.168.100.200,612 345 678,(1),007,1.2.10\n", "a TEXT, b TEXT, c TEXT, d TEXT, e TEXT: 192.168.100.200|612 345 678|(1)|007|1.2.10"},
		{Options{}, "a,b\n1,2009\n2,2010-\n", "b TEXT: 1|2009; 2|2010-"},
		{Options{}, "a,b\n1.5,\"1,2\"\n", "a DOUBLE PRECISION, b TEXT: 1.5|1,2"},
		{Options{}, "a;b\n1;1.5\n2;2,5\n", "b TEXT: 1|1.5; 2|2,5"},
		{Options{}, "a;b\n1;1.23.456\n2;01,5\n", "b TEXT: 1|1.23.456; 2|01,5"},

		{Options{}, "a;b\nx;12\ny;1.234\n", `error: line 3, column "b": "1.234" could be 1.234 or 1234, and no other value tells which; set DECIMAL_SEPARATOR`},
		{Options{}, "a\tb\nx\t1,234\n", "error: DECIMAL_SEPARATOR"},
		{Options{}, "a,b\n1.234,\"1,2\"\n", "error: DECIMAL_SEPARATOR"},

		{into(money, vec.IntegerType), "a;b\n1.234,5;1.234\n", "1234.50|1234"},
		{into(money, vec.IntegerType), "a,b\n1,\"1,234\"\n", "1.00|1234"},
		{into(vec.RealType, vec.IntegerType), "a;b\n1,5;12,0\nNaN;1e3\n", "1.5|12; NaN|1000"},
		{into(vec.TextType, vec.DoubleType), "a;b\n" + beyondSample("x;1.234\n") + "y;2,5\n", "x|1234; y|2.5"},
		{into(vec.TextType, vec.DoubleType), "a;b\n" + beyondSample("x;1.234\n") + "y;2.5\n", "x|1.234; y|2.5"},
		{into(vec.TextType, vec.DoubleType), "a\tb\n" + beyondSample("x\t1\n") + "x\t1,234\ny\t2,5\n", "x|1.234; y|2.5"},
		{into(vec.TextType, vec.DoubleType), "a;b\nx;1.234\n", "error: DECIMAL_SEPARATOR"},
		{into(vec.TextType, vec.DoubleType), "a,b\n" + beyondSample("x,1.234\n") + "y,\"2,5\"\n", "error: line 212, column \"b\": invalid input: \"2,5\" is not a DOUBLE PRECISION; numbers are being read with DECIMAL_SEPARATOR = '.'"},
		{into(vec.TextType, vec.DoubleType), "a;b\n" + beyondSample("x;1,5\n") + "y;2.5\n", "error: DECIMAL_SEPARATOR = ','"},
		{into(vec.TextType, vec.IntegerType), "a,b\nx,1.234\n", "error: is not an INTEGER"},
		{into(vec.TextType, vec.IntegerType), "a;b\nx;2,5\n", "error: is not an INTEGER"},
	})
}

func TestLocalDates(t *testing.T) {
	var cases []loadCase
	for _, spelling := range []string{
		"31/01/2024", "1/31/2024", "31.01.2024", "31.1.2024", "31-01-2024", "31/01/24", "31.01.24", "2024/01/31", "2024.01.31", "2024. 1. 31.", "2024年1月31日",
		"31 Jan 2024", "31-JAN-24", "31Jan2024", "2024-Jan-31", "Jan 31, 2024", "January 31st, 2024", "Wed, 31 January 2024", "31. Januar 2024", "31 janv. 2024", "31 de enero de 2024",
	} {
		file := fmt.Sprintf("a;b\n1;%s\n", spelling)
		cases = append(cases, loadCase{Options{}, file, "b DATE: 1|2024-01-31"}, loadCase{into(vec.IntegerType, vec.DateType), file, "1|2024-01-31"})
	}
	date, stamp := into(vec.IntegerType, vec.DateType), into(vec.IntegerType, vec.TimestampType)
	stated := func(opts Options, date, timestamp string) Options {
		if date != "" {
			opts.DateFormat = format(t, date)
		}
		if timestamp != "" {
			opts.TimestampFormat = format(t, timestamp)
		}
		return opts
	}
	checkLoads(t, append(cases, []loadCase{
		{Options{}, "a;b\n1;1/31/2024 2:05 PM\n2;2/1/2024, 12:00:01\u202fAM\n", "b TIMESTAMP: 1|2024-01-31 14:05:00; 2|2024-02-01 00:00:01"},
		{Options{}, "a;b\n1;31.01.2024 14:05:00,5\n", "1|2024-01-31 14:05:00.5"},
		{Options{}, "a;b\n1;Wed, 31 Jan 2024 14:05:00 +0100\n2;31/Jan/2024:14:05:00 GMT\n", "b TIMESTAMPTZ: 1|2024-01-31 13:05:00+00; 2|2024-01-31 14:05:00+00"},
		{Options{}, "a,b\n1,01.02.2024\n", "1|2024-02-01"},
		{Options{}, "a,b\n1,03/03/2024\n", "1|2024-03-03"},
		{Options{}, "a,b\n01/13/2024,01/02/2024\n", "2024-01-13|2024-01-02"},
		{Options{}, "a,b\n01/13/2024,13/02/2024\n01/02/2024,01/02/2024\n", "2024-01-02|2024-02-01"},
		{Options{}, "a,b\n" + beyondSample("1,01/02/2024\n") + "2,13/02/2024\n", "1|2024-02-01; 2|2024-02-13"},
		{date, "a,b\n" + beyondSample("1,01/02/2024\n") + "2,02/13/2024\n", "1|2024-01-02; 2|2024-02-13"},
		{date, "a,b\n" + beyondSample("1,\n") + "1,01/02/2024\n2,13/02/2024\n", "1|2024-02-01; 2|2024-02-13"},
		{Options{}, "a,b\n1,31/02/2024\n2,10.0.2600\n", "b TEXT: 1|31/02/2024; 2|10.0.2600"},

		{Options{}, "a,b\n1,03/03/2024\n2,01/02/2024\n", `error: line 3, column "b": "01/02/2024" could have the day or the month first, and no other value tells which; set DATE_FORMAT`},
		{date, "a,b\n1,01/02/2024\n", "error: DATE_FORMAT"},
		{stamp, "a,b\n1,01/02/2024 10:00\n", "error: DATE_FORMAT"},
		{Options{}, "a,b\n1,13/02/2024\n2,02/13/2024\n", "error: DATE_FORMAT"},
		{date, "a,b\n" + beyondSample("1,13/02/2024\n") + "2,02/13/2024\n", "error: DATE_FORMAT"},
		{Options{}, "a,b\n1,24-01-31\n", "error: year first or last; set DATE_FORMAT"},
		{date, "a,b\n1,45322\n", "error: DATE_FORMAT"},

		{stated(Options{}, "DD/MM/YYYY", ""), "a,b,c\n01/02/2024,1/2/2024 10:30,2024-01-02\n", "a DATE, b TIMESTAMP, c DATE: 2024-02-01|2024-02-01 10:30:00|2024-01-02"},
		{stated(date, "%m/%d/%Y", ""), "a,b\n1,01/02/2024\n", "1|2024-01-02"},
		{stated(date, "%m/%d/%Y", ""), "a,b\n1,13/02/2024\n", "error: DATE_FORMAT"},
		{stated(date, "MM/DD/YYYY", ""), "a,b\n1,01/02/24\n", "error: DATE_FORMAT"},
		{stated(date, "MM/DD/YYYY", ""), "a,b\n1,01/02/2024x\n", "error: DATE_FORMAT"},
		{stated(Options{}, "yy-mm-dd", ""), "a,b\n1,24-01-31\n", "1|2024-01-31"},
		{stated(Options{}, "YYYY-DD-MM", ""), "a,b\n1,2024-01-02\n", "1|2024-02-01"},
		{stated(Options{}, "YYYYMMDD", ""), "a,b,c\n20240131,20240131,1\n20240201,7,2\n", "a DATE, b BIGINT, c BIGINT: 2024-01-31|20240131|1; 2024-02-01|7|2"},
		{stated(Options{}, "YYYY-MM-DD", ""), "a,b\n1,01/02/2024\n", "b TEXT: 1|01/02/2024"},
		{stated(Options{}, "", "DD/MM/YYYY HH24.MI.SS"), "a,b\n01/02/2024,01/02/2024 13.05.09\n", "a DATE, b TIMESTAMP: 2024-02-01|2024-02-01 13:05:09"},
		{stated(stamp, "", "MM/dd/yyyy hh:mm a"), "a,b\n1,01/02/2024 01:05 pm\n", "1|2024-01-02 13:05:00"},
		{stated(Options{}, "", "%Y%m%dT%H%M%S.%f%z"), "a,b\n1,20240131T140500.25+0100\n", "1|2024-01-31 13:05:00.25+00"},
		{stated(Options{}, "", "YYYYMMDDHH24MISS"), "a,b\n1,20240131140500\n", "1|2024-01-31 14:05:00"},

		{date, "a,b\n1,20240131\n", "1|2024-01-31"},
		{into(vec.Type{Kind: vec.Timestamp}, vec.Type{Kind: vec.Timestamp, Precision: 3}, vec.TimestampType), "a,b,c\n1700000000,1700000000123,1700000000123456\n",
			"2023-11-14 22:13:20|2023-11-14 22:13:20.123|2023-11-14 22:13:20.123456"},
		{stamp, "a,b\n1,1700000000\n", "error: TIMESTAMP(0) for epoch seconds"},
	}...))
}

func TestEncodings(t *testing.T) {
	checkLoads(t, []loadCase{
		{Options{}, "a;caf\xe9\n1;\x80 \x93Stra\xdfe\x94 a\xe7\xe3o\n", "café TEXT: 1|€ “Straße” ação"},
		{Options{}, "a,b\n" + strings.Repeat("1,plain ASCII for a long while\n", 4000) + "2,Zo\xeb\n", "; 2|Zoë"},
		{encoded(t, "latin1"), "a,b\n1,\xff\xff\n", "1|ÿÿ"},
		{encoded(t, "WIN1251"), "a,b\n1,\xcc\xee\xf1\xea\xe2\xe0\n", "1|Москва"},
		{encoded(t, "cp932"), "a|b\n1|\x83\x7c\x95\x5c\n", "1|ポ表"},
		{encoded(t, "cp850"), "a,b\n1,M\x81ller\n", "1|Müller"},
		{encoded(t, "windows-1252"), "\ufeffa,b\n1,é\n", "1|é"},
		{Options{}, "\xff\xfe\x00\x00a\x00\x00\x00\n\x00\x00\x001\x00\x00\x00", "a BIGINT: 1"},

		{Options{}, "a,b\n1,\xcc\xee\xf1\xea\xe2\xe0\n", `error: line 2, column "b": the text is not valid UTF-8, nor plainly in one other encoding; set ENCODING`},
		{Options{}, "a,b\n1,Wa\xb3brzych\n", "error: ENCODING"},
		{Options{}, "a,b\n1,M\x9fller\n", "error: ENCODING"},
		{Options{}, "a,b\n1,x\xff\n", "error: ENCODING"},
		{Options{}, "a,b\n1,Zoë\n2,Zo\xeb\n", `error: line 3, column "b": the text is not valid UTF-8`},
		{Options{}, "a,b\n" + beyondSample("1,Zo\xeb\n") + "3,Zoë\n", `error: line 212, column "b": the text is not valid UTF-8`},
		{encoded(t, "utf8"), "a,b\n1,Zo\xeb\n", "error: line 2"},
		{encoded(t, "shift_jis"), "a,b\n1,\x83", "error: line 2"},
	})
}

func TestTitlesAndHeaders(t *testing.T) {
	checkLoads(t, []loadCase{
		{Options{}, "Place,,Weather,\na,b,c,d\n1,2,3,4\n", "a BIGINT, b BIGINT, c BIGINT, d BIGINT: 1|2|3|4"},
		{Options{}, "Exported by,Ann\nOn,2024-01-31\na,b,c\n1,2,3\n", "a BIGINT, b BIGINT, c BIGINT: 1|2|3"},
		{Options{Header: new(true)}, "Sales\na;b\n1;2\n", "a BIGINT, b BIGINT: 1|2"},
		{Options{}, "Staff\n\nname,team\nann,red\n", "name TEXT, team TEXT: ann|red"},
		{Options{}, "Staff\nname,team,town\nann,red,Rome\n", "name TEXT, team TEXT, town TEXT: ann|red|Rome"},
		{into(vec.TextType, vec.TextType), "Staff\nA, B \nann,red\n", "A TEXT, B TEXT: ann|red"},
		{Options{}, "# no names\n1,2\n", "column1 BIGINT, column2 BIGINT: 1|2"},
		{Options{Skip: new(int64(2))}, "\"A\" title\r\nmore\r\n1,2\r\n", "column1 BIGINT, column2 BIGINT: 1|2"},
		{Options{}, "country,2019,2020\nFR,1.5,2.5\n", "2020 DOUBLE PRECISION: FR|1.5|2.5"},
		{Options{}, "id,2019\n1,5\n", "id BIGINT, 2019 BIGINT: 1|5"},
		{Options{}, "a\tb\n1\t\"Hi\" she said\n", `1|"Hi" she said`},
		{into(vec.IntegerType), "Counts\n\na\n1\n2\n", "a INTEGER: 1; 2"},
		{Options{}, "Report, all regions, 2024\nid,name,amt\n1,a,2\n", "id BIGINT, name TEXT, amt BIGINT: 1|a|2"},
		{into(vec.TextType, vec.TextType), "Staff,Rome\nb,a\u200b\nann,red\n", "TEXT: ann|red"},
		{Options{}, "Staff, Rome\nname,age\nann,3\n", "error: SKIP = 1"},
		{Options{}, "name, age\nann,3\nbob,4\n", "name TEXT, age BIGINT: ann|3; bob|4"},
		{Options{}, "Counts\n\nn\n1\n2\n", "error: SKIP = 2"},
		{Options{}, "\"1\",\"2\"\n3,4\n", "error: HEADER"},

		// None of these first lines may be lost.
		{into(vec.TextType), "a\n\nn\n1\n2\n", "a TEXT: ∅; n; 1; 2"},
		{Options{}, "name\n\nann\nbob\n", "name TEXT: ∅; ann; bob"},
		{Options{}, "\"1\",\"2\"\n\"3\",\"4\"\n", "1|2; 3|4"},
		{into(vec.IntegerType, vec.IntegerType), "\"1\",\"2\"\n3,4\n", "1|2; 3|4"},
		{Options{}, ",a\nx,missing\ny,1\n", "column1 TEXT, a TEXT: x|missing; y|1"},
		{Options{}, "a,b\nr1,1,2\nr2,3,4\n", "error: line 2"},
		{Options{}, "1\n2,3\n4,5\n", "error: line 2"},
		{Options{}, "name\nSmith, John\nDoe, Jane\n", "error: SKIP"},
		{Options{}, "name,score\n\nann,absent\nbob,2\n", "error: SKIP"},
		{Options{}, "a,b\n1,2\n\na,b\n3,4\n", "error: SKIP"},
		{Options{Skip: new(int64(0)), Header: new(true)}, "a,b\n1,2\n\na,b\n3,4\n", "1|2; a|b; 3|4"},
	})
}

func TestPointBetweenTabsWaitsForTheWholeFile(t *testing.T) {
	floats := into(vec.DoubleType, vec.DoubleType)
	checkLoads(t, []loadCase{
		{floats, "a\tb\n" + beyondSample("1.234\t1\n") + "1.000\t2,5\n", "1234|1; 1000|2.5"},
		{floats, "a\tb\n" + beyondSample("1.234\t1\n") + "1.000.000\t2\n", "1234|1; 1000000|2"},
		{floats, "a\tb\n" + beyondSample("1.234\t1\n") + "1.000\t2\n", "1.234|1; 1|2"},
		{into(vec.IntegerType, vec.TextType), "a\tb\n1.000\tx\n25.000\ty\n", "error: DECIMAL_SEPARATOR"},
		{into(vec.IntegerType, vec.DoubleType), "a\tb\n1.000\t2.5\n", "1|2.5"},
	})
}

func TestFilesOfTwoLocales(t *testing.T) {
	const german = "b;Unit Price\ny;2,5\n"
	for _, opts := range []Options{{}, {Target: []input.Column{{Name: "unit_price", Type: vec.DoubleType}, {Name: "b", Type: vec.TextType}}}} {
		got, err := loadAll(t.Context(), opts, chunkBytes, "unit_price,b\n1.25,x\n", german)
		if want := "unit_price DOUBLE PRECISION, b TEXT: 1.25|x; 2.5|y"; got != want || err != nil {
			t.Errorf("got %s, %v; want %s", got, err, want)
		}
		got, err = loadAll(t.Context(), opts, chunkBytes, "unit_price,b\n1.234,x\n", german)
		if err == nil || !strings.Contains(err.Error(), "DECIMAL_SEPARATOR") {
			t.Errorf("got %s, %v; want an error naming DECIMAL_SEPARATOR", got, err)
		}
	}
}

func TestEmptyRowsOfAWriterThatQuotesEverything(t *testing.T) {
	lines := func(lines ...string) string { return strings.Join(lines, "\r\n") }
	file := lines(`"a","b"`, `"1","x"`, `"",""`, `"","y"`, `"2",""`, `"",""`)
	checkLoads(t, []loadCase{
		{Options{}, file, "a BIGINT, b TEXT: 1|x; ∅|y; 2|"},
		{into(vec.IntegerType, vec.TextType), file, "TEXT: 1|x; ∅|y; 2|"},
		{into(vec.TextType, vec.TextType), file, "TEXT: 1|x; |; |y; 2|; |"},
		{Options{}, lines(`"a","b"`, `"x","y"`, `"",""`), "TEXT: x|y; |"},
		{Options{}, lines(`a,b`, `1,x`, `"",""`), "TEXT: 1|x; ∅|"},
	})
}

func TestBareDelimitersAreARowOnlyUnderAMarkedHeader(t *testing.T) {
	checkLoads(t, []loadCase{
		{Options{}, "a,\"b\"\n,\nx,y\n,\n", "TEXT: ∅|∅; x|y; ∅|∅"},
		{Options{}, "a,b\n,\nx,y\n", "TEXT: x|y"},
		{Options{}, "\"a\",\"b\"\n,\nx,y\n", "TEXT: x|y"},
		{Options{}, "a,\"b,c\",\" d\"\n,,\nx,y,z\n", "TEXT: x|y|z"},
		{Options{}, "a,\"b\"\r\n,\r\nx,y\r\n", "TEXT: x|y"},
	})
}

func TestWordsForNull(t *testing.T) {
	checkLoads(t, []loadCase{
		{Options{}, "a,b,c\n1,NA,NA\nNA,DE,NA\n", "a BIGINT, b TEXT, c TEXT: 1|NA|NA; ∅|DE|NA"},
		{Options{}, "a,b\n1,NULL\nNULL,\"NULL\"\n", "a BIGINT, b TEXT: 1|∅; ∅|NULL"},
		{Options{}, "a,b\n1,NULL\n2,x\n", "1|NULL; 2|x"},
		{Options{}, "a,b\n1,\\N\n2,x\n", "1|∅; 2|x"},
		{into(vec.IntegerType, vec.DateType), "a,b\n#N/A,#N/A\n", "∅|∅"},
		{into(vec.IntegerType, vec.IntegerType), "a,b\n" + beyondSample("1,2\n") + "1,NA\n", "error: NULL_STRING"},
		{Options{NullString: new("")}, "a,b\n1,2\nNA,3\n,\n", "a TEXT, b BIGINT: 1|2; NA|3; ∅|∅"},
	})
}

func TestBadRowsAreLeftOutAndListed(t *testing.T) {
	const file = "a,b\r\n1,ok\r\nx,type\r\n2\r\n3,\"open\r\n4,\"two\r\nlines\"\r\n5,\"a\"b\r\n6,é\xff\r\n7,x,y\r\n8,ok\r\n9,\"never closed\r\n10,ok"
	for _, size := range []int{1, 20, chunkBytes} {
		opts := into(vec.IntegerType, vec.TextType)
		opts.Log = &input.Log{MaxErrors: 7, KeepRows: true}
		got, err := loadAll(t.Context(), opts, size, file, "a,b\ny,second file\n")
		if want := "a INTEGER, b TEXT: 1|ok; 4|two\r\nlines; 8|ok; 10|ok"; got != want || err != nil {
			t.Fatalf("in chunks of %d: got %q, %v", size, got, err)
		}
		var rows []string
		for _, row := range opts.Log.Rejected() {
			rows = append(rows, fmt.Sprintf("%s:%d:%s:%s", row.File[:1], row.Line, row.Column, row.Record))
		}
		want := "1:3:a:x,type 1:4:b:2 1:5:b:3,\"open 1:8:b:5,\"a\"b 1:9:b:6,é\xff 1:10::7,x,y 1:12:b:9,\"never closed 2:2:a:y,second file"
		if got := strings.Join(rows, " "); got != want {
			t.Errorf("in chunks of %d:\n got %q\nwant %q", size, got, want)
		}
		opts.Log = &input.Log{MaxErrors: 6}
		if _, err := loadAll(t.Context(), opts, size, file); err == nil || !strings.Contains(err.Error(), "MAX_ERRORS_PER_FILE = 6 allows; the first is 1.csv line 3") {
			t.Errorf("one bad row too many, in chunks of %d: %v", size, err)
		}
	}
	opts := into(vec.IntegerType, vec.DateType)
	opts.Log = &input.Log{MaxErrors: 9}
	checkLoads(t, []loadCase{{opts, "a,b\n1,01/02/2024\n", "error: DATE_FORMAT"}})
}

func TestReport(t *testing.T) {
	log := new(input.Log)
	file := "Sales\n\nday;price;code;town\n31.01.24;1.234,5;1;K\xf6ln\n;;;\n01.02.24;NA;2;Bonn\nTotal;1;x;\n"
	if _, err := loadAll(t.Context(), Options{Log: log}, chunkBytes, gzipped(t, strings.Replace(file, "Total;1;x;", "02.02.24;1;x;", 1))); err != nil {
		t.Fatal(err)
	}
	want := `1.csv: CSV, delimiter ';', header on line 3, all before line 3 passed over as a title
1.csv: compressed with gzip
1.csv: not UTF-8, so read as Windows-1252; set ENCODING if letters look wrong
"day": DATE
"price": DOUBLE PRECISION
"town": TEXT
"code": TEXT, since it has values such as "x"
"price": NA stands for NULL
"price": a decimal comma
"day": dates with the day before the month
"price": marks between thousands
"day": years of two digits, taken as 1970 to 2069
1.csv: rows of empty fields were passed over; NULL_STRING = '' would load them`
	if got := log.Report(); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	if _, err := loadAll(t.Context(), Options{Log: log}, chunkBytes, file); err != nil || !strings.Contains(log.Report(), "looks like totals") {
		t.Errorf("a row of totals goes unremarked: %v\n%s", err, log.Report())
	}
}

func TestReportTellsWhatDeclaredTypesDrop(t *testing.T) {
	opts := into(vec.NumericType(5, 1), vec.NumericType(5, 1), vec.DateType, vec.TimestampType, vec.TimestampType)
	opts.Log = new(input.Log)
	checkLoads(t, []loadCase{{
		opts, "1.25,1.20,2024-01-31 10:00,2024-01-31 10:00+02:00,2024-01-31 10:00:00.5Z\n", "1.3|1.2|2024-01-31|2024-01-31 10:00:00|2024-01-31 10:00:00.5",
	}})
	want := `1.csv: CSV, delimiter ',', no header
"column4": offsets from UTC ignored, since the column is not a TIMESTAMPTZ
"column1": rounded to the scale of the column
"column3": times of day dropped, since the column is a DATE`
	if got := opts.Log.Report(); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}
