package crashfs

import (
	"errors"
	"io/fs"
	"maps"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/steledb/stele/internal/vfs"
)

// The failures that the disk makes by itself.
var (
	ErrFull   error = syscall.ENOSPC
	ErrKilled       = errors.New("the process was killed")
)

// A Process is one process's access to a Disk. Paths are absolute.
type Process struct {
	disk   *Disk
	killed bool // guarded by disk.mu
}

// Mount returns a new process's access to d.
func (d *Disk) Mount() *Process { return &Process{disk: d} }

// Kill frees p's locks, and makes all that it does from now on fail without effect.
func (p *Process) Kill() {
	p.disk.mu.Lock()
	defer p.disk.mu.Unlock()
	p.killed = true
}

// do runs an operation under the disk's lock, unless the hook fails it.
func (p *Process) do(kind Kind, path string, run func() error) error {
	return p.doOrFail(kind, path, run, func() {})
}

// doOrFail is do for an operation whose failure has an effect.
func (p *Process) doOrFail(kind Kind, path string, run func() error, fail func()) (err error) {
	if hook := p.disk.hook.Load(); hook != nil && *hook != nil {
		err = (*hook)(Op{kind, path})
	}
	p.disk.mu.Lock()
	defer p.disk.mu.Unlock()
	switch {
	case p.killed:
		err = ErrKilled
	case err != nil:
		fail()
	default:
		err = run()
	}
	if err != nil {
		return &fs.PathError{Op: string(kind), Path: path, Err: err}
	}
	return nil
}

func (d *Disk) find(path string) *node {
	if filepath.Dir(path) == path {
		return d.root
	}
	if parent := d.find(filepath.Dir(path)); parent != nil {
		return parent.entries[filepath.Base(path)]
	}
	return nil
}

// on runs an operation on the file or directory at path.
func (p *Process) on(kind Kind, path string, run func(*node)) error {
	return p.do(kind, path, func() error {
		n := p.disk.find(path)
		if n == nil {
			return fs.ErrNotExist
		}
		run(n)
		return nil
	})
}

// change changes the directory that holds path.
func (d *Disk) change(path string, c dirChange) error {
	dir := d.find(filepath.Dir(path))
	if dir == nil || dir.entries == nil {
		return fs.ErrNotExist
	}
	c.apply(dir.entries)
	dir.pending = append(dir.pending, c)
	return nil
}

// Open implements vfs.FS.
func (p *Process) Open(path string, mode vfs.Mode) (vfs.File, error) {
	kind := Create
	if mode == vfs.Read || mode == vfs.Write {
		kind = Open
	}
	f := &file{process: p, path: path, readOnly: mode == vfs.Read}
	err := p.do(kind, path, func() error {
		switch f.node = p.disk.find(path); {
		case f.node == nil && kind == Open:
			return fs.ErrNotExist
		case f.node == nil:
			f.node = newFile()
			return p.disk.change(path, dirChange{add: filepath.Base(path), node: f.node})
		case mode == vfs.CreateNew:
			return fs.ErrExist
		case mode == vfs.Replace:
			f.node.data = nil
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return f, nil
}

// Size implements vfs.FS.
func (p *Process) Size(path string) (size int64, err error) {
	err = p.on(Read, path, func(n *node) { size = int64(len(n.data)) })
	return size, err
}

// Remove implements vfs.FS.
func (p *Process) Remove(path string) error {
	return p.on(Remove, path, func(n *node) { _ = p.disk.change(path, dirChange{remove: filepath.Base(path), node: n}) })
}

// Rename implements vfs.FS.
func (p *Process) Rename(from, to string) error {
	return p.on(Rename, from, func(n *node) { _ = p.disk.change(from, dirChange{filepath.Base(from), filepath.Base(to), n}) })
}

// Mkdir implements vfs.FS.
func (p *Process) Mkdir(path string) error {
	return p.do(Create, path, func() error {
		if p.disk.find(path) != nil {
			return fs.ErrExist
		}
		return p.disk.change(path, dirChange{add: filepath.Base(path), node: newDir()})
	})
}

// List implements vfs.FS.
func (p *Process) List(dir string) (entries []vfs.Entry, err error) {
	err = p.on(Read, dir, func(n *node) {
		for _, name := range slices.Sorted(maps.Keys(n.entries)) {
			entries = append(entries, vfs.Entry{Name: name, IsDir: n.entries[name].entries != nil})
		}
	})
	return entries, err
}

// SyncDir implements vfs.FS.
func (p *Process) SyncDir(dir string) error {
	return p.on(SyncDir, dir, func(n *node) { n.durableEntries, n.pending = maps.Clone(n.entries), nil })
}
