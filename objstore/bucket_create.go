package objstore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/steledb/stele/internal/bucket"
	"github.com/steledb/stele/internal/diskcache"
)

const (
	defaultCacheSize = 10 << 30
	// maxPrefixBytes leaves room for the longest name within S3's 1,024 bytes to a key.
	maxPrefixBytes = 900
)

// connect returns the store at a URL, without having looked at it.
func connect(ctx context.Context, location string, options Options) (*bucketStore, error) {
	url, err := bucket.ParseURL(location)
	if err != nil {
		return nil, err
	}
	if url.Key = strings.Trim(url.Key, "/"); url.Key != "" {
		if len(url.Key) > maxPrefixBytes || path.Clean("/"+url.Key) != "/"+url.Key {
			return nil, fmt.Errorf(`open %s: a prefix has at most %d bytes, and no part that is empty, "." or ".."`, location, maxPrefixBytes)
		}
		url.Key += "/"
	}
	if strings.HasSuffix(url.Bucket, "--x-s3") {
		return nil, fmt.Errorf("open %s: a directory bucket does not list keys in order; use a general purpose bucket: %w", location, errors.ErrUnsupported)
	}
	s := &bucketStore{url: url, readOnly: options.ReadOnly, reads: make(chan struct{}, maxReads)}
	if s.bucket, err = bucket.Open(ctx, url, nil); err != nil {
		return nil, fmt.Errorf("open %s: %w", location, err)
	}
	if s.cache, err = openCache(s.bucket.Identity()+"/"+url.Key, options); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// openCache fails only for a folder that the user chose. Else the store goes without.
func openCache(identity string, options Options) (cache *diskcache.Cache, err error) {
	size := cmp.Or(options.CacheSize, defaultCacheSize)
	if size < 0 {
		return cache, nil
	}
	if dir := cmp.Or(options.CacheDir, os.Getenv("STELE_CACHE_DIR")); dir != "" {
		if cache, err = diskcache.Open(dir, identity, size); err != nil {
			err = fmt.Errorf("cache_dir: %w; choose another folder, or set cache_size to none", err)
		}
	} else if dir, missing := os.UserCacheDir(); missing == nil {
		cache, _ = diskcache.Open(dir, identity, size)
	}
	return cache, err
}

func openBucket(ctx context.Context, location string, options Options) (Store, error) {
	s, err := connect(ctx, location, options)
	if err != nil {
		return nil, err
	}
	switch created, failure := s.isCreated(ctx); {
	case failure != nil:
		err = failure
	case created && !s.readOnly:
		err = s.probe(ctx, s.key(formatFile), databaseFormat.Seal(nil))
	case s.readOnly && !created:
		err = errNoDatabase
	case !created:
		err = s.create(ctx)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("open %s: %w", location, err), s.Close())
	}
	return s, nil
}

func (s *bucketStore) isCreated(ctx context.Context) (bool, error) {
	data, _, err := s.bucket.Get(ctx, s.key(formatFile))
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	} else if err == nil {
		_, err = databaseFormat.Unseal(s.Locate(formatFile), data)
	}
	return err == nil, err
}

var errIgnoresConditions = fmt.Errorf("the store ignores conditions on writes (If-None-Match), so two writers could overwrite each other's commits; use a store that honours them, or open it read-only: %w", errors.ErrUnsupported)

// probe writes again, on condition that it is absent, an object that is there.
func (s *bucketStore) probe(ctx context.Context, key string, data []byte) error {
	err := s.putIfAbsent(ctx, key, data)
	switch {
	case errors.Is(err, bucket.ErrCondition):
		return nil
	case err == nil:
		return errIgnoresConditions
	}
	return err
}

func (s *bucketStore) putIfAbsent(ctx context.Context, key string, data []byte) error {
	_, err := s.bucket.Put(ctx, key, data, bucket.Condition{Absent: true})
	switch {
	case errors.Is(err, errors.ErrUnsupported):
		return errIgnoresConditions
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("%w; with credentials that only read, open it read-only", err)
	}
	return err
}

// create makes a database, or finishes one that another process began. Other
// objects under the prefix are no obstacle, since none is ever touched.
func (s *bucketStore) create(ctx context.Context) error {
	if remains, err := s.hasRemains(ctx); err != nil {
		return err
	} else if remains {
		// They may be those of a database that another process has just made.
		if created, err := s.isCreated(ctx); created || err != nil {
			return err
		}
		return errRemains
	}
	if err := s.startLog(ctx, 0); err != nil {
		return err
	}
	return ignore(bucket.ErrCondition, s.putIfAbsent(ctx, s.key(formatFile), databaseFormat.Seal(nil)))
}

var errRemains = fmt.Errorf("it has Stele's files but no %s, as after a backup that did not finish; empty it, or give another prefix", formatFile)

// hasRemains reports whether the prefix has tablets or a log, which a new database would take for its own.
func (s *bucketStore) hasRemains(ctx context.Context) (bool, error) {
	var pages [2]bucket.Page
	err := inParallel(ctx, len(pages), func(ctx context.Context, i int) (err error) {
		pages[i], err = s.bucket.List(ctx, bucket.Query{Prefix: []string{s.url.Key, s.logKey("")}[i], Shallow: true})
		return err
	})
	return slices.ContainsFunc(slices.Concat(pages[0].Objects, pages[1].Objects), func(o bucket.Object) bool {
		kind, numbers := s.parseLogKey(o.Key)
		return kind != "" && numbers[0] > 0 || strings.HasSuffix(o.Key, ".tablet")
	}), err
}

// startLog gives the log its first floor, and uses that to probe the store.
func (s *bucketStore) startLog(ctx context.Context, floor uint64) error {
	key := s.markerKey(floorMarker, floor)
	first := s.putIfAbsent(ctx, key, markerBody)
	if err := ignore(bucket.ErrCondition, first); err != nil {
		return err
	}
	err := s.probe(ctx, key, markerBody)
	if errors.Is(err, errIgnoresConditions) {
		// Another process may have made a database meanwhile, and trimmed away this floor.
		if created, unknown := s.isCreated(ctx); created {
			return s.probe(ctx, s.key(formatFile), databaseFormat.Seal(nil))
		} else if unknown == nil {
			_ = s.bucket.Delete(ctx, key) // It is harmless if it stays.
		}
	}
	return err
}

// ignore returns err unless it matches harmless.
func ignore(harmless, err error) error {
	if errors.Is(err, harmless) {
		return nil
	}
	return err
}
