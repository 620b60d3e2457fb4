package parquet

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/parquet-go/parquet-go/format"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/formats/input"
)

// Magic begins and ends a Parquet file; EncryptedMagic does if its footer is encrypted.
const (
	Magic          = "PAR1"
	EncryptedMagic = "PARE"
)

// trailerBytes is the footer's length and the magic that follow it.
const trailerBytes = 8

// A file is as much of a footer as reading needs.
type file struct {
	input.File
	columns []*column
	groups  []rowGroup
}

type rowGroup struct {
	firstRow, rows int64
	chunks         []chunk // by leaf
}

// A chunk is the pages of one leaf in one row group.
type chunk struct {
	offset, size int64
	entries      int64 // values, NULLs and empty lists
	codec        format.CompressionCodec
	summary
}

// damagef returns the error for bytes that are not what Parquet prescribes.
func (f *file) damagef(offset int64, message string, args ...any) error {
	return fault.Corruptf(f.Name, offset, "%w; write or fetch the file again", fmt.Errorf(message, args...))
}

func readAt(f *file, handle input.Handle, dst []byte, offset int64) error {
	if n, err := handle.ReadAt(dst, offset); n < len(dst) {
		if errors.Is(err, io.EOF) {
			return f.damagef(offset, "the file ends early")
		}
		return fmt.Errorf("read %s: %w", f.Name, err)
	}
	return nil
}

func readFooter(ctx context.Context, listed input.File) (*file, error) {
	f := &file{File: listed}
	handle, err := f.OpenExact(ctx)
	if err != nil {
		return nil, err
	}
	defer input.Release(handle)
	footer, offset, err := f.footerBytes(handle)
	if err != nil {
		return nil, err
	}
	var meta fileMeta
	if _, err := decodeThrift(&meta, footer); err != nil {
		return nil, f.damagef(offset, "unreadable Parquet footer: %w", err)
	}
	if meta.EncryptionAlgorithm.Value != nil {
		return nil, f.encrypted()
	}
	var leaves []*column
	if f.columns, leaves, err = readSchema(meta.Schema); err == nil {
		err = f.setGroups(&meta, leaves)
	}
	if err != nil {
		return nil, f.damagef(offset, "%w", err)
	}
	return f, nil
}

func (f *file) encrypted() error {
	return fmt.Errorf("%s is encrypted, which is not supported; write it again without encryption", f.Name)
}

func (f *file) footerBytes(handle input.Handle) (footer []byte, offset int64, err error) {
	// Footers grow with their files. A good guess saves a round trip to a bucket.
	tail := make([]byte, max(min(f.Size, 16<<10+f.Size/2048, 1<<20), trailerBytes))
	end := f.Size - trailerBytes
	if end >= int64(len(Magic)) {
		if err := readAt(f, handle, tail, f.Size-int64(len(tail))); err != nil {
			return nil, 0, err
		}
	}
	tail, trailer := tail[:len(tail)-trailerBytes], tail[len(tail)-trailerBytes:]
	size := int64(binary.LittleEndian.Uint32(trailer))
	switch magic := string(trailer[4:]); {
	case magic == EncryptedMagic:
		return nil, 0, f.encrypted()
	case magic != Magic:
		return nil, 0, f.damagef(max(end, 0), "no Parquet footer: the file is cut short, or is not Parquet")
	case size > end:
		return nil, 0, f.damagef(end, "the footer is longer than the file")
	}
	if size <= int64(len(tail)) {
		return tail[int64(len(tail))-size:], end - size, nil
	}
	footer = make([]byte, size)
	copy(footer[len(footer)-len(tail):], tail)
	return footer, end - size, readAt(f, handle, footer[:len(footer)-len(tail)], end-size)
}

func (f *file) setGroups(footer *fileMeta, leaves []*column) error {
	var rows int64
	for i := range footer.RowGroups {
		group := &footer.RowGroups[i]
		if len(group.Columns) != len(leaves) || group.NumRows < 0 || rows+group.NumRows < 0 {
			return fmt.Errorf("row group %d has %d rows and %d of %d columns", i+1, group.NumRows, len(group.Columns), len(leaves))
		}
		if group.NumRows == 0 {
			continue
		}
		chunks := make([]chunk, len(leaves))
		for leaf := range chunks {
			if other := group.Columns[leaf].FilePath; other != "" {
				return fmt.Errorf("row group %d is kept in another file, %q", i+1, other)
			}
			meta := &group.Columns[leaf].MetaData
			offset := meta.DataPageOffset
			if dict := meta.DictionaryPageOffset; dict > 0 && (dict < offset || offset == 0) {
				offset = dict
			}
			if offset < int64(len(Magic)) || offset >= f.Size {
				return fmt.Errorf("row group %d has a column outside the file", i+1)
			}
			chunks[leaf] = chunk{offset, min(max(meta.TotalCompressedSize, 0), f.Size-offset), meta.NumValues, meta.Codec, footer.summarize(leaves[leaf], meta)}
		}
		f.groups = append(f.groups, rowGroup{rows, group.NumRows, chunks})
		rows += group.NumRows
	}
	return nil
}
