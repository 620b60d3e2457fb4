package objstore

import (
	"context"
	"io"
	"io/fs"
	"slices"
	"strings"
	"sync"

	"github.com/steledb/stele/internal/sealed"
)

// NewMemory returns an empty store that lasts as long as something refers to it.
func NewMemory() Store {
	return &memory{objects: map[string]*memoryObject{}, log: newSharedLog()}
}

type memory struct {
	mu      sync.Mutex
	objects map[string]*memoryObject
	log     *sharedLog
}

func (m *memory) Create(_ context.Context, name string) (Writer, error) {
	return &memoryWriter{store: m, name: name, object: &memoryObject{}}, nil
}

func (m *memory) Open(_ context.Context, name string) (Reader, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	object, ok := m.objects[name]
	if !ok {
		return nil, &fs.PathError{Op: "open", Path: m.Locate(name), Err: fs.ErrNotExist}
	}
	return object, nil
}

func (m *memory) List(context.Context) ([]Object, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	list := make([]Object, 0, len(m.objects))
	for name, object := range m.objects {
		list = append(list, Object{Name: name, Size: object.size})
	}
	slices.SortFunc(list, func(a, b Object) int { return strings.Compare(a.Name, b.Name) })
	return list, nil
}

func (m *memory) Delete(_ context.Context, names ...string) (int64, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	var freed int64
	for _, name := range names {
		if object, ok := m.objects[name]; ok {
			freed += object.size
			delete(m.objects, name)
		}
	}
	return freed, nil
}

func (*memory) Locate(name string) string { return "memory:" + name }

func (*memory) Close() error { return nil }

// chunkSize bounds what an object in memory copies as it grows, and wastes at its end.
const chunkSize = 256 << 10

// A memoryObject is chunks of chunkSize bytes, the last perhaps shorter.
type memoryObject struct {
	sealed.Member
	chunks [][]byte
	size   int64
}

func (o *memoryObject) append(p []byte) {
	for len(p) > 0 {
		used := int(o.size % chunkSize)
		if used == 0 {
			o.chunks = append(o.chunks, make([]byte, 0, min(int(o.size)+len(p), chunkSize)))
		}
		n := min(len(p), chunkSize-used)
		last := &o.chunks[len(o.chunks)-1]
		*last = append(*last, p[:n]...)
		o.size += int64(n)
		p = p[n:]
	}
}

func (o *memoryObject) ReadAt(_ context.Context, p []byte, off int64) error {
	if off < 0 || off > o.size-int64(len(p)) {
		return io.ErrUnexpectedEOF
	}
	for len(p) > 0 {
		n := copy(p, o.chunks[off/chunkSize][off%chunkSize:])
		p, off = p[n:], off+int64(n)
	}
	return nil
}

func (o *memoryObject) Size() int64 { return o.size }

func (*memoryObject) Close() error { return nil }

type memoryWriter struct {
	sealed.Member
	store  *memory
	name   string
	object *memoryObject // nil once committed or aborted
}

func (w *memoryWriter) Write(p []byte) (int, error) {
	if w.object == nil {
		return 0, fs.ErrClosed
	}
	w.object.append(p)
	return len(p), nil
}

func (w *memoryWriter) Commit(ctx context.Context) error {
	defer w.Abort()
	if w.object == nil {
		return fs.ErrClosed
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	w.store.mu.Lock()
	defer w.store.mu.Unlock()
	if _, taken := w.store.objects[w.name]; taken {
		return &fs.PathError{Op: "create", Path: w.store.Locate(w.name), Err: fs.ErrExist}
	}
	w.store.objects[w.name] = w.object
	return nil
}

func (w *memoryWriter) Abort() { w.object = nil }
