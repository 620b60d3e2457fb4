package objstore

import (
	"context"
	"errors"
	"io/fs"
	"strings"
	"time"

	"github.com/steledb/stele/internal/bucket"
	"github.com/steledb/stele/internal/remote"
)

func (s *bucketStore) putCheckpoint(ctx context.Context, n uint64, state []byte) error {
	_, err := s.bucket.Put(ctx, s.markerKey(checkpointMarker, n), sealNumbered(checkpointFormat, n, state), bucket.Condition{})
	return err
}

// SaveCheckpoint removes older ones at once, since every look lists them.
func (l *bucketLog) SaveCheckpoint(ctx context.Context, n uint64, state []byte) error {
	if err := l.store.writable(); err != nil {
		return err
	}
	if err := l.store.putCheckpoint(ctx, n, state); err != nil {
		return err
	}
	v, err := l.look(ctx)
	if err != nil {
		return err
	}
	_, err = l.remove(ctx, v.below(checkpointMarker, v.checkpoint))
	return err
}

func (l *bucketLog) LoadCheckpoint(ctx context.Context) (uint64, []byte, error) {
	for missed := uint64(0); ; {
		v, err := l.store.list(ctx, pastRecords, true, nil)
		if err != nil || v.checkpoint == 0 {
			return 0, nil, err
		}
		key := l.store.markerKey(checkpointMarker, v.checkpoint)
		data, _, err := l.store.bucket.Get(ctx, key)
		if errors.Is(err, fs.ErrNotExist) && v.checkpoint != missed {
			missed = v.checkpoint // Another process has replaced it.
			continue
		} else if err != nil {
			return 0, nil, err
		}
		state, err := unsealNumbered(checkpointFormat, l.store.Locate(strings.TrimPrefix(key, l.store.url.Key)), v.checkpoint, data)
		if err == nil {
			l.advance(v.checkpoint)
		}
		return v.checkpoint, state, err
	}
}

// Trim writes the floor even if that does not rise: its age tells every process when clean-up is due.
func (l *bucketLog) Trim(ctx context.Context, n uint64) (int64, error) {
	if err := l.store.writable(); err != nil {
		return 0, err
	}
	v, err := l.store.list(ctx, 0, true, nil)
	if err != nil {
		return 0, err
	}
	floor := max(v.floor, min(n, v.checkpoint))
	if _, err := l.store.bucket.Put(ctx, l.store.markerKey(floorMarker, floor), markerBody, bucket.Condition{}); err != nil {
		return 0, err
	}
	// The old floor goes first, so that no listing has both it and a freed number that was taken again.
	if _, err := l.remove(ctx, v.below(floorMarker, floor)); err != nil {
		return 0, err
	}
	dead := append(v.below(recordKind, floor+1), v.below(checkpointMarker, v.checkpoint)...)
	for kind, life := range map[string]time.Duration{leaseMarker: remote.Grace, turnMarker: turnLife} {
		for _, e := range v.entries[kind] {
			if e.age > life {
				dead = append(dead, e)
			}
		}
	}
	freed, err := l.remove(ctx, dead)
	if err == nil {
		_, err = l.look(ctx) // So that Status has the new floor.
	}
	return freed, err
}

// below returns the entries of a kind whose number is less than n.
func (v *view) below(kind string, n uint64) []entry {
	var found []entry
	for _, e := range v.entries[kind] {
		if e.numbers[0] < n {
			found = append(found, e)
		}
	}
	return found
}

func (l *bucketLog) remove(ctx context.Context, entries []entry) (freed int64, err error) {
	keys := make([]string, len(entries))
	for i, e := range entries {
		keys[i], freed = e.key, freed+e.size
	}
	return freed, l.store.bucket.Delete(ctx, keys...)
}
