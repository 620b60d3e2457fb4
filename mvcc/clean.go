package mvcc

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/tablet"
)

// purgePatience is how long a purge waits for older snapshots to end. It
// covers short statements, and other processes' delay in raising their pins.
const purgePatience = time.Second

// Clean removes now what the background would soon: the files that no snapshot
// of any process needs, and those left by processes that died. It returns the
// bytes freed. A transaction of the caller's own holds files like any other.
func (db *DB) Clean(ctx context.Context) (int64, error) {
	return db.cleanNow(ctx, func() (int64, error) {
		if db.remoteLog != nil {
			return 0, db.cleanRemote(ctx)
		}
		db.swept = false
		return db.clean(ctx)
	})
}

// Purge is Clean, but leaves in no file, log and checkpoints included, anything
// that the newest catalog lacks. Rows that are only marked deleted are still in
// their tablets: merge those first. If an older snapshot stays open, in any
// process, it removes what it can and returns ErrSnapshotOpen.
func (db *DB) Purge(ctx context.Context) (int64, error) {
	return db.cleanNow(ctx, func() (int64, error) { return db.purge(ctx) })
}

func (db *DB) cleanNow(ctx context.Context, clean func() (int64, error)) (int64, error) {
	if err := db.commits.take(ctx, db.cleaning); err != nil {
		return 0, err
	}
	defer db.cleaning.give()
	defer db.wake.raise() // for whatever must wait
	if err := db.writable(); err != nil {
		return 0, err
	}
	if err := db.catchUp(ctx); err != nil {
		return 0, err
	}
	return clean()
}

// clean does each chore that is due, even if another fails. The caller holds cleaning.
func (db *DB) clean(ctx context.Context) (freed int64, failure error) {
	db.heldUp = false
	for _, chore := range [...]func(context.Context) (int64, error){db.removeDead, db.removeOrphans, db.shortenLog} {
		n, err := chore(ctx)
		freed, failure = freed+n, errors.Join(failure, err)
	}
	return freed, failure
}

func (db *DB) purge(ctx context.Context) (int64, error) {
	if db.remoteLog != nil {
		return db.purgeRemote(ctx)
	}
	if err := db.log.Cut(ctx); err != nil {
		return 0, err
	}
	if err := db.catchUp(ctx); err != nil {
		return 0, err
	}
	through := db.Latest().record
	blocked := db.outlastSnapshots(ctx, through)
	if blocked != nil && !errors.Is(blocked, fault.ErrSnapshotOpen) {
		return 0, blocked
	}
	db.swept = false
	freed, err := db.clean(ctx)
	if err := errors.Join(blocked, err); err != nil {
		return freed, err
	}
	// No snapshot from before is left, whatever pins were published since.
	removed, err := db.removeThrough(ctx, through)
	if err == nil {
		err = db.saveCheckpoint(ctx)
	}
	if err != nil {
		return freed + removed, err
	}
	trimmed, err := db.log.Trim(ctx, through)
	return freed + removed + trimmed, err
}

// outlastSnapshots waits until no process needs anything that records up to through retired.
func (db *DB) outlastSnapshots(ctx context.Context, through uint64) error {
	for start := time.Now(); ; {
		own, err := db.raisePin(ctx)
		if err != nil {
			return err
		}
		others, _, err := db.peersNeed(ctx)
		if err != nil {
			return err
		}
		where := "another process"
		if db.hasDead(func(f deadFile) bool { return own < f.record && f.record <= through }) {
			where = "this process"
		} else if others >= through {
			return nil
		}
		if time.Since(start) > purgePatience {
			return fmt.Errorf("%w: end the transactions and queries that are open in %s, then purge again", fault.ErrSnapshotOpen, where)
		}
		if !pause(ctx, 5*time.Millisecond+time.Since(start)/8) {
			return ctx.Err()
		}
	}
}

func (db *DB) hasDead(match func(deadFile) bool) bool {
	db.mu.Lock()
	defer db.mu.Unlock()
	return slices.ContainsFunc(db.dead, match)
}

// removeDead removes what was retired before the oldest snapshot.
func (db *DB) removeDead(ctx context.Context) (int64, error) {
	own, err := db.raisePin(ctx)
	if err != nil {
		return 0, err
	}
	db.mu.Lock()
	maps.DeleteFunc(db.merged, func(_ tablet.ID, m pastMerge) bool { return m.record <= own })
	db.mu.Unlock()
	through := own
	if !db.readOnly && db.hasDead(func(f deadFile) bool { return f.record <= own && f.kind != noFile }) {
		others, _, err := db.peersNeed(ctx)
		if err != nil {
			return 0, err
		}
		through = min(own, others)
		db.heldUp = db.hasDead(func(f deadFile) bool { return through < f.record && f.record <= own })
	}
	return db.removeThrough(ctx, through)
}

// removeThrough removes what records up to through retired. Only the holder of
// cleaning reads the list for orphans and checkpoints, so it may be short meanwhile.
func (db *DB) removeThrough(ctx context.Context, through uint64) (int64, error) {
	var due []deadFile
	db.mu.Lock()
	db.dead = slices.DeleteFunc(db.dead, func(f deadFile) bool {
		if f.record <= through {
			due = append(due, f)
		}
		return f.record <= through
	})
	db.mu.Unlock()
	freed, err := db.remove(ctx, due)
	if err != nil {
		db.keepDead(due)
		return freed, fmt.Errorf("remove dead files: %w", err)
	}
	return freed, nil
}

// removeOrphans removes the files that a process wrote and died without
// committing. The order is what makes it safe: a listed file's writer had
// joined; if it is not among the peers after that, it writes no more; and once
// the log has been held, whatever record it left is in the catalog or erased.
func (db *DB) removeOrphans(ctx context.Context) (int64, error) {
	if db.swept || db.readOnly {
		return 0, nil
	}
	db.swept = true
	objects, err := db.objects.List(ctx)
	if err != nil {
		return 0, err
	}
	_, peers, err := db.peersNeed(ctx)
	if err != nil {
		return 0, err
	}
	orphans := map[tablet.ID]deadFile{}
	for _, object := range objects {
		f, ours := db.parseFileName(object.Name)
		if _, alive := peers[f.id.Writer()]; ours && !alive && f.id.Writer() != db.tablets.WriterID() {
			orphans[f.id] = f
		}
	}
	if db.spareNamed(orphans); len(orphans) == 0 {
		return 0, nil
	}
	release, err := db.log.Hold(ctx)
	if err != nil {
		return 0, err
	}
	release()
	if err := db.catchUp(ctx); err != nil {
		return 0, err
	}
	db.spareNamed(orphans)
	return db.remove(ctx, slices.Collect(maps.Values(orphans)))
}

// spareNamed takes from files those that a record has named.
func (db *DB) spareNamed(files map[tablet.ID]deadFile) {
	db.mu.Lock()
	head := db.Latest()
	for _, f := range db.dead {
		delete(files, f.id)
	}
	db.mu.Unlock()
	head.spareLive(files)
}

// shortenLog writes a checkpoint if one is due, and trims the log behind it.
// Records stay while another process has an older snapshot: it must read them
// to learn where merges moved the rows that it deletes.
func (db *DB) shortenLog(ctx context.Context) (int64, error) {
	if db.checkpointDue() {
		if err := db.saveCheckpoint(ctx); err != nil {
			return 0, err
		}
	}
	if db.trimTo == 0 {
		return 0, nil
	}
	through, _, err := db.peersNeed(ctx)
	if err != nil {
		return 0, err
	}
	if through < db.trimTo {
		db.heldUp = true
	} else {
		db.trimTo = 0
	}
	return db.log.Trim(ctx, through)
}
