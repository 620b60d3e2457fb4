package parquet

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math/bits"

	"github.com/parquet-go/parquet-go/format"

	"github.com/steledb/stele/internal/formats/input"
)

const (
	// A disk is read ahead by the least, and a bucket, where each read is a request, by up to the most.
	minReadAhead = 64 << 10
	maxReadAhead = 16 << 20
	// headerGuess covers a page header unless its statistics are long; maxHeader covers any.
	headerGuess = 256
	maxHeader   = 16 << 20
)

// A page is a dictionary or data page, decompressed. Its slices last until the
// next page is read, and simd.Padding bytes follow each.
type page struct {
	dictionary                       bool
	count                            int // of values, NULLs included
	encoding                         format.Encoding
	repetitions, definitions, values []byte
}

// A pageReader walks the pages of one chunk after another.
type pageReader struct {
	budget *input.Budget
	file   *file
	handle input.Handle
	chunk  chunk

	readAhead    int64
	offset, next int64 // of the current page and the one after

	window   []byte // the file from windowAt on
	windowAt int64
	plain    []byte
}

func (r *pageReader) start(at *position, c chunk) {
	r.file, r.handle, r.readAhead = at.file, at.handle, at.readAhead
	r.chunk, r.next, r.window = c, c.offset, r.window[:0]
}

// bytes returns at least n bytes of the file from offset on. The chunk's size
// only limits reading ahead, because old writers understate it.
func (r *pageReader) bytes(offset, n int64) ([]byte, error) {
	if n > r.file.Size-offset {
		return nil, r.damagef("the page runs past the end of the file")
	}
	if offset < r.windowAt || offset+n > r.windowAt+int64(len(r.window)) {
		n = max(n, min(max(n+headerGuess, r.readAhead), r.chunk.offset+r.chunk.size-offset))
		if err := input.Extend(r.budget, &r.window, int(n)); err != nil {
			return nil, err
		}
		r.windowAt = offset
		if err := readAt(r.file, r.handle, r.window, offset); err != nil {
			return nil, err
		}
	}
	return r.window[offset-r.windowAt:], nil
}

func (r *pageReader) damagef(message string, args ...any) error {
	return r.file.damagef(r.offset, message, args...)
}

// readStored returns the next page as the file holds it.
func (r *pageReader) readStored(header *format.PageHeader) ([]byte, error) {
	r.offset = r.next
	most := min(r.file.Size-r.offset, maxHeader)
	for want := int64(headerGuess); ; want *= 16 {
		src, err := r.bytes(r.offset, min(want, most))
		if err != nil {
			return nil, err
		}
		*header = format.PageHeader{}
		n, err := decodeThrift(header, src)
		if err == nil {
			r.next += int64(n)
			break
		}
		if want >= most {
			return nil, r.damagef("unreadable page header: %w", err)
		}
	}
	size := int64(header.CompressedPageSize)
	if size < 0 || header.UncompressedPageSize < 0 {
		return nil, r.damagef("the page has a negative size")
	}
	body, err := r.bytes(r.next, size)
	if err != nil {
		return nil, err
	}
	r.next += size
	if header.CRC != 0 && crc32.ChecksumIEEE(body[:size]) != uint32(header.CRC) {
		return nil, r.damagef("the page fails its checksum")
	}
	return body[:size], nil
}

// read returns the next page, which may hold no value.
func (r *pageReader) read(most levels) (p page, err error) {
	var header format.PageHeader
	body, err := r.readStored(&header)
	if err != nil {
		return p, err
	}
	size := int(header.UncompressedPageSize)
	switch {
	case header.Type == format.DictionaryPage && header.DictionaryPageHeader.Valid:
		p = page{dictionary: true, count: int(header.DictionaryPageHeader.V.NumValues)}
		p.values, err = r.decompress(body, size)
	case header.Type == format.DataPage && header.DataPageHeader.Valid:
		p, err = r.openV1(&header.DataPageHeader.V, body, size, most)
	case header.Type == format.DataPageV2 && header.DataPageHeaderV2.Valid:
		p, err = r.openV2(&header.DataPageHeaderV2.V, body, size)
	case header.Type != format.IndexPage:
		err = r.damagef("the page is of no known kind")
	}
	if err == nil && p.count < 0 {
		err = r.damagef("the page has a negative number of values")
	}
	return p, err
}

// openV1 takes apart a page whose levels are compressed with its values.
func (r *pageReader) openV1(h *format.DataPageHeader, body []byte, size int, most levels) (p page, err error) {
	p = page{count: int(h.NumValues), encoding: h.Encoding}
	if p.values, err = r.decompress(body, size); err != nil || p.count == 0 {
		return p, err
	}
	if most.repetition > 0 {
		p.repetitions, p.values, err = r.cutLevels(p.values, h.RepetitionLevelEncoding, p.count, most.repetition)
	}
	if most.definition > 0 && err == nil {
		p.definitions, p.values, err = r.cutLevels(p.values, h.DefinitionLevelEncoding, p.count, most.definition)
	}
	return p, err
}

func (r *pageReader) cutLevels(src []byte, encoding format.Encoding, count int, most int64) (runs, rest []byte, err error) {
	var ok bool
	switch encoding {
	case format.RLE:
		runs, rest, ok = cutPrefixed(src)
	case format.BitPacked:
		runs, rest, ok = cutBitPacked(src, count, bits.Len64(uint64(most)))
	default:
		return nil, nil, r.unsupported("the level encoding", encoding)
	}
	if !ok {
		return nil, nil, r.damagef("the levels run past the end of the page")
	}
	return runs, rest, nil
}

func (r *pageReader) openV2(h *format.DataPageHeaderV2, body []byte, size int) (p page, err error) {
	from := int(h.RepetitionLevelsByteLength)
	to := from + int(h.DefinitionLevelsByteLength)
	if from < 0 || to < from || to > min(len(body), size) {
		return p, r.damagef("the levels run past the end of the page")
	}
	p = page{count: int(h.NumValues), encoding: h.Encoding, repetitions: body[:from], definitions: body[from:to], values: body[to:]}
	if !h.IsCompressed.Valid || h.IsCompressed.V {
		p.values, err = r.decompress(p.values, size-to)
	}
	return p, err
}

func (r *pageReader) decompress(src []byte, size int) ([]byte, error) {
	if r.chunk.codec == format.Uncompressed {
		return src, nil
	}
	decode := codecs[r.chunk.codec]
	if decode == nil {
		return nil, r.unsupported("the compression", r.chunk.codec)
	}
	if err := input.Extend(r.budget, &r.plain, size); err != nil || size == 0 {
		return r.plain, err
	}
	if err := guarded(func() error { return decode(r.plain, src) }); err != nil {
		return nil, r.damagef("%s: %w", r.chunk.codec, err)
	}
	return r.plain, nil
}

func (r *pageReader) unsupported(what string, name fmt.Stringer) error {
	return fmt.Errorf("%s: %s %s is not supported; write the file again with a current tool's defaults", r.file.Name, what, name)
}

// cutPrefixed parts src after the bytes that its first four count.
func cutPrefixed(src []byte) (counted, rest []byte, ok bool) {
	if len(src) < 4 {
		return nil, nil, false
	}
	end := 4 + int64(binary.LittleEndian.Uint32(src))
	if end > int64(len(src)) {
		return nil, nil, false
	}
	return src[4:end], src[end:], true
}
