package parquet

import (
	"encoding/binary"
	"errors"
	"math"
	"math/bits"

	"github.com/steledb/stele/internal/simd"
)

var errShortPage = errors.New("the page holds fewer values than it states")

// A hybrid reads Parquet's mix of repeated and bit-packed runs, which carries
// levels, dictionary codes and booleans. simd.Padding bytes follow its source.
type hybrid struct {
	src   []byte
	width uint

	left   int    // values left in the run
	value  int64  // of a repeated run
	packed []byte // of a packed run; nil in a repeated one
	at     int    // the next value in packed
}

// levelRuns returns the reader of levels up to most. Those that can only be 0 are not stored.
func levelRuns(src []byte, most int64) hybrid {
	if most == 0 {
		return hybrid{left: math.MaxInt}
	}
	return hybrid{src: src, width: uint(bits.Len64(uint64(most)))}
}

func (h *hybrid) nextRun() error {
	header, n := binary.Uvarint(h.src)
	if n <= 0 || header>>1 > math.MaxInt32 {
		return errShortPage
	}
	h.src = h.src[n:]
	count := int(header >> 1)
	if header&1 == 1 {
		h.startPacked(count * 8)
		return nil
	}
	size := int(h.width+7) / 8
	if size > len(h.src) {
		return errShortPage
	}
	h.left, h.value, h.packed = count, 0, nil
	for i, b := range h.src[:size] {
		h.value |= int64(b) << (8 * i)
	}
	h.src = h.src[size:]
	return nil
}

// startPacked begins a run of count values, or of as many as are there: some
// writers do not fill up the last run.
func (h *hybrid) startPacked(count int) {
	size := min((count*int(h.width)+7)/8, len(h.src))
	if h.width > 0 {
		count = min(count, size*8/int(h.width))
	}
	h.left, h.at, h.packed, h.src = count, 0, h.src[:size+simd.Padding], h.src[size:]
}

func (h *hybrid) read(dst []int64) error {
	for len(dst) > 0 {
		if h.left == 0 {
			if err := h.nextRun(); err != nil {
				return err
			}
			continue
		}
		n := min(len(dst), h.left)
		switch {
		case h.packed == nil:
			simd.Fill(dst[:n], h.value)
		case h.at%8 == 0:
			simd.Unpack(dst[:n], h.packed[h.at/8*int(h.width):], h.width, 0)
		default: // one at a time, up to a whole byte
			n, dst[0] = 1, int64(simd.PackedAt(h.packed, h.at, h.width))
		}
		dst, h.left, h.at = dst[n:], h.left-n, h.at+n
	}
	return nil
}

// readUpTo is read for values that cannot be above most.
func (h *hybrid) readUpTo(dst []int64, most int64) error {
	if err := h.read(dst); err != nil {
		return err
	}
	if outside(dst, 0, most) >= 0 {
		return errors.New("a level or a boolean is out of range")
	}
	return nil
}

// skipRepeats passes over the next n values if one run shows them all to be value.
func (h *hybrid) skipRepeats(value int64, n int) (bool, error) {
	if h.left == 0 {
		if err := h.nextRun(); err != nil {
			return false, err
		}
	}
	if h.packed != nil || h.value != value || h.left < n {
		return false, nil
	}
	h.left -= n
	return true, nil
}

// cutBitPacked parts src after count levels in the format's first encoding,
// which packs the high bit first, and returns them as one run of a hybrid.
func cutBitPacked(src []byte, count, width int) (run, rest []byte, ok bool) {
	size := (count*width + 7) / 8
	if count < 0 || size > len(src) {
		return nil, nil, false
	}
	run = binary.AppendUvarint(make([]byte, 0, binary.MaxVarintLen64+size+simd.Padding), uint64(count+7)/8<<1|1)
	packed := run[len(run) : len(run)+size]
	for from := range count * width {
		to := from - from%width + width - 1 - from%width
		packed[to/8] |= src[from/8] >> (7 - from%8) & 1 << (to % 8)
	}
	return run[:len(run)+size], src[size:], true
}
