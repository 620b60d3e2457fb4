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

// scratch is the store of a load's runs: memory up to a budget, and then one
// temporary file. Nothing in it is synced, and nothing outlives it.
type scratch struct {
	objstore.Store // an empty one, for all that runs do not use

	mu       sync.Mutex
	objects  map[string]*scratchObject
	lease    mem.Lease
	held     int64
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

func (s *scratch) Close() error {
	s.lease.Release()
	s.objects = nil
	if s.file == nil {
		return nil
	}
	err := s.file.Close()
	if s.linked {
		err = errors.Join(err, os.Remove(s.file.Name()))
	}
	return err
}

// place finds room for size bytes: in memory if it returns no file.
func (s *scratch) place(size int64) (file *os.File, offset int64, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.held+size <= s.budget && s.lease.Resize(s.held+size) == nil {
		s.held += size
		return nil, 0, nil
	}
	if s.file == nil {
		if s.file, err = os.CreateTemp("", "stele-load-*"); err != nil {
			return nil, 0, err
		}
		// Where an open file can lose its name, not even a crash leaves it behind.
		s.linked = os.Remove(s.file.Name()) != nil
	}
	s.fileSize += size
	return s.file, s.fileSize - size, nil
}

// A scratchObject is written by one goroutine and then read by any.
type scratchObject struct {
	store   *scratch
	extents []extent
	size    int64
}

// An extent is the bytes of one Write, which end at end in their object.
type extent struct {
	end    int64
	data   []byte
	file   *os.File
	offset int64
}

func (o *scratchObject) Write(p []byte) (int, error) {
	e := extent{end: o.size + int64(len(p))}
	var err error
	switch e.file, e.offset, err = o.store.place(int64(len(p))); {
	case e.file != nil:
		_, err = e.file.WriteAt(p, e.offset)
	case err == nil:
		e.data = append(e.data, p...)
	}
	if err != nil {
		return 0, fmt.Errorf("the load does not fit in memory_limit, and spilling it failed: %w; raise the limit, or point TMPDIR at a folder with room", err)
	}
	o.extents, o.size = append(o.extents, e), e.end
	return len(p), nil
}

func (o *scratchObject) ReadAt(_ context.Context, p []byte, off int64) error {
	if off < 0 || off > o.size-int64(len(p)) {
		return io.ErrUnexpectedEOF
	}
	for i := sort.Search(len(o.extents), func(i int) bool { return o.extents[i].end > off }); len(p) > 0; i++ {
		e, skip := o.extents[i], off
		if i > 0 {
			skip -= o.extents[i-1].end
		}
		n := min(int64(len(p)), e.end-off)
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
