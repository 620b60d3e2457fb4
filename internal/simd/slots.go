package simd

import "math/bits"

// Cells are an open-addressed table with linear probing. Their number is a
// power of two, and more than half of them are zero, which is empty. In the
// bits that can count them, a cell has its key's number plus one. The rest, its
// tag, is that of the key's hash, whose top bits are where a search starts.

// HomeShift returns by how much a hash is shifted to give where its search starts.
func HomeShift(cells []uint64) uint { return uint(bits.LeadingZeros64(uint64(len(cells)-1))) % 64 }

func checkCells(cells []uint64) {
	if len(cells) < 2 || len(cells)&(len(cells)-1) != 0 {
		panic("simd: the number of cells is no power of two")
	}
}

// Probe sets ids[i] to the number of the first key with the tag of hashes[i], or to -1.
func Probe(ids []int32, hashes []int64, cells []uint64) {
	checkCells(cells)
	ids, shift, numbers := first(ids, len(hashes)), HomeShift(cells), uint64(len(cells)-1)
	if level >= avx2 && len(hashes) > 0 {
		probeFast(ids, hashes, cells, shift)
		return
	}
	for i, hash := range hashes {
		ids[i] = int32(*seek(cells, uint64(hash), shift)&numbers) - 1
	}
}

// Claim is Probe that gives a hash whose tag is new the next number after the
// cells' keys. It sets fresh[i] to 1 for those hashes, and to 0 for the others.
func Claim(ids []int32, hashes []int64, cells []uint64, keys int, fresh []byte) {
	checkCells(cells)
	ids, fresh = first(ids, len(hashes)), first(fresh, len(hashes))
	_ = cells[keys+len(hashes)] // Every search meets an empty cell.
	shift, numbers := HomeShift(cells), uint64(len(cells)-1)
	if level >= avx2 && len(hashes) > 0 {
		claimFast(ids, hashes, cells, shift, fresh, keys)
		return
	}
	for i, hash := range hashes {
		cell := seek(cells, uint64(hash), shift)
		if fresh[i] = 0; *cell == 0 {
			keys++
			*cell, fresh[i] = uint64(hash)&^numbers|uint64(keys), 1
		}
		ids[i] = int32(*cell&numbers) - 1
	}
}

func seek(cells []uint64, hash uint64, shift uint) *uint64 {
	numbers := uint64(len(cells) - 1)
	for at := hash >> (shift % 64); ; at = (at + 1) & numbers {
		if cell := &cells[at]; *cell == 0 || *cell^hash <= numbers {
			return cell
		}
	}
}
