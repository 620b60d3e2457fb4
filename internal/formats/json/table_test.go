package json

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/formats/formatstest"
	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/formats/stream"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/vec"
)

const chunkBytes = stream.ChunkBytes

func openAll(ctx context.Context, opts Options, chunkBytes int, contents ...string) (*Table, error) {
	opts.Workers = 3
	return open(ctx, formatstest.Files("json", contents...), opts, chunkBytes)
}

// loadAll describes the table of some files.
// The types are the target's if there is one.
func loadAll(ctx context.Context, opts Options, chunkBytes int, contents ...string) (string, error) {
	table, err := openAll(ctx, opts, chunkBytes, contents...)
	if err != nil {
		return "", err
	}
	var types []vec.Type
	if len(opts.Target) == 0 {
		if types, err = table.DetectTypes(ctx, 3); err != nil {
			return "", err
		}
	} else {
		for _, place := range input.Find(table.Names(), table.targetNames()) {
			types = append(types, opts.Target[place].Type)
		}
	}
	return formatstest.Describe(ctx, table, types)
}

func TestEveryLayoutLoadsAlike(t *testing.T) {
	const first, second = `{"id":1,"name":"Zoë }{ 😀","tags":["a b",{"k":null}]}`, `{"id":2,"name":"a \"b\"\\","tags":[]}`
	const pretty = "{\n  \"id\": 1,\n  \"name\": \"Zo\\u00eb }{ \\ud83d\\ude00\",\n  \"tags\": [\n\"a b\",\n{\n \"k\": null\n}\n  ]\n}"
	clean := first + "\n" + second + "\n"
	var wide []byte
	for _, b := range []byte(pretty + second) {
		wide = append(wide, b, 0)
	}
	for name, content := range map[string]string{
		"lines":            clean,
		"no last line end": strings.TrimSpace(clean),
		"CRLF":             strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":               strings.ReplaceAll(clean, "\n", "\r"),
		"blank lines":      "\n" + strings.ReplaceAll(clean, "\n", "\n \t\n\n"),
		"commas":           strings.ReplaceAll(clean, "\n", ",\n"),
		"run together":     first + second,
		"pretty":           pretty + "\n" + second,
		"array":            "[" + first + "," + second + "]",
		"pretty array":     " [\n" + pretty + ",\n" + second + ",\n]\n",
		"two arrays":       "[" + first + "]\n[]\n[" + second + "]",
		"other key order":  first + "\n" + `{"tags":[], "n\u0061me":"a \"b\"\\", "id":2,}`,
		"UTF-8 mark":       "\ufeff" + clean,
		"UTF-16":           "\xff\xfe" + string(wide),
		"zstd":             string(zstd.EncodeTo(nil, []byte(clean))),
	} {
		for _, size := range []int{1, 7, 70, chunkBytes} {
			got, err := loadAll(t.Context(), Options{}, size, content)
			if want := `id BIGINT, name TEXT, tags TEXT: 1|Zoë }{ 😀|["a b",{"k":null}]; 2|a "b"\|[]`; got != want || err != nil {
				t.Errorf("%s in chunks of %d: got %s, %v", name, size, got, err)
			}
		}
	}
}

func TestTypesComeFromEveryRow(t *testing.T) {
	for values, want := range map[string]string{
		`true false null`:                       "BOOLEAN: false; ∅",
		`1 -9223372036854775808`:                "BIGINT: -9223372036854775808",
		`1 18446744073709551615`:                "NUMERIC(38,0): 18446744073709551615",
		`1 2.5 1e3 NaN "-Infinity"`:             "DOUBLE PRECISION: 2.5; 1000; NaN; -Infinity",
		`1.234 9007199254740993`:                "NUMERIC(38,3): 9007199254740993.000",
		`1 12345678901234567.891`:               "NUMERIC(38,3): 12345678901234567.891",
		`1 1e400`:                               "TEXT: 1e400",
		`1 "2"`:                                 "TEXT: 2",
		`"1" "007" "true" ""`:                   "TEXT: 007; true; ",
		`1 true [1] {}`:                         "TEXT: true; [1]; {}",
		`null null`:                             "TEXT: ∅",
		`"2024-01-31" "13/02/2024" ""`:          "DATE: 2024-02-13; ∅",
		`"2024-01-31" "2024-01-31T10:00:00.5"`:  "TIMESTAMP: 2024-01-31 10:00:00.5",
		`"2024-01-31" "2024-01-31T10:00+02:00"`: "TIMESTAMPTZ: 2024-01-31 08:00:00+00",
		`"2024-01-31" "soon"`:                   "TEXT: soon",
		`"2024-01-31" 5`:                        "TEXT: 5",
	} {
		// The first value fills more than a batch before the others come.
		cells := strings.Fields(values)
		content := strings.Repeat(`{"v":`+cells[0]+"}\n", vec.BatchRows+1) + `{"v":` + strings.Join(cells[1:], "}\n{\"v\":") + "}"
		got, err := loadAll(t.Context(), Options{}, 1<<13, content)
		typ, rows, _ := strings.Cut(got, ": ")
		if all := strings.SplitN(rows, "; ", vec.BatchRows+2); err != nil || typ+": "+all[len(all)-1] != "v "+want {
			t.Errorf("%s: got %s: %s, %v; want %s", values, typ, all[len(all)-1], err, want)
		}
	}
}

func target(columns ...input.Column) Options { return Options{Target: columns} }

var (
	id    = input.Column{Name: "id", Type: vec.IntegerType}
	name  = input.Column{Name: "full_name", Type: vec.TextType}
	extra = input.Column{Name: "extra", Type: vec.IntegerType, HasDefault: true}
	// long is more than the sample.
	long = strings.Repeat("{\"id\": 1, \"padding\": \""+strings.Repeat("x", 1000)+"\"}\n", 70)
)

func TestLoads(t *testing.T) {
	for _, c := range []struct {
		opts  Options
		files []string
		want  string
	}{
		{Options{}, []string{`{"b":1}{}{"a":"x"}`, "", `[{"c":null,"b":2}]`}, "b BIGINT, a TEXT, c TEXT: 1|∅|∅; ∅|∅|∅; ∅|x|∅; 2|∅|∅"},
		{Options{}, []string{`{"":1,"a":2,"A":3}`}, "column1 BIGINT, a BIGINT, A_2 BIGINT: 1|2|3"},
		{Options{NullString: new("n/a")}, []string{`{"a":1}{"a":"n/a"}`}, "a BIGINT: 1; ∅"},
		{Options{}, []string{long + `{"late":true}`}, "|∅; ∅|∅|true"},
		{target(id, name), []string{`{"Full Name":5,"_id":"x","ID":"7"}{"id":12.0,"fullName":{"a": 1}}{"id":""}`}, "id INTEGER, full_name TEXT: 7|5; 12|{\"a\":1}; ∅|∅"},
		{target(id, name), []string{long + `{"full_name":"late"}`}, "1|∅; ∅|late"},
		{target(id, extra), []string{`{"id":1}`}, "id INTEGER: 1"},
		{target(id, extra), []string{long + `{"extra":2}`}, "1|∅; ∅|2"},
		{target(id, name), []string{"[]", ""}, "id INTEGER, full_name TEXT: "},
		{target(input.Column{Name: "n", Type: vec.NumericType(38, 10)}, input.Column{Name: "b", Type: vec.ByteaType}),
			[]string{`{"n":1234567890123456789012345678.0123456789,"b":"\\x00ff"}`}, `1234567890123456789012345678.0123456789|\x00ff`},
		{target(input.Column{Name: "d", Type: vec.DateType}), []string{`{"d":"01/02/2024"}` + "\n" + long + `{"d":"13/02/2024"}`}, "∅; 2024-02-13"},
	} {
		for _, size := range []int{5, chunkBytes} {
			if got, err := loadAll(t.Context(), c.opts, size, c.files...); !strings.HasSuffix(got, c.want) || err != nil {
				t.Errorf("%.80q:\n got %s, %v\nwant %s", c.files, got[max(len(got)-200, 0):], err, c.want)
			}
		}
	}
}

func TestBadInputIsNamed(t *testing.T) {
	var manyKeys strings.Builder
	for i := range 3 * fault.MaxColumns {
		fmt.Fprintf(&manyKeys, "{\"k%d\":1}\n", i)
	}
	for _, c := range []struct {
		opts       Options
		file, want string
	}{
		{target(id), long + `{"id":3.75}`, `1.json line 71, column "id": invalid input: "3.75" is not an INTEGER; declare the column NUMERIC`},
		{target(id), "[{\r\n\"a\":1,\r\n\"id\":\"x\"}]", `line 3, column "id"`},
		{target(id, input.Column{Name: "required", Type: vec.TextType}), `{"id":1}`, `line 1, column "required": the value is NULL`},
		{target(id), `{"key":1}`, "no key of 1.json (key) is one of the columns to fill (id)"},
		{target(id), `{"id":1,"ID":2}`, "both for this column"},
		{Options{}, long + "{\"id\":1\n" + long, "line 71: invalid JSON: the line ends before its object does"},
		{Options{}, long + "{\"id\":{}\n" + long, "line 71: invalid JSON: the line ends before its object does"},
		{Options{}, long + "{\"id\":\"x\n" + long, "line 71: invalid JSON: the string is not closed"},
		{Options{}, long + `{"id":1`, "line 71: invalid JSON: expected a comma or }, but the file ends"},
		{Options{}, "[{\"a\":1},\n{\"a\":2}", "line 2: the array is never closed"},
		{Options{}, "[{\"a\":1}\n{\"a\":2}]", "line 2: invalid JSON: expected a comma or ]"},
		{Options{}, `[{"a":1}] x`, "expected the end of the file"},
		{Options{}, `[1, 2]`, "not an object"},
		{Options{}, "{\"a\":1}\n[{\"a\":1}]", "line 2: the row is not an object"},
		{Options{}, "// note\n{\"a\":1}", "JSON has no comments"},
		{Options{}, `{'a':1}`, "a key in double quotes"},
		{Options{}, `{"a":01}`, "expected a comma"},
		{Options{}, `{"a":1,"a":2}`, `the key "a" twice`},
		{Options{}, `{"a":"\ud83d"}`, "surrogate"},
		{Options{}, `{"a":"C:\data"}`, "unknown escape"},
		{Options{}, "{\"a\":\"é\"}\n{\"a\":\"\xe9\"}", "line 2: the text is not valid UTF-8"},
		{Options{}, "{\"a\":\"\x95\x5c\x83\x4b\"}", "set ENCODING"},
		{Options{}, `{"a":"01/02/2024"}`, "DATE_FORMAT"},
		{Options{}, `{"a":` + strings.Repeat("[", 100000), "nested deeper than the limit of 1000"},
		{Options{}, manyKeys.String(), "4096 columns"},
		{Options{}, " \n", "1.json is empty"},
		{Options{}, string(zstd.EncodeTo(nil, []byte(long))[:30]), "cannot read further"},
	} {
		for _, size := range []int{300, chunkBytes} {
			if _, err := loadAll(t.Context(), c.opts, size, c.file); err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("%.40q in chunks of %d:\n got %v\nwant %s", c.file, size, err, c.want)
			}
		}
	}
}

func TestBadRowsAreLeftOutAndListed(t *testing.T) {
	for _, c := range []struct{ file, rejected string }{
		{"{\"id\":1}\n{\"id\":\n{\"id\":2}\n{\"id\":\"x\"}\nnoise\n{\"id\":\"open\n7\n{\"id\":3}\n", `2 {"id":; 4 {"id":"x"}; 5 noise; 6 {"id":"open; 7 7`},
		{"[{\"id\":1},\nnull,{\"id\":2},\n{\"id\":[]},{\"id\":3}]", `2 null; 3 {"id":[]}`},
		{"{\n\"id\":1}\n{\n\"id\" 5\n}\n{\"id\":2}{\"id\":3}", "4 {\n\"id\" 5\n}"},
	} {
		for _, size := range []int{1, 12, chunkBytes} {
			opts := target(id)
			opts.Log = &input.Log{MaxErrors: 5, KeepRows: true}
			got, err := loadAll(t.Context(), opts, size, c.file)
			var rows []string
			for _, row := range opts.Log.Rejected() {
				rows = append(rows, fmt.Sprint(row.Line, " ", row.Record))
			}
			if got != "id INTEGER: 1; 2; 3" || err != nil || strings.Join(rows, "; ") != c.rejected {
				t.Errorf("%q in chunks of %d: got %s, %v without %q", c.file, size, got, err, rows)
			}
		}
	}
}

func TestRecordLimit(t *testing.T) {
	if testing.Short() {
		t.Skip("reads 64 MiB")
	}
	_, err := loadAll(t.Context(), target(id), chunkBytes, "{\"id\":1}\n{\"a\":\""+strings.Repeat("x", maxRecordBytes+2000)+"\"}\n")
	if !errors.Is(err, fault.ErrLimit) || !strings.Contains(err.Error(), "line 2") {
		t.Errorf("got %v", err)
	}
}

func TestScanCountsAndReturnsItsMemory(t *testing.T) {
	table, err := openAll(t.Context(), Options{}, chunkBytes, strings.Repeat("{\"a\":1}\n", 20000))
	if err != nil || table.EstimateRows()/100 != 200 {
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
