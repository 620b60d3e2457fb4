// Package bucket is what the engine needs of an object store such as S3. The
// package that speaks a store's protocol registers itself here, so that only
// hosts that import it link its SDK.
package bucket

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"time"
)

// A Bucket is objects by key. It is safe for concurrent use, and repeats the
// requests that fail for a passing reason. A missing object is an error that
// matches fs.ErrNotExist, and a refusal one that matches fs.ErrPermission.
type Bucket interface {
	// List returns a page of the objects that q selects, in order of key.
	List(ctx context.Context, q Query) (Page, error)
	// Stat describes an object.
	Stat(ctx context.Context, key string) (Object, error)
	// Get returns a whole object.
	Get(ctx context.Context, key string) ([]byte, Object, error)
	// ReadAt fills p from off on, or fails: with io.ErrUnexpectedEOF if the object
	// ends first. If etag is not empty and not the object's, it returns ErrCondition.
	ReadAt(ctx context.Context, key, etag string, p []byte, off int64) error
	// Put stores a small object if the condition holds, and returns its ETag. Else
	// it returns ErrCondition. Unless an error matches ErrUnsure, nothing was stored.
	Put(ctx context.Context, key string, data []byte, only Condition) (string, error)
	// Create starts an object of any size. ctx covers the whole upload.
	Create(ctx context.Context, key string, only Condition) Upload
	// Delete removes objects. One that is already gone is no error.
	Delete(ctx context.Context, keys ...string) error
	// Identity tells this bucket from those of its name on other servers.
	Identity() string
	// Close frees the connections. Every Upload must have ended.
	Close()
}

// An Upload writes one object, which is complete or absent. It is for one goroutine.
type Upload interface {
	io.Writer
	// Commit makes the object appear.
	Commit(ctx context.Context) error
	// Abort discards what was written. After Commit it does nothing.
	Abort()
}

// An Object describes one object.
type Object struct {
	Key      string
	Size     int64
	ETag     string
	Modified time.Time // by the store's clock, perhaps cut to the second
}

// A Query selects the keys that start with Prefix and sort after After.
type Query struct {
	Prefix, After string
	// Limit is the most to return; 0 leaves that to the store.
	Limit int
	// Shallow leaves out the keys that have a slash after Prefix.
	Shallow bool
}

// A Page is part of a listing.
type Page struct {
	Objects []Object
	More    bool
	Now     time.Time // by the store's clock, perhaps cut to the second
}

// A Condition is what must be true of a key for a write to happen. The zero one always holds.
type Condition struct {
	Absent bool
	ETag   string
}

// The outcomes that callers tell apart.
var (
	ErrCondition = errors.New("the object is not in the expected state")
	ErrUnsure    = errors.New("the request may have taken effect")
	ErrNoBucket  = errors.New("the bucket does not exist")
)

// ListAll returns every object that q selects, as one page.
func ListAll(ctx context.Context, b Bucket, q Query) (Page, error) {
	all, err := b.List(ctx, q)
	for page := all; err == nil && page.More && len(page.Objects) > 0; {
		q.After = page.Objects[len(page.Objects)-1].Key
		page, err = b.List(ctx, q)
		all.Objects = append(all.Objects, page.Objects...)
	}
	all.More = false
	return all, err
}

// Credentials are keys given for one statement. They print as nothing of use.
type Credentials struct {
	KeyID, Secret, SessionToken string
}

func (Credentials) String() string { return "(credentials)" }

// GoString keeps the keys out of %#v too.
func (c Credentials) GoString() string { return c.String() }

// A URL is scheme://bucket/key. The key is taken as it is written, without unescaping.
type URL struct {
	Scheme, Bucket, Key string
}

// IsURL reports whether location names a scheme, and so is not a path.
func IsURL(location string) bool { return strings.Contains(location, "://") }

// ParseURL splits a location for which IsURL holds.
func ParseURL(location string) (URL, error) {
	scheme, rest, _ := strings.Cut(location, "://")
	name, key, _ := strings.Cut(rest, "/")
	switch {
	case name == "":
		return URL{}, fmt.Errorf("%q names no bucket; write %s://bucket/prefix", location, scheme)
	case strings.Contains(rest, "@") && strings.ContainsAny(name, ":@"):
		// The location is not repeated: it holds a secret.
		return URL{}, fmt.Errorf("an %s:// location cannot hold credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY", scheme)
	}
	return URL{strings.ToLower(scheme), name, key}, nil
}

func (u URL) String() string { return u.Scheme + "://" + u.Bucket + "/" + u.Key }

// An Opener returns the bucket called name. With nil keys it finds its own.
type Opener func(ctx context.Context, name string, keys *Credentials) (Bucket, error)

var openers sync.Map // scheme to Opener

// Register makes Open serve a scheme.
func Register(scheme string, open Opener) { openers.Store(scheme, open) }

// Open returns u's bucket, which the caller must Close. It makes no request to
// the bucket: a missing one or refused keys show at the first use.
func Open(ctx context.Context, u URL, keys *Credentials) (Bucket, error) {
	found, _ := openers.Load(u.Scheme)
	if open, ok := found.(Opener); ok {
		return open(ctx, u.Bucket, keys)
	}
	if u.Scheme == "s3" {
		return nil, fmt.Errorf(`s3:// is not enabled in this program; add import _ "github.com/steledb/stele/objstore/s3": %w`, errors.ErrUnsupported)
	}
	return nil, fmt.Errorf("%s:// is not supported; give a path or an s3:// location: %w", u.Scheme, errors.ErrUnsupported)
}
