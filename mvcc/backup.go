package mvcc

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/steledb/stele/internal/commitlog"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/objstore"
	"github.com/steledb/stele/tablet"
)

// copiesAtOnce is how many files a backup has under way. They wait more than they compute.
const copiesAtOnce = 8

// Backup makes a database at location that is a snapshot of this one, and
// returns that snapshot. If it fails it leaves no database there.
func (db *DB) Backup(ctx context.Context, location string) (snapshot *Catalog, err error) {
	err = objstore.Restore(ctx, location, func(to objstore.Store) (commitlog.Checkpoint, error) {
		b := backup{DB: db, to: to, copied: map[string]bool{}}
		// A snapshot that clean-up cannot see may lose files. The next one shares the rest with it.
		for err = fault.ErrConflict; errors.Is(err, fault.ErrConflict); {
			snapshot, err = b.copySnapshot(ctx)
		}
		if err != nil {
			return commitlog.Checkpoint{}, errors.Join(err, b.keepOnly(context.WithoutCancel(ctx), nil))
		}
		state := append(new(writers).encode(), encodeCheckpoint(snapshot, nil)...)
		return commitlog.Checkpoint{Record: snapshot.record, State: state}, nil
	})
	return snapshot, err
}

type backup struct {
	*DB
	to objstore.Store

	copying sync.Mutex
	copied  map[string]bool
}

func (b *backup) copySnapshot(ctx context.Context) (*Catalog, error) {
	tx, err := b.Begin(ctx)
	if err != nil {
		return nil, err
	}
	defer tx.Rollback()
	var missing []*tablet.Meta
	needed := map[string]bool{}
	for m := range tx.snapshot.files() {
		if name := m.ID.FileName(); len(m.Inline) == 0 {
			if needed[name] = true; !b.copied[name] {
				missing = append(missing, m)
			}
		}
	}
	err = flow.Workers(copiesAtOnce).Each(ctx, len(missing), func(ctx context.Context, _, i int) error { return b.copyFile(ctx, missing[i]) })
	if err != nil {
		return nil, err
	}
	return tx.snapshot, b.keepOnly(ctx, needed)
}

func (b *backup) copyFile(ctx context.Context, m *tablet.Meta) error {
	name := m.ID.FileName()
	// A copy that was cancelled may have landed all the same.
	b.copying.Lock()
	_, tried := b.copied[name]
	b.copied[name] = false
	b.copying.Unlock()
	if tried {
		if _, err := b.to.Delete(ctx, name); err != nil {
			return err
		}
	}
	file, err := b.to.Create(ctx, name)
	if err != nil {
		return err
	}
	defer file.Abort()
	if err = b.tablets.Copy(ctx, file, m); err == nil {
		err = file.Commit(ctx)
	}
	if err != nil {
		return fmt.Errorf("copy to %s: %w", b.to.Locate(name), err)
	}
	b.copying.Lock()
	defer b.copying.Unlock()
	b.copied[name] = true
	return nil
}

// keepOnly removes the copies that are not needed.
func (b *backup) keepOnly(ctx context.Context, needed map[string]bool) error {
	_, err := b.to.Delete(ctx, slices.DeleteFunc(slices.Collect(maps.Keys(b.copied)), func(name string) bool { return needed[name] })...)
	return err
}
