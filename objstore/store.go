// Package objstore keeps a database's bytes at rest: immutable objects by
// name, and the log of commits that says which of them make up the database.
//
// Only Stele implements its interfaces, so a release may add methods to them.
package objstore

import (
	"context"
	"fmt"
	"io"

	"github.com/steledb/stele/internal/bucket"
	"github.com/steledb/stele/internal/commitlog"
	"github.com/steledb/stele/internal/sealed"
	"github.com/steledb/stele/internal/vfs"
)

// A Store holds one database. It is safe for concurrent use. Names are flat:
// they hold no slash. A missing object is an error that matches fs.ErrNotExist.
// The methods of the commit log are for the engine alone.
type Store interface {
	// Create starts an object. The name must be new: else Create or Commit
	// fails with fs.ErrExist.
	Create(ctx context.Context, name string) (Writer, error)
	// Open opens an object whose Writer has committed.
	Open(ctx context.Context, name string) (Reader, error)
	// List returns the objects in order of name, unfinished ones perhaps among them.
	List(ctx context.Context) ([]Object, error)
	// Delete removes objects durably and returns their total size, or 0 if the store
	// would have to ask for it. One that is already gone is no error.
	Delete(ctx context.Context, names ...string) (int64, error)
	// Locate returns where a person would find the object.
	Locate(name string) string
	Close() error

	commitlog.Keeper
}

// An Object is an entry of a listing.
type Object struct {
	Name string
	Size int64
}

// A Writer writes one object from start to end.
type Writer interface {
	io.Writer
	// Commit makes the object durable, its name too. If it fails, the object is gone.
	Commit(ctx context.Context) error
	// Abort discards the object. After Commit it does nothing.
	Abort()

	sealed.Interface
}

// A Reader reads one object. It is safe for concurrent use.
type Reader interface {
	// ReadAt fills p, or fails: with io.ErrUnexpectedEOF if the object ends first.
	ReadAt(ctx context.Context, p []byte, off int64) error
	Size() int64
	Close() error

	sealed.Interface
}

// Options are the choices made when a store is opened.
type Options struct {
	// ReadOnly refuses every write, and creates no database where there is none.
	ReadOnly bool
	// CacheDir is where a store in a bucket keeps copies of what it reads and
	// writes. The default is $STELE_CACHE_DIR, or else the user's cache folder.
	CacheDir string
	// CacheSize bounds the bytes of those copies. The default is 10 GB; a negative size keeps none.
	CacheSize int64
}

// Open opens the store at location: a directory or s3://bucket/prefix, where it
// creates one if need be, or a new store in memory if location is empty. It refuses
// a directory that holds other files and no database. Package s3 enables s3://.
func Open(ctx context.Context, location string, options Options) (Store, error) {
	if location == "" {
		return NewMemory(), nil
	}
	if bucket.IsURL(location) {
		return openBucket(ctx, location, options)
	}
	dir, err := openDirectory(ctx, vfs.From(ctx), location, options)
	if err != nil {
		return nil, fmt.Errorf("open %s: %w", location, err)
	}
	return dir, nil
}
