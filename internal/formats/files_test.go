package formats

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/steledb/stele/internal/formats/formatstest"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/vec"
)

// folder makes files from names and contents in turn, and enters their folder.
func folder(t *testing.T, namesAndContents ...string) {
	t.Chdir(t.TempDir())
	for pair := range slices.Chunk(namesAndContents, 2) {
		if err := errors.Join(os.MkdirAll(filepath.Dir(pair[0]), 0o700), os.WriteFile(pair[0], []byte(pair[1]), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
}

func scanAll(ctx context.Context, files *Files) ([][]string, error) {
	types, err := files.DetectTypes(ctx, 2)
	if err != nil {
		return nil, err
	}
	scan := files.Scan(formatstest.Fields(files.Names(), types...), mem.NewPool(1<<30).NewAccount())
	defer scan.Close()
	return formatstest.Rows(ctx, scan, 2)
}

// outcome returns the rows at location, or the error, as text.
func outcome(ctx context.Context, location string, opts Options) string {
	var rows [][]string
	files, err := Open(ctx, location, opts)
	if err == nil {
		rows, err = scanAll(ctx, files)
	}
	if err != nil {
		return "error: " + filepath.ToSlash(err.Error())
	}
	return formatstest.Join(rows)
}

func TestLocations(t *testing.T) {
	folder(t, "d/b.csv", "n\n2", "d/a.csv", "n\n1", "d/sub/c.txt", "n\n3", "d/_SUCCESS", "x,y", "d/.hidden/e.csv", "x,y",
		"r[1].csv", "PAR1,PAR2\n4,5", "mixed/a", "n\n1", "mixed/b", "PAR1\x15\x00")
	for _, c := range []struct {
		location string
		opts     Options
		want     string
	}{
		{"d/a.csv", Options{}, "1"},
		{"d", Options{}, "1; 2; 3"},
		{"d/", Options{Pattern: "*.csv"}, "1; 2"},
		{"d", Options{Pattern: "sub/*"}, "3"},
		{"d/*", Options{}, "1; 2; 3"},
		{"?/[b-z].csv", Options{}, "2"},
		{"r[1].csv", Options{}, "4|5"},
		{"d/z.csv", Options{}, "error: d/z.csv: no such file or folder"},
		{"d/z.csv", Options{Pattern: "*.gz"}, "error: no file matches d/z.csv"},
		{"d/z*", Options{}, "error: no file matches d/z*"},
		{"d/**/*.txt", Options{}, "3"},
		{"d/**/*.csv", Options{}, "1; 2"},
		{"d*/**/*.txt", Options{}, "3"},
		{"d/s*/", Options{}, "3"},
		{".", Options{Pattern: "d/*"}, "1; 2; 3"},
		{"**/sub/*", Options{}, "3"},
		{"s3://bucket/a.csv", Options{}, "error: s3:// is not enabled"},
		{"mixed", Options{}, "error: mixed/a is CSV but mixed/b is not"},
		{"mixed/a", Options{Type: Parquet}, "error: mixed/a is not a PARQUET file"},
		{"mixed/b", Options{Type: CSV}, "error: mixed/b is not a CSV file"},
		{"mixed/b", Options{Delimiter: ';'}, "error: option DELIMITER is for CSV"},
	} {
		got := outcome(t.Context(), c.location, c.opts)
		if got != c.want && (!strings.HasPrefix(c.want, "error") || !strings.HasPrefix(got, c.want)) {
			t.Errorf("%s: got %s, want %s", c.location, got, c.want)
		}
	}
}

func TestAllowSeesWhereLinksLead(t *testing.T) {
	folder(t, "open/a.csv", "n\n1", "closed/b.csv", "n\n2", "linked/a.csv", "n\n1")
	if err := errors.Join(os.Symlink("../closed/b.csv", "linked/b.csv"), os.Symlink(".", "open/loop")); err != nil {
		t.Skip(err)
	}
	opts := Options{Allow: func(path string) error {
		if !filepath.IsAbs(path) || slices.Contains(strings.Split(filepath.ToSlash(path), "/"), "closed") {
			return fs.ErrPermission
		}
		return nil
	}}
	if got := outcome(t.Context(), "open", opts); got != "1" {
		t.Errorf("a folder that links to itself: got %s", got)
	}
	for _, location := range []string{"closed", "closed/absent.csv", "closed/z*", "*/b.csv", "linked", "open/../closed/b.csv"} {
		if _, err := Open(t.Context(), location, opts); !errors.Is(err, fs.ErrPermission) {
			t.Errorf("%s: got %v, want a refusal", location, err)
		}
	}
}

func TestChangedFileIsRefused(t *testing.T) {
	folder(t, "a.csv", "a,b\n1,2\n")
	files, err := Open(t.Context(), "a.csv", Options{})
	if err := errors.Join(err, os.WriteFile("a.csv", []byte("b,a\n10,20\n"), 0o600)); err != nil {
		t.Fatal(err)
	}
	if _, err := scanAll(t.Context(), files); err == nil || !strings.Contains(err.Error(), "a.csv changed") {
		t.Errorf("got %v", err)
	}
}

func TestSet(t *testing.T) {
	var got Options
	for name, value := range map[string]vec.Value{
		"type": vec.TextValue("csv"), "Pattern": vec.TextValue("*.gz"), "HEADER": vec.BoolValue(false), "DELIMITER": vec.TextValue(`\t`),
		"QUOTE": vec.TextValue(""), "ESCAPE": vec.TextValue(`\`), "NULL_STRING": vec.TextValue("NA"),
	} {
		if err := got.Set(name, value); err != nil {
			t.Fatal(err)
		}
	}
	if got.Type != CSV || got.Pattern != "*.gz" || *got.Header || got.Delimiter != '\t' || !got.NoQuote || got.Escape != '\\' || *got.NullString != "NA" {
		t.Errorf("got %+v", got)
	}
	for name, want := range map[string]string{
		"TYPE": `"JSON[" is not supported`, "PATTERN": "must be a glob", "HEADER": "TRUE or FALSE", "DELIMITER": "one ASCII character",
		"DATE_FORMAT": "has no pattern", "DECIMAL_SEPARATOR": "must be '.' or ','",
		"encoding": "must name an encoding", "DELIM": "unknown option DELIM; the options are TYPE,",
	} {
		if err := got.Set(name, vec.TextValue("JSON[")); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", name, err, want)
		}
	}
}

func testData(t *testing.T, name string) string {
	root := os.Getenv("STELE_TESTDATA")
	if root == "" {
		t.Skip("STELE_TESTDATA is not set")
	}
	return filepath.Join(root, name)
}

func TestParquetAgreesWithItsCSV(t *testing.T) {
	stem := testData(t, "parquet/delta_encoding_optional_column")
	got, want := outcome(t.Context(), stem+".parquet", Options{}), outcome(t.Context(), stem+"_expect.csv", Options{})
	if got != want || strings.Count(got, ";") != 99 {
		t.Errorf("got %.300s\nwant %.300s", got, want)
	}
}

// The checksums are of rows that agree with DuckDB's reading, value by value.
func TestPublicParquetFiles(t *testing.T) {
	for name, want := range map[string]uint32{
		"alltypes_dictionary":               0x45214adb,
		"alltypes_plain":                    0x128024c3,
		"binary":                            0x033b4182,
		"byte_array_decimal":                0xdfe0b173,
		"byte_stream_split.zstd":            0x4d1c119b,
		"column_chunk_key_value_metadata":   0x00000000,
		"datapage_v2.snappy":                0xb8bd8b3f,
		"datapage_v2_empty_datapage.snappy": 0x3bafb830,
		"delta_encoding_optional_column":    0x3cbe6753,
		"float16_nonzeros_and_nans":         0x442944df,
		"int32_with_null_pages":             0x25921bf2,
		"int64_decimal":                     0xdfe0b173,
		"list_columns":                      0x256c0b07,
		"lz4_raw_compressed":                0xf737ea41,
		"nan_in_stats":                      0x9fa1c5b9,
		"nested_maps.snappy":                0x023f78d7,
		"rle_boolean_encoding":              0xa8c14fa7,
	} {
		rows := outcome(t.Context(), testData(t, fmt.Sprintf("parquet/%s.parquet", name)), Options{})
		if got := crc32.ChecksumIEEE([]byte(rows)); got != want {
			t.Errorf("%s: checksum %#08x of %.200s", name, got, rows)
		}
	}
}
