package s3_test

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"testing"

	"go.uber.org/goleak"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/s3test"
	"github.com/steledb/stele/internal/settings"
	"github.com/steledb/stele/sql"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// home is where the tests keep their database.
const home = "s3://" + s3test.Bucket + "/db"

// A process is a DB with a disk cache of its own, as on another machine.
type process struct {
	*stele.DB
	t        *testing.T
	cacheDir string
}

func start(t *testing.T, location string, options stele.Options) process {
	t.Helper()
	if options.CacheDir == "" {
		options.CacheDir = t.TempDir()
	}
	db, err := stele.Open(t.Context(), location, options)
	check(t, err)
	t.Cleanup(func() { check(t, db.Close()) })
	return process{db, t, options.CacheDir}
}

// quiet is for a process whose requests a test stalls or counts: it does no merges of its own accord.
var quiet = stele.Options{DisableAutoMerge: true}

func (p process) run(statements string, args ...any) {
	p.t.Helper()
	if _, err := p.Exec(p.t.Context(), statements, args...); err != nil {
		p.t.Fatalf("%.200s: %v", statements, err)
	}
}

// runLater runs statements in the background.
func (p process) runLater(ctx context.Context, statements string) <-chan error {
	outcome := make(chan error, 1)
	go func() {
		_, err := p.Exec(ctx, statements)
		outcome <- err
	}()
	return outcome
}

// firstRow returns a result's first row as "1 a".
func firstRow(rows *stele.Rows, err error) (string, error) {
	if err != nil {
		return "", err
	}
	defer rows.Close()
	values := make([]string, len(rows.Columns()))
	dest := make([]any, len(values))
	for i := range dest {
		dest[i] = &values[i]
	}
	if !rows.Next() {
		return "", rows.Err()
	}
	err = rows.Scan(dest...)
	return strings.Join(values, " "), err
}

func (p process) ask(query string, args ...any) string {
	p.t.Helper()
	row, err := firstRow(p.Query(p.t.Context(), query, args...))
	if err != nil {
		p.t.Fatalf("%s: %v", query, err)
	}
	return row
}

func (p process) want(want, query string, args ...any) {
	p.t.Helper()
	if got := p.ask(query, args...); got != want {
		p.t.Fatalf("%s\ngot  %s\nwant %s", query, got, want)
	}
}

const (
	createT = "CREATE TABLE t (k INT, v BIGINT, w BIGINT) PRIMARY INDEX k"
	sumsOfT = "SELECT count(*), sum(k), sum(v), sum(w) FROM t"
	purge   = "VACUUM WITH (PURGE = TRUE)"
)

// insertNoise adds rows to t that take about 16 bytes each, so that 3,000 need a file.
func insertNoise(from, to int) string {
	return fmt.Sprintf(`INSERT INTO t SELECT i, h * h %% 2147483629 * h + 1, h * h %% 2147483587 * h
		FROM (SELECT i, i::BIGINT * i * 7919 %% 2147483647 AS h FROM generate_series(%d, %d) g(i)) scrambled`, 100_000+from, 100_000+to)
}

func wantSound(t *testing.T, location string) {
	t.Helper()
	checkup, err := sql.Check(t.Context(), location, settings.Values{})
	if err != nil || len(checkup.Damage) > 0 {
		t.Fatalf("check: %v, %v", err, checkup.Damage)
	}
}

func keysEnding(server *s3test.Server, suffix string) (keys []string) {
	for _, key := range server.Keys("db/") {
		if strings.HasSuffix(key, suffix) {
			keys = append(keys, key)
		}
	}
	return keys
}

func putsRecord(r s3test.Request) bool {
	return r.Op == s3test.Put && strings.HasSuffix(r.Key, ".record")
}

// stallOnce holds up the first request that matches, until resume.
func stallOnce(t *testing.T, server *s3test.Server, matches func(s3test.Request) bool) (stalled <-chan struct{}, resume func()) {
	reached, resumed := make(chan struct{}), make(chan struct{})
	var mu sync.Mutex
	done := false
	server.Inject(func(r s3test.Request) s3test.Fault {
		mu.Lock()
		first := !done && matches(r)
		done = done || first
		mu.Unlock()
		if first {
			close(reached)
			<-resumed
		}
		return s3test.None
	})
	resume = sync.OnceFunc(func() { close(resumed) })
	t.Cleanup(resume)
	return reached, resume
}
