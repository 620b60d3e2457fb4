package objstore

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"strings"
	"sync/atomic"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/sealed"
	"github.com/steledb/stele/internal/vfs"
)

// A directory is a store whose objects are files. The log's files are in a
// folder of their own, which stays quick to list however many objects there are.
type directory struct {
	files    vfs.FS
	root     string
	readOnly bool
	refusal  atomic.Pointer[error] // why writes are refused, after a failure
}

// writable returns why nothing may be written, or nil.
func (d *directory) writable() error {
	if d.readOnly {
		return fault.ErrReadOnly
	}
	if refusal := d.refusal.Load(); refusal != nil {
		return *refusal
	}
	return nil
}

// mustHold passes err through, and if there is one refuses all later writes.
// After a failed sync the system may count the bytes as written, so that a
// second sync would succeed and prove nothing.
func (d *directory) mustHold(err error) error {
	if err != nil {
		refusal := fmt.Errorf("%w until it is reopened, because the disk failed: %w", fault.ErrReadOnly, err)
		d.refusal.CompareAndSwap(nil, &refusal)
	}
	return err
}

func (d *directory) sync(file vfs.File) error { return d.mustHold(file.Sync()) }

func (d *directory) syncDir(path string) error { return d.mustHold(d.files.SyncDir(path)) }

func (d *directory) Locate(name string) string { return filepath.Join(d.root, name) }

// objectPath is Locate for a name that must be an object's.
func (d *directory) objectPath(name string) (string, error) {
	if !filepath.IsLocal(name) || strings.ContainsAny(name, `/\`) || name == "." || name == formatFile || name == logFolder {
		return "", fmt.Errorf("%q is not a name for an object: %w", name, fs.ErrInvalid)
	}
	return d.Locate(name), nil
}

func (d *directory) Create(_ context.Context, name string) (Writer, error) {
	if err := d.writable(); err != nil {
		return nil, err
	}
	path, err := d.objectPath(name)
	if err != nil {
		return nil, err
	}
	file, err := d.files.Open(path, vfs.CreateNew)
	if err != nil {
		return nil, err
	}
	return &fileWriter{dir: d, path: path, file: file}, nil
}

func (d *directory) Open(_ context.Context, name string) (Reader, error) {
	path, err := d.objectPath(name)
	if err != nil {
		return nil, err
	}
	file, err := d.files.Open(path, vfs.Read)
	if err != nil {
		return nil, err
	}
	size, err := file.Size()
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &fileReader{file: file, size: size}, nil
}

func (d *directory) List(ctx context.Context) ([]Object, error) {
	entries, err := d.files.List(d.root)
	if err != nil {
		return nil, err
	}
	var objects []Object
	for _, entry := range entries {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if entry.IsDir || entry.Name == formatFile {
			continue
		}
		switch size, err := d.files.Size(d.Locate(entry.Name)); {
		case err == nil:
			objects = append(objects, Object{Name: entry.Name, Size: size})
		case !errors.Is(err, fs.ErrNotExist):
			return nil, err
		}
	}
	return objects, nil
}

func (d *directory) Delete(_ context.Context, names ...string) (int64, error) {
	if d.readOnly {
		return 0, fault.ErrReadOnly
	}
	for _, name := range names {
		if _, err := d.objectPath(name); err != nil {
			return 0, err
		}
	}
	return d.remove(d.root, names)
}

// remove removes files from one folder, durably, and returns their size. It
// syncs even if all were gone: whoever removed them may have died before that.
func (d *directory) remove(folder string, names []string) (freed int64, failure error) {
	if len(names) == 0 {
		return 0, nil
	}
	for _, name := range names {
		path := filepath.Join(folder, name)
		size, err := d.files.Size(path)
		if err == nil {
			err = d.files.Remove(path)
		}
		if err == nil {
			freed += size
		} else if failure == nil && !errors.Is(err, fs.ErrNotExist) {
			failure = err
		}
	}
	return freed, errors.Join(failure, d.syncDir(folder))
}

func (*directory) Close() error { return nil }

func (d *directory) readFile(path string) ([]byte, error) {
	file, err := d.files.Open(path, vfs.Read)
	if err != nil {
		return nil, err
	}
	defer closeQuietly(file)
	return readAll(file)
}

func readAll(file vfs.File) ([]byte, error) {
	size, err := file.Size()
	if err != nil {
		return nil, err
	}
	data := make([]byte, size)
	return data, readFull(file, data, 0)
}

func readFull(file io.ReaderAt, p []byte, off int64) error {
	switch n, err := file.ReadAt(p, off); {
	case n == len(p):
		return nil
	case errors.Is(err, io.EOF):
		return io.ErrUnexpectedEOF
	default:
		return err
	}
}

// closeQuietly closes a file that holds nothing unsynced that anyone needs.
func closeQuietly(file vfs.File) {
	if file != nil {
		_ = file.Close()
	}
}

type fileReader struct {
	sealed.Member
	file vfs.File
	size int64
}

func (r *fileReader) ReadAt(_ context.Context, p []byte, off int64) error {
	if off < 0 || off > r.size-int64(len(p)) {
		return io.ErrUnexpectedEOF
	}
	return readFull(r.file, p, off)
}

func (r *fileReader) Size() int64 { return r.size }

func (r *fileReader) Close() error { return r.file.Close() }

// A fileWriter writes under the object's own name: no record names the object
// before Commit, and clean-up removes what a crash leaves.
type fileWriter struct {
	sealed.Member
	dir  *directory
	path string
	file vfs.File // nil once committed or aborted
	size int64
	err  error // of the first write that failed
}

func (w *fileWriter) Write(p []byte) (n int, err error) {
	if w.file == nil {
		return 0, fs.ErrClosed
	}
	if w.err == nil {
		n, w.err = w.file.WriteAt(p, w.size)
		w.size += int64(n)
	}
	return n, w.err
}

func (w *fileWriter) Commit(ctx context.Context) error {
	if w.file == nil {
		return fs.ErrClosed
	}
	defer w.Abort()
	if err := errors.Join(w.err, ctx.Err()); err != nil {
		return err
	}
	if err := w.dir.sync(w.file); err != nil {
		return err
	}
	if err := w.dir.syncDir(w.dir.root); err != nil {
		return err
	}
	closeQuietly(w.file)
	w.file = nil
	return nil
}

func (w *fileWriter) Abort() {
	if w.file != nil {
		closeQuietly(w.file)
		w.file = nil
		_ = w.dir.files.Remove(w.path) // Clean-up takes it once this process has gone.
	}
}
