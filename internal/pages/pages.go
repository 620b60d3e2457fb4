// Package pages allocates buffers that the system may back with huge pages.
//
// The first touch of a page traps into the kernel, and under a hypervisor that
// can cost fifty times what filling the page does. A huge page takes one trap
// where ordinary pages take 512.
package pages

import "unsafe"

// minAdvised leaves a program that makes only small buffers as it is.
const minAdvised = 8 << 10

// Make is make, for a buffer that is about to be filled.
func Make[T any](length, capacity int) []T {
	s := make([]T, length, capacity)
	if size := uintptr(capacity) * unsafe.Sizeof(*new(T)); size >= minAdvised {
		advise(uintptr(unsafe.Pointer(unsafe.SliceData(s))), size)
	}
	return s
}
