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

// unlz4Legacy reads the codec that Hadoop wrote in its own framing, and that others wrote as one bare block.
func unlz4Legacy(dst, src []byte) error {
	if unlz4Hadoop(dst, src) {
		return nil
	}
	return unlz4(dst, src)
}

// unlz4Hadoop reads frames, each its plain size and then as many blocks, each after its own size, as fill it.
func unlz4Hadoop(dst, src []byte) bool {
	cutSize := func(most int) (size int, ok bool) {
		if len(src) < 4 || int64(binary.BigEndian.Uint32(src)) > int64(most) {
			return 0, false
		}
		size, src = int(binary.BigEndian.Uint32(src)), src[4:]
		return size, true
	}
	for len(src) > 0 {
		left, ok := cutSize(len(dst))
		for ok && left > 0 {
			var packed int
			if packed, ok = cutSize(len(src) - 4); ok {
				n, err := lz4.UncompressBlock(src[:packed], dst[:left])
				if err != nil {
					return false
				}
				dst, src, left = dst[n:], src[packed:], left-n
			}
		}
		if !ok {
			return false
		}
	}
	return len(dst) == 0
}
