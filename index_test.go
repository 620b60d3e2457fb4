package stele_test

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/settings"
	"github.com/steledb/stele/internal/vfs"
	"github.com/steledb/stele/internal/vfs/crashfs"
	"github.com/steledb/stele/sql"
)

const (
	// unindexedTablets counts the pieces that are missing, over all indexes.
	unindexedTablets = `SELECT coalesce(sum(t.number_of_tablets - i.number_of_tablets), 0)
		FROM information_schema.indexes i JOIN information_schema.tables t USING (table_name)`

	createReadings = "CREATE TABLE readings (id INT, g INT, v BIGINT, f DOUBLE PRECISION, s TEXT) PRIMARY INDEX id"
	indexReadings  = "CREATE AGGREGATING INDEX by_g ON readings (g, count(v), sum(v), avg(f), min(s), max(v), count(DISTINCT v))"
	readingsByG    = "SELECT g, count(*), count(v), sum(v), avg(f), min(s), max(v), count(DISTINCT v) FROM readings GROUP BY g ORDER BY g"
)

// addReadings has sums of f that are exact in any order, and values of v that compress badly.
func addReadings(from, to, groups int) string {
	return fmt.Sprintf(`INSERT INTO readings SELECT i, nullif(i %% %d, 1), nullif(i::BIGINT * i %% 2147483647 * 2654435761 %% 9999999967, 0) * 97, i %% 64 / 8.0, 's' || i %% 1009
		FROM generate_series(%d, %d) g(i)`, groups, from, to)
}

// wantSameWithoutIndex checks that an index answers query, and as the table does. h must be a Conn or Tx.
func wantSameWithoutIndex(t testing.TB, h handle, query string) {
	t.Helper()
	exec(t, h, "SET use_aggregating_indexes = false")
	want := text(t, h, query)
	exec(t, h, "SET use_aggregating_indexes = true")
	wantRows(t, h, want, query)
	if plan := text(t, h, "EXPLAIN "+query); !strings.Contains(plan, "Scan aggregating index") {
		t.Fatalf("no index answered %s:\n%s", query, plan)
	}
}

// wantSound checks what `stele check` does.
func wantSound(t *testing.T, disk *crashfs.Disk) {
	t.Helper()
	checkup, err := sql.Check(vfs.With(t.Context(), disk.Mount()), "/db", settings.Values{})
	if err != nil || len(checkup.Damage) > 0 {
		t.Fatal(err, checkup.Damage)
	}
}

func openUnmerged(t *testing.T, disk *crashfs.Disk) *stele.DB {
	t.Helper()
	db, err := stele.Open(vfs.With(t.Context(), disk.Mount()), "/db", stele.Options{DisableAutoMerge: true})
	check(t, err)
	t.Cleanup(func() { check(t, db.Close()) })
	return db
}

func tabletFiles(disk *crashfs.Disk) (paths []string) {
	for path := range disk.Files() {
		if strings.HasSuffix(path, ".tablet") {
			paths = append(paths, path)
		}
	}
	return paths
}

// operations counts those of one kind on each file, while work runs.
func operations(disk *crashfs.Disk, kind crashfs.Kind, suffix string, work func()) map[string]int {
	var mu sync.Mutex
	counts := map[string]int{}
	disk.Intercept(func(op crashfs.Op) error {
		mu.Lock()
		defer mu.Unlock()
		if op.Kind == kind && strings.HasSuffix(op.Path, suffix) {
			counts[op.Path]++
		}
		return nil
	})
	work()
	disk.Intercept(nil)
	mu.Lock()
	defer mu.Unlock()
	return maps.Clone(counts)
}

func TestDeletingAMaximumReadsOnlyTheTabletThatHeldIt(t *testing.T) {
	const tablets, blocks, blockRows = 4, 6, 8192
	disk := crashfs.New()
	db := openUnmerged(t, disk)
	exec(t, db, createReadings+"; CREATE AGGREGATING INDEX by_g ON readings (g, sum(v), max(v))")
	for i := range tablets {
		exec(t, db, addReadings(i*blocks*blockRows+1, (i+1)*blocks*blockRows, 50))
	}
	ids := strings.Split(text(t, db, "SELECT id FROM readings WHERE g = 7 ORDER BY v DESC"), "; ")
	// With nothing cached, each block that is needed is one read of its file.
	blocksRead := func(id string) int {
		t.Helper()
		holder := text(t, db, "SELECT tablet_id FROM information_schema.tablets WHERE "+id+" BETWEEN min_key::INT AND max_key::INT")
		check(t, db.Close())
		db = openUnmerged(t, disk)
		reads := operations(disk, crashfs.Read, ".tablet", func() {
			exec(t, db, "DELETE FROM readings WHERE id = "+id)
			exec(t, db, "SELECT g, max(v) FROM readings GROUP BY g")
		})
		paths := slices.Collect(maps.Keys(reads))
		if len(paths) != 1 || !strings.Contains(paths[0], holder) {
			t.Fatalf("deleting row %s of tablet %s read %v", id, holder, reads)
		}
		return reads[paths[0]]
	}
	ordinary, greatest := blocksRead(ids[len(ids)-1]), blocksRead(ids[0])
	// The file's size, header and footer, and one block each of id, g and v.
	if ordinary > 6 {
		t.Errorf("deleting a row that is no maximum took %d reads", ordinary)
	}
	// The other blocks of g and v.
	if more := greatest - ordinary; more != 2*(blocks-1) {
		t.Errorf("deleting a maximum took %d more reads, want %d", more, 2*(blocks-1))
	}
	wantSameWithoutIndex(t, connect(t, db), "SELECT g, sum(v), max(v) FROM readings GROUP BY g ORDER BY g")
}

func TestOneRowWritesToAnIndexedTableCreateNoFile(t *testing.T) {
	disk := crashfs.New()
	db := openUnmerged(t, disk)
	exec(t, db, createReadings+";"+indexReadings+";"+addReadings(1, 20000, 5000))
	created := operations(disk, crashfs.Create, ".tablet", func() {
		for i := range 100 {
			exec(t, db, "DELETE FROM readings WHERE id = $1", 7*i)
			exec(t, db, "UPDATE readings SET v = v + 1, g = g + 1 WHERE id = $1", 7*i+1)
		}
	})
	if len(created) > 0 {
		t.Errorf("created %v", created)
	}
	wantSameWithoutIndex(t, connect(t, db), readingsByG)
	wantSound(t, disk)
}

// Each case prepares a change from one snapshot, and commits it after another has.
func TestOverlappingChangesKeepAnIndexWhole(t *testing.T) {
	const (
		deleteFew  = "DELETE FROM readings WHERE id % 997 = 3"
		deleteMany = "DELETE FROM readings WHERE id % 5 = 1 AND id % 997 <> 3" // enough for a segment with a file
		other      = "CREATE AGGREGATING INDEX by_s ON readings (s, max(v), count(DISTINCT v))"
		drop       = "DROP AGGREGATING INDEX by_g"
		merge      = "DELETE FROM readings WHERE id = 2; VACUUM readings"
	)
	insert := addReadings(20001, 26000, 9000)
	for name, c := range map[string]struct{ late, early string }{
		"deletes of one tablet":    {deleteMany + ";" + "DELETE FROM readings WHERE id = 5", deleteFew},
		"delete after merge":       {deleteMany, merge},
		"delete after create":      {deleteFew, other},
		"delete after drop":        {deleteMany, other + ";" + drop},
		"insert after create":      {insert + "; DELETE FROM readings WHERE id = 20005", other},
		"insert after drop":        {insert, other + ";" + drop},
		"create after delete":      {other, deleteMany},
		"create after insert":      {other, insert},
		"create after merge":       {other, merge},
		"drop after delete":        {other + ";" + drop, deleteMany},
		"create and delete, twice": {other + ";" + deleteFew, deleteMany},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			disk := crashfs.New()
			db := openUnmerged(t, disk)
			exec(t, db, createReadings+";"+indexReadings+";"+addReadings(1, 20000, 9000))
			tx := begin(t, db)
			exec(t, tx, c.late)
			exec(t, db, c.early)
			check(t, tx.Commit(t.Context()))
			wantRows(t, db, "0", unindexedTablets)
			wantSound(t, disk)
			exec(t, db, "DROP TABLE readings; VACUUM WITH (PURGE = TRUE)")
			if left := tabletFiles(disk); left != nil {
				t.Errorf("%v belong to nothing", left)
			}
		})
	}
}

func TestIndexesConflictOnlyWithOtherDefinitions(t *testing.T) {
	for _, pair := range [][2]string{
		{indexReadings, "ALTER TABLE readings DROP COLUMN v"},
		{"ALTER TABLE readings DROP COLUMN v", indexReadings},
		{indexReadings, "DROP TABLE readings"},
		{indexReadings, "CREATE TABLE u (n INT); CREATE AGGREGATING INDEX BY_G ON u (n)"},
	} {
		db := open(t, "", stele.Options{})
		exec(t, db, createReadings)
		tx := begin(t, db)
		exec(t, tx, pair[0])
		exec(t, db, pair[1])
		wantError(t, tx.Commit(t.Context()), stele.ErrConflict)
	}
}

func TestIndexesComeAndGoWhileOthersWrite(t *testing.T) {
	disk := crashfs.New()
	db, err := openOn(t, disk)
	check(t, err)
	defer func() { check(t, db.Close()) }()
	exec(t, db, createReadings+";"+addReadings(1, 3000, 9))
	const writers = 3
	var group errgroup.Group
	for w := range writers {
		group.Go(func() error {
			random := rand.New(rand.NewPCG(uint64(w), 3))
			for i := range 60 {
				// Each writer has rows of its own, so no commit may fail.
				tx, err := db.Begin(t.Context())
				if err != nil {
					return err
				}
				id := 4000 + i*writers + w
				change := fmt.Sprintf("DELETE FROM readings WHERE id = %d; UPDATE readings SET v = v * 2, g = 3 WHERE id = %d; %s",
					random.IntN(1000)*writers+w, random.IntN(1000)*writers+w, addReadings(id, id, 9))
				if err := failure(t, tx, change); err != nil {
					return err
				}
				if err := tx.Commit(t.Context()); err != nil {
					return err
				}
			}
			return nil
		})
	}
	for range 5 {
		exec(t, db, indexReadings+"; VACUUM readings")
		wantSound(t, disk)
		exec(t, db, "DROP AGGREGATING INDEX by_g")
	}
	exec(t, db, indexReadings)
	check(t, group.Wait())
	wantSameWithoutIndex(t, connect(t, db), readingsByG)
	wantSound(t, disk)
}

func TestALargeTabletWrittenBesideCreateIsReadUntilItIsIndexed(t *testing.T) {
	db := open(t, "", stele.Options{DisableAutoMerge: true})
	exec(t, db, createReadings+";"+addReadings(1, 100, 9))
	tx := begin(t, db)
	exec(t, tx, "INSERT INTO readings SELECT i, i % 11, i % 13, 1, 's' FROM generate_series(101, 500000) g(i)")
	exec(t, db, indexReadings)
	check(t, tx.Commit(t.Context()))
	wantRows(t, db, "1", unindexedTablets)
	conn := connect(t, db)
	wantSameWithoutIndex(t, conn, readingsByG)
	if plan := text(t, db, "EXPLAIN "+readingsByG); !strings.Contains(plan, "1 tablets without a piece") {
		t.Error(plan)
	}
	exec(t, db, "VACUUM readings")
	wantRows(t, db, "0", unindexedTablets)
	wantSameWithoutIndex(t, conn, readingsByG)
}

func TestAnIndexAsLargeAsItsTableKeepsWithinTheMemoryLimit(t *testing.T) {
	db := open(t, "", stele.Options{MemoryLimit: 16 << 20, Threads: 2})
	exec(t, db, createReadings+";"+indexReadings+";"+addReadings(1, 60000, 50000))
	exec(t, db, "DELETE FROM readings WHERE id % 6 = 0; UPDATE readings SET v = 1 WHERE id % 1000 = 7")
	wantRows(t, db, "0", unindexedTablets)
	wantSameWithoutIndex(t, connect(t, db), "SELECT g % 7, count(*), sum(v), avg(f), min(s), max(v), count(DISTINCT v) FROM readings GROUP BY 1 ORDER BY 1")
}

func TestAnIndexCostsTheSameWhetherOrNotItsResultIsKept(t *testing.T) {
	db := open(t, "", stele.Options{DisableAutoMerge: true})
	exec(t, db, createReadings+";"+addReadings(1, 140000, 10))
	const query = "SELECT g, count(DISTINCT v), max(v) FROM readings WHERE g >= $1 GROUP BY g ORDER BY g"
	prepared, err := db.Prepare(t.Context(), query)
	check(t, err)
	defer prepared.Close()
	cost := func(from int) string {
		_, err := prepared.Exec(t.Context(), from)
		check(t, err)
		return text(t, db, "SELECT index_name, rcu, scanned_bytes, tablets_scanned FROM information_schema.engine_query_history ORDER BY query_id DESC LIMIT 1")
	}
	plain, want := cost(0), text(t, db, query, 0)
	exec(t, db, indexReadings)
	first := cost(0)
	if again := cost(0); again != first || !strings.HasPrefix(first, "by_g 2 ") {
		t.Errorf("the query cost %s, and then %s", first, again)
	}
	if plan := text(t, db, "EXPLAIN "+query, 0); !strings.Contains(plan, "aggregating index by_g") || !strings.Contains(plan, "at most 2 RCU") {
		t.Error(plan)
	}
	if pruned := cost(9); !strings.HasPrefix(pruned, "by_g 1 ") {
		t.Errorf("one group cost %s", pruned)
	}
	wantRows(t, db, want, query, 0)
	conn := connect(t, db)
	exec(t, conn, "SET max_rcu = 1")
	wantError(t, failure(t, conn, query, 0), stele.ErrBudget)

	tx := begin(t, db)
	exec(t, db, "DELETE FROM readings WHERE id = 20")
	if text(t, db, query, 0) == want {
		t.Error("the result outlived a delete")
	}
	wantRows(t, tx, want, query, 0)
	check(t, tx.Rollback())
	exec(t, db, "DROP AGGREGATING INDEX by_g")
	if after := cost(0); after != plain {
		t.Errorf("without the index the query cost %s, and after it %s", plain, after)
	}
}

func TestExplainSaysWhyAnIndexIsNotUsed(t *testing.T) {
	conn := connect(t, open(t, "", stele.Options{}))
	exec(t, conn, createReadings+";"+indexReadings+"; CREATE AGGREGATING INDEX wide ON readings (g, s);"+addReadings(1, 100, 9))
	for query, why := range map[string]string{
		"SELECT min(v) FROM readings":                                  "by_g is not used: it does not hold min(v)",
		"SELECT count(DISTINCT id) FROM readings":                      "by_g is not used: it does not hold count(DISTINCT id)",
		"SELECT count(*) FROM readings GROUP BY s":                     "by_g is not used: s is not among its keys",
		"SELECT count(*) FROM readings WHERE id > 3":                   "by_g is not used: the filter id > 3 is not on its keys",
		"SELECT count(*) FROM readings GROUP BY g":                     "wide is not used: by_g is smaller",
		"SELECT count(*) FROM readings JOIN readings r USING (id)":     "by_g is not used: the rows of readings pass through another step",
		"ANALYZE SELECT s, count(*) FROM readings GROUP BY s":          "Scan aggregating index wide of readings: s, count(*)",
		"DELETE FROM readings WHERE v = (SELECT max(v) FROM readings)": "Scan aggregating index by_g",
	} {
		if plan := text(t, conn, "EXPLAIN "+query); !strings.Contains(plan, why) {
			t.Errorf("%s\ngot  %s\nwant %s", query, plan, why)
		}
	}
	if shown := text(t, conn, "SHOW INDEXES"); !strings.Contains(shown, "readings wide aggregating g, s ") {
		t.Error(shown)
	}
}

func TestPurgeErasesDeletedValuesFromIndexes(t *testing.T) {
	disk := crashfs.New()
	db := openUnmerged(t, disk)
	exec(t, db, createReadings+"; CREATE AGGREGATING INDEX by_s ON readings (upper(s), max(v), count(DISTINCT v));"+addReadings(1, 9000, 9)+
		"UNION ALL SELECT 0, 0, 0, 0, 'zz-secret'; DELETE FROM readings WHERE id = 0")
	if filesHolding(disk, "ZZ-SECRET") == nil {
		t.Fatal("no file holds the key to begin with")
	}
	exec(t, db, "VACUUM readings WITH (PURGE = TRUE)")
	if paths := filesHolding(disk, "ZZ-SECRET"); paths != nil {
		t.Errorf("after a purge, %v hold the key", paths)
	}
}

func TestCheckNamesADamagedIndex(t *testing.T) {
	dir := t.TempDir()
	db := open(t, dir, stele.Options{})
	exec(t, db, createReadings+";"+indexReadings+";"+addReadings(1, 30000, 9))
	table := text(t, db, "SELECT tablet_id FROM information_schema.tablets")
	check(t, db.Close())
	check(t, filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".tablet" || strings.Contains(path, table) {
			return err
		}
		data := []byte(readFile(t, path))
		data[len(data)/2] ^= 1
		return os.WriteFile(path, data, 0o644)
	}))
	checkup, err := sql.Check(t.Context(), dir, settings.Values{})
	check(t, err)
	wantError(t, errors.Join(checkup.Damage...), stele.ErrCorrupt, "aggregating index by_g", "checksum")

	// The table is whole, so the index can be made again.
	db = open(t, dir, stele.Options{})
	wantError(t, failure(t, db, readingsByG), stele.ErrCorrupt)
	exec(t, db, "DROP AGGREGATING INDEX by_g;"+indexReadings)
	wantSameWithoutIndex(t, connect(t, db), readingsByG)
}
