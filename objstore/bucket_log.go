package objstore

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/steledb/stele/internal/bucket"
	"github.com/steledb/stele/internal/commitlog"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/remote"
	"github.com/steledb/stele/internal/wire"
)

const (
	// Callers beyond maxLooks wait, and then share a look that began after they came.
	maxLooks = 4
	// recordsAtOnce is how many records are fetched in one round trip.
	recordsAtOnce = 128
)

var recordFormat = wire.Format{Name: "log record", Magic: "STELEREC", Version: 1}

// A bucketLog has an object for each record, written only if its key is absent.
type bucketLog struct {
	store *bucketStore
	id    uint64
	looks chan struct{} // has an entry for each look under way
	hold  *sharedHold
	turn  turn
	lease lease

	// contested is a record that a rival has just written, or 0.
	contested atomic.Uint64
	// inHand is a record that need not be fetched if a listing has its ETag.
	inHand atomic.Pointer[storedRecord]

	mu          sync.Mutex
	cursor      uint64 // the last record that the caller has had
	begun, seen uint64 // counts looks: all so far, and the one that gave head
	head        *view
}

var _ remote.Log = (*bucketLog)(nil)

type storedRecord struct {
	n    uint64
	etag string
	data []byte // nil if there is no such object
}

func (s *bucketStore) Join(_ context.Context, process commitlog.Process) (commitlog.Log, error) {
	l := &bucketLog{store: s, id: process.ID(), looks: make(chan struct{}, maxLooks), head: &view{}}
	l.hold = newSharedHold(l.takeTurn, l.endTurn)
	return l, nil
}

// look returns a view of the log's end that began after the call did.
func (l *bucketLog) look(ctx context.Context) (*view, error) {
	l.mu.Lock()
	before := l.begun
	l.mu.Unlock()
	select {
	case l.looks <- struct{}{}:
		defer func() { <-l.looks }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	l.mu.Lock()
	if l.seen > before {
		defer l.mu.Unlock()
		return l.head, nil
	}
	l.begun++
	number, cursor, earlier := l.begun, l.cursor, l.head
	l.mu.Unlock()

	// The last known record is listed too, to see that this is still the same log.
	v, err := l.store.list(ctx, max(cursor, 1)-1, false, func(v *view) bool {
		was, is := earlier.etagOf(cursor), v.etagOf(cursor)
		return v.last >= cursor && (cursor <= v.floor || was == "" || is == "" || was == is)
	})
	if err != nil {
		return nil, err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if number > l.seen {
		l.seen, l.head = number, v
	}
	return v, nil
}

// known returns the newest view, and the last record that this process knows of.
func (l *bucketLog) known() (*view, uint64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.head, max(l.head.last, l.cursor)
}

func (l *bucketLog) advance(n uint64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.cursor = max(l.cursor, n)
}

func (l *bucketLog) Status() remote.Status {
	v, last := l.known()
	status := remote.Status{Age: math.MaxInt64, Last: last, Checkpoint: v.checkpoint, Floor: v.floor}
	if floors := v.entries[floorMarker]; len(floors) > 0 {
		// Only the wall clock counts the time that a machine was asleep.
		status.Age = max(time.Since(v.started), time.Since(v.started.Round(0)))
		status.CleanUpDue = floors[len(floors)-1].age > remote.Grace/2
	}
	return status
}

func (l *bucketLog) Last(ctx context.Context) (last uint64, err error) {
	// The loser of a race fetches the winner's record as it looks, or it would always be a round trip behind.
	contested := l.contested.Swap(0)
	err = inParallel(ctx, 1+int(min(contested, 1)), func(ctx context.Context, i int) error {
		if i == 1 {
			record, err := l.fetch(ctx, contested)
			l.inHand.Store(&record)
			return err
		}
		v, err := l.look(ctx)
		if err == nil {
			last = v.last
		}
		return err
	})
	return last, err
}

func (l *bucketLog) fetch(ctx context.Context, n uint64) (storedRecord, error) {
	data, object, err := l.store.bucket.Get(ctx, l.store.recordKey(n))
	if err != nil {
		return storedRecord{n: n}, ignore(fs.ErrNotExist, err)
	}
	return storedRecord{n, object.ETag, data}, nil
}

// vouchesFor reports whether v listed the very object that r is.
func (v *view) vouchesFor(r *storedRecord) bool {
	return r.etag != "" && v.etagOf(r.n) == strings.Trim(r.etag, `"`)
}

func (l *bucketLog) Read(ctx context.Context, n uint64, visit func(uint64, []byte) error) (err error) {
	v, _ := l.known()
	if n > v.last {
		if v, err = l.look(ctx); err != nil {
			return err
		}
	}
	for ; n <= v.last; n += recordsAtOnce {
		records, err := l.fetchCommitted(ctx, v, n, int(min(v.last-n+1, recordsAtOnce)))
		if err != nil {
			return err
		}
		for _, r := range records {
			record, err := unsealNumbered(recordFormat, l.store.Locate(logFolder+"/"+numbered(r.n, "."+recordKind)), r.n, r.data)
			if err == nil {
				err = visit(r.n, record)
			}
			if err != nil {
				return err
			}
			l.advance(r.n)
		}
	}
	return nil
}

// fetchCommitted returns count records from n on. An object at or under the
// floor may be a stalled writer's, so each must be one that v listed above its
// floor, or else be above the floor after it was fetched.
func (l *bucketLog) fetchCommitted(ctx context.Context, v *view, n uint64, count int) ([]storedRecord, error) {
	if n <= v.floor {
		return nil, commitlog.ErrTrimmed
	}
	records := make([]storedRecord, count)
	err := inParallel(ctx, count, func(ctx context.Context, i int) (err error) {
		if r := l.inHand.Load(); r != nil && r.n == n+uint64(i) && v.vouchesFor(r) {
			records[i] = *r
		} else {
			records[i], err = l.fetch(ctx, n+uint64(i))
		}
		return err
	})
	if err != nil || !slices.ContainsFunc(records, func(r storedRecord) bool { return !v.vouchesFor(&r) }) {
		return records, err
	}
	if v, err = l.look(ctx); err != nil {
		return nil, err
	} else if n <= v.floor {
		return nil, commitlog.ErrTrimmed
	}
	if i := slices.IndexFunc(records, func(r storedRecord) bool { return r.data == nil }); i >= 0 {
		return nil, fmt.Errorf("%w: record %d is missing from %s", fault.ErrCorrupt, records[i].n, l.store.Locate(logFolder))
	}
	return records, nil
}

func sealNumbered(format wire.Format, n uint64, body []byte) []byte {
	return format.Seal(append(binary.LittleEndian.AppendUint64(make([]byte, 0, 8+len(body)), n), body...))
}

func unsealNumbered(format wire.Format, file string, n uint64, data []byte) ([]byte, error) {
	body, err := format.Unseal(file, data)
	if err != nil {
		return nil, err
	}
	if len(body) < 8 || binary.LittleEndian.Uint64(body) != n {
		return nil, fault.Corruptf(file, 0, "the %s is not of the record that its name gives", format.Name)
	}
	return body[8:], nil
}

func (l *bucketLog) Append(ctx context.Context, n uint64, record []byte) error {
	if err := l.store.writable(); err != nil {
		return err
	}
	_, last := l.known()
	if last < n-1 {
		var err error
		if last, err = l.Last(ctx); err != nil {
			return err
		}
	}
	if last != n-1 {
		return commitlog.ErrNotLast
	}
	key, data := l.store.recordKey(n), sealNumbered(recordFormat, n, record)
	etag, err := l.store.bucket.Put(ctx, key, data, bucket.Condition{Absent: true})
	switch {
	case err == nil:
		l.inHand.Store(&storedRecord{n, etag, data})
	case errors.Is(err, bucket.ErrCondition):
		l.contested.Store(n)
		return commitlog.ErrNotLast
	case !errors.Is(err, bucket.ErrUnsure):
		return err
	}
	// The key may have been absent only because clean-up had freed it.
	v, unseen := l.look(ctx)
	switch {
	case unseen != nil, err != nil && v.last < n:
		return fmt.Errorf("%w: record %d: %w", fault.ErrCommitUnknown, n, cmp.Or(err, unseen))
	case n <= v.floor:
		_ = l.store.bucket.Delete(ctx, key) // No one reads it, and the next Trim takes it.
		return commitlog.ErrNotLast
	case err != nil:
		return commitlog.ErrNotLast
	}
	l.advance(n)
	return nil
}

// Cut has nothing to do: each record is an object of its own.
func (*bucketLog) Cut(context.Context) error { return nil }

func (l *bucketLog) Close() error {
	<-l.store.removeLater(func(ctx context.Context) error { return l.Pin(ctx, commitlog.Unpinned) })
	return nil
}
