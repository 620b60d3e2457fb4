// Package remote is what a store in a bucket offers the engine beyond
// objstore's interfaces. There every call costs a round trip, and nothing says
// whether another process lives, so the engine reads ahead and cleans up by age.
package remote

import (
	"context"
	"time"
)

// Ages go by the store's clock, so that no process's own matters. They decide
// only when space is freed and who waits: no commit or answer depends on them.
const (
	// Grace is how long files and records outlast the commit that retired them.
	Grace = 10 * time.Minute
	// LeaseAfter is how long a snapshot is open before its process takes a lease.
	LeaseAfter = time.Second
	// LeaseRenewal is how often a lease is written again.
	LeaseRenewal = 5 * time.Second
	// LeaseLife is how long after that a purge yields to it. Other clean-up does so for Grace.
	LeaseLife = 20 * time.Second
)

// A Store is an objstore.Store in a bucket.
type Store interface {
	// ReadAt is Open and ReadAt without the request for the object's size.
	ReadAt(ctx context.Context, name string, p []byte, off int64) error
	// Ages returns how long ago each object was written, by name.
	Ages(ctx context.Context) (map[string]time.Duration, error)
	// Discard is Delete for objects that no record names. If the store is slow it
	// goes on in the background, and what it fails to remove is left to clean-up.
	Discard(names ...string)
	// Uncache removes objects from the disk cache.
	Uncache(names ...string)
	// Cached returns the names of the objects that are in the disk cache.
	Cached() []string
}

// A Log is a commitlog.Log in a bucket. Pin writes a lease, Peers are the
// processes whose leases are younger than LeaseLife, and Hold takes a turn.
type Log interface {
	// Status returns what the last look at the log's end found. It makes no request.
	Status() Status
	// AwaitTurn waits while that look shows a turn that comes before this process's.
	AwaitTurn(ctx context.Context) error
	// Needs returns the record up to which neither the grace period nor another
	// process's lease keeps anything, and the pins of those leases by process.
	Needs(ctx context.Context) (through uint64, pins map[uint64]uint64, err error)
}

// A Status is the state of a Log.
type Status struct {
	// Age is the time since the look began.
	Age time.Duration
	// Last and Checkpoint are the newest of each. Records up to Floor are gone,
	// and so are the files that they retired.
	Last, Checkpoint, Floor uint64
	// CleanUpDue says that no process has trimmed the log for half of Grace.
	CleanUpDue bool
}
