package csv

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/steledb/stele/internal/formats/input"
)

// maxZstdWindow is the most that the zstd tool decodes unless it is told otherwise.
const maxZstdWindow = 128 << 20

// foreign lists the beginnings of files that people take for CSV.
var foreign = []struct{ magic, cause string }{
	{"PK\x03\x04", "is a ZIP archive or a spreadsheet; unpack it, or save it as CSV"},
	{"\xd0\xcf\x11\xe0", "is an Office document; save it as CSV"},
	{"\xfd7zXZ", "is compressed with xz; unpack it, or use gzip or zstd"},
	{"BZh91AY", "is compressed with bzip2; unpack it, or use gzip or zstd"},
	{"PAR1\x15", "is compressed Parquet; unpack it"},
	{"\xff\xfe\x00\x00", "is UTF-32; save it as UTF-8"},
	{"\x00\x00\xfe\xff", "is UTF-32; save it as UTF-8"},
}

// A stream is the text of a file: decompressed, as UTF-8, without its byte-order mark.
type stream struct {
	*bufio.Reader
	handle     input.Handle
	zstd       *zstd.Decoder
	compressed bool
}

func openStream(ctx context.Context, f input.File) (*stream, error) {
	handle, err := f.Open(ctx)
	if err != nil {
		return nil, err
	}
	s := &stream{Reader: bufio.NewReader(io.NewSectionReader(handle, 0, f.Size)), handle: handle}
	if err = s.decompress(); err == nil {
		err = s.decode()
	}
	if err != nil {
		s.close()
		return nil, fmt.Errorf("%s %w", f.Name, err)
	}
	return s, nil
}

// startsWith leaves a failure to read for the next Read, which meets it again.
func (s *stream) startsWith(magic string) bool {
	start, _ := s.Peek(len(magic))
	return string(start) == magic
}

func (s *stream) decompress() (err error) {
	var plain io.Reader
	switch {
	case s.startsWith("\x1f\x8b"):
		plain, err = gzip.NewReader(s.Reader)
	case s.startsWith("\x28\xb5\x2f\xfd"), s.startsWith("\x50\x2a\x4d\x18"):
		s.zstd, err = zstd.NewReader(s.Reader, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxZstdWindow))
		plain = s.zstd
	default:
		return nil
	}
	if err != nil {
		return fmt.Errorf("cannot be decompressed: %w; write or fetch the file again", err)
	}
	s.Reader, s.compressed = bufio.NewReader(plain), true
	return nil
}

func (s *stream) decode() (err error) {
	for _, kind := range foreign {
		if s.startsWith(kind.magic) {
			return errors.New(kind.cause)
		}
	}
	if s.startsWith("\xff\xfe") {
		s.Reader = bufio.NewReader(&utf16Reader{src: s.Reader, order: binary.LittleEndian})
	} else if s.startsWith("\xfe\xff") {
		s.Reader = bufio.NewReader(&utf16Reader{src: s.Reader, order: binary.BigEndian})
	}
	const mark = "\ufeff"
	for err == nil && s.startsWith(mark) {
		_, err = s.Discard(len(mark))
	}
	start, _ := s.Peek(16)
	if zeros := strings.Count(string(start), "\x00"); zeros >= 2 && zeros >= len(start)/3 {
		return errors.New("has NUL bytes: it is not text, or is UTF-16 without a byte-order mark; save it as UTF-8")
	}
	return err
}

func (s *stream) close() {
	if s.zstd != nil {
		s.zstd.Close()
	}
	input.Release(s.handle)
}

// A utf16Reader turns UTF-16 into UTF-8. What is no character becomes a byte
// that is no UTF-8, to be reported with its line; libraries put U+FFFD there.
type utf16Reader struct {
	src     *bufio.Reader
	order   binary.ByteOrder
	pending []byte
	buffer  []byte
}

func (r *utf16Reader) Read(p []byte) (int, error) {
	if len(r.pending) == 0 {
		src, err := r.src.Peek(r.src.Size())
		if len(src) == 0 || err != nil && !errors.Is(err, io.EOF) {
			return 0, err
		}
		if _, err := r.src.Discard(r.convert(src, err != nil)); err != nil {
			return 0, err
		}
	}
	n := copy(p, r.pending)
	r.pending = r.pending[n:]
	return n, nil
}

// convert fills r.pending from src, and returns how much of it that used.
func (r *utf16Reader) convert(src []byte, last bool) int {
	const invalid = 0xff
	out, at := r.buffer[:0], 0
	for at+4 <= len(src) || last && at+2 <= len(src) {
		unit := rune(r.order.Uint16(src[at:]))
		if at += 2; !utf16.IsSurrogate(unit) {
			out = utf8.AppendRune(out, unit)
			continue
		}
		pair := utf8.RuneError
		if at+2 <= len(src) {
			pair = utf16.DecodeRune(unit, rune(r.order.Uint16(src[at:])))
		}
		if pair == utf8.RuneError {
			out = append(out, invalid)
		} else {
			out, at = utf8.AppendRune(out, pair), at+2
		}
	}
	if last && at < len(src) {
		out, at = append(out, invalid), len(src)
	}
	r.buffer, r.pending = out, out
	return at
}
