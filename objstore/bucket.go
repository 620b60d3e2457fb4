package objstore

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/steledb/stele/internal/bucket"
	"github.com/steledb/stele/internal/diskcache"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/remote"
	"github.com/steledb/stele/internal/sealed"
)

const (
	// One connection moves about rangeSize bytes in the time that a request takes to start.
	rangeSize = 2 << 20
	// maxReads is the most range reads that a store has in flight.
	maxReads = 128

	// A removal that nothing depends on delays its caller by discardWait at most,
	// and Close by discardPatience.
	discardWait     = 50 * time.Millisecond
	discardPatience = 5 * time.Second
)

// A bucketStore is a store whose objects are the keys directly under a prefix.
type bucketStore struct {
	bucket   bucket.Bucket
	url      bucket.URL // its Key is the prefix: empty, or ending in a slash
	readOnly bool
	cache    *diskcache.Cache
	reads    chan struct{} // has an entry for each read in flight
	removals sync.WaitGroup
}

var _ remote.Store = (*bucketStore)(nil)

func (s *bucketStore) key(name string) string { return s.url.Key + name }

func (s *bucketStore) Locate(name string) string { return s.url.String() + name }

func checkName(name string) error {
	if name == "" || strings.ContainsAny(name, `/\`) || strings.HasPrefix(name, ".") || name == formatFile || name == logFolder {
		return fmt.Errorf("%q is not a name for an object: %w", name, fs.ErrInvalid)
	}
	return nil
}

func (s *bucketStore) writable() error {
	if s.readOnly {
		return fault.ErrReadOnly
	}
	return nil
}

func (s *bucketStore) Create(ctx context.Context, name string) (Writer, error) {
	if err := errors.Join(s.writable(), checkName(name)); err != nil {
		return nil, err
	}
	return &bucketWriter{ctx: ctx, store: s, name: name, upload: s.bucket.Create(ctx, s.key(name), bucket.Condition{Absent: true})}, nil
}

// A bucketWriter also fills the disk cache: what was just written is soon read, by a query or a merge.
type bucketWriter struct {
	sealed.Member
	ctx    context.Context
	store  *bucketStore
	name   string
	upload bucket.Upload
	size   int64
	ended  bool
}

func (w *bucketWriter) Write(p []byte) (int, error) {
	n, err := w.upload.Write(p)
	w.store.cache.Add(w.ctx, w.name, p[:n], w.size)
	w.size += int64(n)
	return n, err
}

func (w *bucketWriter) Commit(ctx context.Context) error {
	defer w.Abort()
	err := w.upload.Commit(ctx)
	switch {
	case err == nil:
		w.ended = true
	case errors.Is(err, bucket.ErrCondition):
		return &fs.PathError{Op: "create", Path: w.store.Locate(w.name), Err: fs.ErrExist}
	case errors.Is(err, bucket.ErrUnsure):
		w.store.Discard(w.name)
	}
	return err
}

func (w *bucketWriter) Abort() {
	if !w.ended {
		w.ended = true
		w.upload.Abort()
		w.store.cache.Remove(w.name)
	}
}

func (s *bucketStore) Open(ctx context.Context, name string) (Reader, error) {
	if err := checkName(name); err != nil {
		return nil, err
	}
	object, err := s.bucket.Stat(ctx, s.key(name))
	if err != nil {
		return nil, err
	}
	return &bucketReader{store: s, name: name, size: object.Size}, nil
}

type bucketReader struct {
	sealed.Member
	store *bucketStore
	name  string
	size  int64
}

func (r *bucketReader) ReadAt(ctx context.Context, p []byte, off int64) error {
	if off < 0 || off > r.size-int64(len(p)) {
		return io.ErrUnexpectedEOF
	}
	return r.store.ReadAt(ctx, r.name, p, off)
}

func (r *bucketReader) Size() int64 { return r.size }

func (*bucketReader) Close() error { return nil }

func (s *bucketStore) ReadAt(ctx context.Context, name string, p []byte, off int64) error {
	cached := s.cache.Read(name, p, off)
	p, off = p[cached:], off+int64(cached)
	return inParallel(ctx, (len(p)+rangeSize-1)/rangeSize, func(ctx context.Context, i int) error {
		part, at := p[i*rangeSize:min((i+1)*rangeSize, len(p))], off+int64(i)*rangeSize
		select {
		case s.reads <- struct{}{}:
			defer func() { <-s.reads }()
		case <-ctx.Done():
			return ctx.Err()
		}
		err := s.bucket.ReadAt(ctx, s.key(name), "", part, at)
		if err == nil {
			s.cache.Add(ctx, name, part, at)
		}
		return err
	})
}

// inParallel runs work for each number below count, all at once, and returns the first error.
func inParallel(ctx context.Context, count int, work func(ctx context.Context, i int) error) error {
	if count == 1 {
		return work(ctx, 0)
	}
	group, ctx := errgroup.WithContext(ctx)
	for i := range count {
		group.Go(func() (err error) {
			defer fault.Recover(&err)
			return work(ctx, i)
		})
	}
	return group.Wait()
}

// listing returns the objects with their names for keys.
func (s *bucketStore) listing(ctx context.Context) (bucket.Page, error) {
	all, err := bucket.ListAll(ctx, s.bucket, bucket.Query{Prefix: s.url.Key, Shallow: true})
	objects := all.Objects[:0]
	for _, object := range all.Objects {
		if object.Key = strings.TrimPrefix(object.Key, s.url.Key); checkName(object.Key) == nil {
			objects = append(objects, object)
		}
	}
	all.Objects = objects
	return all, err
}

func (s *bucketStore) List(ctx context.Context) ([]Object, error) {
	all, err := s.listing(ctx)
	objects := make([]Object, len(all.Objects))
	for i, object := range all.Objects {
		objects[i] = Object{Name: object.Key, Size: object.Size}
	}
	return objects, err
}

func (s *bucketStore) Ages(ctx context.Context) (map[string]time.Duration, error) {
	all, err := s.listing(ctx)
	ages := make(map[string]time.Duration, len(all.Objects))
	for _, object := range all.Objects {
		ages[object.Key] = all.Now.Sub(object.Modified)
	}
	return ages, err
}

// Delete counts no bytes: a bucket would have to be asked for each size.
func (s *bucketStore) Delete(ctx context.Context, names ...string) (int64, error) {
	keys := make([]string, len(names))
	for i, name := range names {
		if err := errors.Join(s.writable(), checkName(name)); err != nil {
			return 0, err
		}
		keys[i] = s.key(name)
	}
	s.cache.Remove(names...)
	return 0, s.bucket.Delete(ctx, keys...)
}

func (s *bucketStore) Discard(names ...string) {
	done := s.removeLater(func(ctx context.Context) error {
		_, err := s.Delete(ctx, names...)
		return err
	})
	select {
	case <-done:
	case <-time.After(discardWait):
	}
}

// removeLater runs in the background a removal that may fail, since clean-up does it again.
func (s *bucketStore) removeLater(remove func(context.Context) error) (done <-chan struct{}) {
	ctx, cancel := context.WithTimeout(context.Background(), discardPatience)
	s.removals.Go(func() {
		defer cancel()
		var err error
		defer fault.Recover(&err)
		err = remove(ctx)
	})
	return ctx.Done()
}

func (s *bucketStore) Uncache(names ...string) { s.cache.Remove(names...) }

func (s *bucketStore) Cached() []string { return s.cache.Names() }

func (s *bucketStore) Close() error {
	s.removals.Wait()
	s.bucket.Close()
	return nil
}
