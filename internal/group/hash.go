package group

import (
	"math/bits"
	"math/rand/v2"

	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

const (
	golden   = 0x9e3779b97f4a7c15 // 2^64 divided by the golden ratio
	mixer    = 0xd6e8feb86659fd93 // any odd number with well-spread bits
	nullHash = 0x5bd1e9955bd1e995
)

// tableSeed parts a table's hashes from a Hasher's. The keys of one partition
// share the top of those, and would all have one home.
var tableSeed = rand.Int64() | 1<<62

func mix(hash, word int64) int64 {
	hi, lo := bits.Mul64(uint64(hash^word)+golden, mixer)
	return int64(hi ^ lo)
}

func mixWords(hashes, words []int64) {
	for i, word := range words[:len(hashes)] {
		hashes[i] = mix(hashes[i], word)
	}
}

// A Hasher hashes keys by value, so that equal keys agree across tables and forms.
type Hasher struct {
	hashes, entries []int64
	flat, low, high vec.Vector
	packer
}

// Hash returns a hash of each of n rows, valid until the next call.
func (h *Hasher) Hash(keys []*vec.Vector, n int) []int64 {
	h.hashes = vec.Resize(h.hashes, n)
	clear(h.hashes)
	for _, key := range keys {
		lane, coded := &h.low, key.Type.IsBytes() && key.Dict != nil && key.Dict.Len() < n
		if !coded {
			key = key.Flat(&h.flat)
		}
		lane.Reset(vec.BigIntType, n)
		lane.Nulls = key.Nulls
		switch {
		case coded:
			h.entries = vec.Resize(h.entries, key.Dict.Len())
			simd.HashTexts(h.entries, key.Dict.Words, key.Dict.Data)
			simd.Lookup(lane.Words, h.entries, key.Words)
		case key.Type.MayBeWide():
			encodeWide(lane, &h.high, key)
			for row, high := range h.high.Words { // A value that fits a word hashes as in a narrow type.
				lane.Words[row] ^= high * tableSeed
			}
		case key.Type.IsBytes():
			simd.HashTexts(lane.Words, key.Words, key.Data)
		case key.Type.IsFloat():
			orderFloats(lane.Words, key.Words)
		default:
			lane = key
		}
		mixWords(h.hashes, h.withNulls(lane, nullHash))
	}
	return h.hashes
}
