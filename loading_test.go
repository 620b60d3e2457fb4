package stele_test

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/steledb/stele"
)

// saveAs writes a file, and returns its path as an SQL literal.
func saveAs(t *testing.T, dir, name, content string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	check(t, os.WriteFile(path, []byte(content), 0o644))
	return "'" + strings.ReplaceAll(path, "'", "''") + "'"
}

func TestCopyReportsWhatItDetected(t *testing.T) {
	db, dir := open(t, "", stele.Options{}), t.TempDir()
	file := saveAs(t, dir, "sales.csv", "Unit Price;Sold On;note\n2,5;31/01/2024;x\n")
	exec(t, db, "CREATE TABLE sales (sold_on DATE, unit_price NUMERIC(8,2))")
	want := filepath.Join(dir, "sales.csv") + `: CSV, delimiter ';', header on line 1
"note": not among the columns to fill, so left out
"unit_price": a decimal comma
"sold_on": dates with the day before the month`
	if got := exec(t, db, "COPY sales FROM "+file).Report; got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	wantRows(t, db, "2024-01-31 2.50", "SELECT sold_on::TEXT, unit_price FROM sales")

	rows, err := db.Query(t.Context(), "COPY sales FROM "+file+"; COPY fresh FROM "+file)
	check(t, err)
	defer rows.Close()
	if got := rows.Report(); !strings.HasPrefix(got, want+"\n") || !strings.Contains(got, `"Sold On": DATE`) {
		t.Errorf("a script reports\n%s", got)
	}
}

func TestCopyOptionsOverruleDetection(t *testing.T) {
	db := open(t, "", stele.Options{})
	file := saveAs(t, t.TempDir(), "odd.txt", "A \"title\n~\xcc\xee\xf1:!~~:1.234:01-02-24:02/01/2024 10.30:-\n")
	const options = ` WITH SKIP = 1 HEADER = FALSE DELIMITER = ':' QUOTE = '~' ESCAPE = '!' NULL_STRING = '-' ENCODING = 'windows-1251'
		DECIMAL_SEPARATOR = ',' DATE_FORMAT = 'DD-MM-YY' TIMESTAMP_FORMAT = '%m/%d/%Y %H.%M'`
	exec(t, db, "CREATE TABLE declared (column1 TEXT, column2 INTEGER, column3 DATE, column4 TIMESTAMP, column5 TEXT)")
	for _, table := range []string{"declared", "created"} {
		exec(t, db, "COPY "+table+" FROM "+file+options)
		wantRows(t, db, "Мос:~ 1234 2024-02-01 2024-02-01 10:30:00 NULL", "SELECT column1, column2, column3::TEXT, column4::TEXT, column5 FROM "+table)
	}
}

func TestCopyReadsJSON(t *testing.T) {
	db, dir := open(t, "", stele.Options{}), t.TempDir()
	file := saveAs(t, dir, "a.txt", `{"id":1,"tags":["a", "b"]}`+"\n"+`{"Name":"x","id":18446744073709551615}`)
	saveAs(t, dir, "b.json", `[{"id":3}]`)
	saveAs(t, dir, "empty", "")
	wantRows(t, db, `1 ["a","b"] NULL; 18446744073709551615 NULL x`, "SELECT * FROM read_json("+file+")")
	exec(t, db, "CREATE TABLE t (name TEXT, id NUMERIC(20,0), origin TEXT DEFAULT 'file')")
	exec(t, db, "COPY t FROM "+strings.Replace(file, "a.txt", "*", 1))
	wantRows(t, db, "NULL 1 file; NULL 3 file; x 18446744073709551615 file", "SELECT * FROM t ORDER BY id")

	wantError(t, failure(t, db, "COPY t FROM "+file+" WITH TYPE = JSON QUOTE = 'x'"), "QUOTE is for CSV")
	saveAs(t, dir, "c.csv", "id\n4\n")
	wantError(t, failure(t, db, "COPY t FROM "+strings.Replace(file, "a.txt", "*", 1)), "is JSON but", "PATTERN")
}

func TestErrorFileListsTheRowsLeftOut(t *testing.T) {
	dir, outside := t.TempDir(), t.TempDir()
	db := open(t, "", stele.Options{FileAccess: []string{dir}})
	exec(t, db, "CREATE TABLE t (id INTEGER, name TEXT NOT NULL)")
	errorFile := saveAs(t, dir, "errors.csv", "of an earlier load")
	for name, c := range map[string]struct{ content, want string }{
		"t.csv":   {"id,name\n=1+1,a\n2,b\n3,\n", "2 id '=1+1,a; 4 name 3,"},
		"t.jsonl": {"{\"id\":\n{\"id\":2,\"name\":\"b\"}\n{\"id\":3}\n", `1 NULL {"id":; 3 name {"id":3}`},
	} {
		load := "COPY t FROM " + saveAs(t, dir, name, c.content) + " WITH MAX_ERRORS_PER_FILE = "
		exec(t, db, "TRUNCATE t")
		wantError(t, failure(t, db, load+"1"), "MAX_ERRORS_PER_FILE = 1", name+" line")
		wantError(t, failure(t, db, load+"2 ERROR_FILE = "+saveAs(t, outside, "errors.csv", "kept")), fs.ErrPermission, "ERROR_FILE")
		wantError(t, failure(t, db, load+"2 ERROR_FILE = "+saveAs(t, dir, name, c.content)), "one of the files to load")
		wantRows(t, db, "0", "SELECT count(*) FROM t")

		if result := exec(t, db, load+"2 ERROR_FILE = "+errorFile); result.RowsAffected != 1 || !strings.Contains(result.Report, "2 bad rows were left out") {
			t.Errorf("%s: %+v", name, result)
		}
		wantRows(t, db, "2 b", "SELECT * FROM t")
		wantRows(t, db, c.want, `SELECT line, "column", record FROM read_csv(`+errorFile+")")
	}
	if got := readFile(t, filepath.Join(outside, "errors.csv")); got != "kept" {
		t.Errorf("a file outside file_access now has %q", got)
	}
	good := saveAs(t, dir, "good.csv", "id,name\n1,a\n")
	exec(t, db, "COPY t FROM "+good+" WITH MAX_ERRORS_PER_FILE = '100%' ERROR_FILE = "+strings.Replace(good, "good.csv", "", 1))
	if got := readFile(t, filepath.Join(dir, "rejected_rows.csv")); got != "file,line,column,error,record\n" {
		t.Errorf("without bad rows the file has %q", got)
	}
	wantError(t, failure(t, db, "SELECT * FROM read_csv("+good+", error_file = 'x')"), "only for COPY FROM")
}

// A sheet is a header and rows, to be saved again.
type sheet [][]string

var (
	plainNumber = regexp.MustCompile(`^(-?)([1-9]\d*|0)(\.\d+)?$`)
	plainDate   = regexp.MustCompile(`^\d{4}-\d\d-\d\d$`)
)

func (s sheet) join(t *testing.T, delimiter rune) string {
	var out strings.Builder
	w := csv.NewWriter(&out)
	w.Comma = delimiter
	check(t, w.WriteAll(s))
	return out.String()
}

// respell changes the values of the columns in which all that are filled match a pattern.
func (s sheet) respell(pattern *regexp.Regexp, change func(string) string) sheet {
	out := make(sheet, len(s))
	for i, row := range s {
		out[i] = slices.Clone(row)
	}
	for column := range s[0] {
		if slices.ContainsFunc(s[1:], func(row []string) bool { return row[column] != "" && !pattern.MatchString(row[column]) }) {
			continue
		}
		for _, row := range out[1:] {
			if row[column] != "" {
				row[column] = change(row[column])
			}
		}
	}
	return out
}

func (s sheet) numbers(thousands, decimal string) sheet {
	return s.respell(plainNumber, func(value string) string {
		whole, fraction, hasPoint := strings.Cut(value, ".")
		for at := len(whole) - 3; at > strings.Count(whole, "-"); at -= 3 {
			whole = whole[:at] + thousands + whole[at:]
		}
		if hasPoint {
			whole += decimal + fraction
		}
		return whole
	})
}

func (s sheet) dates(t *testing.T, layout string) sheet {
	return s.respell(plainDate, func(value string) string {
		day, err := time.Parse(time.DateOnly, value)
		check(t, err)
		return day.Format(layout)
	})
}

func (s sheet) objects(t *testing.T) (objects []string) {
	const mark = "\x00" // of a number, which goes without quotes
	for _, row := range s.respell(plainNumber, func(value string) string { return mark + value })[1:] {
		var members []string
		for i, value := range row {
			text, err := json.Marshal(value)
			check(t, err)
			if number, ok := strings.CutPrefix(value, mark); ok {
				text = []byte(number)
			} else if value == "" {
				text = []byte("null")
			}
			members = append(members, fmt.Sprintf("%q: %s", s[0][i], text))
		}
		objects = append(objects, "{"+strings.Join(members, ", ")+"}")
	}
	return objects
}

// savedForms returns the ways in which s may be saved. Those named "renamed" need a table to tell their columns.
func savedForms(t *testing.T, s sheet) map[string]string {
	clean := s.join(t, ',')
	encode := func(e encoding.Encoding, text string) string {
		encoded, err := e.NewEncoder().String(text)
		check(t, err)
		return encoded
	}
	var zipped bytes.Buffer
	w, err := gzip.NewWriterLevel(&zipped, gzip.BestSpeed)
	check(t, err)
	_, err = w.Write([]byte(clean))
	check(t, errors.Join(err, w.Close()))
	var reversed sheet
	for _, row := range s {
		reversed = append(reversed, slices.Clone(row))
		slices.Reverse(reversed[len(reversed)-1])
	}
	for i, name := range reversed[0] {
		reversed[0][i] = " " + strings.ToUpper(strings.ReplaceAll(name, "_", " ")) + " "
	}
	empty, objects := make([]string, len(s[0])), s.objects(t)
	title := append([]string{"Überblick"}, empty[1:]...)
	return map[string]string{
		"UTF-8 mark, CRLF": "\ufeff" + strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR, bars":         strings.ReplaceAll(s.join(t, '|'), "\n", "\r"),
		"UTF-16, tabs":     encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), s.join(t, '\t')),
		"sep line":         "sep=;\n" + s.join(t, ';'),
		"gzip":             zipped.String(),
		"zstd":             string(zstd.EncodeTo(nil, []byte(clean))),
		"title":            "A report, with a comma\n\n" + clean,
		"empty rows":       slices.Concat(s[:9], sheet{empty, {}}, s[9:], sheet{empty, empty}).join(t, ','),
		"American":         s.numbers(",", ".").dates(t, "1/2/2006").join(t, ','),
		"British":          s.dates(t, "02-Jan-06").join(t, ','),
		"French":           s.numbers("\u00a0", ",").dates(t, "02/01/2006").join(t, ';'),
		"German Excel":     encode(charmap.Windows1252, slices.Concat(sheet{title, empty}, s.numbers(".", ",").dates(t, "02.01.2006")).join(t, ';')),
		"JSON Lines":       strings.Join(objects, "\n"),
		"JSON array":       "[\n" + strings.Join(objects, ",\n") + "\n]",
		"renamed":          reversed.join(t, ','),
	}
}

func TestRealFilesLoadAlikeInEveryForm(t *testing.T) {
	data := os.Getenv("STELE_TESTDATA")
	if data == "" || testing.Short() {
		t.Skip("needs STELE_TESTDATA, and loads many files")
	}
	dir := t.TempDir()
	for name, rows := range map[string]int64{"airports.csv": 3376, "birdstrikes.csv": 10000, "seattle-weather.csv": 1461} {
		original := readFile(t, filepath.Join(data, name))
		records, err := csv.NewReader(strings.NewReader(original)).ReadAll()
		check(t, err)
		db := open(t, "", stele.Options{})
		exec(t, db, "COPY clean FROM "+saveAs(t, dir, name, original)+"; CREATE TABLE declared AS SELECT * FROM clean")
		const columns = "SELECT column_name, data_type FROM information_schema.columns WHERE table_name = $1 ORDER BY ordinal_position"
		for form, content := range savedForms(t, records) {
			file := saveAs(t, dir, "saved", content)
			for _, table := range []string{"declared", "created"} {
				if form == "renamed" && table == "created" {
					continue
				}
				exec(t, db, "TRUNCATE declared; DROP TABLE IF EXISTS created")
				if loaded := exec(t, db, "COPY "+table+" FROM "+file).RowsAffected; loaded != rows {
					t.Errorf("%s as %s: %s has %d rows, want %d", name, form, table, loaded, rows)
				}
				wantRows(t, db, text(t, db, columns, "clean"), columns, table)
				if lost := text(t, db, "SELECT * FROM (SELECT * FROM clean EXCEPT SELECT * FROM "+table+") d LIMIT 1"); lost != "" {
					t.Errorf("%s as %s: %s lacks the row %s", name, form, table, lost)
				}
			}
		}
	}
}

func TestWordsForNullSurviveAnExport(t *testing.T) {
	db := open(t, "", stele.Options{})
	file := saveAs(t, t.TempDir(), "out.csv", "")
	exec(t, db, `CREATE TABLE t (i INTEGER, s TEXT); INSERT INTO t VALUES (1, '\N'), (2, 'NULL'), (3, '5'), (NULL, NULL)`)
	exec(t, db, "COPY t TO "+file+"; TRUNCATE t; COPY t FROM "+file)
	wantRows(t, db, `1 \N false; 2 NULL false; 3 5 false; NULL NULL true`, "SELECT i, s, s IS NULL FROM t ORDER BY i")
}
