package vfs

import (
	"errors"
	"io/fs"
	"os"
)

type osFS struct{}

var openFlags = [...]int{
	Read:      os.O_RDONLY,
	Write:     os.O_RDWR,
	Create:    os.O_RDWR | os.O_CREATE,
	CreateNew: os.O_RDWR | os.O_CREATE | os.O_EXCL,
	Replace:   os.O_RDWR | os.O_CREATE | os.O_TRUNC,
}

// Permissions are left to the umask, so that a group can share a database.
const (
	filePermissions = 0o666
	dirPermissions  = 0o777
)

func (osFS) Open(path string, mode Mode) (File, error) {
	file, err := os.OpenFile(path, openFlags[mode], filePermissions)
	if err != nil {
		return nil, err
	}
	return osFile{file}, nil
}

func (osFS) Size(path string) (int64, error) { return sizeOf(os.Stat(path)) }

func (osFS) Remove(path string) error { return os.Remove(path) }

func (osFS) Rename(from, to string) error { return os.Rename(from, to) }

func (osFS) Mkdir(path string) error { return os.Mkdir(path, dirPermissions) }

func (osFS) List(dir string) ([]Entry, error) {
	found, err := os.ReadDir(dir)
	entries := make([]Entry, len(found))
	for i, entry := range found {
		entries[i] = Entry{Name: entry.Name(), IsDir: entry.IsDir()}
	}
	return entries, err
}

func (osFS) SyncDir(dir string) error { return syncDir(dir) }

type osFile struct{ *os.File }

func (f osFile) Size() (int64, error) { return sizeOf(f.Stat()) }

func (f osFile) Sync() error { return syncData(f) }

func (f osFile) TryLock(kind Lock) (bool, error) {
	err := f.control("lock", func(fd uintptr) error { return tryLock(fd, kind) })
	if errors.Is(err, errLocked) {
		return false, nil
	}
	return err == nil, err
}

func (f osFile) Unlock() error { return f.control("unlock", unlock) }

// control runs a system call on f's descriptor, which stays open meanwhile.
func (f osFile) control(op string, call func(fd uintptr) error) error {
	conn, err := f.SyscallConn()
	if err != nil {
		return err
	}
	if closed := conn.Control(func(fd uintptr) { err = call(fd) }); closed != nil {
		err = closed
	}
	if err != nil {
		return &fs.PathError{Op: op, Path: f.Name(), Err: err}
	}
	return nil
}

func sizeOf(info fs.FileInfo, err error) (int64, error) {
	if err != nil {
		return 0, err
	}
	return info.Size(), nil
}
