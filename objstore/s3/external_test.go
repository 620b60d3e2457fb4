package s3_test

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/s3test"
)

// A querier runs SQL in which @ stands for the test bucket.
type querier struct {
	testing.TB
	*stele.DB
}

func inTestBucket(text string) string {
	return strings.ReplaceAll(text, "@", "s3://"+s3test.Bucket+"/")
}

func newQuerier(t testing.TB, location string, options stele.Options) querier {
	t.Helper()
	db, err := stele.Open(t.Context(), inTestBucket(location), options)
	check(t, err)
	t.Cleanup(func() { check(t, db.Close()) })
	return querier{t, db}
}

func (q querier) try(query string) error {
	_, err := q.Exec(q.Context(), inTestBucket(query))
	return err
}

// run returns the last statement's rows as "1 a; 2 b".
func (q querier) run(query string) string {
	q.Helper()
	rows, err := q.Query(q.Context(), inTestBucket(query))
	check(q, err)
	defer rows.Close()
	var lines []string
	for rows.Next() {
		values := make([]any, len(rows.Columns()))
		dest := make([]any, len(values))
		for i := range dest {
			dest[i] = &values[i]
		}
		check(q, rows.Scan(dest...))
		lines = append(lines, strings.TrimSpace(fmt.Sprintln(values...)))
	}
	check(q, rows.Err())
	return strings.Join(lines, "; ")
}

func (q querier) want(want, query string) {
	q.Helper()
	if got := q.run(query); got != want {
		q.Errorf("%s\ngot  %s\nwant %s", query, got, want)
	}
}

const rankingsAnswers = `SELECT count(*), sum(score), count(DISTINCT player), max(name),
	(SELECT sum(score) FROM rankings WHERE game = 7 AND player = 107) FROM rankings`

func TestInsertFromABucketIntoABucket(t *testing.T) {
	const answersVariable = "STELE_TEST_RANKINGS"
	if want := os.Getenv(answersVariable); want != "" {
		newQuerier(t, "@db", stele.Options{ReadOnly: true, CacheDir: t.TempDir()}).want(want, rankingsAnswers)
		newQuerier(t, "@db", stele.Options{ReadOnly: true, CacheDir: t.TempDir()}).want(want, strings.ReplaceAll(rankingsAnswers, "rankings", "rankings_ext"))
		return
	}
	s3test.Start(t)
	source := newQuerier(t, "", stele.Options{})
	source.run("CREATE TABLE rankings AS SELECT i % 20 AS game, i % 5000 AS player, i * 7 % 1001 AS score, 'p' || i AS name FROM generate_series(1, 60000) g(i)")
	for part := range 3 {
		source.run(fmt.Sprintf("COPY (SELECT * FROM rankings WHERE game %% 3 = %d) TO '@rankings/part-%[1]d.parquet'", part))
	}
	db := newQuerier(t, "@db", stele.Options{})
	db.run(`CREATE EXTERNAL TABLE rankings_ext (Game INTEGER, Player INTEGER, Score BIGINT, Name TEXT) URL = '@rankings/' OBJECT_PATTERN = '*' TYPE = (PARQUET);
		CREATE FACT TABLE rankings (Game INTEGER, Player INTEGER, Score BIGINT, Name TEXT) PRIMARY INDEX Game, Player;
		INSERT INTO rankings SELECT * FROM rankings_ext`)
	want := source.run(rankingsAnswers)
	db.want(want, rankingsAnswers)

	second := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$", "-test.v")
	second.Env = append(os.Environ(), answersVariable+"="+want)
	if out, err := second.CombinedOutput(); err != nil || !strings.Contains(string(out), "--- PASS") {
		t.Errorf("the second process: %v\n%s", err, out)
	}
}

func TestLoadersOfOnePrefixLandEachFileOnce(t *testing.T) {
	server := s3test.Start(t)
	for i := range 12 {
		server.Put(fmt.Sprintf("in/day=%d/rows.csv", i), fmt.Appendf(nil, "n\n%d\n", i))
	}
	newQuerier(t, "@db", stele.Options{}).run("CREATE TABLE t (n INT)")
	var group errgroup.Group
	for _, shard := range []string{"1/3", "2/3", "3/3", "1/1"} {
		db := newQuerier(t, "@db", stele.Options{})
		group.Go(func() error { return db.try("COPY t FROM '@in/' WITH ONLY_NEW_FILES = TRUE SHARD = '" + shard + "'") })
	}
	check(t, group.Wait())
	newQuerier(t, "@db", stele.Options{}).want("12 12", "SELECT count(*), count(DISTINCT n) FROM t")
}

func TestLocationsInABucket(t *testing.T) {
	server := s3test.Start(t)
	for i, key := range []string{"d/a.csv", "d/b +%é.csv", "d/sub/c.txt", "d2/x.csv", "r[1].csv"} {
		server.Put(key, fmt.Appendf(nil, "n\n%d\n", i+1))
	}
	for _, key := range []string{"d/_SUCCESS", "d/.hidden/e.csv", "d/sub_$folder$"} {
		server.Put(key, []byte("x,y\n"))
	}
	db := newQuerier(t, "", stele.Options{})
	for location, want := range map[string]string{
		"'@d/a.csv'": "1", "'@d'": "1; 2; 3", "'@d/'": "1; 2; 3", "'@d/*'": "1; 2; 3", "'@'": "1; 2; 3; 4; 5", "'@d*/[b-z]*.csv'": "2; 4",
		"'@d/', pattern => '*.csv'": "1; 2", "'@**/*.txt'": "3", "'@r[1].csv'": "5",
	} {
		db.want(want, "SELECT n FROM read_csv("+location+")")
	}
	db.want("d/b +%é.csv", "SELECT $source_file_name FROM read_csv('@d') WHERE n = 2")
	wantError(t, db.try("COPY t FROM '@d/z.csv'"), nil, "no file matches")
	wantError(t, db.try("COPY t FROM 's3://absent/d/'"), nil, "absent", "does not exist")
	wantError(t, db.try("COPY (SELECT 1) TO 's3://absent/a.csv'"), nil, "absent", "does not exist")
	wantError(t, db.try("SELECT * FROM read_parquet('@d/a.csv')"), nil, "not Parquet")

	fenced := newQuerier(t, "", stele.Options{FileAccess: []string{inTestBucket("@d")}})
	fenced.want("1; 2; 3", "SELECT n FROM read_csv('@d')")
	server.TakeRequests()
	for _, location := range []string{"@d2/x.csv", "@d*", "@", "@d/../d2/x.csv"} {
		wantError(t, fenced.try("COPY t FROM '"+location+"'"), fs.ErrPermission)
	}
	if requests := server.TakeRequests(); len(requests) > 0 {
		t.Errorf("refused statements made %v", requests)
	}
}

const noisyRows = "SELECT i AS id, i::BIGINT * 2654435761 % 1000000007 AS a, 'text ' || i::BIGINT * 40503 % 99991 * 7919 AS b FROM generate_series(1, 400000) g(i)"

func TestOnlyTheChunksNeededAreFetched(t *testing.T) {
	server := s3test.Start(t)
	db := newQuerier(t, "", stele.Options{})
	db.run("COPY (" + noisyRows + ") TO '@t.parquet' WITH COMPRESSION = NONE; CREATE EXTERNAL TABLE e URL = '@t.parquet'")
	size := len(server.Get("t.parquet"))
	for _, c := range []struct {
		query, want   string
		gets, percent int
	}{
		{"SELECT count(*) FROM e", "400000", 1, 1},
		{"SELECT max(id) FROM e", "400000", 1 + 4, 15},
		{"SELECT count(a) FROM e WHERE id BETWEEN 130000 AND 130009", "10", 1 + 1, 14},
		{"SELECT count(b) FROM e WHERE id > 399990", "10", 1 + 2, 7},
	} {
		server.TakeRequests()
		db.want(c.want, c.query)
		gets, sent := 0, 0
		for _, request := range server.TakeRequests() {
			if request.Op == s3test.Get {
				gets, sent = gets+1, sent+request.Sent
			}
		}
		if gets > c.gets || sent*100 > size*c.percent {
			t.Errorf("%s: %d requests for %d of %d bytes", c.query, gets, sent, size)
		}
	}
	// With too little memory for a row group, its pages are fetched as they are read.
	const sums = "SELECT sum(id), sum(a), max(b) FROM "
	newQuerier(t, "", stele.Options{MemoryLimit: 16 << 20, Threads: 2}).want(db.run(sums+"("+noisyRows+") r"), sums+"read_parquet('@t.parquet')")
}

func TestTextThroughABucket(t *testing.T) {
	if testing.Short() {
		t.Skip("it needs a file of several parts")
	}
	server := s3test.Start(t)
	db := newQuerier(t, "", stele.Options{MemoryLimit: 64 << 20, Threads: 2})
	const sums = "SELECT count(*), sum(a), max(b) FROM "
	db.run("COPY (" + noisyRows + ") TO '@t.csv'; CREATE EXTERNAL TABLE e (id INT, a BIGINT, b TEXT) URL = '@t.csv'")
	server.Inject(inTurn(s3test.Get, s3test.CutBody, s3test.SlowDown, s3test.CutBody))
	db.want(db.run(sums+"("+noisyRows+") r"), sums+"e")

	wantError(t, db.try("COPY (SELECT *, 1 / (400000 - id) FROM e) TO '@failed.csv'"), nil, "zero")
	if server.Get("failed.csv") != nil || server.OpenUploads() > 0 {
		t.Error("a failed export left something")
	}

	// Only the start of the file has been read when it is replaced, or the statement cancelled.
	onceBegun := func(do func()) {
		server.Inject(func(r s3test.Request) (none s3test.Fault) {
			if r.Op == s3test.Get && !strings.HasPrefix(r.Header.Get("Range"), "bytes=0-") {
				do()
			}
			return none
		})
	}
	ctx, cancel := context.WithCancel(t.Context())
	onceBegun(cancel)
	_, err := db.Exec(ctx, sums+"e")
	wantError(t, err, context.Canceled)
	changed := append(server.Get("t.csv"), "1,2,3\n"...)
	onceBegun(sync.OnceFunc(func() { server.Put("t.csv", changed) }))
	wantError(t, db.try(sums+"e"), nil, "changed while it was being read")
}

func TestAFailedRequestIsNeverTakenForBadRows(t *testing.T) {
	server := s3test.Start(t)
	db := newQuerier(t, "", stele.Options{})
	db.run("CREATE TABLE t AS " + strings.Replace(noisyRows, "400000", "30000", 1))
	for _, name := range []string{"t.csv", "t.csv.gz", "t.json", "t.json.zst"} {
		server.Inject(nil)
		db.run("COPY t TO '@" + name + "'")
		for _, head := range []bool{true, false} {
			server.Inject(func(r s3test.Request) s3test.Fault {
				if r.Op == s3test.Get && strings.HasPrefix(r.Header.Get("Range"), "bytes=0-") == head {
					return s3test.Denied
				}
				return s3test.None
			})
			for _, options := range []string{"", "TYPE = " + strings.Split(name, ".")[1]} {
				wantError(t, db.try("COPY t FROM '@"+name+"' WITH MAX_ERRORS_PER_FILE = '100%' "+options), fs.ErrPermission)
			}
		}
	}
}

func TestCredentialsAreUsedButNeverKept(t *testing.T) {
	s3test.Start(t)
	t.Setenv("AWS_ACCESS_KEY_ID", "REFUSED")
	const keys = " CREDENTIALS = (AWS_KEY_ID = '" + s3test.KeyID + "' AWS_SECRET_KEY = '" + s3test.Secret + "')"
	const create = "CREATE EXTERNAL TABLE IF NOT EXISTS e (n INT)" + keys + " URL = '@in/' TYPE = (CSV)"
	dir := t.TempDir()
	db := newQuerier(t, dir, stele.Options{})
	db.run("COPY (SELECT 1 AS n) TO '@in/a.csv' WITH" + keys + "; COPY t FROM '@in/' WITH" + keys)
	db.want("1", "SELECT * FROM read_csv('@in/',"+keys+")")
	db.want("1", create+"; CREATE VIEW v AS SELECT * FROM e; SELECT * FROM v")
	wantError(t, db.try("COPY t FROM '@in/'"), fs.ErrPermission)
	shown := db.run("EXPLAIN COPY t FROM '@in/' WITH"+keys) + db.run("EXPLAIN SELECT * FROM v") + db.run("SELECT ddl FROM information_schema.tables") +
		fmt.Sprint(db.try("COPY t FROM 's3://absent/' WITH"+keys)) + db.run("SELECT query_text FROM information_schema.engine_query_history")
	check(t, db.Close())
	check(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			data, err := os.ReadFile(path)
			shown += string(data)
			return err
		}
		return err
	}))
	if strings.Contains(shown, s3test.KeyID) || strings.Contains(shown, s3test.Secret) {
		t.Error("the keys were stored or shown")
	}
	db = newQuerier(t, dir, stele.Options{})
	wantError(t, db.try("SELECT * FROM v"), fs.ErrPermission, "give them again")
	db.want("1", create+"; SELECT * FROM v")
}

// BenchmarkFilesInABucket reads and writes with 20 ms added to each request.
func BenchmarkFilesInABucket(b *testing.B) {
	server := s3test.Start(b)
	db := newQuerier(b, "", stele.Options{})
	db.run("CREATE TABLE t AS " + strings.Replace(noisyRows, "400000", "3000000", 1) + "; COPY t TO '@t.parquet'; COPY t TO '@t.csv'")
	for i := range 200 {
		db.run(fmt.Sprintf("COPY (SELECT * FROM t WHERE id <= 2000) TO '@csv/%d.csv'; COPY (SELECT * FROM t WHERE id <= 2000) TO '@parquet/%[1]d.parquet'", i))
	}
	db.run("CREATE EXTERNAL TABLE one_csv URL = '@t.csv'; CREATE EXTERNAL TABLE many_csv URL = '@csv/'")
	for _, c := range [][2]string{
		{"lookup", "SELECT b FROM read_parquet('@t.parquet') WHERE id = 1234567"},
		{"one_parquet", "SELECT sum(id), sum(a), max(b) FROM read_parquet('@t.parquet')"},
		{"200_parquet", "SELECT sum(id), sum(a), max(b) FROM read_parquet('@parquet/')"},
		{"one_csv", "SELECT sum(id), sum(a), max(b) FROM one_csv"},
		{"200_csv", "SELECT sum(id), sum(a), max(b) FROM many_csv"},
		{"export", "COPY t TO '@out.parquet'"},
	} {
		for _, latency := range []time.Duration{0, 20 * time.Millisecond} {
			b.Run(fmt.Sprint(c[0], "/", latency), func(b *testing.B) {
				server.SetLatency(latency)
				for b.Loop() {
					check(b, db.try(c[1]))
					server.TakeRequests()
				}
			})
		}
	}
}
