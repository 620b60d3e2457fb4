package json

import (
	"bytes"
	stdjson "encoding/json"
	"errors"
	"io"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/formats/cell"
	"github.com/steledb/stele/internal/formats/formatstest"
	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/formats/stream"
	"github.com/steledb/stele/internal/vec"
)

// plainRows is the reader's plain twin, by encoding/json: the values of the keys a and b.
func plainRows(content string) (rows [][]string, ok bool) {
	var objects []map[string]stdjson.RawMessage
	if strings.HasPrefix(strings.TrimSpace(content), "[") {
		if stdjson.Unmarshal([]byte(content), &objects) != nil {
			return nil, false
		}
	} else {
		for decoder := stdjson.NewDecoder(strings.NewReader(content)); ; {
			var object map[string]stdjson.RawMessage
			if err := decoder.Decode(&object); errors.Is(err, io.EOF) {
				break
			} else if err != nil {
				return nil, false
			}
			objects = append(objects, object)
		}
	}
	for _, object := range objects {
		if object == nil {
			return nil, false
		}
		rows = append(rows, []string{plainText(object["a"]), plainText(object["b"])})
	}
	return rows, utf8.ValidString(content)
}

func plainText(raw stdjson.RawMessage) string {
	var text string
	var compact bytes.Buffer
	switch {
	case raw == nil, string(raw) == "null":
		return formatstest.Null
	case stdjson.Unmarshal(raw, &text) == nil:
		return text
	case stdjson.Compact(&compact, raw) != nil:
		return "not JSON"
	}
	return compact.String()
}

// lenient matches what the reader takes and encoding/json does not, and strict the reverse.
var (
	lenient = regexp.MustCompile(`NaN|Infinity|\t|,\s*[]},]|^\s*,|}\s*,|]\s*\[|^\x{feff}`)
	strict  = regexp.MustCompile(`twice|surrogate|limit`)
)

func checkAgainstPlain(t *testing.T, content string, chunkBytes int) (accepted bool) {
	t.Helper()
	utf8Only, _ := stream.FindEncoding("UTF-8")
	table := &Table{opts: Options{Encoding: utf8Only}, chunkBytes: chunkBytes, names: []string{"a", "b"}, columns: map[string]int{"a": 0, "b": 1}}
	table.survey = cell.NewSurvey(table.rules(), table.names, nil)
	f, err := new(sample).take(t.Context(), formatstest.File("t.json", []byte(content)), table.opts)
	if err != nil {
		return false
	}
	table.files = []*file{f}
	src := table.Scan(formatstest.Fields(table.names, vec.TextType, vec.TextType), nil)
	defer src.Close()
	got, err := formatstest.Rows(t.Context(), input.InOrder(src), 2)
	switch want, ok := plainRows(content); {
	case errors.Is(err, fault.ErrInternal), ok && err != nil && !strict.MatchString(err.Error()):
		t.Fatalf("%q in chunks of %d: %v", content, chunkBytes, err)
	case !ok && err == nil && !lenient.MatchString(content) && utf8.ValidString(content):
		t.Fatalf("%q in chunks of %d is no JSON, but gives %q", content, chunkBytes, got)
	case ok && err == nil && !slices.EqualFunc(got, want, slices.Equal):
		t.Fatalf("%q in chunks of %d:\n got %q\nwant %q", content, chunkBytes, got, want)
	}
	return err == nil
}

func randomValue(r *rand.Rand, depth int) any {
	pieces := []string{"a", "é", "😀", "}", "{", "\"", "\\", "\n", "some longer words ", "<"}
	switch r.IntN(7 - min(depth, 2)) {
	case 0:
		return nil
	case 1:
		return r.IntN(2) == 0
	case 2:
		return r.NormFloat64() * 1e20
	case 3, 4:
		var s strings.Builder
		for range r.IntN(12) {
			s.WriteString(pieces[r.IntN(len(pieces))])
		}
		return s.String()
	case 5:
		return randomObject(r, depth+1)
	}
	return []any{randomValue(r, depth+1), randomObject(r, depth+1)}[:r.IntN(3)]
}

func randomObject(r *rand.Rand, depth int) map[string]any {
	object := map[string]any{}
	for range r.IntN(4) {
		object[string(rune('a'+r.IntN(3)))] = randomValue(r, depth)
	}
	return object
}

func TestReaderAgreesWithEncodingJSON(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 5))
	accepted := 0
	for range 1000 {
		objects := make([]any, r.IntN(12))
		for i := range objects {
			objects[i] = randomObject(r, 0)
		}
		if r.IntN(2) == 0 {
			objects = []any{objects}
		}
		var data bytes.Buffer
		encoder := stdjson.NewEncoder(&data)
		encoder.SetIndent("", strings.Repeat(" ", r.IntN(2)))
		for _, object := range objects {
			if err := encoder.Encode(object); err != nil {
				t.Fatal(err)
			}
		}
		if data.Len() > 0 && r.IntN(3) == 0 {
			const noise = "{}[]\",:\\\n0e-\x00"
			data.Bytes()[r.IntN(data.Len())] = noise[r.IntN(len(noise))]
		}
		if checkAgainstPlain(t, data.String(), 1+r.IntN(300)) {
			accepted++
		}
	}
	if accepted < 600 {
		t.Errorf("only %d of 1000 texts were read, though two in three are well formed", accepted)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("{\"a\":1.5e3,\"b\":[1, {\"c\":\"\\u00e9\\\"\"}]}\n{\"b\":\"\\ud83d\\ude00\",\"a\":null}", uint8(3))
	f.Add("[{\"a\":true},\r\n {}]", uint8(1))
	f.Fuzz(func(t *testing.T, content string, chunkBytes uint8) { checkAgainstPlain(t, content, 1+int(chunkBytes)) })
}

var misfit = regexp.MustCompile(`" is (not an?|out of range for) [A-Z]`)

// FuzzLoad checks that detection never panics, and that the types it finds hold every value.
func FuzzLoad(f *testing.F) {
	f.Add("{\"a\":1,\"b\":\"2024-01-31\"}\n{\"a\":1.0e-7,\"b\":\"31 Jan 2024 10:00\"}\n{\"a\":")
	f.Add(`[{"a":"NaN"},{"a":12345678901234567890.5}]`)
	f.Fuzz(func(t *testing.T, content string) {
		for _, allowed := range []int64{0, 1000} {
			_, err := loadAll(t.Context(), Options{Log: &input.Log{MaxErrors: allowed, KeepRows: true}}, 16, content)
			if errors.Is(err, fault.ErrInternal) || err != nil && misfit.MatchString(err.Error()) {
				t.Fatal(err)
			}
		}
	})
}
