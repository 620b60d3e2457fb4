package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"
)

// A codec fills dst, which is as long as the page header says, and never grows
// it: a damaged page must not decide how much is allocated.
type codec func(dst, src []byte) error

var codecs = map[format.CompressionCodec]codec{
	format.Snappy: unsnappy,
	format.Gzip:   ungzip,
	format.Brotli: func(dst, src []byte) error { return fill(dst, brotli.NewReader(bytes.NewReader(src))) },
	format.Zstd:   unzstd,
	format.Lz4Raw: unlz4,
	format.Lz4:    unlz4Legacy,
}

var errPageSize = errors.New("the page does not decompress to the size it states")

func checkSize(dst []byte, n int, err error) error {
	if err == nil && n != len(dst) {
		return errPageSize
	}
	return err
}

func unsnappy(dst, src []byte) error {
	n, err := s2.DecodedLen(src)
	if err = checkSize(dst, n, err); err == nil {
		_, err = s2.Decode(dst, src)
	}
	return err
}

func ungzip(dst, src []byte) error {
	stream, err := gzip.NewReader(bytes.NewReader(src))
	if err != nil {
		return err
	}
	return fill(dst, stream)
}

// fill reads stream to its end, where it verifies its checksum.
func fill(dst []byte, stream io.Reader) error {
	if _, err := io.ReadFull(stream, dst); err != nil {
		return fmt.Errorf("%w: %w", errPageSize, err)
	}
	if _, err := io.ReadFull(stream, make([]byte, 1)); !errors.Is(err, io.EOF) {
		return errors.Join(errPageSize, err)
	}
	return nil
}

// zstdDecoder starts no goroutine, since it is never given a stream.
var zstdDecoder = sync.OnceValues(func() (*zstd.Decoder, error) {
	return zstd.NewReader(nil, zstd.WithDecoderConcurrency(0), zstd.WithDecodeAllCapLimit(true))
})

func unzstd(dst, src []byte) error {
	decoder, err := zstdDecoder()
	if err != nil {
		return err
	}
	out, err := decoder.DecodeAll(src, dst[:0])
	if err = checkSize(dst, len(out), err); err == nil && &out[0] != &dst[0] {
		copy(dst, out)
	}
	return err
}

func unlz4(dst, src []byte) error {
	n, err := lz4.UncompressBlock(src, dst)
	return checkSize(dst, n, err)
}

// unlz4Legacy reads the codec that Hadoop wrote as blocks, each after its two
// sizes, and that others wrote as one bare block.
func unlz4Legacy(dst, src []byte) error {
	out, in := dst, src
	for len(in) >= 8 {
		plain, packed := int64(binary.BigEndian.Uint32(in)), int64(binary.BigEndian.Uint32(in[4:]))
		if plain > int64(len(out)) || packed > int64(len(in)-8) || unlz4(out[:plain], in[8:8+packed]) != nil {
			break
		}
		out, in = out[plain:], in[8+packed:]
	}
	if len(in) == 0 && len(out) == 0 {
		return nil
	}
	return unlz4(dst, src)
}
