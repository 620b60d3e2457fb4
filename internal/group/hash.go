package group

import (
	"hash/maphash"
	"math/bits"

	"github.com/steledb/stele/internal/vec"
)

const (
	golden   = 0x9e3779b97f4a7c15 // 2^64 divided by the golden ratio
	mixer    = 0xd6e8feb86659fd93 // any odd number with well-spread bits
	nullHash = 0x5bd1e9955bd1e995
)

// seed differs by process, so that no input is slow everywhere.
var seed = maphash.MakeSeed()

func mix(hash, word int64) int64 {
	hi, lo := bits.Mul64(uint64(hash^word)+golden, mixer)
	return int64(hi ^ lo)
}

func mixWords(hashes, words []int64) {
	for i, word := range words[:len(hashes)] {
		hashes[i] = mix(hashes[i], word)
	}
}

func hashTexts(hashes []int64, v *vec.Vector) {
	for i := range hashes {
		hashes[i] = int64(maphash.Bytes(seed, v.Bytes(i)))
	}
}

// A Hasher hashes keys by value, so that equal keys agree across tables and forms.
type Hasher struct {
	hashes          []int64
	flat, low, high vec.Vector
	packer
}

// Hash returns a hash of each of n rows, valid until the next call.
func (h *Hasher) Hash(keys []*vec.Vector, n int) []int64 {
	h.hashes = vec.Resize(h.hashes, n)
	clear(h.hashes)
	for _, key := range keys {
		key = key.Flat(&h.flat)
		lane := &h.low
		lane.Reset(vec.BigIntType, n)
		lane.Nulls = key.Nulls
		switch {
		case key.Type.MayBeWide():
			encodeWide(lane, &h.high, key)
			mixWords(h.hashes, h.withNulls(&h.high, nullHash))
		case key.Type.IsBytes():
			hashTexts(lane.Words, key)
		case key.Type.IsFloat():
			orderFloats(lane.Words, key.Words)
		default:
			lane = key
		}
		mixWords(h.hashes, h.withNulls(lane, nullHash))
	}
	return h.hashes
}
