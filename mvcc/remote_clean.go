package mvcc

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/steledb/stele/internal/remote"
	"github.com/steledb/stele/tablet"
)

const (
	// A purge gives the writers of unnamed files claimTime to commit them or take a lease.
	claimTime = 2 * remote.LeaseAfter
	claimPoll = 100 * time.Millisecond
	// retryCleanUp is how long the background leaves a bucket alone after failing to clean it.
	retryCleanUp = time.Minute
)

// tendRemote is the janitor's round in a bucket. It makes requests only after
// this process has committed, and then seldom: reading and idling cost none.
func (db *DB) tendRemote(ctx context.Context) (err error) {
	status := db.remoteLog.Status()
	db.forgetRetired(ctx, status.Floor)
	db.discountCheckpoint(status.Checkpoint)
	checkpointDue := db.checkpointDue()
	if !db.swapWrote(false) {
		return nil
	}
	if checkpointDue {
		err = db.saveCheckpoint(ctx)
	}
	if err == nil && status.CleanUpDue && time.Since(db.failedAt) > retryCleanUp {
		if err = db.cleanRemote(ctx); err != nil && ctx.Err() == nil {
			db.failedAt = time.Now()
		}
	}
	if ctx.Err() != nil {
		db.swapWrote(true) // for the last round
	}
	return err
}

func (db *DB) swapWrote(wrote bool) (before bool) {
	db.mu.Lock()
	defer db.mu.Unlock()
	before, db.wrote = db.wrote, wrote
	return before
}

// discountCheckpoint keeps this process from repeating a checkpoint that another has written.
func (db *DB) discountCheckpoint(n uint64) {
	db.mu.Lock()
	defer db.mu.Unlock()
	if head := db.Latest().record; n > db.checkpointed {
		db.checkpointed, db.logWeight = n, min(db.logWeight, int(head-min(n, head))*remoteReplayWeight)
	}
}

// forgetRetired drops from both caches what this process can no longer read,
// and from the dead list what needs no removing: whoever raised the floor did that.
func (db *DB) forgetRetired(ctx context.Context, floor uint64) {
	own, _ := db.raisePin(ctx) // In a bucket that publishes nothing.
	var retired []deadFile
	db.mu.Lock()
	maps.DeleteFunc(db.merged, func(_ tablet.ID, m pastMerge) bool { return m.record <= own })
	db.dead = slices.DeleteFunc(db.dead, func(f deadFile) bool {
		if db.forgotten < f.record && f.record <= own {
			retired = append(retired, f)
		}
		return f.record <= own && (f.kind == noFile || f.record <= floor || db.readOnly)
	})
	db.mu.Unlock()
	db.forgotten = max(db.forgotten, own)
	db.remoteObjects.Uncache(db.forget(retired)...)
}

// uncacheUnnamed drops from the disk cache the files that the newest catalog lacks.
func (db *DB) uncacheUnnamed() {
	if db.remoteObjects == nil {
		return
	}
	cached := map[tablet.ID]deadFile{}
	for _, name := range db.remoteObjects.Cached() {
		if f, ours := db.parseFileName(name); ours {
			cached[f.id] = f
		}
	}
	db.Latest().spareLive(cached)
	for _, f := range cached {
		db.remoteObjects.Uncache(f.kind.name(f.id))
	}
}

// cleanRemote removes what is past the grace period and under no lease.
func (db *DB) cleanRemote(ctx context.Context) error {
	others, leases, err := db.remoteLog.Needs(ctx)
	if err != nil {
		return err
	}
	own, _ := db.raisePin(ctx)
	if _, err := db.freeThrough(ctx, min(own, others)); err != nil || db.commits.stopped() {
		return err
	}
	ages, err := db.remoteObjects.Ages(ctx)
	if err != nil {
		return err
	}
	maps.DeleteFunc(ages, func(_ string, age time.Duration) bool { return age <= remote.Grace })
	orphans, err := db.unnamedFiles(ctx, ages, leases)
	if err != nil {
		return err
	}
	return db.removeFenced(ctx, orphans)
}

// freeThrough removes files before it raises the floor, which says that they are gone.
func (db *DB) freeThrough(ctx context.Context, through uint64) (int64, error) {
	if _, err := db.removeThrough(ctx, through); err != nil {
		return 0, err
	}
	return db.log.Trim(ctx, through)
}

// unnamedFiles returns those of listed that no record names, and whose writers are other processes without a lease.
func (db *DB) unnamedFiles(ctx context.Context, listed map[string]time.Duration, leases map[uint64]uint64) (files map[tablet.ID]deadFile, err error) {
	files = map[tablet.ID]deadFile{}
	for name := range listed {
		f, ours := db.parseFileName(name)
		if _, leased := leases[f.id.Writer()]; ours && !leased && f.id.Writer() != db.tablets.WriterID() {
			files[f.id] = f
		}
	}
	if db.spareNamed(files); len(files) > 0 {
		err = db.catchUp(ctx)
		db.spareNamed(files)
	}
	return files, err
}

// removeFenced makes sure that no later record can name files, and removes those that no earlier one does.
func (db *DB) removeFenced(ctx context.Context, files map[tablet.ID]deadFile) error {
	if len(files) == 0 {
		return nil
	}
	tx, err := db.Begin(ctx)
	if err != nil {
		return err
	}
	defer tx.Rollback()
	var wanted edit
	for id := range files {
		if !tx.catalog.isFenced(id) {
			_ = fence{[]tablet.ID{id}}.apply(&wanted) // A fence always applies.
		}
	}
	if wanted.fences != nil {
		if err := tx.make(fenceOf(wanted.fences)); err != nil {
			return err
		}
	}
	if err := tx.Commit(ctx); err != nil {
		return err
	}
	db.spareNamed(files)
	_, err = db.remove(ctx, slices.Collect(maps.Values(files)))
	return err
}

// purgeRemote skips the grace period, and yields only to the snapshots that it can see.
func (db *DB) purgeRemote(ctx context.Context) (int64, error) {
	through := db.Latest().record
	orphans, err := db.unclaimedFiles(ctx)
	if err == nil {
		err = errors.Join(db.removeFenced(ctx, orphans), db.outlastSnapshots(ctx, through))
	}
	if err == nil {
		err = db.saveCheckpoint(ctx)
	}
	if err != nil {
		return 0, err
	}
	defer db.uncacheUnnamed()
	return db.freeThrough(ctx, through)
}

// unclaimedFiles returns the files that stay unnamed and without a lease for claimTime, or have for long.
func (db *DB) unclaimedFiles(ctx context.Context) (files map[tablet.ID]deadFile, err error) {
	for deadline := time.Now().Add(claimTime); ; {
		late := time.Now().After(deadline)
		leases, err := db.log.Peers(ctx)
		if err != nil {
			return nil, err
		}
		ages, err := db.remoteObjects.Ages(ctx)
		if err != nil {
			return nil, err
		}
		found, err := db.unnamedFiles(ctx, ages, leases)
		if files != nil {
			maps.DeleteFunc(found, func(id tablet.ID, _ deadFile) bool { return files[id] == deadFile{} })
		}
		young := slices.ContainsFunc(slices.Collect(maps.Values(found)), func(f deadFile) bool { return ages[f.kind.name(f.id)] < remote.LeaseLife })
		if files = found; err != nil || !young || late {
			return files, err
		}
		if !pause(ctx, claimPoll) {
			return nil, ctx.Err()
		}
	}
}

// explainMissing is the conflict of a snapshot that has lost a file to clean-up,
// or nil if the newest catalog still needs the file: that is damage.
func (db *DB) explainMissing(ctx context.Context, id tablet.ID) error {
	if err := db.catchUp(ctx); err != nil {
		return err
	}
	missing := map[tablet.ID]deadFile{id: {}}
	if db.Latest().spareLive(missing); len(missing) == 0 {
		return nil
	}
	return conflictf("the snapshot is too old: another process has cleaned up a file that it needs")
}
