package parquet

import (
	"encoding/binary"
	"errors"
	"math"

	"github.com/parquet-go/parquet-go/format"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/formats/input"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

const maxValueBytes = fault.MaxValueBytes

var errLongValue = fault.Limitf("a value is longer than the limit of %d MiB", maxValueBytes>>20)

// readPlain decodes len(dst) plain values of c from data[at:], and returns where
// they end. Numbers become words, and all else views of data.
func (c *column) readPlain(dst []int64, data []byte, at int) (end int, err error) {
	if c.physical == format.ByteArray {
		return readByteArrays(dst, data, at)
	}
	if end = at + len(dst)*c.width; end > len(data) {
		return 0, errShortPage
	}
	switch src := data[at:end]; c.physical {
	case format.Int64, format.Double:
		simd.Unpack(dst, src[:len(src)+simd.Padding], 64, 0)
	case format.Int32:
		for i := range dst {
			dst[i] = int64(int32(binary.LittleEndian.Uint32(src[4*i:])))
		}
	case format.Float:
		for i := range dst {
			dst[i] = vec.FloatWord(float64(math.Float32frombits(binary.LittleEndian.Uint32(src[4*i:]))))
		}
	default:
		for i := range dst {
			dst[i] = vec.View(at+i*c.width, c.width)
		}
	}
	return end, nil
}

func readByteArrays(dst []int64, data []byte, at int) (end int, err error) {
	for i := range dst {
		if at+4 > len(data) {
			return 0, errShortPage
		}
		n := int(binary.LittleEndian.Uint32(data[at:]))
		if n > maxValueBytes && n <= len(data) {
			return 0, errLongValue
		}
		dst[i] = vec.View(at+4, n)
		at += 4 + n
	}
	if at > len(data) {
		return 0, errShortPage
	}
	return at, nil
}

// A valueReader yields the values of a data page that are not NULL. Booleans
// and dictionary codes come from runs; other encodings are first made plain.
type valueReader struct {
	col    *column
	budget *input.Budget

	coded bool
	runs  hybrid
	data  []byte
	at    int

	unpacked []byte
	deltas   deltaDecoder
}

var errEncoding = errors.New("no such encoding for the type")

// start begins on a page with count values that are not NULL, or fewer.
func (r *valueReader) start(encoding format.Encoding, src []byte, count int) (err error) {
	boolean := r.col.physical == format.Boolean
	r.coded = encoding == format.PlainDictionary || encoding == format.RLEDictionary //nolint:staticcheck // files still use the old name
	r.runs, r.data, r.at = hybrid{}, src, 0
	switch {
	case len(src) == 0: // all NULL, or else read finds it short
	case r.coded:
		if r.runs = (hybrid{src: src[1:], width: uint(src[0])}); src[0] > 32 {
			return errors.New("dictionary codes are wider than 32 bits")
		}
	case boolean && encoding == format.Plain:
		r.runs = hybrid{src: src, width: 1}
		r.runs.startPacked(8 * len(src))
	case boolean && encoding == format.RLE:
		runs, _, _ := cutPrefixed(src)
		r.runs = hybrid{src: runs, width: 1}
	case boolean:
		return errEncoding
	case encoding == format.ByteStreamSplit && r.col.width > 0:
		return r.joinStreams(src)
	case encoding != format.Plain:
		r.data, err = r.deltas.decode(r.col, r.budget, encoding, src, count)
	}
	return err
}

// joinStreams undoes BYTE_STREAM_SPLIT, which stores all first bytes, then all second bytes.
func (r *valueReader) joinStreams(src []byte) error {
	width := r.col.width
	if len(src)%width != 0 {
		return errShortPage
	}
	if err := input.Extend(r.budget, &r.unpacked, len(src)); err != nil {
		return err
	}
	r.data = r.unpacked
	count := len(src) / width
	for stream := range width {
		for i, b := range src[stream*count : (stream+1)*count] {
			r.data[i*width+stream] = b
		}
	}
	return nil
}

func (r *valueReader) read(dst []int64) (err error) {
	switch {
	case r.coded:
		return r.runs.read(dst)
	case r.col.physical == format.Boolean:
		return r.runs.readUpTo(dst, 1)
	}
	r.at, err = r.col.readPlain(dst, r.data, r.at)
	return err
}
