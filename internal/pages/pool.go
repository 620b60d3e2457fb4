package pages

import (
	"math/bits"
	"sync"
	"unsafe"
	"weak"
)

const (
	// Sizes are rounded up to one of 1<<classBits in each doubling, so that at most an eighth is wasted.
	classBits = 3
	// minPooled is the size below which a new buffer costs no more than an old one.
	minPooled = 2 << 10
)

// Scribble makes Recycle overwrite each buffer, so that a test sees a later use of it.
var Scribble bool

// A Word is what a pooled buffer holds.
type Word interface {
	byte | int32 | int64 | uint64
}

// A shelf holds the first word of each idle buffer of a class. It does not keep
// them alive, so they weigh on the heap just as garbage would.
type shelf struct {
	mu   sync.Mutex
	idle []weak.Pointer[int64]
}

var shelves [64 << classBits]shelf

func (s *shelf) take() *int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	first := s.newest()
	if first != nil {
		s.idle = s.idle[:len(s.idle)-1]
	}
	return first
}

func (s *shelf) put(first *int64) {
	pointer := weak.Make(first)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.newest()
	s.idle = append(s.idle, pointer)
}

// newest returns the last buffer put. If the collector has taken that, it has taken all.
func (s *shelf) newest() (first *int64) {
	if n := len(s.idle); n > 0 {
		if first = s.idle[n-1].Value(); first == nil {
			s.idle = nil
		}
	}
	return first
}

// classOf returns the least class whose buffers have size bytes, and how many they have.
func classOf(size int) (class, capacity int) {
	shift := bits.Len(uint(size-1)) - 1 - classBits
	steps := (size-1)>>shift + 1
	return shift<<classBits + steps - 1, steps << shift
}

// Borrow is Make for a buffer whose contents are undefined. It may be one that
// was recycled, which need be neither cleared nor touched for the first time.
func Borrow[T Word](n int) []T {
	s, _ := borrow[T](n)
	return s
}

// BorrowZeros is Borrow for a buffer of zeros.
func BorrowZeros[T Word](n int) []T {
	s, used := borrow[T](n)
	if used {
		clear(s)
	}
	return s
}

func borrow[T Word](n int) (s []T, used bool) {
	width := int(unsafe.Sizeof(T(0)))
	if n*width < minPooled {
		return make([]T, n), false
	}
	class, capacity := classOf(n * width)
	first := shelves[class].take()
	if used = first != nil; !used {
		first = &Make[int64](capacity/8, capacity/8)[0]
	}
	return unsafe.Slice((*T)(unsafe.Pointer(first)), capacity/width)[:n], used
}

// Recycle offers a whole buffer, which nothing will use again, to a later Borrow.
func Recycle[T Word](s []T) {
	if Scribble {
		for i := range cap(s) {
			s[:cap(s)][i] = 0x55
		}
	}
	size := cap(s) * int(unsafe.Sizeof(T(0)))
	if size < minPooled {
		return
	}
	if class, capacity := classOf(size); capacity == size {
		shelves[class].put((*int64)(unsafe.Pointer(unsafe.SliceData(s))))
	}
}

// Release recycles s and returns nil, to be assigned in its place.
func Release[T Word](s []T) []T {
	Recycle(s)
	return nil
}

// Grow returns s lengthened to n, keeping its contents; the new part is undefined.
// s is a whole buffer that nothing else points into, for it is recycled if it is too small.
func Grow[T Word](s []T, n int) []T {
	if n <= cap(s) {
		return s[:n]
	}
	capacity := n
	if cap(s) > 0 {
		capacity = 1 << bits.Len(uint(n-1))
	}
	grown := Borrow[T](capacity)[:n]
	copy(grown, s)
	Recycle(s)
	return grown
}

// GrowZeros is Grow with the new part zeroed.
func GrowZeros[T Word](s []T, n int) []T {
	old := len(s)
	s = Grow(s, n)
	clear(s[min(old, n):])
	return s
}
