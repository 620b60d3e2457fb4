//go:build !linux

package vfs

import "time"

// Nap sleeps for well under a millisecond, if the system can.
func Nap(d time.Duration) { time.Sleep(d) }
