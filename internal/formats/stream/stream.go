// Package stream gives the text of a file as UTF-8, whatever compression and
// encoding it was saved with, and deals it out to workers in chunks.
//
// Bytes that are no character in the file's encoding come out as bytes that are
// no UTF-8, so that a reader, which knows lines and columns, can name the place.
package stream

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/steledb/stele/internal/formats/input"
)

const (
	// maxZstdWindow is the most that the zstd tool decodes unless it is told otherwise.
	maxZstdWindow = 128 << 20
	// compressionRatio is a guess, good enough to plan by.
	compressionRatio = 4
)

// ErrEncoding is the cause to give for text of a Stream that is not UTF-8.
var ErrEncoding = errors.New("the text is not valid UTF-8, nor plainly in one other encoding; " +
	"set ENCODING to the file's, such as 'windows-1252', 'windows-1251' or 'shift_jis', or save it as UTF-8")

// foreign lists the beginnings of files that people take for text.
var foreign = []struct{ magic, cause string }{
	{"PK\x03\x04", "is a ZIP archive or a spreadsheet; unpack it, or save it as CSV"},
	{"\xd0\xcf\x11\xe0", "is an Office document; save it as CSV"},
	{"\xfd7zXZ", "is compressed with xz; unpack it, or use gzip or zstd"},
	{"BZh91AY", "is compressed with bzip2; unpack it, or use gzip or zstd"},
	{"PAR1\x15", "is compressed Parquet; unpack it"},
	{"%PDF-", "is a PDF document; export its table as CSV"},
}

// A Stream is the text of a file: decompressed, as UTF-8, without its byte-order mark.
type Stream struct {
	*bufio.Reader
	file        input.File
	handle      input.Handle
	zstd        *zstd.Decoder
	compression string
	encoding    string   // if it is stated or marked
	guesser     *guesser // if it is not
}

// Open starts to read f. A byte-order mark overrules the stated encoding.
func Open(ctx context.Context, f input.File, stated Encoding) (*Stream, error) {
	handle, err := f.Open(ctx)
	if err != nil {
		return nil, err
	}
	s := &Stream{Reader: bufio.NewReader(io.NewSectionReader(handle, 0, f.Size)), file: f, handle: handle}
	if err = s.decompress(); err == nil {
		err = s.decode(stated)
	}
	if err != nil {
		s.Close()
		return nil, fmt.Errorf("%s %w", f.Name, err)
	}
	return s, nil
}

// startsWith leaves a failure to read for the next Read, which meets it again.
func (s *Stream) startsWith(magic string) bool {
	start, _ := s.Peek(len(magic))
	return string(start) == magic
}

func (s *Stream) decompress() (err error) {
	var plain io.Reader
	switch {
	case s.startsWith("\x1f\x8b"):
		s.compression = "gzip"
		plain, err = gzip.NewReader(s.Reader)
	case s.startsWith("\x28\xb5\x2f\xfd"), s.startsWith("\x50\x2a\x4d\x18"):
		s.compression = "zstd"
		s.zstd, err = zstd.NewReader(s.Reader, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxZstdWindow))
		plain = s.zstd
	default:
		return nil
	}
	if err != nil {
		return fmt.Errorf("cannot be decompressed: %w; write or fetch the file again", err)
	}
	s.Reader = bufio.NewReader(&stickyReader{src: plain})
	return nil
}

func (s *Stream) decode(encoding Encoding) (err error) {
	for _, kind := range foreign {
		if s.startsWith(kind.magic) {
			return errors.New(kind.cause)
		}
	}
	start, _ := s.Peek(64)
	if marked, ok := markedEncoding(start); ok {
		encoding = marked
	} else if wide, ok := unmarkedUTF16(start); ok && (encoding.name == "" || encoding.name == "UTF-16") {
		encoding = wide
	}
	switch s.encoding = encoding.name; {
	case encoding.name == "":
		s.guesser = &guesser{src: s.Reader}
		s.Reader = bufio.NewReader(s.guesser)
	case encoding.decoder != nil:
		s.Reader = bufio.NewReader(newDecodingReader(s.Reader, encoding.decoder()))
	}
	for err == nil && s.startsWith(utf8Mark) {
		_, err = s.Discard(len(utf8Mark))
	}
	if start, _ = s.Peek(16); isBinary(start) {
		return errors.New("has NUL bytes: it is not text, or is in an encoding that it does not mark; set ENCODING, or save it as UTF-8")
	}
	return err
}

// TextBytes returns about how long the text is.
func (s *Stream) TextBytes() int64 {
	if s.compression != "" {
		return s.file.Size * compressionRatio
	}
	return s.file.Size
}

// IsASCII reports whether all that has been read is known to be ASCII, and so needs no check.
func (s *Stream) IsASCII() bool { return s.guesser != nil && !s.guesser.decided }

// Describe notes in log what has been learned of the file. An encoding may show only on its last line.
func (s *Stream) Describe(log *input.Log) {
	if s.compression != "" {
		log.Note(input.AboutBytes, s.file.Name, "compressed with "+s.compression)
	}
	if s.guesser != nil && s.guesser.western {
		log.Note(input.AboutBytes, s.file.Name, "not UTF-8, so read as Windows-1252; set ENCODING if letters look wrong")
	} else if s.encoding != "" && s.encoding != utf8Name {
		log.Note(input.AboutBytes, s.file.Name, "encoded as "+s.encoding)
	}
}

// Close releases the file.
func (s *Stream) Close() {
	if s.zstd != nil {
		s.zstd.Close()
	}
	input.Release(s.handle)
}

// A stickyReader repeats its first error. Peek forgets one, and a decompressor
// that is asked again might pass a damaged file off as ended.
type stickyReader struct {
	src io.Reader
	err error
}

func (r *stickyReader) Read(p []byte) (n int, err error) {
	if r.err == nil {
		n, r.err = r.src.Read(p)
	}
	return n, r.err
}
