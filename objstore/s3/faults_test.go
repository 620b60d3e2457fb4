package s3_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/remote"
	"github.com/steledb/stele/internal/s3test"
)

// foreignKeys are near a database's own, and must outlast whatever it does.
var foreignKeys = []string{
	"db/notes.txt", "db/0123.tablet.bak", "db/log/00000000000000ff.record.bak", "db/log/floor.txt", "db/log/lease.1.2",
	"db/raw/00000000000000010000000000000002.tablet", "db2/00000000000000010000000000000002.tablet", "db.csv",
}

func plantForeignFiles(t *testing.T, server *s3test.Server) (checkUntouched func()) {
	for _, key := range foreignKeys {
		server.Put(key, []byte(key))
	}
	return func() {
		t.Helper()
		for _, key := range foreignKeys {
			if string(server.Get(key)) != key {
				t.Errorf("%s was changed or removed", key)
			}
		}
	}
}

func TestFaultsLoseAndDoubleNothing(t *testing.T) {
	server := s3test.Start(t)
	checkUntouched := plantForeignFiles(t, server)
	var mu sync.Mutex
	rng := rand.New(rand.NewPCG(6, 6))
	server.Inject(func(r s3test.Request) s3test.Fault {
		faults := []s3test.Fault{s3test.SlowDown, s3test.LoseRequest, s3test.LoseReply, s3test.FailAfter, s3test.CutBody}
		if own, has := map[s3test.Op]s3test.Fault{s3test.Put: s3test.Conflict, s3test.Delete: s3test.RefuseKeys}[r.Op]; has {
			faults = append(faults, own)
		}
		mu.Lock()
		defer mu.Unlock()
		if rng.IntN(8) > 0 {
			return s3test.None
		}
		return faults[rng.IntN(len(faults))]
	})
	const processes, rounds = 3, 4
	start(t, home, quiet).run(createWork)
	var wg sync.WaitGroup
	for i := range processes {
		p := start(t, home, stele.Options{CacheSize: -1})
		wg.Go(func() {
			for round := range rounds {
				if err := workOnce(t.Context(), p.DB, i, round); err != nil {
					t.Error(err)
				}
				if round == rounds/2 {
					server.Age(2 * remote.Grace)
				}
			}
		})
	}
	wg.Wait()
	start(t, home, quiet).wantWork(processes * rounds)
	wantSound(t, home)
	checkUntouched()
}

func TestAWriterKnowsItsRecordAfterALostReply(t *testing.T) {
	server := s3test.Start(t)
	p := start(t, home, quiet)
	p.run(createT)
	for i, faults := range [][]s3test.Fault{{s3test.LoseReply}, {s3test.FailAfter, s3test.Conflict}, {s3test.Conflict, s3test.LoseRequest}} {
		server.Inject(inTurn(s3test.Put, faults...))
		p.run("INSERT INTO t VALUES (1, 1, 1)")
		p.want(fmt.Sprint(i+1), "SELECT count(*) FROM t")
	}
	start(t, home, quiet).want("3 3 3 3", sumsOfT)
}

func TestAnUnknownOutcomeDeletesNothing(t *testing.T) {
	server := s3test.Start(t)
	t.Setenv("AWS_MAX_ATTEMPTS", "2")
	p := start(t, home, quiet)
	p.run(createT)
	var mu sync.Mutex
	down := false
	server.Inject(func(r s3test.Request) s3test.Fault {
		mu.Lock()
		defer mu.Unlock()
		if down {
			return s3test.SlowDown
		} else if down = putsRecord(r); down {
			return s3test.LoseReply
		}
		return s3test.None
	})
	wantError(t, <-p.runLater(t.Context(), insertNoise(1, 3000)), stele.ErrCommitUnknown)
	server.Inject(func(r s3test.Request) s3test.Fault {
		if putsRecord(r) {
			return s3test.Denied
		}
		return s3test.None
	})
	wantError(t, <-p.runLater(t.Context(), insertNoise(1, 4000)), nil, "refused")
	server.Inject(nil)
	p.run("INSERT INTO t VALUES (1, 1, 1)")
	check(t, p.Close())
	start(t, home, quiet).want("3001", "SELECT count(*) FROM t WHERE v <> 0")
	if files := keysEnding(server, ".tablet"); len(files) != 1 {
		t.Errorf("a commit that was refused left its file: %v", files)
	}
}

func TestACancelledStatementDoesNotWaitForTheStore(t *testing.T) {
	server := s3test.Start(t)
	p := start(t, home, quiet)
	p.run(createT)
	stalled, resume := stallOnce(t, server, putsRecord)
	ctx, cancel := context.WithCancel(t.Context())
	sent := p.runLater(ctx, insertNoise(1, 3000))
	<-stalled
	tx, err := p.Begin(t.Context())
	check(t, err)
	_, err = tx.Exec(t.Context(), "INSERT INTO t VALUES (1, 1, 1)")
	check(t, err)
	queued := make(chan error)
	go func() { queued <- tx.Commit(ctx) }()
	cancel()
	wantError(t, <-sent, stele.ErrCommitUnknown)
	if err := <-queued; err == nil || strings.Contains(err.Error(), stele.ErrCommitUnknown.Error()) {
		t.Errorf("a commit that was never sent got %v", err)
	}
	resume()
	p.run("INSERT INTO t VALUES (2, 2, 2)")
	start(t, home, quiet).want("3001", "SELECT count(*) FROM t WHERE v <> 0")
}

// A writer stalls while another process commits, checkpoints and frees the log.
func TestAWriterStalledAcrossACleanUpCommitsOnce(t *testing.T) {
	written := false
	for name, stallsAt := range map[string]func(s3test.Request) bool{
		"before its record lands on a freed number": putsRecord,
		"after its record has landed": func(r s3test.Request) bool {
			written = written || putsRecord(r)
			return written && r.Op == s3test.List
		},
	} {
		t.Run(name, func(t *testing.T) {
			server := s3test.Start(t)
			cleaner := start(t, home, quiet)
			cleaner.run(createT)
			idle, writer := start(t, home, stele.Options{ReadOnly: true}), start(t, home, quiet)
			stalled, resume := stallOnce(t, server, stallsAt)
			outcome := writer.runLater(t.Context(), "INSERT INTO t VALUES (1, 1, 1)")
			<-stalled
			cleaner.run("INSERT INTO t VALUES (10, 10, 10)")
			cleanUpPastEveryLease(server, cleaner)
			if slices.Contains(server.Keys("db/log/"), "db/log/0000000000000002.record") {
				t.Fatal("the stalled writer's number was not freed")
			}
			resume()
			check(t, <-outcome)
			for _, p := range []process{writer, cleaner, idle, start(t, home, quiet)} {
				p.want("2 11 11 11", sumsOfT)
			}
		})
	}
}

// cleanUpPastEveryLease purges as if the other processes had long been silent.
func cleanUpPastEveryLease(server *s3test.Server, p process) {
	p.t.Helper()
	for try := 0; ; try++ {
		server.Age(2 * remote.Grace)
		if _, err := p.Exec(p.t.Context(), purge); err == nil || try == 5 {
			check(p.t, err)
			return
		}
	}
}

func TestAReaderIgnoresARecordUnderTheFloor(t *testing.T) {
	server := s3test.Start(t)
	p := start(t, home, quiet)
	p.run(createT)
	idle := start(t, home, stele.Options{ReadOnly: true})
	p.run("INSERT INTO t VALUES (1, 1, 1)")
	freed := keysEnding(server, ".record")[1]
	record := server.Get(freed)
	p.run("DELETE FROM t; INSERT INTO t VALUES (2, 2, 2);" + purge)
	server.Put(freed, record) // as a writer would that stalled, and then died
	idle.want("1 2 2 2", sumsOfT)
	p.run(purge)
	if server.Get(freed) != nil {
		t.Error("clean-up left the record")
	}
}

func TestAWriterWhoseFilesWereRemovedWritesThemAgain(t *testing.T) {
	server := s3test.Start(t)
	cleaner, writer := start(t, home, quiet), start(t, home, quiet)
	cleaner.run(createT)
	stalled, resume := stallOnce(t, server, putsRecord)
	outcome := writer.runLater(t.Context(), insertNoise(1, 3000))
	<-stalled
	uploaded := keysEnding(server, ".tablet")[0]
	// The writer may take a lease at any moment, which lapses in its turn.
	for try := 0; server.Get(uploaded) != nil; try++ {
		if try == 5 {
			t.Fatal("clean-up leaves an old file that no record names")
		}
		server.Age(2 * remote.Grace)
		cleaner.run("VACUUM")
	}
	resume()
	check(t, <-outcome)
	start(t, home, quiet).want("3000", "SELECT count(*) FROM t WHERE v <> 0")
	wantSound(t, home)
}
