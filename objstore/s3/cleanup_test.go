package s3_test

import (
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/remote"
	"github.com/steledb/stele/internal/s3test"
)

// eventually waits for background work.
func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain until %s", what)
		}
	}
}

func TestRetiredFilesStayForTheGracePeriod(t *testing.T) {
	server := s3test.Start(t)
	p := start(t, home, quiet)
	p.run(createT + ";" + insertNoise(1, 3000))
	want := p.ask(sumsOfT)
	server.Age(5 * remote.Grace) // The period counts from retirement, not from writing.
	tx, err := start(t, home, stele.Options{ReadOnly: true}).Begin(t.Context())
	check(t, err)
	p.run("TRUNCATE t; VACUUM")
	server.Age(remote.Grace * 3 / 4)
	p.run("VACUUM")
	if got, err := firstRow(tx.Query(t.Context(), sumsOfT)); got != want {
		t.Fatalf("within the grace period a snapshot read %q, %v", got, err)
	}
	server.Age(remote.Grace * 3 / 4)
	p.run("INSERT INTO t VALUES (1, 1, 1)")
	eventually(t, "a commit has brought on the clean-up", func() bool { return keysEnding(server, ".tablet") == nil })
}

func TestALeaseProtectsLongWorkUntilItLapses(t *testing.T) {
	server := s3test.Start(t)
	p, long := start(t, home, quiet), start(t, home, quiet)
	p.run(createT + ";" + insertNoise(1, 3000))
	tx, err := long.Begin(t.Context())
	check(t, err)
	p.run("TRUNCATE t")
	server.Age(2 * remote.Grace)
	leases := func() []string { return server.Keys("db/log/lease") }
	eventually(t, "the transaction has a lease", func() bool { return leases() != nil })
	server.Put(leases()[0], server.Get(leases()[0])) // as its next renewal would
	p.run("VACUUM")
	if !testing.Short() {
		wantError(t, <-p.runLater(t.Context(), purge), nil, "open in another process")
	}
	if keysEnding(server, ".tablet") == nil {
		t.Fatal("clean-up removed a file under a lease")
	}
	cleanUpPastEveryLease(server, p)
	_, err = tx.Exec(t.Context(), sumsOfT)
	wantError(t, err, stele.ErrConflict, "snapshot is too old")
	check(t, tx.Rollback())
	eventually(t, "the lease is gone", func() bool { return leases() == nil })
}

func TestAQueryThatLosesItsFilesStartsAgain(t *testing.T) {
	server := s3test.Start(t)
	p := start(t, home, quiet)
	p.run(createT + ";" + insertNoise(1, 30_000))
	for i, query := range []string{sumsOfT, "SELECT k, v FROM t"} {
		reader := start(t, home, stele.Options{ReadOnly: true})
		reads := 0
		stalled, resume := stallOnce(t, server, func(r s3test.Request) bool {
			if r.Op == s3test.Get && strings.HasSuffix(r.Key, ".tablet") {
				reads++
			}
			return reads == 1+i // at the footer, then at a block
		})
		answer := make(chan string)
		go func() {
			row, err := firstRow(reader.Query(t.Context(), query))
			if err != nil {
				row = err.Error()
			}
			answer <- row
		}()
		<-stalled
		p.run("DELETE FROM t WHERE k = (SELECT min(k) FROM t);" + purge)
		resume()
		p.want(<-answer, query)
	}
}

func filesHolding(t *testing.T, dir string, text []byte) (paths []string) {
	_ = filepath.WalkDir(dir, func(path string, _ fs.DirEntry, _ error) error {
		if data, _ := os.ReadFile(path); bytes.Contains(data, text) { // Files may go meanwhile.
			paths = append(paths, path)
		}
		return nil
	})
	return paths
}

func TestPurgeEmptiesTheBucketAndTheCaches(t *testing.T) {
	server, secret := s3test.Start(t), []byte("zz-the-secret")
	checkUntouched := plantForeignFiles(t, server)
	p := start(t, home, quiet)
	p.run(createT + "; ALTER TABLE t ADD COLUMN s TEXT")
	p.run("INSERT INTO t SELECT i, i::BIGINT * i * i * 104729 % 9999999967 * i, 1, CASE WHEN i = 7 THEN $1 END FROM generate_series(1, 9000) g(i)", string(secret))
	p.run("INSERT INTO t VALUES (0, 0, 0, $1)", string(secret))
	running, stopped := start(t, home, stele.Options{ReadOnly: true}), start(t, home, stele.Options{ReadOnly: true})
	for _, reader := range []process{p, running, stopped} {
		if reader.want("2", "SELECT count(*) FROM t WHERE s LIKE 'zz%t'"); filesHolding(t, reader.cacheDir, secret) == nil {
			t.Fatal("the test cannot see the value in a cache")
		}
	}
	check(t, stopped.Close())

	p.run("DELETE FROM t WHERE s IS NOT NULL;" + purge)
	for _, key := range server.Keys("") {
		if bytes.Contains(server.Get(key), secret) {
			t.Errorf("%s holds the value", key)
		}
	}
	start(t, home, stele.Options{ReadOnly: true, CacheDir: stopped.cacheDir})
	if left := append(filesHolding(t, p.cacheDir, secret), filesHolding(t, stopped.cacheDir, secret)...); left != nil {
		t.Errorf("%v hold the value", left)
	}
	running.want("8999", "SELECT count(*) FROM t")
	eventually(t, "a running process has emptied its cache", func() bool { return filesHolding(t, running.cacheDir, secret) == nil })
	checkUntouched()
}

func TestPurgeRemovesWhatADeadProcessUploaded(t *testing.T) {
	server := s3test.Start(t)
	p := start(t, home, quiet)
	p.run(createT)
	server.Put("db/00000000000000010000000000000002.tablet", []byte("deleted rows"))
	server.Age(remote.Grace / 2)
	if p.run("VACUUM"); keysEnding(server, ".tablet") == nil {
		t.Fatal("a file went within the grace period")
	}
	if p.run(purge); keysEnding(server, ".tablet") != nil {
		t.Error("the file is still there")
	}
}

func TestPurgeLetsAWriterCommitWhatItHasJustUploaded(t *testing.T) {
	server := s3test.Start(t)
	p, writer := start(t, home, quiet), start(t, home, quiet)
	p.run(createT)
	tx, err := writer.Begin(t.Context())
	check(t, err)
	_, err = tx.Exec(t.Context(), insertNoise(1, 3000))
	check(t, err)
	listings := 0
	stalled, resume := stallOnce(t, server, func(r s3test.Request) bool {
		if r.Op == s3test.List && r.Key == "db/" {
			listings++
		}
		return listings == 2
	})
	outcome := p.runLater(t.Context(), purge)
	select {
	case <-stalled:
		check(t, tx.Commit(t.Context()))
		resume()
		check(t, <-outcome)
	case err := <-outcome:
		t.Log("the writer has had time to take a lease, which protects it as well; the purge says:", err)
		resume()
		check(t, tx.Commit(t.Context()))
	}
	p.want("3000", "SELECT count(*) FROM t WHERE v <> 0")
}
