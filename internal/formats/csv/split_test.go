package csv

import (
	"bytes"
	stdcsv "encoding/csv"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/formats/formatstest"
	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/formats/stream"
	"github.com/steledb/stele/internal/vec"
)

// splitAll reads data as width columns of text, with nothing detected.
func splitAll(t *testing.T, data []byte, d dialect, width, chunkBytes int, workers flow.Workers) ([][]string, error) {
	f := &file{File: stream.File{File: formatstest.File("t.csv", data), TextBytes: int64(len(data))}, dialect: d, shape: shape{width: width, keepsEmpty: true}, line: 1}
	for i := range width {
		f.names, f.places = append(f.names, fmt.Sprint("c", i+1)), append(f.places, i)
	}
	table := &Table{names: f.names, files: []*file{f}, chunkBytes: chunkBytes}
	table.opts.Encoding, _ = stream.FindEncoding("UTF-8")
	table.surveyFirstRows()
	src := table.Scan(formatstest.Fields(f.names, slices.Repeat([]vec.Type{vec.TextType}, width)...), nil)
	defer src.Close()
	return formatstest.Rows(t.Context(), input.InOrder(src), workers)
}

// plainField is the plain twin of chunker and splitter for one field.
func plainField(data string, d dialect) (value, rest string, ok bool) {
	opened, quoted := strings.CutPrefix(strings.TrimLeft(data, " "), string(d.quote))
	if !quoted {
		end := strings.IndexAny(data, string(d.delimiter)+"\r\n")
		if end == 0 {
			return formatstest.Null, data, true
		}
		return data[:end], data[end:], true
	}
	var text []byte
	for i := 0; i+1 < len(opened); i++ {
		switch c, next := opened[i], opened[i+1]; {
		case c == d.quote && next == d.quote, c == d.escape && (next == d.quote || next == d.escape):
			text = append(text, next)
			i++
		case c == d.quote:
			rest = strings.TrimLeft(opened[i+1:], " ")
			return string(text), rest, d.isSeparator(rest[0])
		default:
			text = append(text, c)
		}
	}
	return "", "", false
}

func isFilled(field string) bool {
	field = strings.TrimSpace(field)
	return field != "" && field != "\x1a"
}

func plainSplit(data string, d dialect, width int) (rows [][]string, ok bool) {
	if data != "" && !isLineEnd(data[len(data)-1]) {
		data += "\n"
	}
	for data != "" {
		var row []string
		start := data
		for more := true; more; data = data[1:] {
			var value string
			if value, data, ok = plainField(data, d); !ok {
				return nil, false
			}
			row, more = append(row, value), data[0] == d.delimiter
			if strings.HasPrefix(data, "\r\n") {
				data = data[1:]
			}
		}
		switch record := start[:len(start)-len(data)]; {
		case !utf8.ValidString(record):
			return nil, false
		case len(row) == width:
			rows = append(rows, row)
		case slices.ContainsFunc(strings.Split(record, string(d.delimiter)), isFilled):
			return nil, false
		}
	}
	return rows, true
}

func checkAgainstPlain(t *testing.T, data []byte, d dialect, width, chunkBytes int) {
	t.Helper()
	data = append([]byte("no magic number here"+strings.Repeat(",", width-1)+"\n"), data...)
	want, ok := plainSplit(string(data), d, width)
	_, wantErr := splitAll(t, data, d, width, len(data)+1, 1)
	got, err := splitAll(t, data, d, width, chunkBytes, 3)
	if (err == nil) != ok || !slices.EqualFunc(got, want, slices.Equal) {
		t.Fatalf("%q in chunks of %d:\n got %q, %v\nwant %q, ok=%v", data, chunkBytes, got, err, want, ok)
	}
	if fmt.Sprint(err) != fmt.Sprint(wantErr) {
		t.Fatalf("%q in chunks of %d fails with\n%v\nbut as one chunk with\n%v", data, chunkBytes, err, wantErr)
	}
}

func randomText(r *rand.Rand, pieces []string, most int) string {
	var s strings.Builder
	for range r.IntN(most + 1) {
		s.WriteString(pieces[r.IntN(len(pieces))])
	}
	return s.String()
}

func TestSplitterAgreesWithEncodingCSV(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	pieces := []string{"a", "é", "some longer words", ",", `"`, `""`, "\n", " ", `\`}
	for range 400 {
		width := 2 + r.IntN(4)
		var data bytes.Buffer
		w := stdcsv.NewWriter(&data)
		w.UseCRLF = r.IntN(2) == 0
		for range 1 + r.IntN(30) {
			row := make([]string, width)
			for i := range row {
				row[i] = randomText(r, pieces, 5)
			}
			if err := w.Write(row); err != nil {
				t.Fatal(err)
			}
		}
		w.Flush()
		want, err := stdcsv.NewReader(bytes.NewReader(data.Bytes())).ReadAll()
		if err != nil {
			t.Fatal(err)
		}
		size := 1 + r.IntN(200)
		got, err := splitAll(t, data.Bytes(), dialect{',', '"', '"'}, width, size, 3)
		// encoding/csv has no NULL, and turns a quoted CRLF into LF.
		asStandard := strings.NewReplacer(formatstest.Null, "", "\r\n", "\n")
		same := func(got, want string) bool { return asStandard.Replace(got) == want }
		if err != nil || !slices.EqualFunc(got, want, func(a, b []string) bool { return slices.EqualFunc(a, b, same) }) {
			t.Fatalf("%q in chunks of %d:\n got %q, %v\nwant %q", data.Bytes(), size, got, err, want)
		}
	}
}

func TestSplitterAgreesWithPlainTwin(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	fields := []string{"", "a", `5" nail`, `"x"`, `""`, `"a""b"`, "\"a,\r\nb\r\"", ` "p" `, `"\\"`, `"a\b"`, `\`, "é", " ", "0123456789012345678901234567890"}
	faults := []string{`"`, `"a"b`, "\xff", ",", "\n", `"\""`}
	ends := []string{"\n", "\r\n", "\r", "\n\n", "\r\n\r\n"}
	for range 1500 {
		width := 1 + r.IntN(3)
		usable := fields[:1+r.IntN(len(fields))]
		var data []byte
		for range r.IntN(25) {
			for range width {
				data = append(data, usable[r.IntN(len(usable))]...)
				if r.IntN(60) == 0 {
					data = append(data, faults[r.IntN(len(faults))]...)
				}
				data = append(data, ',')
			}
			data = append(data[:len(data)-1], ends[r.IntN(len(ends))]...)
		}
		data = data[:max(0, len(data)-r.IntN(3))]
		checkAgainstPlain(t, data, dialect{',', '"', `"\`[r.IntN(2)]}, width, 1+r.IntN(150))
	}
}

func TestParityAgreesWithWalking(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	d, accepted := dialect{',', '"', '"'}, 0
	for range 3000 {
		data := []byte(randomText(r, []string{`"a,b",`, `"",`, "abc,", "\"\n\"\"\"\n", `"0123456789",`, "\r\n", `"x""y",`}, 40))
		if data = data[:r.IntN(len(data)+1)]; len(data) > 0 && r.IntN(3) == 0 {
			data[r.IntN(len(data))] = `"a,`[r.IntN(3)]
		}
		var byParity, byWalking, scratch vec.Bitmap
		byParity, byWalking, scratch = byParity.None(len(data)), byWalking.None(len(data)), scratch.None(len(data))
		if !d.quoteByParity(byParity, scratch, data) {
			continue
		}
		accepted++
		if bad := d.quoteByWalking(byWalking, data); bad >= 0 {
			t.Fatalf("parity accepts %q, which is malformed at %d", data, bad)
		}
		for i, b := range data {
			if b != '"' && byParity.Get(i) != byWalking.Get(i) {
				t.Fatalf("%q: byte %d is quoted by only one of them", data, i)
			}
		}
	}
	if accepted < 2000 {
		t.Errorf("parity took only %d of 3000 texts, though two in three are well formed", accepted)
	}
}

func FuzzSplit(f *testing.F) {
	f.Add([]byte("a,\"b\r\n\"\"\"\r\n\n \"x\" ,5\" \n"), uint8(1), uint8(3), false)
	f.Add([]byte("\"a\\\"\"\r\r\n\xff\n\""), uint8(0), uint8(1), true)
	f.Fuzz(func(t *testing.T, data []byte, width, chunkBytes uint8, backslash bool) {
		d := dialect{',', '"', '"'}
		if backslash {
			d.escape = '\\'
		}
		checkAgainstPlain(t, data, d, 1+int(width%4), 1+int(chunkBytes))
	})
}
