package simd

import (
	"fmt"
	"math"
	"testing"
)

func TestPackedKernelsFollowTheBitLayout(t *testing.T) {
	rounds := 3
	if testing.Short() {
		rounds = 1
	}
	forAll(t, rounds, func(tr *trial) {
		for width := range uint(65) {
			if width <= 56 || width == 64 {
				tr.run(func(tr *trial) { checkPacked(tr, width) })
			}
		}
	})
}

func checkPacked(tr *trial, width uint) {
	base, size, name := tr.value(), PackedSize(tr.n, width), fmt.Sprintf(" in %d bits", width)
	offsets := listOf(tr.n, func(int) uint64 { return uint64(tr.value()) & (1<<width - 1) })
	src := guarded(tr, tr.n, func(i int) int64 { return base + int64(offsets[i]) })
	want := make([]byte, size)
	for i, u := range offsets {
		for b := range width {
			at := uint(i)*width + b
			want[at/8] |= byte(u>>b&1) << (at % 8)
		}
	}
	room := guarded(tr, 1+size+8, func(int) byte { return 0xFF })
	same(tr, "Pack"+name, Pack(room[:1], src, width, base), append([]byte{0xFF}, want...))

	// With less than Padding the kernels are slower, but still stay inside.
	packed := guarded(tr, size+[]int{Padding, Padding, 8}[tr.IntN(3)], func(int) byte { return 0xFF })
	copy(packed, want)
	dst := tr.values(tr.n)
	Unpack(dst, packed, width, base)
	same(tr, "Unpack"+name, dst, src)
	same(tr, "PackedAt"+name, listOf(tr.n, func(i int) uint64 { return PackedAt(packed, i, width) }), offsets)

	rows := markedRows(tr.mask(tr.n))
	UnpackAt(dst, packed, width, base, rows)
	same(tr, "UnpackAt"+name, dst[:len(rows)], listOf(len(rows), func(i int) int64 { return src[rows[i]] }))

	mask := tr.dirtyMask()
	bound := func() uint64 {
		if tr.n > 0 && tr.IntN(3) > 0 {
			return offsets[tr.IntN(tr.n)] + uint64(tr.IntN(3)-1)
		}
		return []uint64{0, 1<<width - 1, 1 << width, math.MaxUint64}[tr.IntN(4)]
	}
	for range 4 {
		a, b := bound(), bound()
		lo, hi := min(a, b), max(a, b)
		PackedBetween(mask, packed, tr.n, width, lo, hi)
		same(tr, "PackedBetween"+name, mask, maskOf(tr.n, func(i int) bool { return lo <= offsets[i] && offsets[i] <= hi }))
	}
}
