package stele_test

import (
	"bytes"
	"encoding/hex"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/settings"
	"github.com/steledb/stele/sql"
)

// The tests of this file hold each release to the databases of the first. Tests in
// tablet and mvcc show that the samples have every encoding and kind of record.

func TestFormat1InADirectory(t *testing.T) {
	newSampleBucket(t)
	dir := t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS("testdata/format1/directory")))
	wantSoundDatabase(t, dir)

	db := open(t, dir, stele.Options{})
	wantFormat1(t, db)
	for _, age := range []string{"old", "new"} {
		wantFormat1Schema(t, db, age)
		exec(t, db, "INSERT INTO "+age+"_sales (day, qty) VALUES ('2029-05-05', 1000)")
		exec(t, db, "DELETE FROM "+age+"_sales WHERE qty = 116")
	}
	wantSoundDatabase(t, dir)
	exec(t, db, "VACUUM WITH (PURGE = TRUE)")
	check(t, db.Close())

	wantSoundDatabase(t, dir)
	db = open(t, dir, stele.Options{})
	wantFormat1(t, db)
	for _, age := range []string{"old", "new"} {
		wantRows(t, db, "XY 1000; s0 2166; s1 2280", "SELECT * FROM "+age+"_totals ORDER BY shop")
	}
}

func TestFormat1InABucket(t *testing.T) {
	objects, files := newSampleBucket(t), readSample(t, "testdata/format1/bucket")
	names := slices.Sorted(maps.Keys(files))
	// The merge and what follows it are held back, so that a delete can overlap it and read its row map.
	rowMap := names[slices.IndexFunc(names, func(name string) bool { return path.Ext(name) == ".moves" })]
	id, err := hex.DecodeString(strings.TrimSuffix(rowMap, ".moves"))
	check(t, err)
	merge := names[slices.IndexFunc(names, func(name string) bool { return bytes.Contains(files[name], id) })]
	later := []string{rowMap}
	for _, name := range names {
		if path.Ext(name) == ".record" && name >= merge {
			later = append(later, name)
		} else if name != rowMap {
			objects.add("db/"+name, files[name], time.Now().Add(-time.Hour))
		}
	}
	db := open(t, sampleDatabase, stele.Options{DisableAutoMerge: true})
	wantFormat1Schema(t, db, "old")
	tx := begin(t, db)
	exec(t, tx, "DELETE FROM woven WHERE k % 3 <> 0")
	for _, name := range later {
		objects.add("db/"+name, files[name], time.Now())
	}
	check(t, tx.Commit(t.Context()))
	wantRows(t, db, "1", "SELECT number_of_tablets FROM information_schema.tables WHERE table_name = 'woven'")
	wantRows(t, db, "13333 0", "SELECT count(*), max(k % 3) FROM woven")
	wantSoundDatabase(t, sampleDatabase)

	// Clean-up removes only the keys that it understands.
	exec(t, db, "VACUUM WITH (PURGE = TRUE)")
	left := objects.snapshot()
	for _, name := range names {
		if name != "stele.format" && left["db/"+name] != nil {
			t.Errorf("%s outlasts a purge", name)
		}
	}
}

func TestSamplesHaveEveryKindOfFile(t *testing.T) {
	var held []string
	for name, data := range readSample(t, "testdata/format1") {
		place, _, _ := strings.Cut(name, "/")
		held = append(held, string(data[:8]), place+" "+string(data[:8]), place+" "+path.Ext(name))
		if marker, _, ok := strings.Cut(path.Base(name), "."); ok {
			held = append(held, place+" "+marker)
		}
	}
	wanted := []string{"bucket floor", "bucket lease", "bucket turn", "bucket checkpoint", "bucket STELEMOV", "directory STELEMOV", "directory .tablet"}
	magic := regexp.MustCompile(`"(STELE[-A-Z]{3})"`)
	for _, dir := range []string{"mvcc", "objstore"} {
		sources, err := filepath.Glob(filepath.Join(dir, "*.go"))
		check(t, err)
		before := len(wanted)
		for _, source := range sources {
			for _, match := range magic.FindAllStringSubmatch(readFile(t, source), -1) {
				wanted = append(wanted, match[1])
			}
		}
		if len(wanted) == before {
			t.Errorf("found no magic number in %s", dir)
		}
	}
	for _, kind := range wanted {
		if !slices.Contains(held, kind) {
			t.Errorf("no sample has %s", kind)
		}
	}
}

// readSample returns the files under dir by their paths in it.
func readSample(t *testing.T, dir string) map[string][]byte {
	files, root := map[string][]byte{}, os.DirFS(dir)
	check(t, fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files[name], err = fs.ReadFile(root, name)
		}
		return err
	}))
	return files
}

func wantSoundDatabase(t *testing.T, location string) {
	t.Helper()
	checkup, err := sql.Check(t.Context(), location, settings.Values{})
	if check(t, err); len(checkup.Damage) > 0 || checkup.Rows == 0 {
		t.Fatalf("%+v", checkup)
	}
}

func wantFormat1(t *testing.T, db *stele.DB) {
	for query, want := range map[string]string{
		"SELECT count(*), sum(id), sum(constant), count(missing), count(packed), sum(packed), sum(runs), sum(outliers), sum(wide) FROM shapes": "7920 34658920 55440 0 7429 47821 4076109 15011410061086 3465892000000000000000000000",
		"SELECT id, packed, runs, outliers, decimals, labels, prose, encode(noise, 'hex') FROM shapes WHERE id IN (97, 101, 9000) ORDER BY id": "97 3 361 912673 0.97 label 1 NULL NULL; " +
			"9000 NULL 101 3 3.141592653589793 label 0 the mason carved 9000 letters in the weathered granite d5ab8dc7ef67ca92e41d730982c5c602eb93ab46282e1cf0ec0e497b36fc2354",
		"SELECT count(*) FROM (SELECT * FROM shapes EXCEPT " + sampleShapes + ") d": "0",

		"SELECT count(DISTINCT k), min(k), max(k) FROM woven":                                              "40000 1 40000",
		"SELECT sum(statements), sum(rcu), sum(wcu) FROM information_schema.usage WHERE tenant = 'reader'": "1100 1100 0",

		"SELECT engine_name, sum(consumed_fbu) FROM information_schema.engine_metering_history GROUP BY 1 ORDER BY 1": "new_engine 4; old_engine 4",
		"SELECT count(*) FROM information_schema.tables WHERE table_name LIKE '%gone%'":                               "0",
	} {
		if got := text(t, db, query); got != want {
			t.Errorf("%s\ngot  %s\nwant %s", query, got, want)
		}
	}
}

func wantFormat1Schema(t *testing.T, db *stele.DB, age string) {
	exec(t, db, "COPY "+age+"_loaded FROM '"+sampleBucket+"pairs.csv' WITH ONLY_NEW_FILES = TRUE") // which it has loaded
	const size = `CASE WHEN qty < 10 OR qty IN (50, 51) THEN 'a' WHEN qty <= 60 AND NOT (price IS NULL) AND qty <> 20 THEN 'b' ELSE coalesce(shop, 'c') END`
	for _, c := range []struct{ query, want, index string }{
		{query: "SELECT id, b, s, big, n, w, r, d, t, encode(y, 'hex'), day, ts, tz, epoch, added FROM @_types ORDER BY id", want: "1 false -32768 -9223372036854775807 -9999999.99 -1234567890123456789012345678.0123456789 -Infinity -0  00 " +
			"0001-01-01 1969-12-31 23:59:59.999999 2030-06-01 06:30:00+00 1970-01-01 00:00:01.5 filled; " +
			"2 true 32767 9223372036854775807 0.01 1.0000000000 1.5 NaN στήλη ff00 " +
			"9999-12-31 2030-01-02 03:04:05 1970-01-01 00:00:00+00 1970-01-01 00:00:00 filled; " +
			"3 " + strings.Repeat("NULL ", 13) + "filled; 7 " + strings.Repeat("NULL ", 13) + "filled"},
		{query: "SELECT * FROM @_totals ORDER BY shop", want: "s0 2282; s1 2280", index: "@_by_shop"},
		{
			query: "SELECT shop, EXTRACT(year FROM day), count(*), avg(price), min(price), max(qty), count(DISTINCT qty % 5), sum(qty * INTERVAL '1 day 1 second') FROM @_sales GROUP BY 1, 2 ORDER BY 1, 2",
			want: "s0 2029 19 14.5 1 112 5 1102 days 00:18:22; s0 2030 20 14.75 0.5 116 5 1180 days 00:19:40; " +
				"s1 2029 19 15.25 1.75 115 5 1159 days 00:19:19; s1 2030 20 15.5 1.25 113 5 1121 days 00:18:41",
			index: "@_by_shop",
		},
		{
			query: "SELECT " + size + ", count(*) FILTER (WHERE qty > 100 OR qty = 1 OR price >= 29 OR shop IS NOT DISTINCT FROM 'XY'), sum(qty::NUMERIC(12,1)) FROM @_sales GROUP BY 1 ORDER BY 1",
			want:  "a 1 76.0; b 0 1103.0; s0 5 1702.0; s1 6 1681.0",
			index: "@_by_size",
		},
		{query: "SELECT * FROM @_loaded ORDER BY k", want: "1 one; 2 two; 3 three"},
		{query: "SELECT * FROM @_external ORDER BY k", want: "1 one; 2 two"},
		{query: "SELECT column_name, data_type FROM information_schema.columns WHERE table_name = '@_external' ORDER BY 1", want: "k INTEGER; v TEXT"},
		{query: "SELECT table_type, ddl LIKE '%sample://bucket/%pairs%CSV%' FROM information_schema.tables WHERE table_name = '@_external'", want: "EXTERNAL true"},
		{query: "SELECT ddl LIKE 'CREATE DIMENSION TABLE%' FROM information_schema.tables WHERE table_name = '@_loaded'", want: "true"},
		{query: "SELECT rcu_per_second, wcu_per_second FROM information_schema.tenants WHERE tenant = '@_tenant'", want: "1000 0.5"},
		{query: "SELECT type, nodes, clusters, auto_stop FROM information_schema.engines WHERE engine_name = '@_engine'", want: "S 2 1 60"},
	} {
		query := strings.ReplaceAll(c.query, "@", age)
		if got := text(t, db, query); got != c.want {
			t.Errorf("%s\ngot  %s\nwant %s", query, got, c.want)
		}
		if c.index != "" {
			wantRows(t, db, strings.ReplaceAll(c.index, "@", age), "SELECT index_name FROM information_schema.engine_query_history ORDER BY query_id DESC LIMIT 1")
		}
	}
}
