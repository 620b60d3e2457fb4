package pages

import (
	"runtime"
	"slices"
	"testing"
	"weak"
)

func TestAClassHasOneCapacityThatIsLittleOverTheSize(t *testing.T) {
	capacities := map[int]int{}
	for size := minPooled; size < 1<<30; size += 1 + size/100 {
		class, capacity := classOf(size)
		if other, ok := capacities[class]; ok && other != capacity || capacity < size || capacity > size+size/8 {
			t.Fatalf("%d bytes get %d, in a class of %d", size, capacity, other)
		}
		if again, _ := classOf(capacity); again != class {
			t.Fatalf("a buffer of class %d is recycled to class %d", class, again)
		}
		capacities[class] = capacity
	}
}

func TestBorrowedBuffersDoNotOverlap(t *testing.T) {
	for _, n := range []int{0, 1, 1023, 1024, 1025, 50_000} {
		Recycle(Borrow[byte](8 * n))
		a, b := Borrow[int64](n), Borrow[int64](n)
		if len(a) != n || len(b) != n || n > 0 && &a[0] == &b[0] {
			t.Fatalf("two buffers of %d have %d and %d values, or are one", n, len(a), len(b))
		}
	}
}

func TestGrowingKeepsTheValuesAndZeroesTheRest(t *testing.T) {
	var s, want []int32
	for n := 1; n < 100_000; n += 1 + n/3 {
		Recycle(slices.Repeat([]int32{-1}, 1<<16)[: 0 : 1<<(n%17)])
		s, want = GrowZeros(s, n), append(want, make([]int32, n-len(want))...)
		if s[n-1], want[n-1] = int32(n), int32(n); !slices.Equal(s, want) {
			t.Fatalf("the values changed on growing to %d", n)
		}
	}
}

func TestAnIdleBufferIsNotKeptAlive(t *testing.T) {
	s := Borrow[int64](50_000)
	first := weak.Make(&s[0])
	Recycle(s)
	if runtime.GC(); first.Value() != nil {
		t.Fatal("the collector left it")
	}
}
