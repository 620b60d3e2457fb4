package ingest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sort"
	"sync"

	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/objstore"
)

// slabSize is that of a huge page.
const slabSize = 2 << 20

// scratch is the store of a load's runs: memory up to a budget, and then one
// temporary file. Nothing in it is synced, and nothing outlives it.
type scratch struct {
	objstore.Store // an empty one, for all that runs do not use

	mu       sync.Mutex
	objects  map[string]*scratchObject
	lease    mem.Lease
	slabs    [][]byte
	free     []byte // the end of the last slab
	budget   int64
	file     *os.File
	fileSize int64
	linked   bool // the file still has its name
}

func newScratch(memory *mem.Account, budget int64) *scratch {
	return &scratch{Store: objstore.NewMemory(), objects: map[string]*scratchObject{}, lease: memory.Lease(), budget: budget}
}

func (s *scratch) Create(_ context.Context, name string) (objstore.Writer, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.objects[name] = &scratchObject{store: s}
	return s.objects[name], nil
}

func (s *scratch) Open(_ context.Context, name string) (objstore.Reader, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if object, ok := s.objects[name]; ok {
		return object, nil
	}
	return nil, &fs.PathError{Op: "open", Path: s.Locate(name), Err: fs.ErrNotExist}
}

func (s *scratch) Locate(name string) string { return "a load's temporary run " + name }

// Close must follow the last read and write.
func (s *scratch) Close() error {
	s.lease.Release()
	for _, slab := range s.slabs {
		freeSlab(slab)
	}
	s.objects, s.slabs, s.free = nil, nil, nil
	if s.file == nil {
		return nil
	}
	err := s.file.Close()
	if s.linked {
		err = errors.Join(err, os.Remove(s.file.Name()))
	}
	return err
}

// place returns room for at least one and at most size bytes.
func (s *scratch) place(size int) (e extent, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.free) == 0 && s.file == nil {
		s.addSlab()
	}
	if e.size = min(size, len(s.free)); e.size > 0 {
		e.data, s.free = s.free[:e.size], s.free[e.size:]
		return e, nil
	}
	if s.file == nil {
		if s.file, err = os.CreateTemp("", "stele-load-*"); err != nil {
			return e, err
		}
		// Where an open file can lose its name, not even a crash leaves it behind.
		s.linked = os.Remove(s.file.Name()) != nil
	}
	e = extent{size: size, file: s.file, offset: s.fileSize}
	s.fileSize += int64(size)
	return e, nil
}

// addSlab does nothing if the budget, the account or the system has no room.
func (s *scratch) addSlab() {
	held := int64(len(s.slabs)+1) * slabSize
	if held > s.budget || s.lease.Resize(held) != nil {
		return
	}
	if s.free = newSlab(); s.free != nil {
		s.slabs = append(s.slabs, s.free)
	}
}

// A scratchObject is written by one goroutine and then read by any.
type scratchObject struct {
	store   *scratch
	extents []extent
	size    int64
}

// An extent is size bytes from start in an object: data, or a stretch of file.
type extent struct {
	start  int64
	size   int
	data   []byte
	file   *os.File
	offset int64
}

func (o *scratchObject) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0; {
		e, err := o.store.place(len(rest))
		if copy(e.data, rest); e.file != nil {
			_, err = e.file.WriteAt(rest, e.offset)
		}
		if err != nil {
			return len(p) - len(rest), fmt.Errorf("the load does not fit in memory_limit, and spilling it failed: %w; raise the limit, or point TMPDIR at a folder with room", err)
		}
		e.start = o.size
		o.extents, o.size, rest = append(o.extents, e), o.size+int64(e.size), rest[e.size:]
	}
	return len(p), nil
}

func (o *scratchObject) ReadAt(_ context.Context, p []byte, off int64) error {
	if off < 0 || off > o.size-int64(len(p)) {
		return io.ErrUnexpectedEOF
	}
	for i := sort.Search(len(o.extents), func(i int) bool { return o.extents[i].start > off }) - 1; len(p) > 0; i++ {
		e := o.extents[i]
		skip := off - e.start
		n := min(int64(len(p)), int64(e.size)-skip)
		if e.file == nil {
			copy(p, e.data[skip:])
		} else if _, err := e.file.ReadAt(p[:n], e.offset+skip); err != nil {
			return err
		}
		p, off = p[n:], off+n
	}
	return nil
}

func (o *scratchObject) Size() int64                  { return o.size }
func (o *scratchObject) Commit(context.Context) error { return nil }
func (o *scratchObject) Abort()                       {}
func (o *scratchObject) Close() error                 { return nil }
