package csv

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/formats/formatstest"
	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/formats/stream"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/vec"
)

const chunkBytes = stream.ChunkBytes

// loadAll describes the table of some files.
// The types are the target's if there is one.
func loadAll(ctx context.Context, opts Options, chunkBytes int, contents ...string) (string, error) {
	table, err := Open(ctx, formatstest.Files("csv", contents...), opts)
	if err != nil {
		return "", err
	}
	table.chunkBytes = chunkBytes
	var types []vec.Type
	for _, column := range opts.Target {
		types = append(types, column.Type)
	}
	if len(types) != len(table.Names()) {
		if types, err = table.DetectTypes(ctx, 3); err != nil {
			return "", err
		}
	}
	return formatstest.Describe(ctx, table, types)
}

func inUTF16(order binary.AppendByteOrder, s string) string {
	var out []byte
	for _, unit := range utf16.Encode([]rune("\ufeff" + s)) {
		out = order.AppendUint16(out, unit)
	}
	return string(out)
}

func gzipped(t *testing.T, s string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	if _, err := w.Write([]byte(s)); errors.Join(err, w.Close()) != nil {
		t.Fatal("cannot compress")
	}
	return out.String()
}

func target(namesAndTypes ...input.Column) Options { return Options{Target: namesAndTypes} }

var (
	idColumn   = input.Column{Name: "id", Type: vec.IntegerType}
	nameColumn = input.Column{Name: "name", Type: vec.TextType}
)

func TestEveryFormOfAFileLoadsAlike(t *testing.T) {
	const clean = "id,name\n1,Zoë 😀\n2,\"a \"\"b\"\"\"\n"
	forms := map[string]string{
		"clean":                    clean,
		"no last line end":         strings.TrimSuffix(clean, "\n"),
		"CRLF":                     strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":                       strings.ReplaceAll(clean, "\n", "\r"),
		"empty lines":              "\n \n" + strings.ReplaceAll(clean, "\n", "\n\r\n  \n"),
		"empty rows above":         ",\n,\n" + clean,
		"semicolons":               strings.ReplaceAll(clean, ",", ";"),
		"tabs":                     strings.ReplaceAll(clean, ",", "\t"),
		"bars":                     strings.ReplaceAll(clean, ",", "|"),
		"sep line":                 "sep=^\r\n" + strings.ReplaceAll(clean, ",", "^"),
		"UTF-8 mark":               "\ufeff" + clean,
		"UTF-16 LE":                inUTF16(binary.LittleEndian, clean),
		"UTF-16 BE":                inUTF16(binary.BigEndian, clean),
		"gzip":                     gzipped(t, clean),
		"two gzip members":         gzipped(t, clean[:9]) + gzipped(t, clean[9:]),
		"gzip of UTF-16":           gzipped(t, inUTF16(binary.LittleEndian, clean)),
		"zstd":                     string(zstd.EncodeTo(nil, []byte(clean))),
		"spaces":                   " id , \"name\" \n 1 ,Zoë 😀\n2, \"a \"\"b\"\"\" \n",
		"spaced":                   strings.ReplaceAll(clean, ",", ", "),
		"spaced but before quotes": "id, name\n1, Zoë 😀\n2,\"a \"\"b\"\"\"\n",
		"trailing commas":          strings.ReplaceAll(clean, "\n", ",\n"),
		"all quoted":               "\"id\",\"name\"\n\"1\",\"Zoë 😀\"\n\"2\",\"a \"\"b\"\"\"\n",
		"backslashes":              "id,name\n1,Zoë 😀\n2,\"a \\\"b\\\"\"\n",
		"apostrophes":              "'id','name'\n1,'Zoë 😀'\n2,'a \"b\"'\n",
		"UTF-16 unmarked":          inUTF16(binary.LittleEndian, clean)[2:],
		"sep line saved again":     "\"sep=;\";\r\n" + strings.ReplaceAll(clean, ",", ";"),
		"title":                    "Sales, by month, 2024\n" + clean,
		"title as wide":            "Sales, January\n\n" + clean,
		"padded title":             "Sales,\n,\n" + clean,
		"title over semicolons":    "Sales, January\nby Ann\n\n" + strings.ReplaceAll(clean, ",", ";"),
		"comments":                 "# made by a tool\n# on Monday, at noon, twice\n" + clean,
		"empty rows":               strings.ReplaceAll(clean, "\n", "\n,\n , \n,,,\n"),
		"DOS end":                  clean + "\x1a",
		"two empty columns":        strings.ReplaceAll(clean, "\n", ",,\n"),
		"comma after rows":         "id,name\n1,Zoë 😀,\n2,a \"b\",\n",
		"comma after names":        strings.Replace(clean, "\n", ",\n", 1),
		"bare quotes":              "id,name\n1,Zoë 😀\n2,a \"b\"\n",
	}
	for name, content := range forms {
		for _, size := range []int{1, 7, chunkBytes} {
			got, err := loadAll(t.Context(), Options{}, size, content)
			if want := `id BIGINT, name TEXT: 1|Zoë 😀; 2|a "b"`; got != want || err != nil {
				t.Errorf("%s in chunks of %d: got %s, %v", name, size, got, err)
			}
		}
	}
}

func TestLongUTF16KeepsPairsAcrossReads(t *testing.T) {
	value := strings.Repeat("a😀", 5000)
	got, err := loadAll(t.Context(), Options{}, chunkBytes, inUTF16(binary.LittleEndian, "v\n"+value))
	if got != "v TEXT: "+value || err != nil {
		t.Errorf("got %.40s..., %v", got, err)
	}
}

func TestTypesComeFromEveryRow(t *testing.T) {
	for values, want := range map[string]string{
		"true FALSE":                        "BOOLEAN",
		"t f":                               "TEXT",
		"0 -1 +7 9223372036854775807":       "BIGINT",
		"1 9223372036854775808":             "NUMERIC(38,0)",
		"1 " + strings.Repeat("9", 39):      "TEXT",
		"1 2.0":                             "DOUBLE PRECISION",
		"1 1e3 -.5 1.25e-300 NaN -Infinity": "DOUBLE PRECISION",
		"1.5 9007199254740993":              "NUMERIC(38,1)",
		"1.5 0.12345678901234567891":        "NUMERIC(38,20)",
		"1.5 99999999999999.99":             "NUMERIC(38,2)",
		"1.5 0.30000000000000004 0.10000000000000001 1.000000000000000056e-01": "DOUBLE PRECISION",
		"NaN 1.5 9007199254740993":       "TEXT",
		"1.5 1e-999":                     "TEXT",
		"1 N/A":                          "TEXT",
		"1.5 1e999":                      "TEXT",
		"Nan Inf":                        "TEXT",
		"1 007":                          "TEXT",
		"1.5 -01.5":                      "TEXT",
		"1 +14155550100":                 "TEXT",
		"1 true":                         "TEXT",
		"2024-02-29 2024/3/1":            "DATE",
		"2024-02-28 2024-02-30":          "TEXT",
		"2024-02-28 2024-01-05-01":       "TEXT",
		"2024-02-28 2024-02-28T10:00":    "TIMESTAMP",
		"2024-02-28 2024-02-28T10:00+02": "TIMESTAMPTZ",
		`"" ""`:                          "TEXT",
		`"1" ""`:                         "BIGINT",
	} {
		// The first value fills more than a batch and the sample before the others come.
		cells := strings.Fields(values)
		content := "v\n" + strings.Repeat(cells[0]+"\n", 2*vec.BatchRows) + strings.Join(cells[1:], "\n")
		got, err := loadAll(t.Context(), Options{}, 1<<14, content)
		if got, _, _ = strings.Cut(got, ":"); got != "v "+want || err != nil {
			t.Errorf("%s: got %s, %v; want %s", values, got, err, want)
		}
	}
}

func TestLoads(t *testing.T) {
	for _, c := range []struct {
		opts  Options
		files []string
		want  string
	}{
		{Options{}, []string{"a,b,c\n,\"\",\"\"\nx,y,1\n,,\n"}, "a TEXT, b TEXT, c BIGINT: ∅||∅; x|y|1"},
		{Options{}, []string{"a\r\n1\r\n\r\n2\r\n"}, "a BIGINT: 1; ∅; 2"},
		{Options{}, []string{"a,b\n"}, "a TEXT, b TEXT: "},
		{Options{}, []string{"1,x\n2,y\n"}, "column1 BIGINT, column2 TEXT: 1|x; 2|y"},
		{Options{}, []string{"007,x\n008,y\n"}, "column1 TEXT, column2 TEXT: 007|x; 008|y"},
		{Options{}, []string{",a,A,,a_2\n1,2,3,4,5\n"}, "column1 BIGINT, a BIGINT, A_3 BIGINT, column4 BIGINT, a_2 BIGINT: 1|2|3|4|5"},
		{Options{}, []string{"a;b;c\n1,5;1.234;1.2.10\nx;1.5;1.2.11\n"}, "a TEXT, b DOUBLE PRECISION, c TEXT: 1,5|1.234|1.2.10; x|1.5|1.2.11"},
		{Options{}, []string{"a, b\n1, x\n2,y\n"}, "a BIGINT, b TEXT: 1| x; 2|y"},
		{Options{}, []string{"a, b\n1,  x\n2, \n"}, "a BIGINT, b TEXT: 1| x; 2|∅"},
		{target(idColumn, nameColumn), []string{"1|x|\n2||\n"}, "column1 INTEGER, column2 TEXT: 1|x; 2|∅"},
		{Options{}, []string{"a,b\n'tis,x;y\n"}, "a TEXT, b TEXT: 'tis|x;y"},
		{Options{}, []string{"a,b\n1,x\n", "", "B;A\r\ny;2.5\r\n"}, "a DOUBLE PRECISION, b TEXT: 1|x; 2.5|y"},
		{Options{Header: new(false)}, []string{"a,b\n1,2\n"}, "column1 TEXT, column2 TEXT: a|b; 1|2"},
		{Options{Header: new(true)}, []string{"x,2019\ny,2\n"}, "x TEXT, 2019 BIGINT: y|2"},
		{Options{Delimiter: ' '}, []string{"a b c\n1  \"x y\"\n"}, "a BIGINT, b TEXT, c TEXT: 1|∅|x y"},
		{Options{NoQuote: true}, []string{"a,b\n\"x,\"y\"\n"}, `a TEXT, b TEXT: "x|"y"`},
		{Options{Quote: '~', Escape: '!'}, []string{"a,b\n~x,!~!!!~~,!~\n"}, `a TEXT, b TEXT: x,~!~|!~`},
		{Options{NullString: new("NA")}, []string{"a,b\nNA,\"NA\"\n1,NA\n,\n"}, "a BIGINT, b TEXT: ∅|NA; 1|∅"},
		{target(nameColumn, nameColumn), []string{"x,y\nz,w\n"}, "column1 TEXT, column2 TEXT: x|y; z|w"},
		{target(idColumn, nameColumn), []string{"ID, Name\n"}, "ID INTEGER, Name TEXT: "},
		{target(idColumn, nameColumn), []string{"key,label\n1,x\n"}, "key INTEGER, label TEXT: 1|x"},
		{target(idColumn, nameColumn), []string{""}, "id INTEGER, name TEXT: "},
		{target(idColumn, nameColumn), []string{"7,name\n8,age\n"}, "column1 INTEGER, column2 TEXT: 7|name; 8|age"},
		{target(input.Column{Name: "ok", Type: vec.BooleanType}), []string{"y\nn\n"}, "column1 BOOLEAN: true; false"},
		{target(input.Column{Name: "b", Type: vec.ByteaType}), []string{"b\n\\x00ff\n\"\"\n\n"}, `b BYTEA: \x00ff; \x; ∅`},
	} {
		if got, err := loadAll(t.Context(), c.opts, 5, c.files...); got != c.want || err != nil {
			t.Errorf("%q:\n got %s, %v\nwant %s", c.files, got, err, c.want)
		}
	}
}

func TestBadInputIsNamed(t *testing.T) {
	typed := target(idColumn, nameColumn)
	long := "id,name\n" + strings.Repeat("1,\"x\r\ny\"\r\n", 3000)
	for _, c := range []struct {
		opts  Options
		files []string
		want  string
	}{
		{typed, []string{long + "3.75,z\nbad,z\n"}, `1.csv line 6002, column "id": invalid input: "3.75" is not an INTEGER; declare the column NUMERIC`},
		{typed, []string{"id,name\n\n\n3000000000,z\n"}, `1.csv line 4, column "id": overflow: "3000000000" is out of range for INTEGER`},
		{target(nameColumn, idColumn), []string{"name,id\r\"a\rb\",nil\r"}, `line 3, column "id": invalid input: "nil" is not an INTEGER; set NULL_STRING`},
		{target(idColumn, idColumn), []string{"1,1\n2,x\ny,3\n"}, `line 2, column "column2"`},
		{target(nameColumn, idColumn), []string{"name,required\nx,1\ny,\nz,bad\n"}, `line 3, column "required": the value is NULL but the column is NOT NULL`},
		{Options{}, []string{long + "1\n" + long}, `1.csv line 6002, column "name": the row has 1 field but the first has 2`},
		{Options{}, []string{long, long + "1,2,3\n"}, `2.csv line 6002, column 3: the row has 3 fields`},
		{Options{}, []string{long + "1,\"x\n2,y\n"}, `1.csv line 6002, column "name": the quote that opens this field is never closed`},
		{Options{}, []string{long + "1,\"x\n2,\"y\"\n"}, `1.csv line 6002, column "name": text follows the closing quote`},
		{Options{}, []string{"\"a,b\n1,2\n"}, `line 1, column 1: the quote that opens`},
		{Options{}, []string{"a;b\n1;2\n3\n4\n5\n"}, `line 3, column "b": the row has 1 field`},
		{Options{}, []string{inUTF16(binary.BigEndian, "a,b\n1,") + "\xd8\x00\x00\n"}, `line 2, column "b": the text is not valid UTF-8`},
		{Options{}, []string{strings.TrimRight(gzipped(t, long), "\x00")}, "cannot read further"},
		{Options{}, []string{"PK\x03\x04"}, "spreadsheet"},
		{Options{}, []string{"\n\n"}, "1.csv is empty"},
		{Options{}, []string{"a,b,\n" + strings.Repeat("1,2,\n", 300) + "1,2,3\n"}, "line 302, column 3: the row has a field where"},
		{Options{}, []string{"ann,red\nbob,red\n"}, "set HEADER"},
		{Options{}, []string{"a,b\n1,2\n", "a,c\n1,2\n"}, `2.csv has no column "b", which 1.csv has`},
		{Options{}, []string{"a,b\n1,2\n", "a,b,c\n1,2,3\n"}, `1.csv has no column "c", which 2.csv has`},
		{Options{}, []string{"1,2\n", "a,b\n1,2\n"}, "2.csv has a header but 1.csv has none"},
		{Options{}, []string{"1,2\n", "1,2,3\n"}, "2.csv has 3 columns but 1.csv has 2"},
		{Options{}, []string{strings.Repeat("a,", 5000)}, "limit of 4096 columns"},
		{Options{Delimiter: '"', Quote: '"'}, []string{"a\n"}, "DELIMITER must differ"},
	} {
		for _, size := range []int{300, chunkBytes} {
			if _, err := loadAll(t.Context(), c.opts, size, c.files...); err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("%.40q in chunks of %d:\n got %v\nwant %s", c.files, size, err, c.want)
			}
		}
	}
}

func TestRecordLimit(t *testing.T) {
	if testing.Short() {
		t.Skip("reads 64 MiB three times")
	}
	d := dialect{',', '"', '"'}
	longest := append([]byte("1,2\r\n1,"), bytes.Repeat([]byte("x"), maxRecordBytes-2)...)
	if rows, err := splitAll(t, append(longest, "\r\n3,4"...), d, 2, chunkBytes, 1); len(rows) != 3 || err != nil {
		t.Errorf("a record at the limit: %d rows, %v", len(rows), err)
	}
	longest = append(longest, "x\n"...)
	for _, first := range []byte(`x"`) {
		longest[len("1,2\r\n1,")] = first
		_, err := splitAll(t, longest, d, 2, chunkBytes, 1)
		if !errors.Is(err, fault.ErrLimit) || !strings.Contains(err.Error(), `line 2, column "c2"`) || strings.Contains(err.Error(), "quote") != (first == '"') {
			t.Errorf("a record past the limit that starts with %c: %v", first, err)
		}
	}
}

func TestScanCountsAndReturnsItsMemory(t *testing.T) {
	file := formatstest.File("t.csv", []byte(strings.Repeat("1,2\n", 20000)))
	table, err := Open(t.Context(), []input.File{file}, Options{})
	if err != nil || table.EstimateRows() != 20000 {
		t.Fatalf("%v, or a wrong estimate of the rows", err)
	}
	for limit, want := range map[int64]error{100 << 10: fault.ErrLimit, 8 << 20: nil} {
		account := mem.NewPool(limit).NewAccount()
		src := table.Scan(nil, account)
		rows, err := formatstest.Rows(t.Context(), src, 2)
		if src.Close(); !errors.Is(err, want) || err == nil && len(rows) != 20000 || account.Held() != 0 {
			t.Errorf("with %d bytes: %d rows, %v, and %d bytes still held", limit, len(rows), err, account.Held())
		}
	}
}

var misfit = regexp.MustCompile(`" is (not an?|out of range for) [A-Z]`)

// checkLoad checks that detection never panics, that the types it finds hold every value, and that chunks do not show.
func checkLoad(t *testing.T, content string) {
	for _, allowed := range []int64{0, 1000} {
		got, err := loadAll(t.Context(), Options{Log: &input.Log{MaxErrors: allowed}}, 16, content)
		if errors.Is(err, fault.ErrInternal) || err != nil && misfit.MatchString(err.Error()) {
			t.Fatalf("%q: %v", content, err)
		}
		whole, wholeErr := loadAll(t.Context(), Options{Log: &input.Log{MaxErrors: allowed}}, chunkBytes, content)
		if (err == nil) != (wholeErr == nil) || err == nil && got != whole {
			t.Fatalf("%q: in small chunks %q, %v; in one %q, %v", content, got, err, whole, wholeErr)
		}
	}
}

func TestRandomFilesLoadOrAreRefused(t *testing.T) {
	r := rand.New(rand.NewPCG(8, 8))
	kinds := [][]string{
		{"", "1", "NA", "1.5", "1,5", "1.234", "1,234", "(2)", "3-", "1 234", "1e3", "NaN", "1.234,5", "12345678901234567.891", "0"},
		{"", "2024-01-31", "01/02/2024", "13/02/2024", "02/13/24", "01.02.2024 10:00", "1 Feb 24", "2024-01-31 10:00:00", "24-01-31", "\\N"},
		{"", "a", " b", "\"", "\"x\ny\"", "\"q\"r", "'s'", "\xe9", "é", "# c", "true", "2020", "\n"},
	}
	for range 150 {
		var content strings.Builder
		delimiter, end := delimiters[r.IntN(4):][:1], []string{"\n", "\r\n", "\r"}[r.IntN(3)]
		content.WriteString(randomText(r, []string{"Title", delimiter, end}, 3*r.IntN(2)))
		columns := make([][]string, 1+r.IntN(3))
		for i := range columns {
			kind := kinds[r.IntN(len(kinds))]
			columns[i] = []string{string(rune('a' + i)), kind[r.IntN(len(kind))], kind[r.IntN(len(kind))], kind[r.IntN(len(kind))]}
		}
		for row := r.IntN(2); row < 6; row++ {
			for i, values := range columns {
				content.WriteString(delimiter[:min(i, 1)] + values[min(row, 1+r.IntN(3))])
			}
			content.WriteString(end)
		}
		checkLoad(t, content.String())
	}
}

func FuzzLoad(f *testing.F) {
	f.Add("a,b\n1,\"x\"\n2.5,2024-01-01 10:00\n")
	f.Add("sep=;\n'a';b\r\ntrue;-1e5\r\n")
	f.Add("\xff\xfea\x00\t\x00b\x00\n\x00")
	f.Add("Title\n\na;b;c\n1.234,5;31/01/2024 10:00;NA\n(2);1 Feb 24;1e3\n")
	f.Fuzz(checkLoad)
}

func TestOnlyReadsSomeFilesButLearnsFromAll(t *testing.T) {
	files := []input.File{formatstest.File("1.csv", []byte("d\n01/02/2024\n")), formatstest.File("2.csv", []byte("d\n"+beyondSample("02/02/2024\n")+"13/02/2024\n"))}
	table, err := Open(t.Context(), files, Options{})
	if err != nil {
		t.Fatal(err)
	}
	src := table.ScanOnly(func(name string) bool { return name == "1.csv" }, formatstest.Fields(table.Names(), vec.DateType), nil)
	defer src.Close()
	if rows, err := formatstest.Rows(t.Context(), src, 2); formatstest.Join(rows) != "2024-02-01" || err != nil {
		t.Errorf("got %q, %v", rows, err)
	}
}
