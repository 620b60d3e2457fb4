//go:build unix

package vfs

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

const errLocked = unix.EWOULDBLOCK

// tryLock uses flock, whose locks belong to the open file: those of fcntl
// belong to the process, and would not keep two databases in one process apart.
func tryLock(fd uintptr, kind Lock) error {
	how := unix.LOCK_SH
	if kind == Exclusive {
		how = unix.LOCK_EX
	}
	return uninterrupted(func() error { return unix.Flock(int(fd), how|unix.LOCK_NB) })
}

func unlock(fd uintptr) error {
	return uninterrupted(func() error { return unix.Flock(int(fd), unix.LOCK_UN) })
}

func uninterrupted(call func() error) error {
	for {
		if err := call(); !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}

func syncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
