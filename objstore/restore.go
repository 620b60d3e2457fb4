package objstore

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"path/filepath"

	"github.com/steledb/stele/internal/bucket"
	"github.com/steledb/stele/internal/commitlog"
	"github.com/steledb/stele/internal/vfs"
)

var errOccupied = fmt.Errorf("a database is there already; give a new location: %w", fs.ErrExist)

// Restore makes a database at a location that has none. fill creates its
// objects, and returns the checkpoint that its log starts from. Only when all
// is durable does the location open as a database. It is for the engine alone.
func Restore(ctx context.Context, location string, fill func(Store) (commitlog.Checkpoint, error)) error {
	if location == "" {
		return errors.New("a copy needs a directory or a bucket to go to")
	}
	store, finish, err := prepare(ctx, location)
	if err != nil {
		return fmt.Errorf("create %s: %w", location, err)
	}
	start, err := fill(store)
	if err == nil {
		if err = finish(ctx, start.Record, start.State); err != nil {
			err = fmt.Errorf("create %s: %w", location, err)
		}
	}
	return errors.Join(err, store.Close())
}

type finisher func(ctx context.Context, n uint64, state []byte) error

func prepare(ctx context.Context, location string) (Store, finisher, error) {
	if bucket.IsURL(location) {
		s, err := connect(ctx, location, Options{CacheSize: -1})
		if err != nil {
			return nil, nil, err
		}
		if err := s.checkRestorable(ctx); err != nil {
			return nil, nil, errors.Join(err, s.Close())
		}
		return s, s.finishRestore, nil
	}
	root, err := filepath.Abs(location)
	if err != nil {
		return nil, nil, err
	}
	d := &directory{files: vfs.From(ctx), root: root}
	if err := d.checkUnclaimed(); err != nil {
		return nil, nil, err
	}
	if err := d.makeFolder(root); err != nil {
		return nil, nil, err
	}
	return d, d.finishRestore, d.checkVacant()
}

func (d *directory) checkUnclaimed() error {
	_, err := d.files.Size(d.Locate(formatFile))
	if err == nil {
		return errOccupied
	}
	return ignore(fs.ErrNotExist, err)
}

// finishRestore writes the log before the format file, which create then adds.
func (d *directory) finishRestore(ctx context.Context, n uint64, state []byte) error {
	// Of two that restore to one place, only one makes the folder.
	if err := d.files.Mkdir(d.logPath("")); errors.Is(err, fs.ErrExist) {
		return errOccupied
	} else if err != nil {
		return err
	}
	if n > 0 {
		if err := d.saveCheckpoint(rand.Uint64(), n, state); err != nil {
			return err
		}
	}
	if err := d.createSegment(n+1, minSegmentSize); err != nil {
		return err
	}
	if err := d.syncDir(d.root); err != nil {
		return err
	}
	return d.create(ctx)
}

func (s *bucketStore) checkRestorable(ctx context.Context) error {
	if created, err := s.isCreated(ctx); err != nil {
		return err
	} else if created {
		return errOccupied
	}
	remains, err := s.hasRemains(ctx)
	if remains {
		return errRemains
	}
	return err
}

func (s *bucketStore) finishRestore(ctx context.Context, n uint64, state []byte) error {
	if created, err := s.isCreated(ctx); err != nil {
		return err
	} else if created {
		return errOccupied
	}
	if err := s.startLog(ctx, n); err != nil {
		return err
	}
	if n > 0 {
		if err := s.putCheckpoint(ctx, n, state); err != nil {
			return err
		}
	}
	err := s.putIfAbsent(ctx, s.key(formatFile), databaseFormat.Seal(nil))
	if errors.Is(err, bucket.ErrCondition) && !errors.Is(err, bucket.ErrUnsure) {
		return errOccupied
	}
	return ignore(bucket.ErrCondition, err)
}
