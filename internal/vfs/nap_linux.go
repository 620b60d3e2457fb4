package vfs

import (
	"time"

	"golang.org/x/sys/unix"
)

// Nap sleeps for well under a millisecond, which time.Sleep rounds up to in an idle process.
func Nap(d time.Duration) {
	span := unix.NsecToTimespec(int64(d))
	_ = unix.Nanosleep(&span, nil) // A signal only shortens it.
}
