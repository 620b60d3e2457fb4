// Package crashfs is a file system in memory for tests. It knows what has been
// synced, so it can say what a power cut would leave; and any of its operations
// can be made to fail or to stall.
//
// To open a database on it, pass vfs.With(ctx, disk.Mount()) as the context.
package crashfs

import (
	"maps"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
)

// sectorSize is the unit that a power cut leaves either old or new.
const sectorSize = 512

// A Disk is a file system that several processes can mount.
type Disk struct {
	hook atomic.Pointer[func(Op) error]

	mu       sync.Mutex
	root     *node
	capacity int64 // 0: no limit
}

// A node is a file or a directory, as it is now and as it is on the medium.
type node struct {
	data, durable []byte
	dirty         map[int]bool // sectors that the next sync will write
	locks         map[*file]bool

	entries, durableEntries map[string]*node // nil for a file
	pending                 []dirChange
}

// A dirChange is one atomic change to a directory; either name may be empty.
type dirChange struct {
	remove, add string
	node        *node
}

func (c dirChange) apply(entries map[string]*node) {
	if entries[c.remove] == c.node {
		delete(entries, c.remove)
	}
	if c.add != "" {
		entries[c.add] = c.node
	}
}

func newFile() *node { return &node{dirty: map[int]bool{}, locks: map[*file]bool{}} }

func newDir() *node { return &node{entries: map[string]*node{}, durableEntries: map[string]*node{}} }

// New returns an empty disk.
func New() *Disk { return &Disk{root: newDir()} }

// A Kind is a kind of operation.
type Kind string

// The kinds of operation.
const (
	Open    Kind = "open"
	Read    Kind = "read" // also of a file's size, or a directory's entries
	Lock    Kind = "lock"
	Create  Kind = "create" // a file or a directory
	Write   Kind = "write"
	Sync    Kind = "sync"
	SyncDir Kind = "sync directory"
	Remove  Kind = "remove"
	Rename  Kind = "rename"
)

// An Op is an operation that is about to be done.
type Op struct {
	Kind Kind
	Path string
}

// Changes reports whether op can change what a crash leaves.
func (op Op) Changes() bool { return op.Kind != Open && op.Kind != Read && op.Kind != Lock }

// Intercept has hook called before each operation; nil ends that. The hook
// may block, and may use the Disk. If it returns an error the operation fails as
// badly as a real one may: a write is half done, and a sync forgets for good
// what it had to write.
func (d *Disk) Intercept(hook func(Op) error) { d.hook.Store(&hook) }

// Fill makes the disk full once its files have grown by room more bytes.
func (d *Disk) Fill(room int64) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.capacity = max(d.root.size()+room, 1)
}

// Enlarge undoes Fill.
func (d *Disk) Enlarge() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.capacity = 0
}

func (n *node) size() int64 {
	size := int64(len(n.data))
	for _, child := range n.entries {
		size += child.size()
	}
	return size
}

// Files returns a copy of each file's contents, by path.
func (d *Disk) Files() map[string][]byte {
	d.mu.Lock()
	defer d.mu.Unlock()
	files := map[string][]byte{}
	d.root.collect(string(filepath.Separator), files)
	return files
}

func (n *node) collect(path string, files map[string][]byte) {
	if n.entries == nil {
		files[path] = slices.Clone(n.data)
	}
	for name, child := range n.entries {
		child.collect(filepath.Join(path, name), files)
	}
}

// AfterKill returns the disk that would be left if every process died now.
// What was not synced is still there, and still not synced.
func (d *Disk) AfterKill() *Disk {
	d.mu.Lock()
	defer d.mu.Unlock()
	return &Disk{root: d.root.clone(map[*node]*node{})}
}

func (n *node) clone(clones map[*node]*node) *node {
	if clones[n] != nil {
		return clones[n]
	}
	c := newFile()
	if n.entries != nil {
		c = newDir()
	}
	clones[n] = c
	c.data, c.durable, c.dirty = slices.Clone(n.data), slices.Clone(n.durable), maps.Clone(n.dirty)
	for name, child := range n.entries {
		c.entries[name] = child.clone(clones)
	}
	for name, child := range n.durableEntries {
		c.durableEntries[name] = child.clone(clones)
	}
	for _, change := range n.pending {
		c.pending = append(c.pending, dirChange{change.remove, change.add, change.node.clone(clones)})
	}
	return c
}

// AfterPowerCut returns the disk that would be left if the power failed now.
// Each unsynced sector, length and change to a directory survives or not, as
// luck has it; with nil, none does.
func (d *Disk) AfterPowerCut(luck *rand.Rand) *Disk {
	d.mu.Lock()
	defer d.mu.Unlock()
	return &Disk{root: d.root.cut(func() bool { return luck != nil && luck.IntN(2) == 0 })}
}

func (n *node) cut(survives func() bool) *node {
	if n.entries == nil {
		c := newFile()
		c.durable = n.onMedium(survives)
		c.data = slices.Clone(c.durable)
		return c
	}
	entries := maps.Clone(n.durableEntries)
	for _, change := range n.pending {
		if survives() {
			change.apply(entries)
		}
	}
	c := newDir()
	for _, name := range slices.Sorted(maps.Keys(entries)) {
		c.entries[name] = entries[name].cut(survives)
	}
	c.durableEntries = maps.Clone(c.entries)
	return c
}

// onMedium returns the file's durable bytes with those changes that are written.
func (n *node) onMedium(written func() bool) []byte {
	size := len(n.durable)
	if written() {
		size = len(n.data)
	}
	data := make([]byte, size)
	copy(data, n.durable)
	for _, sector := range slices.Sorted(maps.Keys(n.dirty)) {
		if from := sector * sectorSize; written() && from < min(size, len(n.data)) {
			copy(data[from:], n.data[from:min(from+sectorSize, len(n.data))])
		}
	}
	return data
}
