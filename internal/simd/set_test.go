package simd

import (
	"slices"
	"testing"
)

// setTrial returns a set of some size, and values in and around it that are scattered or rise.
func (tr *trial) setTrial(base int64, far bool) (set []uint64, src []int64, holds func(i int) bool) {
	size := 64 * tr.IntN(tableSizes[tr.IntN(len(tableSizes))]+1)
	set = tr.mask(size)
	src = guarded(tr, tr.n, func(int) int64 {
		offset := tr.Int64N(int64(size)+20) - 10
		if far && tr.IntN(5) == 0 {
			offset += 1 << tr.IntN(64)
		}
		return base + offset
	})
	if tr.IntN(2) == 0 {
		slices.Sort(src)
	}
	return set, src, func(i int) bool { return uint64(src[i]-base) < uint64(size) && marked(set, int(src[i]-base)) }
}

func TestInSetIgnoresValuesOutsideTheSet(t *testing.T) {
	forAll(t, 100, func(tr *trial) {
		base, mask := tr.value(), tr.dirtyMask()
		set, src, holds := tr.setTrial(base, true)
		InSet(mask, src, set, base)
		same(tr, "InSet", mask, maskOf(tr.n, holds))
	})
}

func TestPackedValuesAreInTheSameSets(t *testing.T) {
	forAll(t, 100, func(tr *trial) {
		width := tr.UintN(34)
		base, mask := tr.Int64N(1<<width)-tr.Int64N(100), tr.dirtyMask()
		set, src, holds := tr.setTrial(base, false)
		for i := range src {
			src[i] &= 1<<width - 1
		}
		bytes := append(Pack(nil, src, width, 0), make([]byte, Padding)...)
		PackedInSet(mask, guarded(tr, len(bytes), func(i int) byte { return bytes[i] }), tr.n, width, set, base)
		same(tr, "PackedInSet", mask, maskOf(tr.n, holds))
	})
}

func TestRanksCountTheMembersBelow(t *testing.T) {
	forAll(t, 30, func(tr *trial) {
		base, dst := tr.value(), guarded(tr, tr.n, func(int) int32 { return 7 })
		set, src, holds := tr.setTrial(base, true)
		before, members := guarded(tr, len(set), func(w int) int32 { return int32(Count(set[:w])) }), markedRows(set)
		Ranks(dst, src, set, before, base)
		same(tr, "Ranks", dst, listOf(tr.n, func(i int) int32 {
			if !holds(i) {
				return -1
			}
			rank, _ := slices.BinarySearch(members, int32(src[i]-base))
			return int32(rank)
		}))
	})
}

func TestCellsNumberEachTagInOrderOfArrival(t *testing.T) {
	forAll(t, 10, func(tr *trial) {
		const size = 8192
		cells, numbers := make([]uint64, size), map[int64]int32{}
		ids, fresh := guarded(tr, tr.n, func(int) int32 { return 7 }), guarded(tr, tr.n, func(int) byte { return 7 })
		for range 2 {
			hashes := guarded(tr, tr.n, func(int) int64 { return tr.value() &^ (size - 1) })
			Probe(ids, hashes, cells)
			same(tr, "Probe", ids, listOf(tr.n, func(i int) int32 { return numbers[hashes[i]] - 1 }))
			Claim(ids, hashes, cells, len(numbers), fresh)
			news := make([]byte, tr.n)
			same(tr, "Claim", ids, listOf(tr.n, func(i int) int32 {
				if numbers[hashes[i]] == 0 {
					numbers[hashes[i]], news[i] = int32(len(numbers)+1), 1
				}
				return numbers[hashes[i]] - 1
			}))
			same(tr, "Claim's fresh hashes", fresh, news)
		}
	})
}
