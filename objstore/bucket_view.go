package objstore

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/steledb/stele/internal/bucket"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/wire"
)

// The keys of the log are records, named by their number, and markers, named by
// a kind and numbers. Markers sort after records, so one listing from the last
// known record on gives the new records and then all the markers.
const (
	recordKind       = "record"
	checkpointMarker = "checkpoint" // the last record that it stands for
	floorMarker      = "floor"      // the last record that may have been removed
	leaseMarker      = "lease"      // process, pin
	turnMarker       = "turn"       // ticket, process, serial number

	pastRecords = math.MaxUint64 >> 4 // after every record, and before every marker
)

var (
	markerNumbers = map[string]int{checkpointMarker: 1, floorMarker: 1, leaseMarker: 2, turnMarker: 3}
	// markerBody is all that a marker other than a checkpoint holds.
	markerBody = wire.Format{Name: "marker", Magic: "STELEKEY", Version: 1}.Seal(nil)
)

func (s *bucketStore) logKey(name string) string { return s.key(logFolder + "/" + name) }

func (s *bucketStore) recordKey(n uint64) string { return s.logKey(numbered(n, "."+recordKind)) }

func (s *bucketStore) markerKey(kind string, numbers ...uint64) string {
	for _, n := range numbers {
		kind += "." + numbered(n, "")
	}
	return s.logKey(kind)
}

// parseLogKey returns no kind for a key that Stele would not make.
func (s *bucketStore) parseLogKey(key string) (kind string, numbers []uint64) {
	for part := range strings.SplitSeq(strings.TrimPrefix(key, s.logKey("")), ".") {
		if n, err := strconv.ParseUint(part, 16, 64); err == nil {
			numbers = append(numbers, n)
		} else {
			kind = part
		}
	}
	if len(numbers) == 1 && key == s.recordKey(numbers[0]) || len(numbers) > 0 && len(numbers) == markerNumbers[kind] && key == s.markerKey(kind, numbers...) {
		return kind, numbers
	}
	return "", nil
}

// An entry is a key of the log.
type entry struct {
	key, etag string
	numbers   []uint64
	size      int64
	age       time.Duration
}

// A view is what one listing found in the log. The floor is listed after the
// records, so any record above it was the one committed under its number.
type view struct {
	started                 time.Time
	entries                 map[string][]entry // by kind, rising
	last, checkpoint, floor uint64
}

func (s *bucketStore) add(v *view, page bucket.Page) {
	for _, object := range page.Objects {
		kind, numbers := s.parseLogKey(object.Key)
		if kind != "" {
			v.entries[kind] = append(v.entries[kind], entry{object.Key, object.ETag, numbers, object.Size, page.Now.Sub(object.Modified)})
		}
	}
	v.checkpoint, v.floor = v.highest(checkpointMarker), v.highest(floorMarker)
	v.last = max(v.highest(recordKind), v.checkpoint, v.floor)
}

func newView() *view { return &view{started: time.Now(), entries: map[string][]entry{}} }

func (v *view) highest(kind string) uint64 {
	if all := v.entries[kind]; len(all) > 0 {
		return all[len(all)-1].numbers[0]
	}
	return 0
}

// etagOf returns that of record n, or nothing if v does not list it.
func (v *view) etagOf(n uint64) string {
	listed := v.entries[recordKind]
	if i, found := slices.BinarySearchFunc(listed, n, func(e entry, n uint64) int { return cmp.Compare(e.numbers[0], n) }); found {
		return strings.Trim(listed[i].etag, `"`)
	}
	return ""
}

// A listing is not one instant, and may miss a marker that is being replaced.
const maxRelists = 5

// list returns the markers and the records after number after. Unless complete
// is set, it may leave out records that a checkpoint stands for. A view that
// fails expected, if that is not nil, counts as damaged.
func (s *bucketStore) list(ctx context.Context, after uint64, complete bool, expected func(*view) bool) (*view, error) {
	for range maxRelists {
		v, err := s.listOnce(ctx, after, complete)
		if err != nil || len(v.entries[floorMarker]) > 0 && v.checkpoint >= v.floor && (expected == nil || expected(v)) {
			return v, err
		}
	}
	return nil, fmt.Errorf("%w: %s lacks its floor, its checkpoint or a record that it had; was it deleted, replaced, or expired by a lifecycle rule?", fault.ErrCorrupt, s.Locate(logFolder))
}

func (s *bucketStore) listOnce(ctx context.Context, after uint64, complete bool) (*view, error) {
	v, query := newView(), bucket.Query{Prefix: s.logKey(""), After: s.recordKey(after), Shallow: true}
	page, err := s.bucket.List(ctx, query)
	if s.add(v, page); err != nil || !page.More || len(page.Objects) == 0 {
		return v, err
	}
	if query.After = page.Objects[len(page.Objects)-1].Key; !complete && after < pastRecords {
		markers, err := s.list(ctx, pastRecords, true, nil)
		if err != nil {
			return nil, err
		}
		query.After = max(query.After, s.recordKey(markers.checkpoint))
	}
	page, err = bucket.ListAll(ctx, s.bucket, query)
	s.add(v, page)
	return v, err
}
