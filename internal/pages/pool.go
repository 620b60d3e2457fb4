package pages

import (
	"math/bits"
	"sync"
	"unsafe"
)

// Sizes are rounded up to one of 1<<classBits in each doubling, so that at most an eighth is wasted.
const classBits = 3

// spares holds the first byte of each idle buffer, by class, until the collector takes it.
var spares [64 << classBits]sync.Pool

// classOf returns the least class whose buffers have size bytes, and how many they have.
func classOf(size int) (class, capacity int) {
	shift := bits.Len(uint(size-1)) - 1 - classBits
	steps := (size-1)>>shift + 1
	return shift<<classBits + steps - 1, steps << shift
}

// Borrow is Make for a buffer whose contents are undefined. It may be one that
// was recycled, which need be neither cleared nor touched for the first time.
func Borrow[T byte | int64](n int) []T {
	width := int(unsafe.Sizeof(T(0)))
	if n*width < minAdvised {
		return make([]T, n)
	}
	class, capacity := classOf(n * width)
	first, ok := spares[class].Get().(*int64)
	if !ok {
		first = &Make[int64](capacity/8, capacity/8)[0]
	}
	return unsafe.Slice((*T)(unsafe.Pointer(first)), capacity/width)[:n]
}

// Recycle offers a whole buffer, which nothing will use again, to a later Borrow.
func Recycle[T byte | int64](s []T) {
	size := cap(s) * int(unsafe.Sizeof(T(0)))
	if size < minAdvised {
		return
	}
	if class, capacity := classOf(size); capacity == size {
		spares[class].Put((*int64)(unsafe.Pointer(unsafe.SliceData(s))))
	}
}
