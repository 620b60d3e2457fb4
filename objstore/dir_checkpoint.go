package objstore

import (
	"context"
	"errors"
	"io/fs"
	"slices"

	"github.com/steledb/stele/internal/vfs"
	"github.com/steledb/stele/internal/wire"
)

var checkpointFormat = wire.Format{Name: "checkpoint", Magic: "STELECKP", Version: 1}

func (l *dirLog) SaveCheckpoint(_ context.Context, n uint64, state []byte) error {
	if err := l.writable(); err != nil {
		return err
	}
	l.draftMu.Lock()
	defer l.draftMu.Unlock()
	return l.saveCheckpoint(l.id, n, state)
}

func (d *directory) saveCheckpoint(process, n uint64, state []byte) error {
	return d.publish(numbered(process, draftSuffix), numbered(n, checkpointSuffix), func(file vfs.File) error {
		_, err := file.WriteAt(sealNumbered(checkpointFormat, n, state), 0)
		return err
	})
}

func (l *dirLog) LoadCheckpoint(context.Context) (uint64, []byte, error) {
	for missed := uint64(0); ; {
		numbers, err := l.listLog(checkpointSuffix)
		if err != nil || len(numbers) == 0 {
			return 0, nil, err
		}
		n := slices.Max(numbers)
		path := l.logPath(numbered(n, checkpointSuffix))
		data, err := l.readFile(path)
		if errors.Is(err, fs.ErrNotExist) && n != missed {
			missed = n // Another process has replaced it.
			continue
		} else if err != nil {
			return 0, nil, err
		}
		state, err := unsealNumbered(checkpointFormat, path, n, data)
		return n, state, err
	}
}

func (l *dirLog) Trim(_ context.Context, n uint64) (int64, error) {
	if err := l.writable(); err != nil {
		return 0, err
	}
	checkpoints, err := l.listLog(checkpointSuffix)
	if err != nil || len(checkpoints) == 0 {
		return 0, err
	}
	segments, err := l.listLog(segmentSuffix)
	if err != nil {
		return 0, err
	}
	var dead []string
	newest := len(checkpoints) - 1
	for _, old := range checkpoints[:newest] {
		dead = append(dead, numbered(old, checkpointSuffix))
	}
	for i := 1; i < len(segments) && segments[i]-1 <= min(n, checkpoints[newest]); i++ {
		dead = append(dead, numbered(segments[i-1], segmentSuffix))
	}
	if len(dead) == 0 {
		return 0, nil
	}
	// Another process may have named the files that replace these and not yet synced the names.
	if err := l.syncDir(l.logPath("")); err != nil {
		return 0, err
	}
	return l.remove(l.logPath(""), dead)
}
