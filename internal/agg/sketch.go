package agg

import (
	"context"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

func bindSketch(args []*expr.Expr) ([]*expr.Expr, vec.Type, error) {
	args, _, err := bindAny(args)
	return args, vec.BigIntType, err
}

const (
	// registerBits gives a standard error of 1.04/sqrt(2^14), or 0.8%.
	registerBits = 14
	registers    = 1 << registerBits
	rankBits     = 64 - registerBits
	// maxListed keeps a list of hashes smaller than the registers, which is
	// also how the two are told apart in a partial state.
	maxListed = registers/8 - 1
)

// A sketch estimates a number of distinct hashes: by listing them while they
// are few, and then as a HyperLogLog.
type sketch struct {
	// slots is a set by open addressing, at most half full. No hash is zero.
	slots  []uint64
	listed int
	ranks  *[registers]uint8
}

func (s *sketch) count(hash uint64) {
	if register, rank := &s.ranks[hash>>rankBits], uint8(bits.LeadingZeros64(hash<<registerBits|1)+1); rank > *register {
		*register = rank
	}
}

// add returns by how many bytes s has grown.
func (s *sketch) add(hash uint64) (grown int) {
	if s.ranks != nil {
		s.count(hash)
		return 0
	}
	if 2*s.listed >= len(s.slots) {
		old := s.slots
		s.slots, s.listed = make([]uint64, max(2*len(old), 2)), 0
		grown = 8*(len(s.slots)-len(old)) + s.addAll(old)
	}
	last := uint64(len(s.slots) - 1)
	for at := hash & last; s.slots[at] != hash; at = (at + 1) & last {
		if s.slots[at] == 0 {
			s.slots[at] = hash
			s.listed++
			break
		}
	}
	if s.listed > maxListed {
		grown += s.makeRegisters()
	}
	return grown
}

func (s *sketch) addAll(slots []uint64) (grown int) {
	for _, hash := range slots {
		if hash != 0 {
			grown += s.add(hash)
		}
	}
	return grown
}

func (s *sketch) makeRegisters() (grown int) {
	if s.ranks != nil {
		return 0
	}
	old := s.slots
	s.slots, s.ranks = nil, new([registers]uint8)
	return registers - 8*len(old) + s.addAll(old)
}

// estimate uses Otmar Ertl's correction for empty registers, which needs no
// table of biases.
func (s *sketch) estimate() int64 {
	if s.ranks == nil {
		return int64(s.listed)
	}
	var empty, sum float64
	for _, rank := range s.ranks {
		if rank == 0 {
			empty++
		} else {
			sum += 1 / float64(uint64(1)<<min(rank, rankBits))
		}
	}
	share := empty / registers
	series := share
	for weight := 1.0; share > 1e-18 && share < 1; weight *= 2 {
		share *= share
		series += share * weight
	}
	return int64(math.Round(registers * registers / (2 * math.Ln2) / (sum + registers*series)))
}

// mixWord spreads a word's bits, the same way in every process so that an estimate is the same too.
func mixWord(word uint64) uint64 {
	const golden, odd = 0x9e3779b97f4a7c15, 0xd6e8feb86659fd93
	word = (word ^ word>>32 + golden) * odd
	word = (word ^ word>>32) * odd
	return max(word^word>>32, 1)
}

// hashValues sets hashes to those of a flat vector's values.
func hashValues(hashes []int64, v *vec.Vector) {
	for row, word := range v.Words {
		switch {
		case v.Type.IsBytes():
			word = int64(xxhash.Sum64(vec.ViewBytes(v.Data, word)))
		case v.Type.IsFloat():
			word = vec.FloatOrder(word)
		case v.Hi != nil:
			digits := v.Digits(row)
			if v.Type.Kind == vec.Interval {
				digits = vec.SpanOf(word, v.Hi[row]).Length()
			}
			if word = int64(digits.Lo); !digits.IsInt64() {
				word ^= int64(mixWord(uint64(digits.Hi)))
			}
		}
		hashes[row] = int64(mixWord(uint64(word)))
	}
}

// sketches is approx_count_distinct.
type sketches struct {
	groups          []sketch
	bytes           int
	hashes, entries []int64
	flat            vec.Vector
}

func newSketches(*Call) State { return new(sketches) }

func (s *sketches) Add(rows *group.Rows, inputs []*vec.Vector) error {
	s.groups, s.hashes = vec.ExtendZero(s.groups, rows.Groups), vec.Resize(s.hashes, rows.N)
	v := inputs[0]
	if v.Dict != nil && v.Dict.Len() < rows.N {
		s.entries = vec.Resize(s.entries, v.Dict.Len())
		hashValues(s.entries, v.Dict)
		simd.Lookup(s.hashes, s.entries, v.Words)
	} else {
		v = v.Flat(&s.flat)
		hashValues(s.hashes, v)
	}
	for row, id := range rows.IDs() {
		switch sk := &s.groups[id]; {
		case v.Nulls != nil && v.Nulls.Get(row):
		case sk.ranks != nil:
			sk.count(uint64(s.hashes[row]))
		default:
			s.bytes += sk.add(uint64(s.hashes[row]))
		}
	}
	return nil
}

func (s *sketches) Merge(rows *group.Rows, partial []*vec.Vector) error {
	s.groups = vec.ExtendZero(s.groups, rows.Groups)
	v := partial[0].Flat(&s.flat)
	for row, id := range rows.IDs() {
		sk, stored := &s.groups[id], v.Bytes(row)
		if len(stored) != registers {
			for hash := range slices.Chunk(stored, 8) {
				s.bytes += sk.add(binary.LittleEndian.Uint64(hash))
			}
			continue
		}
		s.bytes += sk.makeRegisters()
		for i, rank := range stored {
			sk.ranks[i] = max(sk.ranks[i], rank)
		}
	}
	return nil
}

func (s *sketches) Partial(groups int) []*vec.Vector {
	v := vec.New(vec.ByteaType)
	var list []byte
	for _, sk := range vec.ExtendZero(s.groups, groups) {
		if sk.ranks != nil {
			v.SetBytes(v.Grow(1), sk.ranks[:])
			continue
		}
		list = list[:0]
		for _, hash := range sk.slots {
			if hash != 0 {
				list = binary.LittleEndian.AppendUint64(list, hash)
			}
		}
		v.SetBytes(v.Grow(1), list)
	}
	return []*vec.Vector{v}
}

func (s *sketches) Result(_ context.Context, groups int) (*vec.Vector, error) {
	v := vec.New(vec.BigIntType)
	for _, sk := range vec.ExtendZero(s.groups, groups) {
		v.AppendValue(vec.BigIntValue(sk.estimate()))
	}
	return v, nil
}

func (s *sketches) MemorySize() int64 { return int64(s.bytes + 40*cap(s.groups)) }
