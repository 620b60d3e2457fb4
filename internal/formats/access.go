package formats

import (
	"context"
	"errors"
	"sync"

	"github.com/steledb/stele/internal/bucket"
	"github.com/steledb/stele/internal/vec"
)

// Access is the means to reach files, and its bounds. The zero Access reaches
// everything, with the process's own credentials.
type Access struct {
	// Allow, if set, may refuse each file before it is touched. It is given a
	// URL, or an absolute path without symbolic links.
	Allow   func(path string) error
	Keys    *bucket.Credentials
	Buckets *Buckets
}

// Access returns the means by which o writes files.
func (o *Options) Access() Access { return Access{o.AllowWrite, o.Keys, o.Buckets} }

func (a Access) allow(path string) error {
	if a.Allow == nil {
		return nil
	}
	return a.Allow(path)
}

// keyOption returns where the option called name goes in keys, or nil if it is no credential.
func keyOption(keys *bucket.Credentials, name string) *string {
	switch name {
	case "AWS_KEY_ID", "AWS_ACCESS_KEY_ID":
		return &keys.KeyID
	case "AWS_SECRET_KEY", "AWS_SECRET_ACCESS_KEY":
		return &keys.Secret
	case "AWS_SESSION_TOKEN", "AWS_TOKEN":
		return &keys.SessionToken
	}
	return nil
}

// setKey sets the option called name if it is a credential. Its error never shows the value.
func setKey(keys **bucket.Credentials, name string, value vec.Value) (isKey bool, err error) {
	if keyOption(new(bucket.Credentials), name) == nil {
		return false, nil
	}
	if !value.Type.IsBytes() || value.Str == "" {
		return true, errors.New("each of CREDENTIALS must be text in quotes, and not empty")
	}
	if *keys == nil {
		*keys = new(bucket.Credentials)
	}
	*keyOption(*keys, name) = value.Str
	return true, nil
}

// CheckKeys refuses credentials that were given in part.
func CheckKeys(keys *bucket.Credentials) error {
	if keys != nil && (keys.KeyID == "" || keys.Secret == "") {
		return errors.New("CREDENTIALS needs both AWS_KEY_ID and AWS_SECRET_KEY")
	}
	return nil
}

// maxBuckets bounds the clients that are kept; further ones last for a statement.
const maxBuckets = 32

// Buckets keeps clients from one statement to the next, with their connections
// and the credentials that they found. The zero value is ready, and safe for concurrent use.
type Buckets struct {
	mu   sync.Mutex
	kept map[bucket.URL]bucket.Bucket
}

// Close frees the clients, which are no longer in use.
func (b *Buckets) Close() {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, client := range b.kept {
		client.Close()
	}
	b.kept = nil
}

// connect returns u's bucket, which the caller must Close.
func (a Access) connect(ctx context.Context, u bucket.URL) (bucket.Bucket, error) {
	if err := CheckKeys(a.Keys); err != nil {
		return nil, err
	}
	if a.Buckets == nil || a.Keys != nil {
		return bucket.Open(ctx, u, a.Keys)
	}
	u.Key = ""
	if client := a.Buckets.keep(u, nil); client != nil {
		return borrowed{client}, nil
	}
	client, err := bucket.Open(ctx, u, nil)
	if err == nil && a.Buckets.keep(u, client) == client {
		return borrowed{client}, nil
	}
	return client, err
}

// keep returns the client kept for u, which is offered if there was none and there is room.
func (b *Buckets) keep(u bucket.URL, offered bucket.Bucket) bucket.Bucket {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.kept == nil {
		b.kept = map[bucket.URL]bucket.Bucket{}
	}
	if offered != nil && b.kept[u] == nil && len(b.kept) < maxBuckets {
		b.kept[u] = offered
	}
	return b.kept[u]
}

// A borrowed bucket stays open when its user closes it.
type borrowed struct{ bucket.Bucket }

func (borrowed) Close() {}
