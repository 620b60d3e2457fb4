package tablet

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/objstore"
)

// watchedObjects counts reads and open files.
type watchedObjects struct {
	objstore.Store
	reads, open atomic.Int64
}

type watchedReader struct {
	objstore.Reader
	objects *watchedObjects
	closed  atomic.Bool
}

func (w *watchedObjects) Open(ctx context.Context, name string) (objstore.Reader, error) {
	r, err := w.Store.Open(ctx, name)
	if err != nil {
		return nil, err
	}
	w.open.Add(1)
	return &watchedReader{Reader: r, objects: w}, nil
}

func (w *watchedReader) ReadAt(ctx context.Context, p []byte, off int64) error {
	w.objects.reads.Add(1)
	if w.closed.Load() {
		return errors.New("read after close")
	}
	return w.Reader.ReadAt(ctx, p, off)
}

func (w *watchedReader) Close() error {
	w.closed.Store(true)
	w.objects.open.Add(-1)
	return w.Reader.Close()
}

func newWatchedStore(limit int64) (*Store, *watchedObjects, *mem.Pool) {
	objects, pool := &watchedObjects{Store: objstore.NewMemory()}, mem.NewCachePool(limit)
	return NewStore(objects, pool), objects, pool
}

func TestCacheKeepsWhatIsUsedAndGivesWay(t *testing.T) {
	const limit, blocks = 100 << 10, 30
	ctx := t.Context()
	s, objects, pool := newWatchedStore(limit)
	m := writeTablet(t, s, Layout{}, nil, 0, shapeNamed("small").column(seeded(1), blocks*BlockRows, 0))
	c := must(s.Open(ctx, m)).Column(0)
	hot := must(c.Block(ctx, 0))
	for b := range blocks {
		if must(c.Block(ctx, 0)) != hot {
			t.Fatalf("the hot block is dropped before block %d", b)
		}
		if must(c.Block(ctx, b)); s.CacheSize() > limit {
			t.Fatalf("the cache holds %d bytes", s.CacheSize())
		}
	}
	reads := objects.reads.Load()
	if must(must(s.Open(ctx, m)).Column(0).Block(ctx, blocks-1)); objects.reads.Load() != reads {
		t.Error("the latest block is read again")
	}
	account := pool.NewAccount()
	for _, size := range []int64{limit / 2, limit / 2} {
		if err := account.Grow(size); err != nil || s.CacheSize() > pool.CacheRoom() {
			t.Fatalf("the cache holds %d of %d spare bytes: %v", s.CacheSize(), pool.CacheRoom(), err)
		}
	}
	if err := readAll(ctx, s, m, ignore); err != nil || s.CacheSize() != 0 {
		t.Fatalf("with no memory to spare the cache holds %d bytes: %v", s.CacheSize(), err)
	}
	account.Close()
	c = must(s.Open(ctx, m)).Column(0)
	footer := s.CacheSize()
	if must(c.BlockOnce(ctx, 1, new(Buffer))); footer == 0 || s.CacheSize() != footer {
		t.Errorf("the cache goes from %d to %d bytes for a block read once", footer, s.CacheSize())
	}
	must(c.Block(ctx, 1))
	if s.Forget(m.ID); s.CacheSize() != 0 || objects.open.Load() != 0 {
		t.Errorf("a forgotten tablet keeps %d bytes and %d files", s.CacheSize(), objects.open.Load())
	}
}

func TestManyTabletsAreReadAtOnceInBoundedMemoryAndFiles(t *testing.T) {
	const limit, rows = 200 << 10, 100
	s, objects, pool := newWatchedStore(limit)
	var metas []*Meta
	for i := range 3 * maxOpenFiles {
		column := wordShape("", vec.BigIntType, func(_ *rand.Rand, row int64) int64 { return int64(i) * row }).column(seeded(i), rows, 0)
		metas = append(metas, writeTablet(t, s, Layout{InlineBelow: i % 4 / 3 * 4096}, nil, 1, column))
	}
	var workers sync.WaitGroup
	for worker := range 4 {
		workers.Go(func() {
			var v vec.Vector
			r, account := seeded(worker), pool.NewAccount()
			for range 2000 {
				i := r.IntN(len(metas))
				b := must(must(s.Open(t.Context(), metas[i])).Column(0).Block(t.Context(), 0))
				if err := b.Decode(&v, 0, rows); err != nil || v.Value(rows-1).Word != int64(i)*(rows-1) {
					t.Errorf("tablet %d ends in %d: %v", i, v.Value(rows-1).Word, err)
				}
				if r.IntN(50) == 0 {
					s.Forget(metas[r.IntN(len(metas))].ID)
					_ = account.Grow(r.Int64N(limit)) // Being refused is as good.
					account.Close()
				}
			}
		})
	}
	workers.Wait()
	if open := objects.open.Load(); open > maxOpenFiles || s.CacheSize() > limit {
		t.Errorf("%d files are open and %d bytes cached", open, s.CacheSize())
	}
	s.Close()
	if _, err := s.Open(t.Context(), metas[0]); !errors.Is(err, fault.ErrClosed) || objects.open.Load() != 0 || s.CacheSize() != 0 {
		t.Errorf("after Close, %d files are open and %d bytes cached, and Open gives %v", objects.open.Load(), s.CacheSize(), err)
	}
}
