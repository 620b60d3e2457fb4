package vfs

import "golang.org/x/sys/unix"

// syncData leaves out the file's times, which would cost a journal commit.
func syncData(f osFile) error {
	return f.control("sync", func(fd uintptr) error {
		return uninterrupted(func() error { return unix.Fdatasync(int(fd)) })
	})
}
