package ingest

import (
	"context"
	"io"
	"io/fs"
	"sort"
	"sync"

	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/sealed"
	"github.com/steledb/stele/internal/spill"
	"github.com/steledb/stele/objstore"
)

// slabSize is that of a huge page.
const slabSize = 2 << 20

// scratch is the store of a load's runs: memory up to a budget, and then one
// temporary file. Nothing in it is synced, and nothing outlives it.
type scratch struct {
	objstore.Store // an empty one, for all that runs do not use

	mu      sync.Mutex
	objects map[string]*scratchObject
	lease   mem.Lease
	slabs   [][]byte
	free    []byte // the end of the last slab
	budget  int64
	file    spill.File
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
	return s.file.Close()
}

// room returns up to size bytes of memory, or none once the budget is spent.
func (s *scratch) room(size int) (room []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.free) == 0 && s.file.Size() == 0 {
		s.addSlab()
	}
	size = min(size, len(s.free))
	room, s.free = s.free[:size], s.free[size:]
	return room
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
	sealed.Member
	store   *scratch
	extents []extent
	size    int64
}

// An extent is size bytes from start in an object: data or, if that is empty, a stretch of the file.
type extent struct {
	start  int64
	size   int
	data   []byte
	offset int64
}

func (o *scratchObject) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0; {
		e := extent{start: o.size, data: o.store.room(len(rest))}
		if e.size = copy(e.data, rest); e.size == 0 {
			offset, err := o.store.file.Append(rest)
			if err != nil {
				return len(p) - len(rest), err
			}
			e.size, e.offset = len(rest), offset
		}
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
		if len(e.data) > 0 {
			copy(p, e.data[skip:])
		} else if err := o.store.file.ReadAt(p[:n], e.offset+skip); err != nil {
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
