package formats

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/steledb/stele/internal/formats/csv"
	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/formats/parquet"
)

// openTable hands files to the reader of their format.
func openTable(ctx context.Context, files []input.File, opts Options) (table, error) {
	format, err := commonType(ctx, files, opts.Type)
	if err != nil {
		return nil, err
	}
	if format == Parquet {
		if name := opts.csvOption(); name != "" {
			return nil, fmt.Errorf("option %s is for CSV, and %s is Parquet; leave the option out", name, files[0].Name)
		}
		return parquet.Open(ctx, files)
	}
	return csv.Open(ctx, files, csv.Options{
		Certain: opts.Type == CSV, Header: opts.Header, Target: opts.Target, NullString: opts.NullString,
		Delimiter: opts.Delimiter, Quote: opts.Quote, NoQuote: opts.NoQuote, Escape: opts.Escape,
		PlainNumbers: opts.DecimalSeparator != 0, PlainDates: opts.DateFormat != "",
	})
}

// commonType returns the format of files, which must be the stated one, if any.
func commonType(ctx context.Context, files []input.File, stated Type) (Type, error) {
	if isRemoteParquet(files, stated) {
		return Parquet, nil
	}
	common := stated
	for _, file := range files {
		format, err := typeOf(ctx, file)
		switch {
		case err != nil:
			return Auto, err
		case common == Auto || format == common:
			common = format
		case stated != Auto:
			return Auto, fmt.Errorf("%s is not a %s file; choose the files with PATTERN, or read it as another TYPE", file.Name, stated)
		default:
			return Auto, fmt.Errorf("%s is %s but %s is not; choose the files with PATTERN", files[0].Name, common, file.Name)
		}
	}
	return common, nil
}

// typeOf goes by the first bytes, since names often lie. Control characters follow
// Parquet's magic, which tells it from a header "PAR1,PAR2".
func typeOf(ctx context.Context, file input.File) (Type, error) {
	if err := ctx.Err(); err != nil {
		return Auto, err
	}
	handle, err := file.Open(ctx)
	if err != nil {
		return Auto, err
	}
	defer input.Release(handle)
	var start [8]byte
	n, err := handle.ReadAt(start[:], 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return Auto, fmt.Errorf("read %s: %w", file.Name, err)
	}
	if magic := string(start[:4]); magic == parquet.Magic || magic == parquet.EncryptedMagic {
		for _, b := range start[4:n] {
			if b < ' ' && b != '\t' && b != '\n' && b != '\r' {
				return Parquet, nil
			}
		}
	}
	return CSV, nil
}

// csvOption returns the name of an option that is set and only CSV has, or "".
func (o *Options) csvOption() string {
	switch {
	case o.Delimiter != 0:
		return "DELIMITER"
	case o.Quote != 0 || o.NoQuote:
		return "QUOTE"
	case o.Escape != 0:
		return "ESCAPE"
	case o.NullString != nil:
		return "NULL_STRING"
	}
	return ""
}
