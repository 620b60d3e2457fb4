package s3_test

import (
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/s3test"
)

// tally returns the number of requests of each kind, and the bytes that reads of tablets moved.
func tally(requests []s3test.Request) (counts map[s3test.Op]int, tabletBytes int) {
	counts = map[s3test.Op]int{}
	for _, r := range requests {
		if counts[r.Op]++; r.Op == s3test.Get && strings.HasSuffix(r.Key, ".tablet") {
			tabletBytes += r.Sent
		}
	}
	return counts, tabletBytes
}

func wantRequests(t *testing.T, server *s3test.Server, want string) {
	t.Helper()
	requests := server.TakeRequests()
	if counts, _ := tally(requests); fmt.Sprint(counts) != "map["+want+"]" {
		t.Fatalf("want %s, got %v", want, requests)
	}
}

func TestReadsFetchOnlyWhatTheyNeedAndOnlyOnce(t *testing.T) {
	server := s3test.Start(t)
	writer := start(t, home, quiet)
	writer.run(createT + ";" + insertNoise(1, 300_000))
	const lookup, oneColumn, top = "SELECT v, w FROM t WHERE k = 250000", "SELECT sum(v) FROM t", "SELECT v FROM t ORDER BY k DESC LIMIT 1"
	answers := map[string]string{}
	for _, query := range []string{lookup, oneColumn, top, sumsOfT} {
		answers[query] = writer.ask(query)
	}
	check(t, writer.Close())
	size := 0
	for _, key := range keysEnding(server, ".tablet") {
		size += len(server.Get(key))
	}

	for query, most := range map[string]struct{ gets, bytes int }{lookup: {4, size / 20}, top: {8, size / 10}, oneColumn: {6, size * 6 / 10}} {
		reader := start(t, home, stele.Options{ReadOnly: true})
		server.TakeRequests()
		reader.want(answers[query], query)
		requests := server.TakeRequests()
		if counts, bytes := tally(requests); counts[s3test.Get] > most.gets || bytes > most.bytes || len(requests) != counts[s3test.Get]+1 {
			t.Errorf("%s fetched %d bytes of %d: %v", query, bytes, size, requests)
		}
		reader.want(answers[query], query)
		wantRequests(t, server, "list:1")

		neighbour := start(t, home, stele.Options{ReadOnly: true, CacheDir: reader.cacheDir})
		server.TakeRequests()
		neighbour.want(answers[query], query)
		wantRequests(t, server, "list:1")
	}
	// Without room to read ahead or to cache, blocks come one by one.
	start(t, home, stele.Options{ReadOnly: true, CacheSize: -1, MemoryLimit: 2 << 20}).want(answers[sumsOfT], sumsOfT)
}

func TestStalenessSavesTheLook(t *testing.T) {
	server := s3test.Start(t)
	writer := start(t, home, quiet)
	writer.run(createT)
	check(t, writer.Close())
	reader := start(t, home, stele.Options{ReadOnly: true, MaxStaleness: time.Hour})
	writer = start(t, home, stele.Options{DisableAutoMerge: true, MaxStaleness: time.Hour})
	writer.run("INSERT INTO t VALUES (1, 1, 1)")
	writer.want("1", "SELECT count(*) FROM t")
	check(t, writer.Close())

	server.TakeRequests()
	reader.want("0", "SELECT count(*) FROM t")
	wantRequests(t, server, "")
	reader.run("SET max_staleness = '0 seconds'")
	reader.want("1", "SELECT count(*) FROM t")
}

func TestACommitIsThreeRequestsAndIdlingNone(t *testing.T) {
	server := s3test.Start(t)
	p := start(t, home, quiet)
	p.run(createT + ";" + insertNoise(1, 3000) + "; TRUNCATE t")
	// Only a statement that is stalled adds a lease, or looks again.
	for try := 0; ; try++ {
		check(t, p.Close())
		p = start(t, home, quiet)
		server.TakeRequests()
		began := time.Now()
		if p.run("INSERT INTO t VALUES (1, 1, 1)"); time.Since(began) < 400*time.Millisecond || try == 10 {
			break
		}
	}
	time.Sleep(200 * time.Millisecond) // past the janitor's round
	wantRequests(t, server, "list:2 put:1")
}

func TestCommitsThatWaitShareARecord(t *testing.T) {
	server := s3test.Start(t)
	p := start(t, home, quiet)
	p.run(createT)
	var transactions []*stele.Tx
	for i := range 20 {
		tx, err := p.Begin(t.Context())
		check(t, err)
		_, err = tx.Exec(t.Context(), "INSERT INTO t VALUES ($1, 1, 1)", i)
		check(t, err)
		transactions = append(transactions, tx)
	}
	server.SetLatency(40 * time.Millisecond)
	var wg sync.WaitGroup
	for _, tx := range transactions {
		wg.Go(func() {
			if err := tx.Commit(t.Context()); err != nil {
				t.Error(err)
			}
		})
	}
	wg.Wait()
	server.SetLatency(0)
	if records := keysEnding(server, ".record"); len(records) > 10 {
		t.Errorf("20 commits at once took %d records", len(records)-1)
	}
	start(t, home, quiet).want("20 190 20 20", sumsOfT)
}

func TestOpeningAndCatchingUpSkipALongLog(t *testing.T) {
	server := s3test.Start(t)
	writer := start(t, home, quiet)
	writer.run(createT)
	idle := start(t, home, stele.Options{ReadOnly: true})
	const commits = 330
	for i := range commits {
		writer.run("INSERT INTO t VALUES ($1, 1, 1)", i)
	}
	want := writer.ask(sumsOfT)
	check(t, writer.Close())
	for _, ask := range []func(){func() { idle.want(want, sumsOfT) }, func() { start(t, home, stele.Options{ReadOnly: true}).want(want, sumsOfT) }} {
		server.TakeRequests()
		ask()
		if requests := server.TakeRequests(); len(requests) > 75 {
			t.Errorf("%d commits took %d requests to learn of", commits, len(requests))
		}
	}
	if checkpoints := server.Keys("db/log/checkpoint"); len(checkpoints) > 2 { // Close may have cut the last one's tidying short.
		t.Errorf("the checkpoints are %v", checkpoints)
	}
}
