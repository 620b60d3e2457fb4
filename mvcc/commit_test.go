package mvcc

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/steledb/stele/internal/commitlog"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vfs/crashfs"
	"github.com/steledb/stele/objstore"
)

func (q *commitQueue) length() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return len(q.waiting)
}

func TestCommitsThatWaitShareOneSync(t *testing.T) {
	disk := crashfs.New()
	p := openDisk(t, disk)
	p.inlineBelow = InlineBelow
	p.run(create("t"), insert("t", -2, -1))
	var syncs atomic.Int32
	stalled, resume := make(chan struct{}), make(chan struct{})
	disk.Intercept(func(op crashfs.Op) error {
		if (op.Kind == crashfs.Sync || op.Kind == crashfs.SyncDir) && syncs.Add(1) == 1 {
			close(stalled)
			<-resume
		}
		return nil
	})
	outcomes := make(chan error)
	commit := func(ctx context.Context, steps ...step) {
		tx, waiting := p.start(steps...), p.commits.length()
		go func() { outcomes <- tx.Commit(ctx) }()
		for waiting == p.commits.length() {
			runtime.Gosched()
		}
	}
	first := p.start(insert("t", 0))
	go func() { outcomes <- first.Commit(t.Context()) }()
	<-stalled
	p.run(holds("t", -2, -1)) // A reader neither waits nor sees what is not durable.
	for _, v := range series(1, 14, 1) {
		commit(t.Context(), insert("t", v))
	}
	commit(t.Context(), remove("t", -1))
	commit(t.Context(), insert("t", 98), remove("t", -1)) // It conflicts inside the group.
	ctx, cancel := context.WithCancel(t.Context())
	commit(ctx, insert("t", 99))
	cancel()
	wantError(t, <-outcomes, context.Canceled)

	close(resume)
	conflicts := 0
	for range 16 {
		if err := <-outcomes; err != nil {
			wantError(t, err, fault.ErrConflict)
			conflicts++
		}
	}
	if syncs.Load() != 2 || conflicts != 1 {
		t.Fatalf("16 commits took %d syncs and had %d conflicts", syncs.Load(), conflicts)
	}
	openDisk(t, disk.AfterPowerCut(nil)).run(holds("t", append([]int64{-2}, series(0, 14, 1)...)...))
}

// increment replaces the one row of a table with the next number.
func increment(p *process, tx *Txn) error {
	_, rows, err := p.scan(tx.Catalog().Table("counter"))
	if err != nil {
		return err
	}
	runtime.Gosched()
	return p.perform(tx, []step{remove("counter", rows[0].value), insert("counter", rows[0].value+1)})
}

func TestAHotRowStarvesNoOne(t *testing.T) {
	const workers, rounds = 8, 15
	dir := t.TempDir()
	processes := []*process{openDir(t.Context(), t, dir), openDir(t.Context(), t, dir)}
	processes[0].inlineBelow = InlineBelow
	processes[0].run(create("counter"), insert("counter", 0))
	var wg sync.WaitGroup
	for worker := range workers {
		p := processes[worker%2]
		wg.Go(func() {
			for range rounds {
				// Priority settles it, unless a slow machine lets it lapse.
				if conflicts, err := p.try(increment); err != nil || conflicts > conflictsForPriority+2 {
					t.Errorf("an increment had %d conflicts and error %v", conflicts, err)
				}
				if worker >= 2 {
					continue
				}
				_, merging := p.try(mergeAll("counter", 1))
				if _, err := p.Clean(t.Context()); errors.Join(merging, err) != nil {
					t.Error(merging, err)
				}
			}
		})
	}
	wg.Wait()
	processes[1].run(holds("counter", workers*rounds))
	wantOnlyNamedFiles(processes...)
}

func TestPriorityLapses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := join(t, objstore.NewMemory())
		p.run(create("t"), insert("t", 1, 2))
		stuck, err := p.BeginAgain(t.Context(), conflictsForPriority+1)
		must(t, err)
		start := time.Now()
		p.run(mergeAll("t", 5))
		merged := time.Since(start)
		p.run(remove("t", 1))
		if waited := time.Since(start); merged != 0 || waited != 2*firstPatience {
			t.Errorf("a merge waited %v and a delete %v", merged, waited)
		}
		must(t, remove("t", 1)(p, stuck))
		wantError(t, stuck.Commit(t.Context()), fault.ErrConflict)
	})
}

// A remoteStore's log is like one behind a network: it holds no one off, and
// append decides what becomes of each request.
type remoteStore struct {
	objstore.Store
	append func(send func() error) error
}

type remoteLog struct {
	commitlog.Log
	store *remoteStore
}

func (s *remoteStore) Join(ctx context.Context, process commitlog.Process) (commitlog.Log, error) {
	log, err := s.Store.Join(ctx, process)
	return remoteLog{log, s}, err
}

func (remoteLog) Hold(context.Context) (func(), error) { return func() {}, nil }

func (l remoteLog) Append(ctx context.Context, n uint64, record []byte) error {
	return l.store.append(func() error { return l.Log.Append(ctx, n, record) })
}

func TestTheProtocolNeedsNoLock(t *testing.T) {
	remote := &remoteStore{Store: objstore.NewMemory()}
	p, rival := join(t, remote), join(t, remote.Store)
	rival.run(create("t"), insert("t", 1, 2, 3))
	loseTo := func(steps ...step) {
		once := sync.OnceFunc(func() { rival.run(steps...) })
		remote.append = func(send func() error) error { once(); return send() }
	}
	loseTo(mergeAll("t", 2))
	p.run(remove("t", 3))
	loseTo(remove("t", 2))
	wantError(t, p.start(remove("t", 2)).Commit(t.Context()), fault.ErrConflict)

	// The reply is lost, and the repeated request meets the writer's own record.
	remote.append = func(send func() error) error { return errors.Join(send(), send()) }
	p.run(insert("t", 4))
	remote.append = func(send func() error) error { return errors.Join(send(), fault.ErrCommitUnknown) }
	wantError(t, p.start(insert("t", 5)).Commit(t.Context()), fault.ErrCommitUnknown)
	wantOnlyNamedFiles(p, rival)
	rival.run(holds("t", 1, 4, 5))
}
