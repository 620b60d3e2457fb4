package ingest

import "golang.org/x/sys/unix"

// newSlab returns slabSize bytes, or nil. They lie outside the Go heap, where
// they would let garbage grow by as much again, and go back to the system as
// soon as the load ends.
func newSlab() []byte {
	slab, err := unix.Mmap(-1, 0, slabSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		return nil
	}
	_ = unix.Madvise(slab, unix.MADV_HUGEPAGE) // Small pages are only slower.
	return slab
}

func freeSlab(slab []byte) { _ = unix.Munmap(slab) } // It fails only for what newSlab did not return.
