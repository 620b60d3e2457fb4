package mvcc

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/steledb/stele/internal/commitlog"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vfs/crashfs"
	"github.com/steledb/stele/objstore"
)

func view(name string) step {
	return func(_ *process, tx *Txn) error { return tx.CreateView(&schema.View{Name: name, SQL: "SELECT 1"}) }
}

func unview(name string) step { return func(_ *process, tx *Txn) error { return tx.DropView(name) } }

func all(steps ...step) step { return func(p *process, tx *Txn) error { return p.perform(tx, steps) } }

// Each pair of transactions overlaps, and commits in both orders.
func TestWhatConflicts(t *testing.T) {
	merge := mergeAll("t", 4)
	for name, c := range map[string]struct {
		x, y step
		both step // what holds if both commit; nil if the second must not
	}{
		"two inserts":              {insert("t", 7), insert("t", 7), holds("t", 1, 2, 3, 4, 5, 6, 7, 7)},
		"rows of one tablet":       {remove("t", 1), remove("t", 3, 5), holds("t", 2, 4, 6)},
		"truncate and insert":      {remove("t", 1, 2, 3, 4, 5, 6), insert("t", 7), holds("t", 7)},
		"other tables":             {drop("u"), remove("t", 1), holds("t", 2, 3, 4, 5, 6)},
		"merge and delete":         {merge, remove("t", 1, 4, 5), holds("t", 2, 3, 6)},
		"merge and a whole tablet": {merge, remove("t", 1, 3, 5), holds("t", 2, 4, 6)},
		"merge and a whole output": {merge, remove("t", 5, 6), holds("t", 1, 2, 3, 4)},
		"merge and truncate":       {merge, remove("t", 1, 2, 3, 4, 5, 6), holds("t")},
		"merge and alter":          {merge, rename("t", "x"), holds("x", 1, 2, 3, 4, 5, 6)},
		"merge and insert":         {merge, insert("t", 0), holds("t", 0, 1, 2, 3, 4, 5, 6)},
		"one row":                  {x: remove("t", 1, 2), y: all(insert("u", 1), remove("t", 2))},
		"a row and its tablet":     {x: remove("t", 1), y: remove("t", 1, 3, 5)},
		"one tablet":               {x: remove("t", 1, 3, 5), y: remove("t", 1, 3, 5)},
		"two merges":               {x: merge, y: merge},
		"drop and insert":          {x: drop("t"), y: insert("t", 7)},
		"drop and delete":          {x: drop("t"), y: remove("t", 1)},
		"replace and insert":       {x: all(drop("t"), create("t")), y: insert("t", 7)},
		"alter and insert":         {x: rename("t", "x"), y: insert("t", 7)},
		"alter and delete":         {x: rename("t", "x"), y: remove("t", 1, 3, 5)},
		"two alters":               {x: rename("t", "x"), y: rename("t", "y")},
		"two drops":                {x: drop("t"), y: drop("t")},
		"one new name":             {x: create("x"), y: create("X")},
		"rename to a new name":     {x: create("x"), y: rename("u", "x")},
		"a table and a view":       {x: create("x"), y: view("x")},
		"replace and drop a view":  {x: all(unview("v"), view("v")), y: unview("v")},
	} {
		for order, steps := range [][2]step{{c.x, c.y}, {c.y, c.x}} {
			inOneAndTwoProcesses(t, fmt.Sprint(name, "/", order), func(t *testing.T, a, b *process) {
				a.run(create("t"), create("u"), view("v"), insert("t", 0, 1, 3, 5), insert("t", 2, 4, 6), remove("t", 0))
				first, second := a.start(steps[0]), b.start(steps[1])
				must(t, first.Commit(t.Context()))
				a.cleanUp()
				after := a.Latest().record
				err := second.Commit(t.Context())
				if c.both != nil {
					must(t, err)
					a.run(c.both)
				} else if wantError(t, err, fault.ErrConflict); b.Latest().record != after {
					t.Fatal("the loser left a record")
				}
				wantOnlyNamedFiles(a, b)
			})
		}
	}
}

// wantOnlyNamedFiles cleans up, and checks that each file left is a live tablet's.
func wantOnlyNamedFiles(processes ...*process) {
	processes[0].t.Helper()
	for range 2 { // The first round raises the pins.
		for _, p := range processes {
			p.cleanUp()
		}
	}
	p, files := processes[0], 0
	for _, table := range p.Latest().Tables() {
		for m := range table.Tablets.All() {
			if len(m.Inline) == 0 {
				files++
			}
		}
	}
	p.wantFiles(files)
}

func TestDroppingATableEndsItsMerge(t *testing.T) {
	p := join(t, objstore.NewMemory())
	p.run(create("t"), insert("t", 1), insert("t", 2))
	dropping := p.start(drop("t"))
	p.run(mergeAll("t", 5))
	merging := p.start(mergeAll("t", 1))
	must(t, dropping.Commit(t.Context()))
	wantError(t, merging.Commit(t.Context()), fault.ErrConflict)
	wantOnlyNamedFiles(p)
}

func TestADeleteFollowsAChainOfMerges(t *testing.T) {
	inOneAndTwoProcesses(t, "", func(t *testing.T, a, b *process) {
		// Rows that alternate between the inputs make a row map too large for the record.
		const rows = InlineBelow + 1000
		a.run(create("t"), insert("t", series(0, rows, 2)...), insert("t", series(1, rows, 2)...))
		winner, loser := b.start(remove("t", 0, 1, rows-1)), b.start(remove("t", 2))
		a.run(mergeAll("t", 10_000))
		a.wantFiles(2 + 4 + 1)
		a.run(remove("t", 2))
		a.run(insert("t", -1), mergeAll("t", 7000))
		// Neither a checkpoint nor clean-up may take what the open snapshots need.
		must(t, a.log.Cut(t.Context()))
		a.checkpoint()
		must(t, winner.Commit(t.Context()))
		wantError(t, loser.Commit(t.Context()), fault.ErrConflict)
		a.run(holds("t", append([]int64{-1}, series(3, rows-1, 1)...)...))
		wantOnlyNamedFiles(a, b)
	})
}

// checkpoint makes one due, and cleans up.
func (p *process) checkpoint() {
	p.makeCheckpointDue()
	p.cleanUp()
}

func (p *process) makeCheckpointDue() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.logWeight = 1 << 30
}

func TestWithoutTheRowMapThereIsAConflict(t *testing.T) {
	disk := crashfs.New()
	a, unseen := openDisk(t, disk), openDisk(t, disk)
	a.run(create("t"), insert("t", 1, 3), insert("t", 2))
	deleting, merging := unseen.start(remove("t", 1)), unseen.start(mergeAll("t", 2))
	must(t, unseen.cleaning.take(t.Context())) // Its janitor would publish the pin again.
	defer unseen.cleaning.give()
	must(t, unseen.log.Pin(t.Context(), commitlog.Unpinned))
	a.run(mergeAll("t", 5))
	_, err := a.Purge(t.Context())
	must(t, err)
	wantError(t, deleting.Commit(t.Context()), fault.ErrConflict)
	wantError(t, merging.Commit(t.Context()), fault.ErrConflict)
	a.run(holds("t", 1, 2, 3))
}

// Transactions of three processes overlap at random. Each value is one row for
// life, so the model knows exactly which commits must fail.
func TestOverlappingTransactionsAgreeWithAModel(t *testing.T) {
	type open struct {
		p                    *process
		tx                   *Txn
		sees, added, deleted []int64
		merges               bool
	}
	for seed := range uint64(12) {
		rng, disk := rand.New(rand.NewPCG(seed, 1)), crashfs.New()
		processes := []*process{openDisk(t, disk), openDisk(t, disk), openDisk(t, disk)}
		processes[1].inlineBelow = InlineBelow
		processes[0].run(create("t"))
		var live []int64
		var opened []open
		finish := func(o open) {
			must(t, holds("t", o.sees...)(o.p, o.tx))
			err := o.tx.Commit(t.Context())
			if slices.ContainsFunc(o.deleted, func(v int64) bool { return !slices.Contains(live, v) }) {
				wantError(t, err, fault.ErrConflict)
			} else if !o.merges || !errors.Is(err, fault.ErrConflict) {
				must(t, err)
				live = changed(live, o.added, o.deleted)
			}
		}
		for i := range int64(200) {
			o := open{p: processes[rng.IntN(3)]}
			switch action := rng.IntN(20); {
			case len(opened) > 0 && action < 9:
				at := rng.IntN(len(opened))
				finish(opened[at])
				opened = slices.Delete(opened, at, at+1)
				continue
			case action < 10:
				o.p.checkpoint()
				continue
			case action < 13:
				o.tx, o.merges = o.p.start(mergeAll("t", 1+rng.IntN(9))), true
			default:
				o.added = series(i, 1000*rng.Int64N(4)+i+1, 1000)
				share := 2 + rng.IntN(12)
				o.deleted = slices.DeleteFunc(slices.Clone(live), func(int64) bool { return rng.IntN(share) > 0 })
				o.tx = o.p.start(insert("t", o.added...), remove("t", o.deleted...))
			}
			o.sees = changed(live, o.added, o.deleted)
			opened = append(opened, o)
		}
		for _, o := range opened {
			finish(o)
		}
		wantOnlyNamedFiles(processes...)
		openDisk(t, disk.AfterPowerCut(rng)).run(holds("t", live...))
	}
}

func changed(values, added, deleted []int64) []int64 {
	values = slices.DeleteFunc(slices.Concat(values, added), func(v int64) bool { return slices.Contains(deleted, v) })
	slices.Sort(values)
	return values
}
