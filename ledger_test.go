package stele_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/access"
	"github.com/steledb/stele/internal/hook"
	"github.com/steledb/stele/internal/vfs"
	"github.com/steledb/stele/internal/vfs/crashfs"
)

// A handClock stands still until it is moved. It starts at 2030-01-01 00:00.
type handClock struct{ elapsed atomic.Int64 }

func (c *handClock) Now() time.Time {
	return time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC).Add(time.Duration(c.elapsed.Load()))
}

func (c *handClock) Advance(d time.Duration) { c.elapsed.Add(int64(d)) }

// openProcess opens the database on disk as one more process.
func openProcess(t *testing.T, disk *crashfs.Disk, options stele.Options) *stele.DB {
	t.Helper()
	db, err := stele.Open(vfs.With(t.Context(), disk.Mount()), "/db", options)
	check(t, err)
	t.Cleanup(func() { check(t, db.Close()) })
	return db
}

// A payer runs statements as one tenant.
type payer struct {
	handle
	tenant string
}

func (p payer) Exec(ctx context.Context, query string, args ...any) (stele.Result, error) {
	return p.handle.Exec(stele.WithTenant(ctx, p.tenant), query, args...)
}

func (p payer) Query(ctx context.Context, query string, args ...any) (*stele.Rows, error) {
	return p.handle.Query(stele.WithTenant(ctx, p.tenant), query, args...)
}

const usageByTenant = `SELECT tenant, sum(statements), sum(rcu), sum(wcu) FROM information_schema.usage
	WHERE tenant <> 'default' GROUP BY tenant ORDER BY tenant`

// hostBooks is a host's own billing.
type hostBooks struct {
	mu     sync.Mutex
	totals map[string][3]int64
}

func (b *hostBooks) onUsage(e stele.UsageEvent) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if total := b.totals[e.Tenant]; e.Tenant != "default" {
		b.totals[e.Tenant] = [3]int64{total[0] + 1, total[1] + e.RCU, total[2] + e.WCU}
	}
}

// String is what usageByTenant should give.
func (b *hostBooks) String() string {
	var lines []string
	for _, tenant := range slices.Sorted(maps.Keys(b.totals)) {
		total := b.totals[tenant]
		lines = append(lines, fmt.Sprint(tenant, " ", total[0], total[1], total[2]))
	}
	return strings.Join(lines, "; ")
}

// spendAtRandom runs one piece of work, and returns what its results said that it cost.
func spendAtRandom(t *testing.T, r *rand.Rand, db *stele.DB) (said stele.Usage) {
	ctx := stele.WithTenant(t.Context(), fmt.Sprint("tenant ", r.IntN(4)))
	run := func(h handle, query string, args ...any) error {
		result, err := h.Exec(ctx, query, args...)
		said.RCU, said.WCU = said.RCU+result.Usage.RCU, said.WCU+result.Usage.WCU
		return err
	}
	const hotUpdate, insert = "UPDATE hot SET n = n + 1", "INSERT INTO t SELECT i, 'a value' FROM generate_series(1, $1) g(i)"
	errUndo := errors.New("undo")
	var err error
	switch kind := r.IntN(20); {
	case kind < 4:
		err = run(db, hotUpdate)
	case kind < 7:
		err = run(db, insert, r.IntN(500))
	case kind < 9:
		err = run(db, "DELETE FROM t WHERE k % 7 = $1", r.IntN(9))
	case kind < 12:
		err = db.Update(ctx, func(tx *stele.Tx) error {
			if err := errors.Join(run(tx, insert, 100), run(tx, hotUpdate)); err != nil || kind > 9 {
				return err
			}
			return errUndo
		})
	case kind == 12:
		_ = run(db, "INSERT INTO t SELECT 1 / (n - n), 'never' FROM hot")
	case kind == 13:
		_ = run(db, "SELEKT")
	case kind == 14:
		err = run(db, "VACUUM t")
	case kind == 15:
		err = run(db, usageByTenant)
	default:
		err = run(db, "SELECT max(v) FROM t")
	}
	if err != nil && !errors.Is(err, errUndo) {
		t.Error(err)
	}
	return said
}

func TestLedgerEqualsTheSumOfTheStatements(t *testing.T) {
	for seed := range uint64(2) {
		if testing.Short() && seed > 0 {
			break
		}
		disk, clock, books := crashfs.New(), new(handClock), &hostBooks{totals: map[string][3]int64{}}
		options := stele.Options{Clock: clock.Now, OnUsage: books.onUsage}
		var rcu, wcu atomic.Int64
		for life := range uint64(3) {
			processes := []*stele.DB{openProcess(t, disk, options), openProcess(t, disk, options)}
			exec(t, processes[0], "CREATE TABLE IF NOT EXISTS t (k INT, v TEXT); CREATE TABLE IF NOT EXISTS hot AS SELECT 0 AS n")
			wantRows(t, processes[1], books.String(), usageByTenant)
			var clients sync.WaitGroup
			for client := range uint64(6) {
				clients.Go(func() {
					r := rand.New(rand.NewPCG(seed, life<<8|client))
					for range 90 {
						said := spendAtRandom(t, r, processes[client%2])
						rcu.Add(said.RCU)
						wcu.Add(said.WCU)
						clock.Advance(time.Duration(r.IntN(9000)) * time.Millisecond)
					}
				})
			}
			clients.Wait()
			check(t, processes[0].Close())
			wantRows(t, processes[1], books.String(), usageByTenant)
			check(t, processes[1].Close())
		}
		db := openProcess(t, disk, stele.Options{ReadOnly: true})
		wantRows(t, db, books.String(), usageByTenant)
		wantRows(t, db, fmt.Sprint(rcu.Load(), wcu.Load()), "SELECT sum(rcu), sum(wcu) FROM information_schema.usage WHERE tenant <> 'default'")
		if plan := text(t, db, "EXPLAIN SELECT * FROM information_schema.usage"); !strings.Contains(plan, "tablets") {
			t.Errorf("nothing was archived: %s", plan)
		}
	}
}

func TestAStatementThatIsRunAgainPaysOnce(t *testing.T) {
	disk := crashfs.New()
	rival := openProcess(t, disk, stele.Options{})
	exec(t, rival, "CREATE TABLE hot AS SELECT 0 AS n")
	// A statement reads the clock as it starts, and again once it has its snapshot.
	var readings atomic.Int64
	readings.Store(2)
	db := openProcess(t, disk, stele.Options{Clock: func() time.Time {
		if readings.Add(1) == 2 {
			exec(t, rival, "UPDATE hot SET n = n + 10")
		}
		return time.Now()
	}})
	readings.Store(0)
	exec(t, payer{db, "acme"}, "UPDATE hot SET n = n + 1")
	wantRows(t, db, "11", "SELECT n FROM hot")
	wantRows(t, db, "acme 1 1 1", usageByTenant)
}

func TestWCUIsExactAfterACrashAtAnyOperation(t *testing.T) {
	disk := crashfs.New()
	db := openProcess(t, disk, stele.Options{})
	exec(t, db, "CREATE TABLE t (kib TEXT)")
	var mu sync.Mutex
	var crashes []*crashfs.Disk
	disk.Intercept(func(op crashfs.Op) error {
		mu.Lock()
		defer mu.Unlock()
		if op.Changes() {
			crashes = append(crashes, disk.AfterKill())
		}
		return nil
	})
	const insert = "INSERT INTO t SELECT repeat('x', 1024) FROM generate_series(1, $1) g(i)"
	for rows := 1; rows < 6; rows++ {
		exec(t, payer{db, "acme"}, insert, rows)
		exec(t, payer{db, "acme"}, "SELECT max(kib) FROM t")
		tx := begin(t, db)
		exec(t, payer{tx, "acme"}, insert, rows)
		exec(t, payer{tx, "acme"}, insert, 7)
		check(t, tx.Commit(t.Context()))
	}
	check(t, db.Close())

	seen := map[string]bool{}
	for i, crash := range crashes {
		for _, after := range []*crashfs.Disk{crash, crash.AfterPowerCut(nil), crash.AfterPowerCut(rand.New(rand.NewPCG(uint64(i), 7)))} {
			db := openProcess(t, after, stele.Options{})
			rows := text(t, db, "SELECT count(*) FROM t")
			wantRows(t, db, rows, "SELECT coalesce(sum(wcu), 0) FROM information_schema.usage")
			check(t, db.Close())
			seen[rows] = true
		}
	}
	if len(seen) != 11 {
		t.Errorf("the crashes left %d different tables, want one for each commit and the empty one", len(seen))
	}
}

// watchDisk returns a function that gives the operations since its last call, and how many changed anything.
func watchDisk(disk *crashfs.Disk) func() (all, changes int64) {
	var ops, writes atomic.Int64
	disk.Intercept(func(op crashfs.Op) error {
		// A process's own file says which snapshots it holds, and is no part of the database.
		if ops.Add(1); op.Changes() && !strings.HasSuffix(op.Path, ".live") {
			writes.Add(1)
		}
		return nil
	})
	return func() (int64, int64) { return ops.Swap(0), writes.Swap(0) }
}

func TestReadsAreStoredSoonAndIdlenessStoresNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk := crashfs.New()
		db := openProcess(t, disk, stele.Options{})
		exec(t, db, "CREATE TABLE t AS SELECT 1 AS n; CREATE ENGINE e WITH AUTO_STOP = 0")
		exec(t, payer{db, "acme"}, "SELECT n FROM t; SELECT n FROM t")
		time.Sleep(3 * time.Second)
		wantRows(t, openProcess(t, disk.AfterPowerCut(nil), stele.Options{}), "acme 2 2 0", usageByTenant)

		since := watchDisk(disk)
		time.Sleep(24 * time.Hour)
		if ops, _ := since(); ops > 0 {
			t.Errorf("an idle database with a running engine made %d operations", ops)
		}
		for range 100 {
			exec(t, db, "SELECT * FROM information_schema.usage, information_schema.engine_metering_history; SHOW ENGINES")
			time.Sleep(5 * time.Second)
		}
		if _, writes := since(); writes > 0 {
			t.Errorf("watching information_schema made %d writes", writes)
		}
	})
}

func TestUsageOutlastsAFailureToStoreIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk := crashfs.New()
		db := openProcess(t, disk, stele.Options{})
		exec(t, db, "CREATE TABLE t AS SELECT 1 AS n")
		disk.Intercept(func(op crashfs.Op) error {
			if op.Kind == crashfs.Lock {
				return errors.New("injected failure")
			}
			return nil
		})
		exec(t, payer{db, "acme"}, "SELECT n FROM t")
		time.Sleep(time.Hour)
		wantRows(t, openProcess(t, disk.AfterPowerCut(nil), stele.Options{}), "", usageByTenant)
		wantRows(t, db, "acme 1 1 0", usageByTenant)
		disk.Intercept(nil)
		time.Sleep(2 * time.Minute)
		wantRows(t, openProcess(t, disk.AfterPowerCut(nil), stele.Options{}), "acme 1 1 0", usageByTenant)
	})
}

func TestAReadOnlyProcessStoresNothing(t *testing.T) {
	disk, clock := crashfs.New(), new(handClock)
	db := openProcess(t, disk, stele.Options{Clock: clock.Now})
	exec(t, db, "CREATE TABLE t AS SELECT 1 AS n; CREATE ENGINE e WITH AUTO_START = FALSE; CREATE TENANT acme WITH RCU_PER_SECOND = 0.1")
	check(t, db.Close())

	since, told := watchDisk(disk), int64(0)
	db = openProcess(t, disk, stele.Options{ReadOnly: true, Clock: clock.Now, OnUsage: func(e stele.UsageEvent) { told += e.RCU }})
	acme := payer{connect(t, db), "acme"}
	exec(t, acme, "START ENGINE e; USE ENGINE e; SELECT n FROM t; SELECT n FROM t")
	wantError(t, failure(t, acme, "SELECT n FROM t"), stele.ErrBudget)
	wantError(t, failure(t, db, "ALTER ENGINE e SET NODES = 1"), stele.ErrReadOnly)
	wantError(t, failure(t, db, "DROP TENANT acme"), stele.ErrReadOnly)
	clock.Advance(time.Minute)
	wantRows(t, db, "", usageByTenant)
	wantRows(t, db, "0", "SELECT sum(consumed_fbu) FROM information_schema.engine_metering_history")
	check(t, db.Close())
	if _, writes := since(); writes > 0 || told != 2 {
		t.Errorf("it made %d writes and told the host of %d RCU, want 0 and 2", writes, told)
	}
}

func TestPeaksAreOfAllProcessesTogether(t *testing.T) {
	disk, clock := crashfs.New(), new(handClock)
	a, b := openProcess(t, disk, stele.Options{Clock: clock.Now, Tenant: "acme"}), openProcess(t, disk, stele.Options{Clock: clock.Now, Tenant: "acme"})
	const read, write = "SELECT n FROM t;", "INSERT INTO t VALUES (1);"
	exec(t, a, "CREATE TABLE t (n INT);"+read+read+write)
	exec(t, b, read+write)
	clock.Advance(59 * time.Second)
	exec(t, b, read+read+write)
	clock.Advance(time.Second)
	exec(t, a, read)
	check(t, b.Close())
	wantRows(t, a, "acme 2030-01-01 00:00:00 9 5 3 3 2; acme 2030-01-01 00:01:00 1 1 0 1 0",
		"SELECT tenant, start_time::TIMESTAMP::TEXT, statements, rcu, wcu, max_rcu_per_second, max_wcu_per_second FROM information_schema.usage")
}

func TestOldUsageLeavesTheCatalog(t *testing.T) {
	t.Parallel()
	const tenants, minutes, lives = 100, 11, 34
	disk, clock := crashfs.New(), new(handClock)
	options := stele.Options{Clock: clock.Now, DisableAutoMerge: true}
	for range lives {
		db := openProcess(t, disk, options)
		exec(t, db, "CREATE ENGINE IF NOT EXISTS e WITH AUTO_STOP = 0; START ENGINE e")
		for range minutes {
			for tenant := range tenants {
				exec(t, payer{db, fmt.Sprint("tenant ", tenant)}, "SELECT 1")
			}
			clock.Advance(time.Hour)
		}
		check(t, db.Close())
	}

	db := openProcess(t, disk, options)
	wantRows(t, db, fmt.Sprint(tenants*minutes*lives, " 1"), "SELECT count(*), max(statements) FROM information_schema.usage WHERE tenant <> 'default'")
	wantRows(t, db, fmt.Sprint(minutes*lives, " 32 32"),
		"SELECT count(*), min(consumed_fbu), max(consumed_fbu) FROM information_schema.engine_metering_history WHERE consumed_fbu > 0")
	wantRows(t, db, "0", "SELECT count(*) FROM information_schema.tables")
	wantRows(t, db, "0", "SELECT sum(rcu) FROM information_schema.engine_query_history")

	// All but a few rows are in tablets, those are few, and a range of time reads only its own.
	plan := text(t, db, "EXPLAIN ANALYZE SELECT count(*) FROM information_schema.usage WHERE start_time < '2030-01-01 01:00' AND tenant <> 'default'")
	var read, tablets, blocks int
	_, after, _ := strings.Cut(plan, "reads: ")
	if _, err := fmt.Sscanf(after, "%d of %d tablets, %d of", &read, &tablets, &blocks); err != nil || blocks != 1 || tablets > 32 {
		t.Errorf("got the plan %s", plan)
	}

	const ownRows = "SELECT count(*), count(DISTINCT tenant) FROM information_schema.usage WHERE tenant <> 'default'"
	conn := connect(t, db)
	hook.Session(conn).Restrict(&access.Grant{Role: access.Write, Tenant: "tenant 7"})
	wantRows(t, db, fmt.Sprint(tenants*minutes*lives, tenants), ownRows)
	wantRows(t, conn, fmt.Sprint(minutes*lives, 1), ownRows)
}

func TestOnlyAdminManagesTenantsAndEngines(t *testing.T) {
	db := open(t, "", stele.Options{})
	exec(t, db, "CREATE ENGINE e; CREATE TENANT acme WITH RCU_PER_SECOND = 5; CREATE TENANT globex")
	conn := connect(t, db)
	hook.Session(conn).Restrict(&access.Grant{Role: access.Write, Tenant: "acme"})
	for _, statement := range []string{
		"ALTER TENANT acme WITH RCU_PER_SECOND = NONE", "DROP TENANT acme", "CREATE TENANT other",
		"CREATE ENGINE mine", "ALTER ENGINE e SET TYPE = XL", "START ENGINE e", "STOP ENGINE e", "DROP ENGINE e",
	} {
		wantError(t, failure(t, conn, statement), "needs the role admin")
	}
	exec(t, conn, "USE ENGINE e; SELECT 1")
	wantRows(t, conn, "acme 5 NULL", "SELECT * FROM information_schema.tenants")
	wantRows(t, conn, "acme", "SELECT DISTINCT tenant FROM information_schema.usage")
}

func TestOnUsageHearsOfEachStatement(t *testing.T) {
	clock, events := new(handClock), []stele.UsageEvent(nil)
	db := open(t, "", stele.Options{Clock: clock.Now, OnUsage: func(e stele.UsageEvent) {
		if events = append(events, e); e.Tenant == "clumsy" {
			panic("in the host's billing")
		}
	}})
	exec(t, payer{db, "clumsy"}, "CREATE TABLE t AS SELECT 1 AS n; CREATE ENGINE Reports")
	rows, err := payer{db, "acme"}.Query(stele.WithEngine(t.Context(), "reports"), "SELECT n FROM t")
	check(t, err)
	clock.Advance(time.Second)
	check(t, rows.Close())
	if want := (stele.UsageEvent{Tenant: "acme", Engine: "Reports", QueryID: 3, Time: clock.Now(), Usage: rows.Usage()}); len(events) != 3 || events[2] != want {
		t.Errorf("got %v, want the last to be %v", events, want)
	}
	wantRows(t, db, "Reports 1000000 true", "SELECT engine_name, duration_us, now() = start_time + INTERVAL '1 second' FROM information_schema.engine_query_history WHERE query_id = 3")
}
