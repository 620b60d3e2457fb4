package pages

import (
	"os"
	"strings"
	"sync/atomic"

	"golang.org/x/sys/unix"
)

// The runtime maps its heap in aligned stretches of this size, so the whole
// stretch around any buffer is heap.
const stretchBits = 22

// advised remembers stretches, each in one place, so that most buffers need no system call.
var advised [4096]atomic.Uintptr

// refused heeds the runtime's own switch for a host that wants no huge pages.
var refused = strings.Contains(os.Getenv("GODEBUG"), "disablethp=1")

func advise(start, size uintptr) {
	for stretch := start >> stretchBits; stretch <= (start+size-1)>>stretchBits && !refused; stretch++ {
		if seen := &advised[stretch%uintptr(len(advised))]; seen.Load() != stretch {
			seen.Store(stretch)
			_, _, _ = unix.Syscall(unix.SYS_MADVISE, stretch<<stretchBits, 1<<stretchBits, unix.MADV_HUGEPAGE) // Small pages are only slower.
		}
	}
}
