package s3_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/remote"
	"github.com/steledb/stele/internal/s3test"
)

const createWork = createT + "; CREATE TABLE counter AS SELECT 0 AS n; CREATE TABLE done (worker INT, round INT) PRIMARY INDEX worker, round"

// workOnce raises the counter, inserts, deletes and vacuums.
func workOnce(ctx context.Context, db *stele.DB, worker, round int) error {
	first := (worker*100 + round) * 3000
	statements := []string{
		"UPDATE counter SET n = n + 1",
		insertNoise(first, first+2999),
		fmt.Sprintf("DELETE FROM t WHERE k BETWEEN %d AND %d", 100_000+first, 100_999+first),
		fmt.Sprintf("INSERT INTO done VALUES (%d, %d)", worker, round),
	}
	if (worker+round)%3 == 0 {
		statements = append(statements, "VACUUM")
	}
	for _, statement := range statements {
		if _, err := db.Exec(ctx, statement); err != nil {
			return fmt.Errorf("%.40s: %w", statement, err)
		}
	}
	return nil
}

func (p process) wantWork(rounds int) {
	p.t.Helper()
	p.want(fmt.Sprint(rounds), "SELECT n FROM counter")
	p.want(fmt.Sprint(rounds, rounds), "SELECT count(*), count(DISTINCT worker * 100 + round) FROM done")
	p.want(fmt.Sprint(2000*rounds, 2000*rounds), "SELECT count(*), count(DISTINCT k) FROM t")
}

// workerVariable tells a copy of the test binary to be a worker: "number rounds location".
const workerVariable = "STELE_TEST_WORKER"

// TestWorker is the child process of the tests below. It prints each round that it has finished.
func TestWorker(t *testing.T) {
	var worker, rounds int
	var location string
	if _, err := fmt.Sscanf(os.Getenv(workerVariable), "%d %d %q", &worker, &rounds, &location); err != nil {
		t.Skip("only other tests run this")
	}
	go func() { // It must not outlive its parent.
		_, _ = io.Copy(io.Discard, os.Stdin)
		os.Exit(1)
	}()
	db, err := stele.Open(t.Context(), location, stele.Options{})
	check(t, err)
	for round := range rounds {
		check(t, workOnce(t.Context(), db, worker, round))
		fmt.Println(round + 1)
	}
	check(t, db.Close())
	os.Exit(0)
}

// runWorker returns how many rounds a child process reported. It kills the child after killAt of them.
func runWorker(t *testing.T, location string, worker, rounds, killAt int) (reported int) {
	self, _ := os.Executable()
	child := exec.CommandContext(t.Context(), self, "-test.run=^TestWorker$")
	child.Env, child.Stderr = append(os.Environ(), fmt.Sprintf("%s=%d %d %q", workerVariable, worker, rounds, location)), os.Stderr
	_, _ = child.StdinPipe()
	out, _ := child.StdoutPipe()
	if err := child.Start(); err != nil {
		t.Error(err)
		return 0
	}
	for lines := bufio.NewScanner(out); lines.Scan(); {
		if lines.Text() != strconv.Itoa(reported+1) {
			t.Errorf("worker %d: %s", worker, lines.Text())
		} else if reported++; reported == killAt {
			_ = child.Process.Kill() // If it has ended by itself, it has said why.
		}
	}
	if err := child.Wait(); err != nil && killAt == 0 {
		t.Errorf("worker %d: %v", worker, err)
	}
	return reported
}

func onDirectoryAndS3(t *testing.T, test func(t *testing.T, location string)) {
	t.Run("directory", func(t *testing.T) { test(t, t.TempDir()) })
	t.Run("s3", func(t *testing.T) {
		s3test.Start(t)
		test(t, home)
	})
}

func TestFourProcessesCountInsertAndVacuumAtOnce(t *testing.T) {
	rounds := 8
	if testing.Short() {
		rounds = 3
	}
	onDirectoryAndS3(t, func(t *testing.T, location string) {
		p := start(t, location, quiet)
		p.run(createWork)
		var wg sync.WaitGroup
		for worker := range 4 {
			wg.Go(func() { runWorker(t, location, worker, rounds, 0) })
		}
		wg.Wait()
		p.wantWork(4 * rounds)
		wantSound(t, location)
	})
}

func TestAKilledProcessLosesNoCommitAndBlocksNoOne(t *testing.T) {
	server := s3test.Start(t)
	p := start(t, home, quiet)
	p.run(createWork)
	reported := runWorker(t, home, 0, 99, 2)
	// The worst that it could leave: a turn that others wait for, and a lease.
	for _, marker := range []string{"turn.0000000000000001.0000000000000007.0000000000000001", "lease.0000000000000007.0000000000000001"} {
		server.Put("db/log/"+marker, nil)
	}
	outcome := p.runLater(t.Context(), "UPDATE counter SET n = n + 1000")
	server.Age(2 * remote.Grace)
	check(t, <-outcome)
	p.want(fmt.Sprint(reported), "SELECT count(*) FROM done WHERE round < $1", reported)
	p.want("true", "SELECT n - 1000 - (SELECT count(*) FROM done) IN (0, 1) FROM counter")
	p.run("VACUUM")
	if left := append(server.Keys("db/log/turn"), server.Keys("db/log/lease.0000000000000007")...); left != nil {
		t.Errorf("clean-up left %v", left)
	}
	wantSound(t, home)
}

func TestSlowWorkOnAHotRowGetsItsTurn(t *testing.T) {
	s3test.Start(t)
	slow, fast := start(t, home, quiet), start(t, home, quiet)
	slow.run(createWork)
	var raised atomic.Int64
	var stop atomic.Bool
	var wg sync.WaitGroup
	wg.Go(func() {
		for !stop.Load() {
			if _, err := fast.Exec(t.Context(), "UPDATE counter SET n = n + 1"); err != nil {
				t.Error(err)
			}
			raised.Add(1)
		}
	})
	err := slow.Update(t.Context(), func(tx *stele.Tx) error {
		_, err := tx.Exec(t.Context(), "UPDATE counter SET n = n + (SELECT count(*) FROM generate_series(1, 1000000) g(i) WHERE i % 7 < 9)")
		return err
	})
	stop.Store(true)
	wg.Wait()
	check(t, err)
	slow.want(fmt.Sprint(1_000_000+raised.Load()), "SELECT n FROM counter")
}
