package crashfs

import (
	"io"
	"io/fs"

	"github.com/steledb/stele/internal/vfs"
)

type file struct {
	process  *Process
	node     *node
	path     string
	readOnly bool
	closed   bool // guarded by the disk's lock
}

func (f *file) do(kind Kind, run func() error, fail func()) error {
	return f.process.doOrFail(kind, f.path, func() error {
		if f.closed {
			return fs.ErrClosed
		}
		return run()
	}, fail)
}

func (f *file) ReadAt(p []byte, off int64) (n int, err error) {
	err = f.do(Read, func() error {
		n = copy(p, f.node.data[min(off, int64(len(f.node.data))):])
		return nil
	}, func() {})
	if err == nil && n < len(p) {
		err = io.EOF
	}
	return n, err
}

func (f *file) WriteAt(p []byte, off int64) (n int, err error) {
	err = f.do(Write, func() error {
		if f.readOnly {
			return fs.ErrPermission
		}
		if n = f.write(p, int(off)); n < len(p) {
			return ErrFull
		}
		return nil
	}, func() { n = f.write(p[:len(p)/2], int(off)) })
	return n, err
}

// write writes as much of p as the disk has room for.
func (f *file) write(p []byte, off int) int {
	disk, n := f.process.disk, f.node
	if disk.capacity > 0 {
		limit := len(n.data) + int(max(disk.capacity-disk.root.size(), 0))
		p = p[:max(min(len(p), limit-off), 0)]
	}
	if len(p) == 0 {
		return 0
	}
	n.data = append(n.data, make([]byte, max(off+len(p)-len(n.data), 0))...)
	for sector := off / sectorSize; sector*sectorSize < off+len(p); sector++ {
		n.dirty[sector] = true
	}
	return copy(n.data[off:], p)
}

func (f *file) Size() (size int64, err error) {
	err = f.do(Read, func() error {
		size = int64(len(f.node.data))
		return nil
	}, func() {})
	return size, err
}

func (f *file) Sync() error {
	n := f.node
	return f.do(Sync, func() error {
		n.durable = append(n.durable, make([]byte, max(len(n.data)-len(n.durable), 0))...)[:len(n.data)]
		for sector := range n.dirty {
			if from := sector * sectorSize; from < len(n.data) {
				copy(n.durable[from:], n.data[from:min(from+sectorSize, len(n.data))])
			}
		}
		clear(n.dirty)
		return nil
	}, func() { clear(n.dirty) })
}

func (f *file) TryLock(kind vfs.Lock) (locked bool, err error) {
	err = f.do(Lock, func() error {
		for other, exclusive := range f.node.locks {
			if other != f && !other.process.killed && (exclusive || kind == vfs.Exclusive) {
				return nil
			}
		}
		f.node.locks[f], locked = kind == vfs.Exclusive, true
		return nil
	}, func() {})
	return locked, err
}

func (f *file) Unlock() error {
	unlock := func() { delete(f.node.locks, f) }
	return f.do(Lock, func() error {
		unlock()
		return nil
	}, unlock)
}

func (f *file) Close() error {
	f.process.disk.mu.Lock()
	defer f.process.disk.mu.Unlock()
	f.closed = true
	delete(f.node.locks, f)
	return nil
}
