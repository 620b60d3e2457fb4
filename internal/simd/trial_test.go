package simd

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"
)

var levelNames = [...]string{plain: "plain", avx2: "avx2", avx512: "avx512"}

// atEachLevel calls run with each instruction set that the processor has in use.
func atEachLevel(run func(name string)) {
	best := level
	defer func() { level = best }()
	for level = plain; level <= best; level++ {
		run(levelNames[level])
	}
}

const (
	regionBytes = 64 << 10
	guardBytes  = 128
	guardByte   = 0xA5
)

// A trial is one random case of n values. Each of its slices has a faulting
// page at one end and guard bytes at the other.
type trial struct {
	*testing.T
	*rand.Rand
	n       int
	regions [][]byte
	guards  [][]byte
}

// forAll runs check at each level, for lengths around the kernels' steps.
func forAll(t *testing.T, rounds int, check func(*trial)) {
	t.Helper()
	atEachLevel(func(name string) {
		t.Run(name, func(t *testing.T) {
			tr := &trial{T: t, Rand: rand.New(rand.NewPCG(1, 2))}
			for range rounds {
				for _, tr.n = range []int{0, 1, 7, 31, 32, 33, 63, 64, 65, 127, 128, 129, 200 + tr.IntN(400), 2048} {
					tr.run(check)
				}
			}
		})
	})
}

func (tr *trial) run(check func(*trial)) {
	tr.guards = tr.guards[:0]
	check(tr)
	for i, guard := range tr.guards {
		if bytes.Count(guard, []byte{guardByte}) != guardBytes {
			tr.Fatalf("%d values: a write outside slice %d", tr.n, i)
		}
	}
}

// guarded returns a guarded slice of n values that f makes.
func guarded[T any](tr *trial, n int, f func(i int) T) []T {
	if len(tr.guards) == len(tr.regions) {
		tr.regions = append(tr.regions, fenced(tr.T, regionBytes))
	}
	var zero T
	region, size := tr.regions[len(tr.guards)], n*int(unsafe.Sizeof(zero))
	data, guard := region, region[size:][:guardBytes]
	if size > 0 && tr.IntN(4) > 0 {
		data, guard = region[regionBytes-size:], region[regionBytes-size-guardBytes:][:guardBytes]
	}
	for i := range guard {
		guard[i] = guardByte
	}
	tr.guards = append(tr.guards, guard)
	s := unsafe.Slice((*T)(unsafe.Pointer(&data[0])), n)
	for i := range s {
		s[i] = f(i)
	}
	return s
}

// value is often small or extreme, so that comparisons meet ties and signs.
func (tr *trial) value() int64 {
	switch near := tr.Int64N(5); tr.IntN(5) {
	case 0:
		return math.MaxInt64 - near
	case 1:
		return math.MinInt64 + near
	case 2:
		return near - 2
	}
	return int64(tr.Uint64()) >> tr.IntN(64)
}

func (tr *trial) values(n int) []int64 { return guarded(tr, n, func(int) int64 { return tr.value() }) }

func (tr *trial) codes(limit int) []int64 {
	return guarded(tr, tr.n, func(int) int64 { return tr.Int64N(int64(limit)) })
}

// dirtyMask returns room for a mask of n values.
func (tr *trial) dirtyMask() []uint64 {
	return guarded(tr, maskWords(tr.n), func(int) uint64 { return tr.Uint64() })
}

// mask returns a mask of n values, of any density.
func (tr *trial) mask(n int) []uint64 {
	density := []float64{0, 0.02, 0.25, 0.5, 0.97, 1}[tr.IntN(6)]
	words := maskOf(n, func(int) bool { return tr.Float64() < density })
	return guarded(tr, len(words), func(w int) uint64 { return words[w] })
}

func maskOf(n int, test func(i int) bool) []uint64 {
	mask := make([]uint64, maskWords(n))
	for i := range n {
		mask[i/64] |= bit(test(i)) << (i % 64)
	}
	return mask
}

func marked(mask []uint64, i int) bool { return mask[i/64]>>(i%64)&1 != 0 }

func markedRows(mask []uint64) (rows []int32) {
	for i := range 64 * len(mask) {
		if marked(mask, i) {
			rows = append(rows, int32(i))
		}
	}
	return rows
}

func listOf[T any](n int, f func(i int) T) []T {
	list := make([]T, n)
	for i := range list {
		list[i] = f(i)
	}
	return list
}

func same[T comparable](tr *trial, what string, got, want []T) {
	if !slices.Equal(got, want) {
		tr.Helper()
		tr.Fatalf("%s of %d values:\n got %v\nwant %v", what, tr.n, got, want)
	}
}
