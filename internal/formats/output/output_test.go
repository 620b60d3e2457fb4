package output

import (
	"encoding/csv"
	"encoding/json"
	"math"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/steledb/stele/internal/vec"
)

func row(values ...vec.Value) *vec.Batch {
	batch := &vec.Batch{Rows: 1}
	for _, value := range values {
		column := vec.New(value.Type)
		column.AppendValue(value)
		batch.Cols = append(batch.Cols, column)
	}
	return batch
}

func TestLines(t *testing.T) {
	names := []string{"a", "=b", "a", "d", "e"}
	batch := row(vec.NullValue(vec.TextType), vec.TextValue(""), vec.TextValue(` =1;"`), vec.BigIntValue(-1), vec.DoubleValue(math.Inf(1)))
	for want, e := range map[string]Encoder{
		"a,=b,a,d,e\n" + `,""," =1;""",-1,Infinity`:               NewCSV(names, CSVOptions{}),
		`a,"'=b",a,d,e` + "\n" + `,"","' =1;""",-1,Infinity`:      NewCSV(names, CSVOptions{EscapeFormulas: true, Unambiguous: true}),
		`-1n""n" =1;"""n"-1"n"Infinity"`:                          NewCSV(names, CSVOptions{NoHeader: true, Delimiter: 'n', NullString: "-1"}),
		`{"a":null,"=b":"","a_2":" =1;\"","d":-1,"e":"Infinity"}`: NewJSON(names),
	} {
		if got := string(AppendRows(e.AppendHeader(nil), e, batch)); got != want+"\n" {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func FuzzTextReadsBack(f *testing.F) {
	for _, s := range []string{"", "a,b", `"`, "\n\t\x01\\", " =1", "＠x", "é"} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, s string) {
		if !utf8.ValidString(s) || strings.Contains(s, "\r\n") { // which encoding/csv changes
			return
		}
		names, batch := []string{"a", "b"}, row(vec.TextValue(s), vec.TextValue(s))
		var object map[string]string
		if err := json.Unmarshal(NewJSON(names).AppendRow(nil, batch, 0), &object); err != nil || object["b"] != s {
			t.Errorf("JSON: got %q, %v", object, err)
		}
		for _, escape := range []bool{false, true} {
			line := NewCSV(names, CSVOptions{EscapeFormulas: escape}).AppendRow(nil, batch, 0)
			fields, err := csv.NewReader(strings.NewReader(string(line))).Read()
			if err != nil || len(fields) != 2 || fields[1] != s && (!escape || fields[1] != "'"+s) {
				t.Fatalf("CSV: got %q, %v", fields, err)
			}
			if escape && strings.IndexAny(strings.TrimSpace(fields[1]), "=+-@") == 0 {
				t.Errorf("%q would run", fields[1])
			}
		}
	})
}
