// Package vfs is the file system as the directory store sees it: few
// operations, each of which a test can fail, stall, or lose in a crash.
package vfs

import (
	"context"
	"io"
)

// An FS is a file system. Errors match fs.ErrNotExist and fs.ErrExist. A
// change to a directory is durable only after SyncDir of that directory.
type FS interface {
	Open(path string, mode Mode) (File, error)
	// Size returns the length of a file.
	Size(path string) (int64, error)
	Remove(path string) error
	// Rename replaces to in one step. Both paths are in one directory.
	Rename(from, to string) error
	// Mkdir makes one directory, whose parent exists.
	Mkdir(path string) error
	// List returns a directory's entries in order of name.
	List(dir string) ([]Entry, error)
	SyncDir(dir string) error
}

// A Mode is a way to open a file. All but Read allow writing too.
type Mode int

// The modes.
const (
	Read      Mode = iota
	Write          // the file must exist
	Create         // if it does not exist
	CreateNew      // it must not exist
	Replace        // as Create, and empty it
)

// An Entry is a name in a directory.
type Entry struct {
	Name  string
	IsDir bool
}

// A File is an open file. It is safe for concurrent use.
type File interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
	Size() (int64, error)
	// Sync makes the file's bytes and length durable. After it fails, what it
	// should have written may stay readable and yet never become durable.
	Sync() error
	// TryLock takes the file's advisory lock unless another File, of any process,
	// stands in the way. Closing the File, or the process's death, unlocks it.
	TryLock(kind Lock) (bool, error)
	Unlock() error
}

// A Lock is a kind of lock.
type Lock int

// The kinds of lock.
const (
	Shared Lock = iota
	Exclusive
)

type contextKey struct{}

// With returns a context under which a database is opened on files. It lets
// tests put their own file system under the public API.
func With(ctx context.Context, files FS) context.Context {
	return context.WithValue(ctx, contextKey{}, files)
}

// From returns the file system that With put in ctx, or else the real one.
func From(ctx context.Context) FS {
	if files, ok := ctx.Value(contextKey{}).(FS); ok {
		return files
	}
	return osFS{}
}
