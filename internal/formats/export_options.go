package formats

import (
	"cmp"
	"errors"
	"fmt"
	"path"
	"strings"

	"github.com/steledb/stele/internal/bucket"
	"github.com/steledb/stele/internal/formats/output"
	"github.com/steledb/stele/internal/vec"
)

// An ExportType is a format that COPY TO writes, by its name in SQL.
type ExportType string

const (
	exportCSV     ExportType = "CSV"
	exportTSV     ExportType = "TSV"
	exportJSON    ExportType = "JSON"
	exportParquet ExportType = "PARQUET"
)

var (
	typeByExtension = map[string]ExportType{
		".csv": exportCSV, ".tsv": exportTSV, ".tab": exportTSV,
		".json": exportJSON, ".jsonl": exportJSON, ".ndjson": exportJSON,
		".parquet": exportParquet, ".pq": exportParquet,
	}
	codecByExtension = map[string]output.Codec{".gz": output.Gzip, ".zst": output.Zstd, ".zstd": output.Zstd}
)

// ExportOptions say how to write a file. Complete fills in what is left zero.
type ExportOptions struct {
	Type  ExportType
	Codec output.Codec
	CSV   output.CSVOptions
	Keys  *bucket.Credentials

	// csvOption is the name of an option that was set, and only CSV and TSV have.
	csvOption string
}

// Set sets the option that SQL calls name, in any letter case.
func (o *ExportOptions) Set(name string, value vec.Value) error {
	name = OptionName(name)
	isKey, err := setKey(&o.Keys, name, value)
	if isKey {
		return err
	}
	switch name {
	case "TYPE":
		if o.Type = typeByExtension["."+strings.ToLower(value.Str)]; o.Type == "" {
			err = errors.New("must be CSV, TSV, JSON or PARQUET")
		}
	case "COMPRESSION":
		o.Codec, err = output.ParseCodec(value.Str)
	case "HEADER", "DELIMITER", "NULL_STRING", "ESCAPE_FORMULAS":
		o.csvOption, err = name, o.setCSV(name, value)
	default:
		return fmt.Errorf("unknown option %s; the options of COPY TO are TYPE, COMPRESSION, HEADER, DELIMITER, NULL_STRING, ESCAPE_FORMULAS, CREDENTIALS", name)
	}
	if err != nil {
		return fmt.Errorf("option %s %w", name, err)
	}
	return nil
}

func (o *ExportOptions) setCSV(name string, value vec.Value) error {
	switch name {
	case "HEADER":
		var header bool
		err := setTruth(&header, value)
		o.CSV.NoHeader = !header
		return err
	case "DELIMITER":
		return setCharacter(&o.CSV.Delimiter, value)
	case "ESCAPE_FORMULAS":
		return setTruth(&o.CSV.EscapeFormulas, value)
	}
	if o.CSV.NullString = value.Str; !value.Type.IsBytes() {
		return errors.New("must be text in quotes, such as 'NA'")
	}
	return nil
}

// impliedBy returns the type and the compression that a file's name stands for, if any.
func impliedBy(location string) (ExportType, output.Codec) {
	name := strings.ToLower(location)
	codec := codecByExtension[path.Ext(name)]
	if codec != "" {
		name = strings.TrimSuffix(name, path.Ext(name))
	}
	return typeByExtension[path.Ext(name)], codec
}

// HasExportName reports whether location ends as the name of an exported file does.
func HasExportName(location string) bool {
	t, _ := impliedBy(location)
	return t != ""
}

// Complete takes the type and the compression that are not set from location's
// name, and checks that the options go together.
func (o *ExportOptions) Complete(location string) error {
	named, codec := impliedBy(location)
	o.Type, o.Codec = cmp.Or(o.Type, named, exportCSV), cmp.Or(o.Codec, codec)
	switch o.Type {
	case exportParquet:
		o.Codec = cmp.Or(o.Codec, output.Snappy)
	case exportTSV:
		o.CSV.Delimiter = cmp.Or(o.CSV.Delimiter, '\t')
	default:
	}
	o.Codec, o.CSV.Delimiter, o.CSV.Unambiguous = cmp.Or(o.Codec, output.None), cmp.Or(o.CSV.Delimiter, ','), true
	switch {
	case o.csvOption != "" && o.Type != exportCSV && o.Type != exportTSV:
		return fmt.Errorf("option %s is for CSV and TSV, not %s; leave it out", o.csvOption, o.Type)
	case o.Type != exportParquet && o.Codec != output.None && o.Codec != output.Gzip && o.Codec != output.Zstd:
		return fmt.Errorf("COMPRESSION = %s is for Parquet; %s takes NONE, GZIP or ZSTD", o.Codec, o.Type)
	case o.CSV.Delimiter == '"':
		return errors.New("DELIMITER cannot be the quote")
	case strings.ContainsAny(o.CSV.NullString, "\"\r\n"+string(o.CSV.Delimiter)):
		return errors.New("NULL_STRING cannot hold the delimiter, a quote or a line end")
	}
	return CheckKeys(o.Keys)
}
