package tablet

import (
	"context"
	"encoding/binary"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/remote"
	"github.com/steledb/stele/objstore"
)

// A Store writes and reads the tablets of one object store. It is safe for concurrent use.
type Store struct {
	objects  objstore.Store
	remote   remote.Store // nil unless objects is one
	missing  func(context.Context, ID) error
	writer   uint64
	lastTime atomic.Int64
	cache    cache
	files    openFiles
	// These are not global because they hold zstd's channels, and using a channel
	// of one testing/synctest bubble in another kills the process.
	workspaces, loaders *sync.Pool
}

// NewStore returns a Store whose cache fills what memory has to spare. A pool
// has room for one cache, so each Store needs its own.
func NewStore(objects objstore.Store, memory *mem.Pool) *Store {
	s := &Store{
		objects: objects,
		writer:  rand.Uint64(),
		cache:   cache{memory: memory},
		files:   openFiles{objects: objects, byID: map[ID]*openFile{}},

		workspaces: &sync.Pool{New: func() any { return new(workspace) }},
		loaders:    &sync.Pool{New: func() any { return new(loader) }},
	}
	s.remote, _ = objects.(remote.Store)
	memory.OnPressure(s.cache.shrink)
	return s
}

// OnMissing has explain say why a tablet's file is gone; if it returns nil,
// that is damage. It must be called before s is used.
func (s *Store) OnMissing(explain func(context.Context, ID) error) { s.missing = explain }

// WriterID returns the random number that ends each ID that s makes.
func (s *Store) WriterID() uint64 { return s.writer }

// NewID returns an ID above all that s made before, even if the clock steps back.
func (s *Store) NewID() ID {
	var id ID
	binary.BigEndian.PutUint64(id[8:], s.writer)
	for {
		last := s.lastTime.Load()
		if next := max(last+1, time.Now().UnixNano()); s.lastTime.CompareAndSwap(last, next) {
			binary.BigEndian.PutUint64(id[:8], uint64(next))
			return id
		}
	}
}

// Open returns the Reader of a tablet. It ignores m.Deletes, and needs no Close.
func (s *Store) Open(ctx context.Context, m *Meta) (*Reader, error) {
	if r := s.cache.reader(m.ID); r != nil {
		return r, nil
	}
	r, err := readFooter(ctx, s.file(m), m.Rows, m.Columns)
	if err != nil {
		return nil, err
	}
	return s.cache.addReader(r), nil
}

func (s *Store) file(m *Meta) file {
	if len(m.Inline) > 0 {
		return file{s, m.ID, int64(len(m.Inline)), m.Inline}
	}
	return file{s, m.ID, m.Size, nil}
}

// Location returns where a person would find the tablet.
func (s *Store) Location(m *Meta) string {
	f := s.file(m)
	return f.location()
}

// Memory returns the pool that the cache shares.
func (s *Store) Memory() *mem.Pool { return s.cache.memory }

// CacheSize returns the bytes of the footers and blocks in the cache.
func (s *Store) CacheSize() int64 { return s.cache.size.Load() }

// Forget drops a tablet from the cache and closes its file, as before deleting it.
func (s *Store) Forget(id ID) {
	s.cache.forget(id)
	s.files.forget(id)
}

// Close empties the cache and closes the files, but not the object store.
func (s *Store) Close() {
	s.files.close()
	s.cache.dropAll()
}

// Remove deletes tablets that no commit names. It cleans up after work that
// failed or was cancelled, so it goes on even if ctx is done.
func (s *Store) Remove(ctx context.Context, tablets ...*Meta) error {
	var names []string
	for _, m := range tablets {
		for owned := range m.Files() {
			if s.Forget(owned.ID); len(owned.Inline) == 0 {
				names = append(names, owned.ID.FileName())
			}
		}
	}
	if names == nil {
		return nil
	}
	if s.remote != nil {
		s.remote.Discard(names...)
		return nil
	}
	_, err := s.objects.Delete(context.WithoutCancel(ctx), names...)
	return err
}
