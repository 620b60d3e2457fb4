package exec

import (
	"math/bits"

	"github.com/steledb/stele/index"
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
)

const (
	// maxKeyRanges bounds the set that blocks are pruned by.
	maxKeyRanges = 2048
	// A bitmap of keys takes at most this many bits for each key, or in all.
	bitsPerKey, smallBitmap, largestBitmap = 1024, 1 << 23, 1 << 29
)

// A keyFilter describes one key column of a join's build side to the scans
// under its probe side. It holds every key, and perhaps more.
type keyFilter struct {
	set index.Set
	// listed says that set is just the keys.
	listed bool
	// bits, for integers that lie close enough, has bit key-base set for each key.
	bits vec.Bitmap
	base int64
}

// newKeyFilter returns the filter for a flat vector that is one of the keys of all, or nil if there is none.
func newKeyFilter(keys *vec.Vector, all *group.Index) *keyFilter {
	if !index.Orderable(keys.Type) {
		return nil
	}
	if keys.Nulls != nil {
		present, all := vec.Bitmap{}.All(keys.Len()), keys
		present.AndNot(keys.Nulls)
		keys = new(vec.Vector)
		keys.Filter(all, present)
	}
	f := new(keyFilter)
	var ranges [][2]vec.Value
	switch f.bits, f.base = all.Bits(); {
	case f.bits != nil || f.fillBits(keys):
		ranges = f.clusters(keys.Type)
	case keys.Len() <= maxKeyRanges:
		f.listed = true
		for row := range keys.Len() {
			ranges = append(ranges, [2]vec.Value{keys.Value(row), keys.Value(row)})
		}
	default:
		ranges = append(ranges, hull(keys))
	}
	f.set = index.Ranges(ranges)
	return f
}

// isWords reports whether a flat vector's words are its values, as integers.
func isWords(v *vec.Vector) bool { return !v.Type.IsBytes() && !v.Type.IsFloat() && v.Hi == nil }

func (f *keyFilter) fillBits(keys *vec.Vector) bool {
	if !isWords(keys) || keys.Len() == 0 {
		return false
	}
	lo, hi := simd.MinMax(keys.Words)
	span := uint64(hi - lo)
	if span >= min(max(bitsPerKey*uint64(keys.Len()), smallBitmap), largestBitmap) {
		return false
	}
	f.base, f.bits = lo, f.bits.None(int(span)+1)
	for _, key := range keys.Words {
		f.bits.Set(int(key - lo))
	}
	return true
}

// clusters returns ranges that cover the bitmap's keys and leave out its wide gaps.
func (f *keyFilter) clusters(t vec.Type) (ranges [][2]vec.Value) {
	gap := max(64*len(f.bits)/maxKeyRanges, 1)
	first, last := -1, 0
	end := func() {
		ranges = append(ranges, [2]vec.Value{vec.WordValue(t, f.base+int64(first)), vec.WordValue(t, f.base+int64(last))})
	}
	cover := func(from, to int) {
		if first < 0 {
			first = from
		} else if from-last > gap {
			end()
			first = from
		}
		last = to
	}
	for w, word := range f.bits {
		if word != 0 && gap >= 64 { // No gap within a word is wide.
			cover(64*w+bits.TrailingZeros64(word), 64*w+bits.Len64(word)-1)
			continue
		}
		for ; word != 0; word &= word - 1 {
			cover(64*w+bits.TrailingZeros64(word), 64*w+bits.TrailingZeros64(word))
		}
	}
	end()
	return ranges
}

func hull(keys *vec.Vector) [2]vec.Value {
	if isWords(keys) {
		lo, hi := simd.MinMax(keys.Words)
		return [2]vec.Value{vec.WordValue(keys.Type, lo), vec.WordValue(keys.Type, hi)}
	}
	least, greatest := 0, 0
	for row, word := range keys.Words {
		if keys.Hi == nil && (word == keys.Words[least] || word == keys.Words[greatest] || word == keys.Words[row-1]) {
			continue
		}
		if vec.CompareRows(keys, row, keys, least) < 0 {
			least = row
		} else if vec.CompareRows(keys, row, keys, greatest) > 0 {
			greatest = row
		}
	}
	return [2]vec.Value{keys.Value(least), keys.Value(greatest)}
}

// rowTest returns a scan's test of single rows, or nil if the join's own lookup is as cheap.
func (h keyHint) rowTest() *rowTest {
	if h.bits == nil && !h.listed {
		return nil
	}
	t := &rowTest{term: -1, columns: []expr.ColumnID{h.column}, byValue: true, rejectsNull: true, encodedOnly: h.bits == nil, keys: h.keyFilter}
	var mask vec.Bitmap
	var flat vec.Vector
	t.selectRows = func(in *vec.Batch) (vec.Bitmap, error) {
		v := in.Cols[0].Flat(&flat)
		if mask = mask.None(in.Rows); h.bits != nil && isWords(v) {
			simd.InSet(mask, v.Words, h.bits, h.base)
			mask.AndNot(v.Nulls)
			return mask, nil
		}
		for row := range in.Rows {
			if h.set.Contains(v.Value(row)) {
				mask.Set(row)
			}
		}
		return mask, nil
	}
	return t
}
