package tablet

import (
	"container/list"
	"context"
	"errors"
	"sync"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/objstore"
)

// maxOpenFiles leaves most of even a small allowance of descriptors to the host.
const maxOpenFiles = 128

// openFiles keeps the files that were read most recently open.
type openFiles struct {
	objects objstore.Store

	mu     sync.Mutex
	byID   map[ID]*openFile
	recent list.List // of *openFile, the latest first
	closed bool
}

type openFile struct {
	objstore.Reader
	id    ID
	place *list.Element
	// users counts the reads under way, and one more while the set holds the file.
	users int
}

func (o *openFiles) readAt(ctx context.Context, id ID, p []byte, offset int64) error {
	f := o.use(id)
	if f == nil {
		reader, err := o.objects.Open(ctx, id.FileName())
		if err != nil {
			return err
		}
		f = &openFile{Reader: reader, id: id, users: 1}
		if !o.add(f) {
			return errors.Join(fault.ErrClosed, reader.Close())
		}
	}
	defer func() {
		o.mu.Lock()
		defer o.mu.Unlock()
		f.release()
	}()
	return f.ReadAt(ctx, p, offset)
}

// use returns the file with one more user, or nil if it is not open.
func (o *openFiles) use(id ID) *openFile {
	o.mu.Lock()
	defer o.mu.Unlock()
	f := o.byID[id]
	if f != nil {
		f.users++
		o.recent.MoveToFront(f.place)
	}
	return f
}

// add takes f into the set, or returns false if that is closed.
func (o *openFiles) add(f *openFile) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.closed {
		return false
	}
	o.remove(o.byID[f.id])
	f.users++
	f.place, o.byID[f.id] = o.recent.PushFront(f), f
	if len(o.byID) > maxOpenFiles {
		oldest, _ := o.recent.Back().Value.(*openFile)
		o.remove(oldest)
	}
	return true
}

func (o *openFiles) remove(f *openFile) {
	if f != nil {
		delete(o.byID, f.id)
		o.recent.Remove(f.place)
		f.release()
	}
}

func (f *openFile) release() {
	if f.users--; f.users == 0 {
		_ = f.Close() // The file was only read, so nothing is lost.
	}
}

func (o *openFiles) forget(id ID) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.remove(o.byID[id])
}

func (o *openFiles) close() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.closed = true
	for _, f := range o.byID {
		o.remove(f)
	}
}
