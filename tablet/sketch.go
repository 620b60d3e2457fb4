package tablet

import (
	"bytes"
	"math"
	"math/bits"

	"github.com/steledb/stele/internal/vec"
)

// sketchBits gives a standard error of 1.6%.
const sketchBits = 12

// A sketch estimates the distinct values of a column. It is a HyperLogLog: each
// register keeps the longest run of zero bits among the hashes that chose it.
type sketch [1 << sketchBits]uint8

func (s *sketch) add(hash uint64) {
	// One multiplication leaves a pattern in the hashes of consecutive numbers.
	hash = hashPair(hash, 0)
	register := &s[hash>>(64-sketchBits)]
	if hash&(1<<(*register&63)-1) == 0 { // Soon this is rare.
		*register = uint8(bits.TrailingZeros64(hash|1<<(64-sketchBits)) + 1)
	}
}

// addAll adds the words of a flat vector, those under NULLs too.
func (s *sketch) addAll(values *vec.Vector) {
	switch {
	case values.Type.IsBytes():
		for _, view := range values.Words {
			_, hash := describeText(values.Data, view)
			s.add(hash)
		}
	case values.Hi != nil:
		for i, word := range values.Words {
			s.add(hashPair(uint64(word), uint64(values.Hi[i]-word>>63)))
		}
	default:
		for _, word := range values.Words {
			s.add(hashPair(uint64(word), 0))
		}
	}
}

func (s *sketch) estimate() int {
	const registers = float64(len(s))
	// While many registers are empty, their number says more than the rest do.
	if empty := float64(bytes.Count(s[:], []byte{0})); empty > registers/16 {
		return int(math.Round(registers * math.Log(registers/empty)))
	}
	sum := 0.0
	for _, rank := range s {
		sum += 1 / float64(uint64(1)<<rank)
	}
	const biasCorrection = 0.7211
	return int(biasCorrection * registers * registers / sum)
}
