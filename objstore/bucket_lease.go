package objstore

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/steledb/stele/internal/bucket"
	"github.com/steledb/stele/internal/commitlog"
	"github.com/steledb/stele/internal/remote"
)

// A lease is a marker that holds a process's pin in its key.
type lease struct {
	mu   sync.Mutex
	keys []string // those that may exist
}

// Pin writes the lease, or renews it. A process that is Unpinned has none.
func (l *bucketLog) Pin(ctx context.Context, n uint64) error {
	if l.store.readOnly {
		return nil
	}
	l.lease.mu.Lock()
	defer l.lease.mu.Unlock()
	var kept []string
	if n != commitlog.Unpinned {
		key := l.store.markerKey(leaseMarker, l.id, n)
		if kept = []string{key}; !slices.Contains(l.lease.keys, key) {
			l.lease.keys = append(l.lease.keys, key)
		}
		if _, err := l.store.bucket.Put(ctx, key, markerBody, bucket.Condition{}); err != nil {
			return err
		}
	}
	old := slices.DeleteFunc(slices.Clone(l.lease.keys), func(key string) bool { return slices.Contains(kept, key) })
	err := l.store.bucket.Delete(ctx, old...)
	if err == nil {
		l.lease.keys = kept
	}
	return err
}

// pins returns the pin of each other process with a lease of at most the given age.
func (l *bucketLog) pins(v *view, life time.Duration) map[uint64]uint64 {
	pins := map[uint64]uint64{}
	for _, e := range slices.Backward(v.entries[leaseMarker]) { // so that a process's lowest stays
		if process := e.numbers[0]; process != l.id && e.age <= life {
			pins[process] = e.numbers[1]
		}
	}
	return pins
}

func (l *bucketLog) Peers(ctx context.Context) (map[uint64]uint64, error) {
	v, err := l.look(ctx)
	if err != nil {
		return nil, err
	}
	return l.pins(v, remote.LeaseLife), nil
}

func (l *bucketLog) Needs(ctx context.Context) (uint64, map[uint64]uint64, error) {
	v, err := l.look(ctx)
	if err != nil {
		return 0, nil, err
	}
	through, err := l.store.lastPastGrace(ctx, v.floor)
	pins := l.pins(v, remote.Grace)
	for _, pin := range pins {
		through = min(through, pin)
	}
	return through, pins, err
}

// lastPastGrace returns the last record that is older than the grace period, or floor.
func (s *bucketStore) lastPastGrace(ctx context.Context, floor uint64) (uint64, error) {
	for last := floor; ; {
		page, err := s.bucket.List(ctx, bucket.Query{Prefix: s.logKey(""), After: s.recordKey(last), Shallow: true})
		v, before := newView(), last
		s.add(v, page)
		for _, e := range v.entries[recordKind] {
			if e.age <= remote.Grace {
				return last, err
			}
			last = e.numbers[0]
		}
		if err != nil || !page.More || last == before {
			return last, err
		}
	}
}
