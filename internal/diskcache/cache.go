// Package diskcache keeps ranges of immutable objects in a local folder, which
// any number of processes and databases share within one bound.
//
//	stele-cache-1/size                              the bytes in use, or more; its lock guards additions
//	stele-cache-1/<database>/<object>/<from>-<to>   an extent
//
// Nothing is synced and readers take no lock: an extent that is half written,
// damaged or gone fails its checksums, and is a miss.
package diskcache

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"os"
	"path/filepath"
)

const (
	rootName = "stele-cache-1"
	// The cache holds a database's values, so it is its user's alone.
	folderPermissions = 0o700
	filePermissions   = 0o600
)

// A Cache is one database's part of the folder. It is safe for concurrent use.
// A nil Cache keeps nothing. No method fails: the worst outcome is a miss.
type Cache struct {
	root, database string
	limit          int64
	adding         chan struct{} // full while a goroutine has the size file
}

// Open returns the cache in dir of the database that identity names.
func Open(dir, identity string, limit int64) (*Cache, error) {
	root, err := filepath.Abs(filepath.Join(dir, rootName))
	if err == nil {
		err = os.MkdirAll(root, folderPermissions)
	}
	if err != nil {
		return nil, err
	}
	hash := sha256.Sum256([]byte(identity))
	return &Cache{root: root, database: hex.EncodeToString(hash[:12]), limit: limit, adding: make(chan struct{}, 1)}, nil
}

func (c *Cache) folder(name string) string { return filepath.Join(c.root, c.database, name) }

// Read fills as much of the start of p as the cache has, and returns how much that is.
func (c *Cache) Read(name string, p []byte, off int64) (filled int) {
	if c == nil {
		return 0
	}
	for _, e := range c.extents(name) {
		if at := off + int64(filled); filled < len(p) && e.from <= at && at < e.to {
			if part := p[filled:min(int64(len(p)), e.to-off)]; e.read(part, at) {
				filled += len(part)
			}
		}
	}
	return filled
}

// Add keeps the bytes of an object from off on, if there is room and no long wait for it.
func (c *Cache) Add(ctx context.Context, name string, data []byte, off int64) {
	if c == nil || len(data) == 0 {
		return
	}
	e := c.extent(name, off, off+int64(len(data)))
	if file := c.reserve(ctx, e.path, e.fileSize()); file != nil {
		e.write(file, data)
	}
}

// Remove drops all of each object.
func (c *Cache) Remove(names ...string) {
	for i := 0; c != nil && i < len(names); i++ {
		_ = os.RemoveAll(c.folder(names[i])) // The next recount learns of the room.
	}
}

// Names returns the objects of which the cache has any part.
func (c *Cache) Names() []string {
	if c == nil {
		return nil
	}
	return namesIn(c.folder(""))
}

// namesIn returns the entries of a folder, in order, or none if it cannot be read.
func namesIn(folder string) []string {
	entries, _ := os.ReadDir(folder)
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = entry.Name()
	}
	return names
}
