package objstore

import (
	"context"
	"errors"
	"io/fs"
	"runtime"
	"sync"

	"github.com/steledb/stele/internal/commitlog"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vfs"
	"github.com/steledb/stele/internal/wire"
)

// Each process keeps a file locked while it lives, with its pin inside. The
// file is never synced: after a power cut no one lives.
var liveFormat = wire.Format{Name: "process file", Magic: "STELEPIN", Version: 1}

type presence struct {
	id      uint64
	draftMu sync.Mutex // guards the draft that bears id

	pinMu sync.Mutex
	live  vfs.File // nil if this process may not write in the directory
	said  bool     // live has held a pin; until then it pins everything
}

func (l *dirLog) livePath(id uint64) string { return l.logPath(numbered(id, liveSuffix)) }

func (l *dirLog) announce(ctx context.Context, id uint64) error {
	l.id = id
	for l.live == nil {
		file, err := l.files.Open(l.livePath(id), vfs.Create)
		if err != nil {
			if l.readOnly {
				return nil // It reads unseen, as it must on a read-only medium.
			}
			return err
		}
		// Until the lock is taken, a peer may take the file for a dead process's and remove it.
		if err = lockFile(ctx, file); err == nil {
			_, err = l.files.Size(l.livePath(id))
		}
		if err == nil {
			l.live = file
			break
		}
		closeQuietly(file)
		if !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return l.Pin(ctx, commitlog.Unpinned)
}

func (l *dirLog) withdraw() {
	l.pinMu.Lock()
	defer l.pinMu.Unlock()
	if l.live != nil {
		closeQuietly(l.live)
		l.live = nil
		_ = l.files.Remove(l.livePath(l.id)) // Else a peer will.
	}
}

func (l *dirLog) Pin(_ context.Context, n uint64) error {
	l.pinMu.Lock()
	defer l.pinMu.Unlock()
	if l.live == nil {
		return nil
	}
	_, err := l.live.WriteAt(sealNumbers(liveFormat, n), 0)
	if l.said = l.said || err == nil; !l.said {
		return nil // A full disk must not stop a process from opening, reading and making room.
	}
	return err
}

func (l *dirLog) Peers(context.Context) (map[uint64]uint64, error) {
	ids, err := l.listLog(liveSuffix)
	if err != nil {
		return nil, err
	}
	// A power cut may have kept a draft and lost its process's file.
	drafts, err := l.listLog(draftSuffix)
	if err != nil {
		return nil, err
	}
	peers := map[uint64]uint64{}
	for _, id := range append(ids, drafts...) {
		if id == l.id {
			continue
		}
		switch pin, alive, err := l.probe(id); {
		case alive:
			peers[id] = pin
		case err != nil:
			return nil, err
		}
	}
	return peers, nil
}

// probe returns the pin of a live process, and removes the files of a dead one.
func (l *dirLog) probe(id uint64) (pin uint64, alive bool, err error) {
	path := l.livePath(id)
	file, err := l.files.Open(path, vfs.Read)
	if errors.Is(err, fs.ErrNotExist) {
		return 0, false, l.removeDraft(id)
	} else if err != nil {
		return 0, false, err
	}
	dead, err := file.TryLock(vfs.Shared)
	if dead {
		l.bury(path, file)
		return 0, false, l.removeDraft(id)
	}
	defer closeQuietly(file)
	if err != nil {
		return 0, false, err
	}
	var fields [1]uint64
	err = readNumbers(file, path, liveFormat, fields[:])
	if errors.Is(err, fault.ErrCorrupt) {
		err = nil
	}
	return fields[0], err == nil, err
}

// bury removes and closes a dead process's file, which is locked.
func (l *dirLog) bury(path string, file vfs.File) {
	// Removal under the lock is what announce relies on. Windows removes no open
	// file, which protects a starting process as well.
	again := !l.readOnly && l.files.Remove(path) != nil
	closeQuietly(file)
	if again && runtime.GOOS == "windows" {
		_ = l.files.Remove(path)
	}
}

// removeDraft removes a dead process's draft, which may hold values that a purge must erase.
func (l *dirLog) removeDraft(id uint64) error {
	name := numbered(id, draftSuffix)
	if _, err := l.files.Size(l.logPath(name)); l.readOnly || errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	_, err := l.remove(l.logPath(""), []string{name})
	return err
}
