package vfs

import "golang.org/x/sys/windows"

const errLocked = windows.ERROR_LOCK_VIOLATION

// lockedByte lies far past any file's end, because Windows refuses others'
// reads and writes of a locked range.
func lockedByte() *windows.Overlapped { return &windows.Overlapped{OffsetHigh: 1 << 30} }

func tryLock(fd uintptr, kind Lock) error {
	flags := uint32(windows.LOCKFILE_FAIL_IMMEDIATELY)
	if kind == Exclusive {
		flags |= windows.LOCKFILE_EXCLUSIVE_LOCK
	}
	return windows.LockFileEx(windows.Handle(fd), flags, 0, 1, 0, lockedByte())
}

func unlock(fd uintptr) error {
	return windows.UnlockFileEx(windows.Handle(fd), 0, 1, 0, lockedByte())
}

// syncDir has no call to make: NTFS journals changes to directories in order,
// and flushing a file flushes the journal.
func syncDir(string) error { return nil }
