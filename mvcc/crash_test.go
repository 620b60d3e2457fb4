package mvcc

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vfs/crashfs"
	"github.com/steledb/stele/objstore"
)

// A job is one acknowledged piece of the workload.
type job func(*process) error

func commits(inlineBelow int, steps ...step) job {
	return func(p *process) error {
		p.inlineBelow = inlineBelow
		_, err := p.try(steps...)
		return err
	}
}

func cleans(p *process) error {
	p.makeCheckpointDue()
	_, err := p.Clean(p.t.Context())
	return err
}

func purges(p *process) error {
	_, err := p.Purge(p.t.Context())
	return err
}

// bulky makes records that fill a segment, or pass one.
func bulky(size int) step {
	name := strings.Repeat("v", size/2)
	return all(view(name), unview(name))
}

var workload = []job{
	commits(0, create("a"), create("b"), insert("a", 1, 3, 5)),
	commits(InlineBelow, insert("a", 2, 4), insert("b", 9), bulky(3000)),
	commits(0, remove("a", 3), insert("b", 3)),
	commits(0, mergeAll("a", 3)),
	cleans,
	commits(InlineBelow, remove("b", 9), insert("a", 9), bulky(63_000)),
	commits(InlineBelow, mergeAll("b", 3), rename("b", "c")),
	purges,
	commits(0, insert("a", 6), insert("c", 6), bulky(70_000)),
	commits(0, drop("a"), create("a"), insert("a", 7)),
	cleans,
	commits(InlineBelow, remove("c", 3, 6), insert("a", 8)),
}

// contents returns all that the database holds, read from its files.
func (p *process) contents() string {
	p.t.Helper()
	tx := p.begin()
	defer tx.Rollback()
	var text string
	for _, table := range tx.Catalog().Tables() {
		_, rows, err := p.scan(table)
		must(p.t, err)
		text += fmt.Sprint(table.Def.Name, valuesOf(rows))
	}
	return text
}

// workloadStates returns the contents after each number of jobs, the last twice.
func workloadStates(t *testing.T) []string {
	p := join(t, objstore.NewMemory())
	states := []string{""}
	for _, job := range workload {
		must(t, job(p))
		states = append(states, p.contents())
	}
	return append(states, p.contents())
}

// checkRecovery opens disk and wants one of the allowed states, which a second
// crash must not change, and in which work goes on.
func checkRecovery(t *testing.T, disk *crashfs.Disk, allowed []string, event string) {
	t.Helper()
	p, err := tryDisk(t, disk.Mount(), false)
	if err != nil {
		t.Fatalf("after %s: %v", event, err)
	}
	got := p.contents()
	if !slices.Contains(allowed, got) {
		t.Fatalf("after %s the database holds %q, want one of %q", event, got, allowed)
	}
	wantOnlyNamedFiles(p)
	p.run(create("z"), insert("z", 1))
	again := openDisk(t, disk.AfterPowerCut(nil))
	if later := again.contents(); later != got+"z[1]" {
		t.Fatalf("after %s and another crash, %q became %q", event, got, later)
	}
	must(t, errors.Join(p.Close(), again.Close()))
}

func TestACrashAtAnyOperationLosesNoCommit(t *testing.T) {
	type crash struct {
		disk  *crashfs.Disk
		op    crashfs.Op
		acked int
	}
	var mu sync.Mutex
	var crashes []crash
	states, disk, acked := workloadStates(t), crashfs.New(), 0
	disk.Intercept(func(op crashfs.Op) error {
		mu.Lock()
		defer mu.Unlock()
		if op.Changes() {
			crashes = append(crashes, crash{disk.AfterKill(), op, acked})
		}
		return nil
	})
	p := openDisk(t, disk)
	for _, job := range workload {
		must(t, job(p))
		mu.Lock()
		acked++
		mu.Unlock()
	}
	must(t, p.Close())

	for i, c := range crashes {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			luck, allowed := rand.New(rand.NewPCG(uint64(i), 7)), states[c.acked:c.acked+2]
			checkRecovery(t, c.disk.AfterPowerCut(luck), allowed, fmt.Sprint("a tearing power cut before ", c.op))
			if !testing.Short() {
				checkRecovery(t, c.disk.AfterPowerCut(nil), allowed, fmt.Sprint("a power cut before ", c.op))
			}
			checkRecovery(t, c.disk, allowed, fmt.Sprint("a kill before ", c.op))
		})
	}
}

// runUntilFailure runs the workload, and returns the states that its end allows.
func runUntilFailure(t *testing.T, disk *crashfs.Disk, states []string) (p *process, allowed []string, err error) {
	if p, err = tryDisk(t, disk.Mount(), false); err != nil {
		return nil, states[:1], err
	}
	for done, job := range workload {
		if err := job(p); errors.Is(err, fault.ErrCommitUnknown) {
			return p, states[done : done+2], err
		} else if err != nil {
			return p, states[done : done+1], err
		}
	}
	return p, states[len(workload):], nil
}

func TestAFailureOfAnyOperationIsReportedTruly(t *testing.T) {
	states, errDisk, stride := workloadStates(t), errors.New("injected disk failure"), 1
	if testing.Short() {
		stride = 5
	}
	for failAt, reached := 0, true; reached; failAt += stride {
		t.Run(fmt.Sprint(failAt), func(t *testing.T) {
			var mu sync.Mutex
			var failed crashfs.Op
			disk, ops := crashfs.New(), 0
			disk.Intercept(func(op crashfs.Op) error {
				mu.Lock()
				defer mu.Unlock()
				if ops++; ops-1 != failAt {
					return nil
				}
				failed = op
				return errDisk
			})
			p, allowed, err := runUntilFailure(t, disk, states)
			disk.Intercept(nil)
			mu.Lock()
			defer mu.Unlock()
			if reached = ops > failAt; err != nil {
				wantError(t, err, errDisk)
			}
			if p != nil {
				if failed.Kind == crashfs.Sync || failed.Kind == crashfs.SyncDir {
					wantError(t, commits(0, create("x"))(p), fault.ErrReadOnly)
				}
				if got := p.contents(); !slices.Contains(allowed, got) {
					t.Fatalf("after %v failed, readers see %q, want one of %q", failed, got, allowed)
				}
				must(t, p.Close())
			}
			checkRecovery(t, disk, allowed, fmt.Sprint("a failed ", failed))
		})
	}
}

func TestAFullDiskRefusesCommitsAndLosesNone(t *testing.T) {
	states, refused := workloadStates(t), 0
	for from := range workload {
		for _, room := range []int64{0, 150, 70_000} {
			disk := crashfs.New()
			p := openDisk(t, disk)
			for done, job := range workload {
				if done == from {
					disk.Fill(room)
				}
				err := job(p)
				if err == nil {
					continue
				}
				refused++
				wantError(t, err, crashfs.ErrFull)
				// A process can still open the database and read it.
				late := openDisk(t, disk)
				if got := late.contents(); got != states[done] || errors.Is(err, fault.ErrCommitUnknown) {
					t.Fatalf("after %v the database holds %q, want %q", err, got, states[done])
				}
				must(t, late.Close())
				disk.Enlarge()
				must(t, job(p))
			}
			checkRecovery(t, disk.AfterPowerCut(nil), states[len(workload):], "a full disk")
		}
	}
	if refused < len(workload) {
		t.Fatalf("only %d jobs met the full disk", refused)
	}
}
