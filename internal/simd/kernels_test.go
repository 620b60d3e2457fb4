package simd

import (
	"math"
	"runtime"
	"slices"
	"testing"
)

func TestComparisonsMarkTheRightValues(t *testing.T) {
	forAll(t, 40, func(tr *trial) {
		a, b, mask := tr.values(tr.n), tr.values(tr.n), tr.dirtyMask()
		x, y := tr.value(), tr.value()
		for _, r := range [][2]int64{{min(x, y), max(x, y)}, {math.MinInt64, math.MaxInt64}, {x, x}} {
			Between(mask, a, r[0], r[1])
			same(tr, "Between", mask, maskOf(tr.n, func(i int) bool { return r[0] <= a[i] && a[i] <= r[1] }))
		}
		Less(mask, a, b)
		same(tr, "Less", mask, maskOf(tr.n, func(i int) bool { return a[i] < b[i] }))
		Equal(mask, a, b)
		same(tr, "Equal", mask, maskOf(tr.n, func(i int) bool { return a[i] == b[i] }))
		NotNegative(mask, guarded(tr, tr.n, func(i int) int32 { return int32(a[i]) }))
		same(tr, "NotNegative", mask, maskOf(tr.n, func(i int) bool { return int32(a[i]) >= 0 }))
		runs := tr.codes(2)
		Changes(mask, runs)
		same(tr, "Changes", mask, maskOf(tr.n, func(i int) bool { return i == 0 || runs[i] != runs[i-1] }))
	})
}

func TestClassifyMarksTheFourBytes(t *testing.T) {
	forAll(t, 40, func(tr *trial) {
		pick := func(int) byte { return "\x00\x01,-\"\n\x7f\x80\xac\xff"[tr.IntN(10)] }
		data, class, mask := guarded(tr, tr.n, pick), listOf(4, pick), tr.dirtyMask()
		Classify(mask, data, class[0], class[1], class[2], class[3])
		same(tr, "Classify", mask, maskOf(tr.n, func(i int) bool { return slices.Contains(class, data[i]) }))
	})
}

var tableSizes = []int{1, 2, 3, 4, 5, 7, 8, 9, 12, 13, 16, 17, 32, 33, 63, 64, 65, 300}

func TestSelectionKeepsTheMarkedValues(t *testing.T) {
	forAll(t, 60, func(tr *trial) {
		src, dst, mask := tr.values(tr.n), tr.values(tr.n), tr.mask(tr.n)
		rows := markedRows(mask)
		want := listOf(len(rows), func(i int) int64 { return src[rows[i]] })
		positions := guarded(tr, len(rows)+tr.IntN(2)*9, func(int) int32 { return -1 })
		same(tr, "Count", []int{Count(mask)}, []int{len(rows)})
		same(tr, "Positions", positions[:Positions(positions, mask)], rows)
		Gather(dst, src, rows)
		same(tr, "Gather", dst[:len(rows)], want)
		same(tr, "SumMasked", []int64{SumMasked(src, mask)}, []int64{Sum(want)})
		clear(dst)
		same(tr, "Compress", dst[:Compress(dst, src, mask)], want)
		same(tr, "Compress in place", src[:Compress(src, src, mask)], want)
	})
}

func TestBitsMoveThroughAMaskAndBack(t *testing.T) {
	forAll(t, 100, func(tr *trial) {
		src, keep := tr.mask(tr.n), tr.mask(tr.n)
		rows := markedRows(keep)
		dst := guarded(tr, maskWords(len(rows)), func(int) uint64 { return 0 })
		ExtractBits(dst, src, keep)
		same(tr, "ExtractBits", dst, maskOf(len(rows), func(i int) bool { return marked(src, int(rows[i])) }))
		want := listOf(len(keep), func(w int) uint64 { return src[w] & keep[w] })
		DepositBits(keep, dst)
		same(tr, "DepositBits", keep, want)
	})
}

func TestCodesIndexTablesOfEverySize(t *testing.T) {
	forAll(t, 100, func(tr *trial) {
		table := tr.values(tableSizes[tr.IntN(len(tableSizes))])
		codes := tr.codes(len(table))
		want := listOf(tr.n, func(i int) int64 { return table[codes[i]] })
		Lookup(codes, table, codes)
		same(tr, "Lookup", codes, want)
	})
}

func TestArithmeticWraps(t *testing.T) {
	forAll(t, 20, func(tr *trial) {
		a, b, dst := tr.values(tr.n), tr.values(tr.n), tr.values(tr.n)
		x, y, shift, total := tr.value(), tr.value(), tr.UintN(66), int64(0)
		for _, k := range []struct {
			name string
			run  func()
			want func(i int) int64
		}{
			{"Fill", func() { Fill(dst, x) }, func(int) int64 { return x }},
			{"Add", func() { Add(dst, dst, b) }, func(i int) int64 { return a[i] + b[i] }},
			{"Sub", func() { Sub(dst, b, dst) }, func(i int) int64 { return b[i] - a[i] }},
			{"Mul", func() { Mul(dst, a, b) }, func(i int) int64 { return a[i] * b[i] }},
			{"Affine", func() { Affine(dst, b, x, y) }, func(i int) int64 { return b[i]*x + y }},
			{"Affine by 1", func() { Affine(dst, b, 1, y) }, func(i int) int64 { return b[i] + y }},
			{"ShiftIn", func() { ShiftIn(dst, b, shift, x) }, func(i int) int64 { return a[i]<<shift + b[i] - x }},
			{"PrefixSum", func() { PrefixSum(dst, x) }, func(i int) int64 { total += a[i]; return x + total }},
		} {
			copy(dst, a)
			k.run()
			same(tr, k.name, dst, listOf(tr.n, k.want))
		}
		same(tr, "Sum", []int64{Sum(a)}, []int64{total})
	})
}

func TestMinMaxFindsExtremesInAnyLane(t *testing.T) {
	forAll(t, 100, func(tr *trial) {
		shift := tr.IntN(2)
		src := guarded(tr, tr.n, func(int) int64 { return int64(tr.Uint64() >> shift) })
		lo, hi := MinMax(src)
		same(tr, "MinMax", []int64{lo, hi}, []int64{
			slices.Min(append([]int64{math.MaxInt64}, src...)), slices.Max(append([]int64{math.MinInt64}, src...)),
		})
	})
}

func TestShortSlicesAndStrayCodesPanic(t *testing.T) {
	forAll(t, 4, func(tr *trial) {
		if tr.n < 64 {
			return
		}
		full, short, table := tr.values(tr.n), tr.values(tr.n-1), tr.values(1+tr.IntN(12))
		mask, all := tr.dirtyMask(), maskOf(tr.n, func(int) bool { return true })
		tiny := guarded(tr, len(mask)-1, func(int) uint64 { return 0 })
		stray := tr.codes(len(table))
		stray[tr.IntN(tr.n)] = []int64{-1, int64(len(table)), 1 << 32, math.MinInt64}[tr.IntN(4)]
		packed := guarded(tr, tr.n-1, func(int) byte { return 0 })
		for _, k := range []struct {
			name string
			run  func()
		}{
			{"Unpack", func() { Unpack(full, packed, 8, 0) }},
			{"PackedBetween", func() { PackedBetween(mask, packed, tr.n, 8, 1, 2) }},
			{"Between", func() { Between(tiny, full, 1, 2) }},
			{"Less", func() { Less(mask, full, short) }},
			{"Equal", func() { Equal(mask, full, short) }},
			{"InSet", func() { InSet(tiny, full, mask, 0) }},
			{"Classify", func() { Classify(tiny, make([]byte, tr.n), 0, 0, 0, 0) }},
			{"Positions", func() { Positions(guarded(tr, tr.n-1, func(int) int32 { return 0 }), all) }},
			{"Compress", func() { Compress(short, full, all) }},
			{"Gather", func() { Gather(full, table, []int32{0, 0, 0, -1}) }},
			{"Lookup", func() { Lookup(full, table, stray) }},
			{"SumMasked", func() { SumMasked(full, tiny) }},
			{"Add", func() { Add(full, short, full) }},
			{"Sub", func() { Sub(full, full, short) }},
			{"Mul", func() { Mul(full, full, short) }},
			{"Affine", func() { Affine(full, short, 1, 1) }},
			{"ShiftIn", func() { ShiftIn(full, short, 1, 1) }},
			{"ExtractBits", func() { ExtractBits(tiny, all, all) }},
			{"DepositBits", func() { DepositBits(slices.Clone(all), tiny) }},
		} {
			if !panicsOnBounds(k.run) {
				tr.Errorf("%s of %d values did not panic", k.name, tr.n)
			}
		}
	})
}

func panicsOnBounds(run func()) (panicked bool) {
	defer func() { _, panicked = recover().(runtime.Error) }()
	run()
	return false
}

func TestDivideToFloatsRoundsAsDivisionDoes(t *testing.T) {
	forAll(t, 20, func(tr *trial) {
		words, divisor := tr.values(tr.n), math.Pow10(tr.IntN(23))
		want := listOf(tr.n, func(i int) int64 {
			words[i] %= 1 << 51
			return int64(math.Float64bits(float64(words[i]) / divisor))
		})
		DivideToFloats(words, divisor)
		same(tr, "DivideToFloats", words, want)
	})
}

func TestDivideDownRoundsTowardMinusInfinity(t *testing.T) {
	forAll(t, 100, func(tr *trial) {
		divisor, centre, spread := max(tr.value()&math.MaxInt64, 1), tr.value(), int64(1)<<tr.IntN(52)
		src := guarded(tr, tr.n, func(int) int64 {
			v := centre + tr.Int64N(spread)
			return v - v%divisor*tr.Int64N(2) - tr.Int64N(2) // often a multiple, or just under one
		})
		want := listOf(tr.n, func(i int) int64 { return src[i]/divisor - int64(bit(src[i]%divisor < 0)) })
		lo, hi := MinMax(src)
		DivideDown(src, src, divisor, lo, hi)
		same(tr, "DivideDown", src, want)
	})
}
