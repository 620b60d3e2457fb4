package tablet

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"unsafe"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/fsst"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/wire"
)

const (
	magic      = "STLT"
	version    = 1
	headerSize = len(magic) + 1
	// The trailer is the footer's length, then the checksum of both.
	trailerSize = 8

	// A file no longer than smallFile is read whole for its footer.
	smallFile = 64 << 10
)

// footerGuess is how much of a file's end is read in the hope of holding the footer.
func footerGuess(rows int, columns []ColumnMeta) int64 {
	const perKey, perNumber, perText, perSymbols = 48, 32, 96, 4 << 10
	blocks := blocksOf(rows)
	guess := 1<<10 + blocks*perKey
	for i := range columns {
		if columns[i].Type.IsBytes() {
			guess += blocks*perText + perSymbols
		} else {
			guess += blocks * perNumber
		}
	}
	return int64(guess)
}

func blocksOf(rows int) int { return (rows + BlockRows - 1) / BlockRows }

// readFooter returns a Reader of f, whose footer must agree with what the catalog says of it.
func readFooter(ctx context.Context, f file, rows int, columns []ColumnMeta) (*Reader, error) {
	footer, err := fetchFooter(ctx, &f, footerGuess(rows, columns))
	if err != nil {
		return nil, err
	}
	r := &Reader{file: f, rows: rows, metas: columns}
	start := f.size - trailerSize - int64(len(footer))
	fields := wire.NewReader(footer)
	if end := r.decodeFooter(fields, start); end != start || fields.Len() > 0 {
		fields.Failf("it does not account for the whole file")
	}
	if err := fields.Err(); err != nil {
		return nil, f.corruptf(start, "footer: %w", err)
	}
	r.size += int64(unsafe.Sizeof(*r)) + int64(len(footer)+len(f.inline))
	return r, nil
}

// fetchFooter returns the footer, once the file's header and the checksum have passed.
func fetchFooter(ctx context.Context, f *file, guess int64) ([]byte, error) {
	if f.size < int64(headerSize+trailerSize) {
		return nil, f.corruptf(0, "%d bytes are too few for a tablet", f.size)
	}
	if f.size <= max(guess, smallFile) {
		guess = f.size
	}
	tail, err := f.read(ctx, f.size-guess, f.size)
	if err != nil {
		return nil, err
	}
	footer, failure := checkedFooter(ctx, f, tail)
	header := tail
	if guess < f.size {
		if f.store.remote != nil && !errors.Is(failure, fault.ErrCorrupt) {
			return footer, failure // The header would cost a round trip, and say nothing that the checksum has not.
		}
		if header, err = f.read(ctx, 0, int64(headerSize)); err != nil {
			return nil, err
		}
	}
	if string(header[:len(magic)]) != magic {
		return nil, f.corruptf(0, "the file does not start as a tablet does")
	}
	// The checksum starts from the version, so a footer that passes it is of this one.
	switch found := header[len(magic)]; {
	case found > version && errors.Is(failure, fault.ErrCorrupt):
		return nil, fmt.Errorf("%s is in tablet format version %d, and this Stele reads up to version %d; use a newer Stele", f.location(), found, version)
	case found != version && failure == nil:
		return nil, f.corruptf(int64(len(magic)), "the header says version %d, but the footer is of version %d", found, version)
	}
	return footer, failure
}

func checkedFooter(ctx context.Context, f *file, tail []byte) ([]byte, error) {
	trailer := tail[len(tail)-trailerSize:]
	length := int64(binary.LittleEndian.Uint32(trailer))
	start := f.size - trailerSize - length
	if start < int64(headerSize) {
		return nil, f.corruptf(f.size-trailerSize, "a footer of %d bytes does not fit the file", length)
	}
	if missing := length + trailerSize - int64(len(tail)); missing > 0 {
		front, err := f.read(ctx, start, start+missing)
		if err != nil {
			return nil, err
		}
		tail = slices.Concat(front, tail)
	}
	summed := tail[len(tail)-trailerSize-int(length) : len(tail)-4]
	if footerChecksum(summed) != binary.LittleEndian.Uint32(trailer[4:]) {
		return nil, f.corruptf(start, "the footer fails its checksum")
	}
	return summed[:length], nil
}

func footerChecksum(footerAndLength []byte) uint32 { return wire.Checksum(footerAndLength) ^ version }

// decodeFooter reads what Writer.Finish wrote, and returns where the blocks end, at limit or before.
func (r *Reader) decodeFooter(fields *wire.Reader, limit int64) int64 {
	if rows, columns := fields.Uint(), fields.Count(); rows != uint64(r.rows) || columns != len(r.metas) {
		fields.Failf("it has %d rows and %d columns, but the catalog says %d and %d", rows, columns, r.rows, len(r.metas))
		return 0
	}
	if fields.Bool() {
		r.keys = make([]keyRange, r.Blocks())
	}
	var previous []byte
	for b := range r.keys {
		first := decodeKeyAfter(fields, previous)
		previous = decodeKeyAfter(fields, first)
		r.keys[b] = keyRange{first, previous}
		r.size += int64(unsafe.Sizeof(keyRange{})) + int64(cap(first)+cap(previous))
	}
	r.columns = make([]Column, len(r.metas))
	offset := int64(headerSize)
	for i := 0; i < len(r.columns) && fields.Err() == nil; i++ {
		c := &r.columns[i]
		c.reader, c.meta = r, &r.metas[i]
		offset = c.decodeFooter(fields, offset, limit)
		r.size += int64(unsafe.Sizeof(*c)+unsafe.Sizeof(*c.meta)) + int64(len(c.blocks)*int(unsafe.Sizeof(blockEntry{}))+len(c.symbols)*symbolTableSize)
	}
	return offset
}

// decodeFooter reads what Writer.WriteColumn wrote of blocks that start at offset, and returns where they end.
func (c *Column) decodeFooter(fields *wire.Reader, offset, limit int64) int64 {
	id, t := expr.ColumnID(fields.Int()), vec.DecodeType(fields)
	total := emptyStats(t)
	c.blocks = make([]blockEntry, c.reader.Blocks())
	for b := range c.blocks {
		entry, rows := &c.blocks[b], c.reader.BlockRows(b)
		entry.stats = decodeStats(fields, t, rows)
		if err := entry.stats.check(rows); err != nil {
			fields.Failf("column %d, block %d: %w", id, b, err)
		}
		total.include(&entry.stats)
		if entry.offset, entry.length = offset, readAtMost(fields, limit-offset, "bytes of a block"); entry.length > 0 {
			entry.checksum = fields.Uint32()
		}
		offset += entry.length
	}
	if total.Distinct = c.meta.Distinct; (ColumnMeta{id, t, total}) != *c.meta {
		fields.Failf("column %d is not as the catalog describes it", id)
	}
	for range readAtMost(fields, int64(len(c.blocks)), "symbol tables") {
		table, rest, err := fsst.Unmarshal(fields.Bytes())
		if err != nil || len(rest) > 0 {
			fields.Failf("column %d has an invalid symbol table", id)
			break
		}
		c.symbols = append(c.symbols, newSymbolTable(table))
	}
	return offset
}
