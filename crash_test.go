package stele_test

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/vfs"
	"github.com/steledb/stele/internal/vfs/crashfs"
)

// noisyRows is a query for rows that compress badly, so that a few thousand
// make a tablet with a file of its own.
func noisyRows(from, to, step int) string {
	return fmt.Sprintf("SELECT i, i %% 2, (i::BIGINT * i * 2654435761) %% 9999999967 * 400000009 FROM generate_series(%d, %d, %d) g(i)", from, to, step)
}

// crashWorkload is a list of transactions.
var crashWorkload = slices.Concat([]string{
	`CREATE TABLE big (k INT, p INT, v BIGINT) PRIMARY INDEX k PARTITION BY p;
	 CREATE TABLE small (k INT, v TEXT DEFAULT 'none') PRIMARY INDEX k;
	 CREATE AGGREGATING INDEX by_p ON big (p, sum(k), sum(v), max(v))`,
	"INSERT INTO big " + noisyRows(1, 30000, 3),
	"INSERT INTO big " + noisyRows(2, 30000, 3) + "; INSERT INTO small VALUES (0, 'loaded')",
	"CREATE AGGREGATING INDEX with_files ON big (k % 3, count(DISTINCT v))",
	"DELETE FROM big WHERE k % 50 = 1",
	"UPDATE big SET p = 1 - p WHERE k < 20; UPDATE small SET v = 'moved'",
	"VACUUM",
}, slices.Repeat([]string{"INSERT INTO small (k) SELECT count(*) FROM small"}, 10), []string{
	"ALTER TABLE small ADD COLUMN w INT DEFAULT 7; DELETE FROM small WHERE k = 3",
	"DELETE FROM big WHERE k > 15000 AND p = 0",
	"VACUUM big WITH (PURGE = TRUE)",
	"DROP AGGREGATING INDEX with_files; ALTER TABLE big DROP PARTITION 1; INSERT INTO small VALUES (99, 'dropped', 0)",
	"DROP TABLE small; CREATE TABLE small AS SELECT k, 'again' AS v FROM big WHERE k < 99",
})

func openOn(t *testing.T, disk *crashfs.Disk) (*stele.DB, error) {
	return stele.Open(vfs.With(t.Context(), disk.Mount()), "/db", stele.Options{})
}

func runAtomically(t *testing.T, db *stele.DB, statements string) error {
	if !strings.Contains(statements, ";") {
		return failure(t, db, statements)
	}
	return db.Update(t.Context(), func(tx *stele.Tx) error { return failure(t, tx, statements) })
}

// fingerprint reads every value of the workload's tables.
func fingerprint(t *testing.T, db *stele.DB) string {
	t.Helper()
	tables := text(t, db, "SELECT table_name FROM information_schema.tables WHERE table_name IN ('big', 'small') ORDER BY 1")
	if tables == "" {
		return "empty"
	}
	// No index has min(k), so the first of these reads the table.
	return text(t, db, "SELECT p, count(*), sum(k), sum(v), min(k) FROM big GROUP BY p ORDER BY p") + " and " +
		text(t, db, "SELECT p, count(*), sum(k), sum(v), max(v) FROM big GROUP BY p ORDER BY p") + " and " +
		text(t, db, "SELECT count(DISTINCT v) FROM big WHERE k % 3 = 1") + " and " +
		text(t, db, "SELECT * FROM small ORDER BY k")
}

// workloadFingerprints returns the state after each number of transactions, the last twice.
func workloadFingerprints(t *testing.T) []string {
	db := open(t, "", stele.Options{})
	states := []string{fingerprint(t, db)}
	for _, statements := range crashWorkload {
		check(t, runAtomically(t, db, statements))
		states = append(states, fingerprint(t, db))
	}
	return append(states, states[len(states)-1])
}

func wantRecovery(t *testing.T, disk *crashfs.Disk, allowed []string, event string) {
	t.Helper()
	db, err := openOn(t, disk)
	if err != nil {
		t.Fatalf("after %s: %v", event, err)
	}
	defer func() { check(t, db.Close()) }()
	exec(t, db, "DROP TABLE IF EXISTS afterwards; CREATE TABLE afterwards AS SELECT 1 AS n")
	if got := fingerprint(t, db); !slices.Contains(allowed, got) {
		t.Fatalf("after %s the database holds\n%s\nwant one of\n%s", event, got, strings.Join(allowed, "\n"))
	}
}

func TestACrashAtAnyOperationKeepsEveryAcknowledgedCommit(t *testing.T) {
	type crash struct {
		disk  *crashfs.Disk
		op    crashfs.Op
		acked int
	}
	var mu sync.Mutex
	var crashes []crash
	states, disk, acked := workloadFingerprints(t), crashfs.New(), 0
	disk.Intercept(func(op crashfs.Op) error {
		mu.Lock()
		defer mu.Unlock()
		if op.Changes() {
			crashes = append(crashes, crash{disk.AfterKill(), op, acked})
		}
		return nil
	})
	db, err := openOn(t, disk)
	check(t, err)
	for _, statements := range crashWorkload {
		check(t, runAtomically(t, db, statements))
		mu.Lock()
		acked++
		mu.Unlock()
	}
	check(t, db.Close())
	if !slices.ContainsFunc(crashes, func(c crash) bool { return c.op.Kind == crashfs.Remove && strings.HasSuffix(c.op.Path, ".tablet") }) {
		t.Fatal("the workload retired no tablet's file")
	}

	for i, c := range crashes {
		if testing.Short() && i%4 != 0 {
			continue
		}
		allowed := states[c.acked : c.acked+2]
		wantRecovery(t, c.disk.AfterPowerCut(nil), allowed, fmt.Sprint("a power cut before ", c.op))
		wantRecovery(t, c.disk.AfterPowerCut(rand.New(rand.NewPCG(uint64(i), 1))), allowed, fmt.Sprint("a tearing power cut before ", c.op))
	}
}

func TestAFailedSyncStopsWritesAndLosesNothing(t *testing.T) {
	states, errDisk := workloadFingerprints(t), errors.New("injected disk failure")
	for victim, statements := range crashWorkload {
		if testing.Short() && victim%4 != 1 {
			continue
		}
		disk := crashfs.New()
		db, err := openOn(t, disk)
		check(t, err)
		for _, earlier := range crashWorkload[:victim] {
			check(t, runAtomically(t, db, earlier))
		}
		disk.Intercept(func(op crashfs.Op) error {
			if op.Kind == crashfs.Sync {
				return errDisk
			}
			return nil
		})
		err = runAtomically(t, db, statements)
		wantError(t, err, errDisk)
		disk.Intercept(nil)
		wantError(t, failure(t, db, "CREATE TABLE more (n INT)"), stele.ErrReadOnly, "reopened")
		if got := fingerprint(t, db); got != states[victim] {
			t.Fatalf("%s failed, and readers see %s", statements, got)
		}
		check(t, db.Close())
		allowed := states[victim : victim+1]
		if errors.Is(err, stele.ErrCommitUnknown) {
			allowed = states[victim : victim+2]
		}
		wantRecovery(t, disk, allowed, "a failed sync")
		wantRecovery(t, disk.AfterPowerCut(nil), allowed, "a failed sync, reopening and a power cut")
	}
}

func TestAFullDiskFailsStatementsUntilThereIsRoom(t *testing.T) {
	states, disk, refused := workloadFingerprints(t), crashfs.New(), 0
	db, err := openOn(t, disk)
	check(t, err)
	defer func() { check(t, db.Close()) }()
	for done, statements := range crashWorkload {
		for room := int64(0); ; room += 20_000 {
			disk.Fill(room)
			err := runAtomically(t, db, statements)
			if err == nil {
				break
			}
			refused++
			if wantError(t, err, crashfs.ErrFull); fingerprint(t, db) != states[done] {
				t.Fatalf("%s failed and changed the database", statements)
			}
		}
	}
	if refused < 4 {
		t.Fatalf("only %d statements met the full disk", refused)
	}
	wantRecovery(t, disk.AfterPowerCut(nil), states[len(crashWorkload):], "a full disk")
}

func filesHolding(disk *crashfs.Disk, value string) (paths []string) {
	for path, data := range disk.Files() {
		if bytes.Contains(data, []byte(value)) {
			paths = append(paths, path)
		}
	}
	return paths
}

// The values are the least and greatest keys, so they stand in the bounds as
// plain text, however the blocks are compressed.
func TestPurgeErasesFromEveryFileEvenAfterACrash(t *testing.T) {
	const first, last = "AAA-secret", "zzz-secret"
	disk := crashfs.New()
	db, err := openOn(t, disk)
	check(t, err)
	exec(t, db, `CREATE TABLE t (name TEXT, v BIGINT) PRIMARY INDEX name;
		INSERT INTO t SELECT CASE i WHEN 1 THEN '`+first+`' ELSE 'n' || i END, (i::BIGINT * i * 2654435761) % 9999999967 FROM generate_series(1, 9000) g(i);
		VACUUM t WITH (PURGE = TRUE);
		INSERT INTO t VALUES ('`+last+`', 1), ('kept', 2)`)
	for _, kind := range []string{".tablet", ".checkpoint", ".log"} {
		if !strings.Contains(fmt.Sprint(filesHolding(disk, "-secret")), kind) {
			t.Fatalf("no %s file holds a value to begin with", kind)
		}
	}
	other, err := openOn(t, disk)
	check(t, err)
	reading := begin(t, other)
	exec(t, db, "DELETE FROM t WHERE name LIKE '%-secret'")

	var mu sync.Mutex
	var crashed []*crashfs.Disk
	disk.Intercept(func(op crashfs.Op) error {
		mu.Lock()
		defer mu.Unlock()
		if op.Changes() {
			crashed = append(crashed, disk.AfterPowerCut(rand.New(rand.NewPCG(uint64(len(crashed)), 2))))
		}
		return nil
	})
	const purge = "VACUUM t WITH (PURGE = TRUE)"
	wantError(t, failure(t, db, purge), "open snapshot", "another process")
	wantRows(t, reading, first+" "+last, "SELECT min(name), max(name) FROM t")
	check(t, reading.Rollback())
	exec(t, db, purge)
	if paths := filesHolding(disk.AfterPowerCut(nil), "-secret"); paths != nil {
		t.Errorf("after a purge, %v hold a value", paths)
	}
	check(t, errors.Join(db.Close(), other.Close()))

	for i, disk := range crashed {
		db, err := openOn(t, disk)
		check(t, err)
		exec(t, db, purge)
		if paths := filesHolding(disk, "-secret"); paths != nil {
			t.Errorf("after crash %d and a purge, %v hold a value", i, paths)
		}
		wantRows(t, db, "9000 kept", "SELECT count(*), min(name) FROM t")
		check(t, db.Close())
	}
}
