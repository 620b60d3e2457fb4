// Package spill keeps on disk what a statement has no memory for.
//
// Nothing in it is synced, and nothing outlives the statement.
package spill

import (
	"errors"
	"fmt"
	"os"
	"sync"
)

// A File is a temporary file that is only added to. The zero File is ready, and
// is created by its first Append. It is safe for concurrent use.
type File struct {
	mu     sync.Mutex
	file   *os.File
	size   int64
	linked bool // the file still has its name
}

// Append adds p and returns where it starts.
func (f *File) Append(p []byte) (offset int64, err error) {
	if offset, err = f.reserve(len(p)); err == nil {
		_, err = f.file.WriteAt(p, offset)
	}
	if err != nil {
		return 0, fmt.Errorf("the statement does not fit in memory_limit, and spilling it failed: %w; raise the limit, or point TMPDIR at a folder with room", err)
	}
	return offset, nil
}

func (f *File) reserve(size int) (offset int64, err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.file == nil {
		if f.file, err = os.CreateTemp("", "stele-spill-*"); err != nil {
			return 0, err
		}
		// Where an open file can lose its name, not even a crash leaves it behind.
		f.linked = os.Remove(f.file.Name()) != nil
	}
	offset, f.size = f.size, f.size+int64(size)
	return offset, nil
}

// ReadAt fills p with bytes that an Append has written.
func (f *File) ReadAt(p []byte, offset int64) error {
	if _, err := f.file.ReadAt(p, offset); err != nil {
		return fmt.Errorf("read what the statement spilled: %w", err)
	}
	return nil
}

// Size returns the bytes appended so far.
func (f *File) Size() int64 {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.size
}

// Close removes the file. It must follow the last read and write.
func (f *File) Close() error {
	if f.file == nil {
		return nil
	}
	err := f.file.Close()
	if f.linked {
		err = errors.Join(err, os.Remove(f.file.Name()))
	}
	f.file = nil
	return err
}
