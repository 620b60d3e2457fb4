package simd

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

// BenchmarkKernels times one vector of 2,048 values at each level.
func BenchmarkKernels(b *testing.B) {
	const n = 2048
	r := rand.New(rand.NewPCG(1, 2))
	below := func(limit int) []int64 { return listOf(n, func(int) int64 { return r.Int64N(int64(limit)) }) }
	run := func(kernel string, call func()) {
		atEachLevel(func(name string) {
			b.Run(kernel+"/"+name, func(b *testing.B) {
				for b.Loop() {
					call()
				}
			})
		})
	}
	x, y, dst, mask, rows := below(1000), below(1000), below(1), make([]uint64, n/64), make([]int32, n)
	for _, width := range []uint{4, 12, 24, 40} {
		src := below(1 << min(width, 30))
		packed := append(Pack(nil, src, width, 0), make([]byte, Padding)...)
		run(fmt.Sprint("Pack", width), func() { Pack(packed[:0], src, width, 0) })
		run(fmt.Sprint("Unpack", width), func() { Unpack(dst, packed, width, 1) })
		run(fmt.Sprint("PackedBetween", width), func() { PackedBetween(mask, packed, n, width, 3, 9) })
	}
	for _, percent := range []int{2, 15, 90} {
		keep := maskOf(n, func(int) bool { return r.IntN(100) < percent })
		other := maskOf(n, func(int) bool { return r.IntN(2) == 0 })
		run(fmt.Sprint("Positions", percent), func() { Positions(rows, keep) })
		run(fmt.Sprint("Compress", percent), func() { Compress(dst, x, keep) })
		run(fmt.Sprint("SumMasked", percent), func() { SumMasked(x, keep) })
		run(fmt.Sprint("ExtractBits", percent), func() { clear(mask); ExtractBits(mask, other, keep) })
		run(fmt.Sprint("DepositBits", percent), func() { copy(mask, keep); DepositBits(mask, other) })
	}
	for _, size := range []int{4, 8, 12, 64, 4000} {
		table, codes, members := make([]int64, size), below(size), below(64*size)
		set := maskOf(64*size, func(int) bool { return r.IntN(2) == 0 })
		run(fmt.Sprint("Lookup", size), func() { Lookup(dst, table, codes) })
		run(fmt.Sprint("InSet", size), func() { InSet(mask, members, set, 0) })
	}
	text := make([]byte, n)
	run("Classify", func() { Classify(mask, text, ',', '"', '\r', '\n') })
	run("Between", func() { Between(mask, x, 100, 600) })
	run("Less", func() { Less(mask, x, y) })
	run("Changes", func() { Changes(mask, x) })
	run("Add", func() { Add(dst, x, y) })
	run("Mul", func() { Mul(dst, x, y) })
	run("Affine", func() { Affine(dst, x, 3, 4) })
	run("PrefixSum", func() { PrefixSum(dst, 1) })
	run("Sum", func() { Sum(x) })
	run("MinMax", func() { MinMax(x) })
}
