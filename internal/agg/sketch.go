package agg

import (
	"context"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/wire"
)

func bindSketch(args []*expr.Expr) ([]*expr.Expr, vec.Type, error) {
	args, _, err := bindAny(args)
	return args, vec.BigIntType, err
}

const (
	// registerBits gives a standard error of 1.04/sqrt(2^14), or 0.8%.
	registerBits = 14
	registers    = 1 << registerBits
	rankBits     = 32 - registerBits
	// maxListed keeps a list of hashes smaller than the registers, which is
	// also how the two are told apart in a partial state.
	maxListed = registers / 8
)

// A sketch estimates a number of distinct hashes: by listing them while they
// are few, and then as a HyperLogLog.
type sketch struct {
	listed []uint32
	ranks  []uint8
}

func (s *sketch) add(hash uint32) {
	if s.ranks != nil {
		register := &s.ranks[hash>>rankBits]
		*register = max(*register, uint8(min(bits.LeadingZeros32(hash<<registerBits), rankBits)+1))
		return
	}
	at, found := slices.BinarySearch(s.listed, hash)
	if found {
		return
	}
	if s.listed = slices.Insert(s.listed, at, hash); len(s.listed) > maxListed {
		s.makeRegisters()
	}
}

func (s *sketch) makeRegisters() {
	if s.ranks != nil {
		return
	}
	listed := s.listed
	s.listed, s.ranks = nil, make([]uint8, registers)
	for _, hash := range listed {
		s.add(hash)
	}
}

func (s *sketch) size() int64 { return int64(4*cap(s.listed) + len(s.ranks)) }

// estimate uses Otmar Ertl's correction for empty registers, which needs no
// table of biases.
func (s *sketch) estimate() int64 {
	if s.ranks == nil {
		return int64(len(s.listed))
	}
	var empty, sum float64
	for _, rank := range s.ranks {
		if rank == 0 {
			empty++
		} else {
			sum += math.Ldexp(1, -int(rank))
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

// stableHash is the same in every process, so that an estimate is too.
func stableHash(key []byte) uint32 {
	h := (uint64(wire.Checksum(key)) | uint64(len(key))<<32) * 0xff51afd7ed558ccd
	return uint32((h ^ h>>32) * 0x9e3779b97f4a7c15 >> 32)
}

// sketches is approx_count_distinct.
type sketches struct {
	groups []sketch
	bytes  int64
	key    []byte
	flat   vec.Vector
}

func newSketches(*Call) State { return new(sketches) }

func (s *sketches) Add(rows *group.Rows, inputs []*vec.Vector) error {
	s.groups = vec.ExtendZero(s.groups, rows.Groups)
	for row, id := range rows.IDs() {
		if inputs[0].IsNull(row) {
			continue
		}
		sk := &s.groups[id]
		s.key = inputs[0].AppendKey(s.key[:0], row)
		s.bytes -= sk.size()
		sk.add(stableHash(s.key))
		s.bytes += sk.size()
	}
	return nil
}

func (s *sketches) Merge(rows *group.Rows, partial []*vec.Vector) error {
	s.groups = vec.ExtendZero(s.groups, rows.Groups)
	v := partial[0].Flat(&s.flat)
	for row, id := range rows.IDs() {
		sk, stored := &s.groups[id], v.Bytes(row)
		s.bytes -= sk.size()
		if len(stored) == registers {
			sk.makeRegisters()
			for i, rank := range stored {
				sk.ranks[i] = max(sk.ranks[i], rank)
			}
		} else {
			for hash := range slices.Chunk(stored, 4) {
				sk.add(binary.LittleEndian.Uint32(hash))
			}
		}
		s.bytes += sk.size()
	}
	return nil
}

func (s *sketches) Partial(groups int) []*vec.Vector {
	v := vec.New(vec.ByteaType)
	for _, sk := range vec.ExtendZero(s.groups, groups) {
		s.key = append(s.key[:0], sk.ranks...)
		for _, hash := range sk.listed {
			s.key = binary.LittleEndian.AppendUint32(s.key, hash)
		}
		v.SetBytes(v.Grow(1), s.key)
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

func (s *sketches) MemorySize() int64 { return s.bytes + int64(48*cap(s.groups)) }
