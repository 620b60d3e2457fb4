package formats

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/formats/cell"
	"github.com/steledb/stele/internal/formats/csv"
	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/formats/json"
	"github.com/steledb/stele/internal/formats/stream"
	"github.com/steledb/stele/internal/vec"
)

// TextOptions say how the text of CSV and JSON files is written, and what
// becomes of their bad rows. Whatever is left zero is detected.
type TextOptions struct {
	Encoding stream.Encoding
	// Skip is the number of lines above the table.
	Skip                        *int64
	DecimalSeparator            byte
	DateFormat, TimestampFormat *cell.Format

	// MaxErrors is how many bad rows of each file are left out.
	MaxErrors int64
	// ErrorFile is where FinishLoad lists them.
	ErrorFile string
	// Loading says that FinishLoad will be called.
	Loading bool
	// Workers read JSON files whose keys Open must learn.
	Workers flow.Workers
}

func (o *Options) setEncoding(value vec.Value) (err error) {
	o.Encoding, err = stream.FindEncoding(value.Str)
	return err
}

func (o *Options) setDecimalSeparator(value vec.Value) error {
	if value.Str != "." && value.Str != "," {
		return errors.New("must be '.' or ','")
	}
	o.DecimalSeparator = value.Str[0]
	return nil
}

func setFormat(dst **cell.Format, value vec.Value) (err error) {
	*dst, err = cell.ParseFormat(value.Str)
	return err
}

func countOf(value vec.Value) (n int64, ok bool) {
	if value.Type.IsInteger() {
		return value.Word, value.Word >= 0
	}
	n, err := strconv.ParseInt(value.Str, 10, 64)
	return n, err == nil && n >= 0
}

func (o *Options) setSkip(value vec.Value) error {
	n, ok := countOf(value)
	if !ok {
		return errors.New("must be a number of lines")
	}
	o.Skip = &n
	return nil
}

func (o *Options) setMaxErrors(value vec.Value) error {
	n, ok := countOf(value)
	switch {
	case value.Str == "100%":
		n = math.MaxInt64
	case !ok && value.Str != "0%":
		return errors.New("must be a number of rows, or '100%' for any number")
	}
	o.MaxErrors = n
	return nil
}

func (o *Options) setErrorFile(value vec.Value) error {
	switch {
	case !o.Loading:
		return errors.New("is only for COPY FROM")
	case value.Str == "":
		return errors.New("must be a path in quotes, such as 'bad_rows.csv'")
	}
	o.ErrorFile = value.Str
	return nil
}

// misplacedOption returns the name of an option that is set and means nothing for a format, or "".
func (o *Options) misplacedOption(format Type) string {
	for _, option := range []struct {
		name         string
		set, forJSON bool
	}{
		{"DELIMITER", o.Delimiter != 0, false},
		{"QUOTE", o.Quote != 0 || o.NoQuote, false},
		{"ESCAPE", o.Escape != 0, false},
		{"NULL_STRING", o.NullString != nil, true},
		{"SKIP", o.Skip != nil, false},
		{"DECIMAL_SEPARATOR", o.DecimalSeparator == ',', false},
		{"ENCODING", o.Encoding.IsStated(), true},
		{"DATE_FORMAT", o.DateFormat != nil, true},
		{"TIMESTAMP_FORMAT", o.TimestampFormat != nil, true},
		{"MAX_ERRORS_PER_FILE", o.MaxErrors > 0, true},
	} {
		if option.set && format != CSV && (format != JSON || !option.forJSON) {
			return option.name
		}
	}
	return ""
}

func (o *Options) checkSuit(format Type, file input.File) error {
	if name := o.misplacedOption(format); name != "" {
		return fmt.Errorf("option %s is for CSV, and %s is %s; leave the option out", name, file.Name, format)
	}
	return nil
}

// openText hands files that are not Parquet to the reader of their format.
func (f *Files) openText(ctx context.Context, files []input.File, opts Options) (table, error) {
	format, err := textType(ctx, files, opts)
	if err == nil {
		err = opts.checkSuit(format, files[0])
	}
	if err != nil {
		return nil, err
	}
	if format == CSV {
		return csv.Open(ctx, files, csv.Options{
			Encoding: opts.Encoding, Skip: opts.Skip, Header: opts.Header, NullString: opts.NullString,
			Delimiter: opts.Delimiter, Quote: opts.Quote, NoQuote: opts.NoQuote, Escape: opts.Escape,
			DecimalSeparator: opts.DecimalSeparator, DateFormat: opts.DateFormat, TimestampFormat: opts.TimestampFormat,
			Target: opts.Target, Log: f.log,
		})
	}
	if len(opts.Target) == 0 {
		f.readWhole()
	}
	return json.Open(ctx, files, json.Options{
		Encoding: opts.Encoding, DateFormat: opts.DateFormat, TimestampFormat: opts.TimestampFormat,
		NullString: opts.NullString, Target: opts.Target, Workers: opts.Workers, Log: f.log,
	})
}

// textType tells CSV from JSON, unless the options do. An empty file is either.
func textType(ctx context.Context, files []input.File, opts Options) (Type, error) {
	switch {
	case opts.Type != Auto:
		return opts.Type, nil
	case opts.Delimiter != 0:
		return CSV, nil
	}
	names := map[bool]string{}
	for i, file := range files {
		if file.Size == 0 && (len(names) > 0 || i < len(files)-1) {
			continue
		}
		isJSON, err := json.Recognize(ctx, file, opts.Encoding)
		if err != nil {
			return Auto, err
		}
		if names[isJSON] = file.Name; len(names) > 1 {
			return Auto, fmt.Errorf("%s is JSON but %s is not; choose the files with PATTERN", names[true], names[false])
		}
	}
	if _, isJSON := names[true]; isJSON {
		return JSON, nil
	}
	return CSV, nil
}
