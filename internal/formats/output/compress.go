package output

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
)

// A Codec is a way to compress, by its name in SQL.
type Codec string

// The codecs. Pieces of Gzip or Zstd, one after another, are a file of that kind.
const (
	None   Codec = "NONE"
	Gzip   Codec = "GZIP"
	Zstd   Codec = "ZSTD"
	Snappy Codec = "SNAPPY"
	LZ4    Codec = "LZ4"
	Brotli Codec = "BROTLI"
)

// ParseCodec returns the codec called name, in any letter case.
func ParseCodec(name string) (Codec, error) {
	switch codec := Codec(strings.ToUpper(name)); codec {
	case None, Gzip, Zstd, Snappy, LZ4, Brotli:
		return codec, nil
	case "UNCOMPRESSED":
		return None, nil
	case "LZ4_RAW":
		return LZ4, nil
	}
	return "", errors.New("must be NONE, GZIP or ZSTD, or for Parquet also SNAPPY, LZ4 or BROTLI")
}

// A Compressor keeps the tables of its Codec between pieces. It is for one goroutine, and starts none.
type Compressor struct {
	Codec Codec

	stream interface {
		io.WriteCloser
		Reset(io.Writer)
	}
	zstd *zstd.Encoder
	lz4  *lz4.Compressor
}

// Append appends src, compressed on its own.
func (c *Compressor) Append(dst, src []byte) (_ []byte, err error) {
	switch c.Codec {
	case Snappy:
		dst = slices.Grow(dst, s2.MaxEncodedLen(len(src)))
		return append(dst, s2.EncodeSnappy(dst[len(dst):cap(dst)], src)...), nil
	case LZ4:
		if dst = slices.Grow(dst, lz4.CompressBlockBound(len(src))); c.lz4 == nil {
			c.lz4 = new(lz4.Compressor)
		}
		n, err := c.lz4.CompressBlock(src, dst[len(dst):cap(dst)])
		return dst[:len(dst)+n], err
	case Zstd:
		if c.zstd == nil {
			c.zstd, err = zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(1<<20), zstd.WithZeroFrames(true))
		}
		if err != nil {
			return nil, err
		}
		return c.zstd.EncodeAll(src, dst), nil
	case Gzip, Brotli:
		return c.appendStream(dst, src)
	default:
		return append(dst, src...), nil
	}
}

func (c *Compressor) appendStream(dst, src []byte) ([]byte, error) {
	const brotliLevel = 4 // those above are many times slower, for little
	out := bytes.NewBuffer(dst)
	switch {
	case c.stream != nil:
		c.stream.Reset(out)
	case c.Codec == Gzip:
		c.stream = gzip.NewWriter(out)
	default:
		c.stream = brotli.NewWriterLevel(out, brotliLevel)
	}
	_, err := c.stream.Write(src)
	err = errors.Join(err, c.stream.Close())
	return out.Bytes(), err
}
