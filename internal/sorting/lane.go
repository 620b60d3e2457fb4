package sorting

import (
	"encoding/binary"
	"math"

	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

// A lane is one part of a key as integers that order as that part does.
type lane struct {
	key    int
	kind   laneKind
	values *vec.Vector
	ranks  []int64 // of each entry of values.Dict
	flip   int64   // all ones to reverse the order
}

type laneKind uint8

const (
	nullLane laneKind = iota
	wordLane
	floatLane
	rankLane
	textLane
	highLane // of a value of two words
	lowLane
)

// prefixBytes is how much text one lane value holds. Its last byte is the
// length, up to one more than this, which puts "a" before "a\x00".
const prefixBytes = 7

// rankRows is the fewest rows for which looking for repeated text pays.
const rankRows = 1024

func allOnes(set bool) int64 {
	if set {
		return -1
	}
	return 0
}

func (s *Sorter) addLanes(i int) {
	key, rows := s.keys[i], len(s.order)
	v := key.Values
	if v.IsConst() || s.err != nil {
		return
	}
	if v.Nulls.Any() {
		s.lanes = append(s.lanes, lane{key: i, kind: nullLane, values: v, flip: allOnes(key.NullsFirst)})
	}
	if v.Dict != nil && v.Dict.Len() > rows {
		v = v.Flat(new(vec.Vector))
	}
	if v.IsFlat() && v.Type.IsBytes() && rows >= rankRows {
		v = s.codeIfRepeated(v)
	}
	l := lane{key: i, kind: wordLane, values: v, flip: allOnes(key.Descending)}
	switch {
	case v.Dict != nil:
		l.kind, l.ranks = rankLane, s.rank(v.Dict)
	case v.Type.IsBytes():
		l.kind = textLane
	case v.Type.IsFloat():
		l.kind = floatLane
	case v.Hi != nil:
		l.kind = highLane
		s.lanes = append(s.lanes, l)
		l.kind = lowLane
	}
	s.lanes = append(s.lanes, l)
}

// codeIfRepeated returns flat text in the dictionary form if few of its values are distinct.
func (s *Sorter) codeIfRepeated(v *vec.Vector) *vec.Vector {
	var seen dictionary
	var part vec.Vector
	var codes []int64
	seen.reset(v.Type)
	for from, to := range s.stretches(v.Len()) {
		part.Slice(v, from, to)
		codes = vec.Extend(codes, to)
		seen.encode(codes[from:], &part)
		// Ranking sorts the entries, so they must be far fewer than the rows.
		if !seen.pays(to) || seen.entries.Len() > v.Len()/4 {
			return v
		}
	}
	return &vec.Vector{Type: v.Type, Words: codes, Nulls: v.Nulls, Dict: &seen.entries}
}

// rank numbers the entries of dict in rising order, equal ones alike.
func (s *Sorter) rank(dict *vec.Vector) []int64 {
	order, _, err := new(Sorter).Sort(s.ctx, []Key{{Values: dict}}, dict.Len())
	if err != nil {
		s.err = err
	}
	ranks := make([]int64, len(order))
	for i := 1; i < len(order) && s.goesOn(1); i++ {
		before, entry := int(order[i-1]), int(order[i])
		ranks[entry] = ranks[before] - int64(vec.CompareRows(dict, before, dict, entry))
	}
	return ranks
}

// load writes the lane's value for each of rows, and reports whether a text
// goes on past the prefix at offset.
func (l *lane) load(dst []int64, rows []int32, offset int) (more bool) {
	v := l.values
	switch l.kind {
	case nullLane:
		for i, row := range rows {
			dst[i] = int64(v.Nulls[uint32(row)/64] >> (uint32(row) % 64) & 1)
		}
	case wordLane:
		simd.Gather(dst, v.Words, rows)
	case floatLane:
		for i, row := range rows {
			dst[i] = vec.FloatOrder(v.Words[row])
		}
	case rankLane:
		for i, row := range rows {
			dst[i] = l.ranks[v.Words[row]]
		}
	case textLane:
		more = loadPrefixes(dst, v, rows, offset)
	case highLane:
		for i, row := range rows {
			dst[i] = wide(v, int(row)).Hi
		}
	case lowLane:
		for i, row := range rows {
			dst[i] = int64(wide(v, int(row)).Lo) ^ math.MinInt64
		}
	}
	if v.Nulls != nil && l.kind != nullLane {
		// NULLs tie, whatever words lie under them.
		for i, row := range rows {
			dst[i] &= int64(v.Nulls[uint32(row)/64]>>(uint32(row)%64)&1) - 1
		}
	}
	if l.flip != 0 {
		for i := range dst {
			dst[i] = ^dst[i]
		}
	}
	return more
}

func wide(v *vec.Vector, row int) vec.Int128 {
	if v.Type.Kind == vec.Interval {
		return vec.SpanOf(v.Words[row], v.Hi[row]).Length()
	}
	return v.Digits(row)
}

func loadPrefixes(dst []int64, v *vec.Vector, rows []int32, offset int) (more bool) {
	simd.Gather(dst, v.Words, rows)
	longest := 0
	for i, view := range dst {
		left := max(vec.ViewLen(view)-offset, 0)
		longest = max(longest, left)
		dst[i] = int64(prefix(v.Data, vec.ViewOffset(view)+offset, left)) ^ math.MinInt64
	}
	return longest > prefixBytes
}

// prefix returns the start of the n bytes at data[at:] and their length, as prefixBytes describes.
func prefix(data []byte, at, n int) uint64 {
	var word uint64
	if at+8 <= len(data) {
		word = binary.BigEndian.Uint64(data[at:])
	} else {
		for i := range min(n, prefixBytes) {
			word |= uint64(data[at+i]) << (56 - 8*uint(i))
		}
	}
	return word&^(math.MaxUint64>>(8*uint(min(n, prefixBytes))&63)) | uint64(min(n, prefixBytes+1))
}
