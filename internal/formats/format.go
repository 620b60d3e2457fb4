package formats

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/formats/parquet"
)

// openTable hands files to the reader of their format.
func (f *Files) openTable(ctx context.Context, files []input.File, opts Options) (table, error) {
	format, err := commonType(ctx, files, opts.Type)
	if err != nil {
		return nil, err
	}
	if format != Parquet {
		return f.openText(ctx, files, opts)
	}
	if err := opts.checkSuit(Parquet, files[0]); err != nil {
		return nil, err
	}
	for _, file := range files {
		f.log.Note(input.AboutLayout, file.Name, "Parquet")
	}
	return parquet.Open(ctx, files)
}

// commonType returns the format of files, which must be the stated one, if any.
// It leaves JSON to be told from CSV later.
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
		case format == CSV && stated == JSON:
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
