package compaction

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/steledb/stele/internal/vec"
)

// These tests run on synctest's clock, where a sleep returns once the merger has done all that falls due in it.

func TestMassDeleteIsCompactedAndThenNothingHappens(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDatabase(t)
		d.SetEnabled(true)
		for i := range 3 {
			d.insert(series(i*50000, (i+1)*50000, identity))
		}
		most := func(i int64) bool { return i%10 != 0 }
		d.commit(d.deleteWhere(d.begin(), most))
		time.Sleep(time.Minute)
		if f := d.table().Tablets.Totals().Fragmentation(); f != 0 {
			t.Errorf("fragmentation is %v", f)
		}
		d.expect(without(series(0, 150000, identity), most))
		d.expectRest()
	})
}

func TestTabletsStayFewThroughSingleInserts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDatabase(t)
		d.SetEnabled(true)
		const inserts = 5000
		for i := range inserts {
			must(t, d.Throttle(t.Context(), d.table()))
			if d.insert(series(i, i+1, scattered)); d.table().Tablets.Len() >= 100 {
				t.Fatalf("%d tablets after %d inserts", d.table().Tablets.Len(), i)
			}
		}
		d.expect(series(0, inserts, scattered))
	})
}

func TestBuffersAreKeptOnlyWhileMergesFollowEachOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDatabase(t)
		d.SetEnabled(true)
		for i := range 3 * fanIn {
			d.insert(series(i*100, (i+1)*100, scattered))
			time.Sleep(gatherTime)
		}
		if pool := d.config.Memory; pool.Spare() == pool.Limit() {
			t.Error("no buffer is kept")
		} else if time.Sleep(2 * shelfTime); pool.Spare() != pool.Limit() {
			t.Errorf("%d bytes are still held", pool.Limit()-pool.Spare())
		}
		d.expect(series(0, 3*fanIn*100, scattered))
	})
}

func TestSwitchedOffItNeitherMergesNorSlows(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d, start := newDatabase(t), time.Now()
		for i := range 200 {
			must(t, d.Throttle(t.Context(), d.table()))
			d.insert(series(i, i+1, identity), vec.BigIntValue(int64(i%4)))
		}
		slowed := time.Since(start)
		if time.Sleep(time.Minute); slowed > 0 || d.table().Tablets.Len() != 200 {
			t.Fatalf("slowed by %v, and %d tablets", slowed, d.table().Tablets.Len())
		}
		d.SetEnabled(true)
		if time.Sleep(time.Minute); d.table().Tablets.Len() != 4 {
			t.Fatalf("%d tablets for 4 partitions", d.table().Tablets.Len())
		}
		d.expect(series(0, 200, identity))
	})
}

// stallMerge leaves a merge of 8 tablets of so many rows stuck, until the channel is closed.
func stallMerge(d *database, rows int) chan struct{} {
	for i := range fanIn {
		d.insert(series(i*rows, (i+1)*rows, scattered))
	}
	stall := make(chan struct{})
	d.disk.stall.Store(&stall)
	d.SetEnabled(true)
	if time.Sleep(time.Second); d.disk.stall.Load() != nil {
		d.t.Fatal("no merge began")
	}
	return stall
}

func TestWritersAreSlowedButNeverRefused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDatabase(t)
		d.config.Memory.SetLimit(1 << 30)
		stall, start := stallMerge(d, 2000), time.Now()
		for i := range 100 {
			must(t, d.Throttle(t.Context(), d.table()))
			d.insert(series(16000+i, 16001+i, scattered))
		}
		if slowed, want := time.Since(start), (100+fanIn-throttleTablets)*maxDelay; slowed != want {
			t.Errorf("slowed by %v, want %v", slowed, want)
		}
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		if err := d.Throttle(ctx, d.table()); !errors.Is(err, context.Canceled) {
			t.Errorf("a cancelled writer got %v", err)
		}
		close(stall)
		if time.Sleep(time.Minute); d.table().Tablets.Len() > 2 {
			t.Errorf("%d tablets are left", d.table().Tablets.Len())
		}
	})
}

func TestTinyTabletsMergeWhileAHeavyMergeRuns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDatabase(t)
		stallMerge(d, 5000)
		start := time.Now()
		for i := range 300 {
			must(t, d.Throttle(t.Context(), d.table()))
			d.insert(series(40000+i, 40001+i, scattered))
		}
		if n := d.table().Tablets.Len(); n >= 100 || time.Since(start) > time.Second {
			t.Errorf("%d tablets after %v", n, time.Since(start))
		}
		if report, _ := d.vacuum(); report.TabletsAfter != 1 {
			t.Errorf("VACUUM did not take over from the stuck merge: %+v", report)
		}
		d.expect(series(0, 40300, scattered))
	})
}

func TestFailedMergeBacksOffAndRecovers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDatabase(t)
		for i := range fanIn {
			d.insert(series(i*2000, (i+1)*2000, scattered))
		}
		d.disk.full.Store(true)
		d.SetEnabled(true)
		time.Sleep(10 * time.Second)
		if tries := d.disk.creates.Load(); tries < 2 || tries > 12 || d.table().Tablets.Len() != fanIn {
			t.Fatalf("%d tries, %d tablets", tries, d.table().Tablets.Len())
		}
		d.disk.full.Store(false)
		if time.Sleep(time.Minute); d.table().Tablets.Len() != 1 {
			t.Fatalf("%d tablets once there is room", d.table().Tablets.Len())
		}
	})
}

func TestHeavyMergeRestsOnlyWhileStatementsRun(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var m Merger
		yield := m.newYield()
		restAfter := func(work time.Duration) time.Duration {
			time.Sleep(work)
			start := time.Now()
			must(t, yield(t.Context()))
			return time.Since(start)
		}
		idle := restAfter(time.Millisecond)
		m.StatementStarted()
		busy, long := restAfter(time.Millisecond), restAfter(time.Hour)
		m.StatementEnded()
		if idle != 0 || busy != time.Millisecond || long != maxDelay || restAfter(time.Millisecond) != 0 {
			t.Fatalf("rested %v, %v and %v", idle, busy, long)
		}
	})
}

// expectRest lets a day pass on synctest's clock.
func (d *database) expectRest() {
	d.mu.Lock()
	idle := d.progress
	d.mu.Unlock()
	time.Sleep(24 * time.Hour)
	select {
	case <-idle:
		d.t.Error("the merger woke with nothing to do")
	default:
	}
}
