package stele_test

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"time"

	"github.com/steledb/stele/internal/bucket"
)

// The sample's bucket holds a database, and the file that both databases have
// loaded. Tables remember its name, which as a path would be the writer's own.
const (
	sampleBucket   = "sample://bucket/"
	sampleDatabase = sampleBucket + "db"
)

// A mapBucket is a bucket in memory. The bytes of a database do not depend on
// the protocol that carries them, and this package's tests do not link the AWS SDK.
type mapBucket struct {
	mu      sync.Mutex
	objects fstest.MapFS
}

// newSampleBucket serves sampleBucket, with no database yet. Tests that call it cannot be parallel.
func newSampleBucket(t *testing.T) *mapBucket {
	t.Setenv("STELE_CACHE_DIR", t.TempDir())
	b := &mapBucket{objects: fstest.MapFS{}}
	b.add("pairs.csv", []byte("k,v\n1,one\n2,two\n"), time.Now())
	bucket.Register("sample", func(context.Context, string, *bucket.Credentials) (bucket.Bucket, error) { return b, nil })
	return b
}

func (b *mapBucket) add(key string, data []byte, modified time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.objects[key] = &fstest.MapFile{Data: data, ModTime: modified}
}

func (b *mapBucket) snapshot() fstest.MapFS {
	b.mu.Lock()
	defer b.mu.Unlock()
	return maps.Clone(b.objects)
}

func describeObject(key string, file *fstest.MapFile) bucket.Object {
	return bucket.Object{Key: key, Size: int64(len(file.Data)), ETag: fmt.Sprintf("%x", sha256.Sum256(file.Data)), Modified: file.ModTime}
}

func (b *mapBucket) List(_ context.Context, q bucket.Query) (bucket.Page, error) {
	objects, page := b.snapshot(), bucket.Page{Now: time.Now()}
	for _, key := range slices.Sorted(maps.Keys(objects)) {
		if rest, ok := strings.CutPrefix(key, q.Prefix); ok && key > q.After && (!q.Shallow || !strings.Contains(rest, "/")) {
			page.Objects = append(page.Objects, describeObject(key, objects[key]))
		}
	}
	return page, nil
}

func (b *mapBucket) Get(_ context.Context, key string) ([]byte, bucket.Object, error) {
	file := b.snapshot()[key]
	if file == nil {
		return nil, bucket.Object{}, fs.ErrNotExist
	}
	return bytes.Clone(file.Data), describeObject(key, file), nil
}

func (b *mapBucket) Stat(ctx context.Context, key string) (bucket.Object, error) {
	_, object, err := b.Get(ctx, key)
	return object, err
}

func (b *mapBucket) ReadAt(ctx context.Context, key, _ string, p []byte, off int64) error {
	data, _, err := b.Get(ctx, key)
	if err == nil {
		_, err = io.ReadFull(io.NewSectionReader(bytes.NewReader(data), off, int64(len(p))), p)
	}
	return err
}

func (b *mapBucket) Put(_ context.Context, key string, data []byte, only bucket.Condition) (string, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if only.Absent && b.objects[key] != nil {
		return "", bucket.ErrCondition
	}
	b.objects[key] = &fstest.MapFile{Data: bytes.Clone(data), ModTime: time.Now()}
	return describeObject(key, b.objects[key]).ETag, nil
}

func (b *mapBucket) Delete(_ context.Context, keys ...string) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, key := range keys {
		delete(b.objects, key)
	}
	return nil
}

func (*mapBucket) Identity() string { return "sample" }

func (*mapBucket) Close() {}

func (b *mapBucket) Create(_ context.Context, key string, only bucket.Condition) bucket.Upload {
	return &mapUpload{to: b, key: key, only: only}
}

type mapUpload struct {
	bytes.Buffer
	to   *mapBucket
	key  string
	only bucket.Condition
}

func (u *mapUpload) Commit(ctx context.Context) error {
	_, err := u.to.Put(ctx, u.key, u.Bytes(), u.only)
	return err
}

func (*mapUpload) Abort() {}
