package mvcc

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/steledb/stele/internal/commitlog"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/remote"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/meter"
	"github.com/steledb/stele/objstore"
	"github.com/steledb/stele/tablet"
)

// InlineBelow is the size under which a tablet rides in the commit record. A
// file of its own costs two more syncs; riding costs memory and a copy in each
// checkpoint until it is merged.
const InlineBelow = 32 << 10

// Config is what a DB is made of. Close closes neither store.
type Config struct {
	Objects objstore.Store
	// Tablets must be on Objects. Its WriterID is this process's name to the others.
	Tablets  *tablet.Store
	ReadOnly bool
	Logger   *slog.Logger     // nil: none
	Now      func() time.Time // nil: time.Now
	// Tab, if not nil, is emptied into each commit.
	Tab *meter.Tab
}

// A DB is one process's view of a database. It is safe for concurrent use.
type DB struct {
	objects  objstore.Store
	tablets  *tablet.Store
	log      commitlog.Log
	readOnly bool
	logger   *slog.Logger
	now      func() time.Time
	// These are nil unless the database is in a bucket; leasing also if it is read-only.
	remoteObjects remote.Store
	remoteLog     remote.Log
	leasing       *leasing

	head    atomic.Pointer[Catalog] // set under mu
	lastTxn atomic.Uint64
	changed signal
	reading token // held to catch up with the log
	commits commitQueue
	billing billing
	janitor
	close func() error

	mu        sync.Mutex
	closed    bool
	pins      map[uint64]int // open snapshots, by record
	published uint64         // the pin that other processes see; at most any in pins, and head's
	dead      []deadFile     // includes every file that a record retired and that still exists
	merged    map[tablet.ID]pastMerge
	since     uint64 // merges up to this record were skipped by a checkpoint
	touched   map[schema.TableID]bool
	writers   writers
	// The log since the last checkpoint, that one's size, and whether this process has added to the log.
	logWeight, checkpointSize int
	wrote                     bool
	checkpointed              uint64 // the record that logWeight counts from
}

// Open reads the newest checkpoint and the log after it.
func Open(ctx context.Context, config Config) (*DB, error) {
	log, err := config.Objects.Join(ctx, commitlog.As(config.Tablets.WriterID()))
	if err != nil {
		return nil, fmt.Errorf("open the commit log: %w", err)
	}
	db := &DB{
		objects: config.Objects, tablets: config.Tablets, log: log, readOnly: config.ReadOnly,
		logger: cmp.Or(config.Logger, slog.New(slog.DiscardHandler)), now: config.Now,
		changed: newSignal(), reading: newToken(), commits: newCommitQueue(),
		pins: map[uint64]int{}, published: commitlog.Unpinned,
		merged: map[tablet.ID]pastMerge{}, touched: map[schema.TableID]bool{},
	}
	db.billing.tab, db.billing.carried = config.Tab, map[uint64]meter.Bill{}
	if db.now == nil {
		db.now = time.Now
	}
	db.remoteObjects, _ = config.Objects.(remote.Store)
	db.remoteLog, _ = log.(remote.Log)
	db.tablets.OnMissing(db.explainMissing)
	db.head.Store(&Catalog{})
	// Ids start from the clock so that they go on rising after a restart.
	db.lastTxn.Store(uint64(max(db.now().UnixMicro(), 0)))
	if err := db.load(ctx); err != nil {
		return nil, errors.Join(err, log.Close())
	}
	db.TakeChanged()
	db.close = sync.OnceValue(db.shutDown)
	db.uncacheUnnamed()
	db.startLeasing()
	db.startJanitor()
	return db, nil
}

// Close waits for the commit in progress and tidies up. Transactions that are
// still open can only roll back.
func (db *DB) Close() error { return db.close() }

func (db *DB) shutDown() error {
	db.mu.Lock()
	db.closed = true
	db.mu.Unlock()
	db.commits.stop()
	db.stopJanitor()
	db.leasing.wait()
	return db.log.Close()
}

func (db *DB) writable() error {
	db.mu.Lock()
	defer db.mu.Unlock()
	switch {
	case db.closed:
		return fault.ErrClosed
	case db.readOnly:
		return fault.ErrReadOnly
	}
	return nil
}

// Latest returns the newest catalog that this process has seen. Nothing keeps
// its files: to read them, Begin.
func (db *DB) Latest() *Catalog { return db.head.Load() }

// Changed can be received from once TakeChanged has something new.
func (db *DB) Changed() <-chan struct{} { return db.changed }

// TakeChanged returns the tables that commits have changed since it was last
// called. Those of other processes count from when this one sees them.
func (db *DB) TakeChanged() []schema.TableID {
	db.mu.Lock()
	defer db.mu.Unlock()
	select {
	case <-db.changed:
	default:
	}
	ids := slices.Sorted(maps.Keys(db.touched))
	clear(db.touched)
	return ids
}
