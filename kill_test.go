package stele_test

import (
	"bufio"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	osexec "os/exec"
	"path/filepath"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/steledb/stele"
)

// These variables tell a copy of the test binary to be a victim.
const (
	victimDir  = "STELE_TEST_VICTIM_DIR"
	victimName = "STELE_TEST_VICTIM_NAME"
)

// commitUntilKilled prints the number of each transaction once it is acknowledged.
func commitUntilKilled(t *testing.T, dir, name string) {
	go func() { // A victim must not outlive a parent that failed to kill it.
		_, _ = io.Copy(io.Discard, os.Stdin)
		os.Exit(1)
	}()
	db := open(t, dir, stele.Options{})
	for n := 1; ; n++ {
		check(t, db.Update(t.Context(), func(tx *stele.Tx) error {
			statements := fmt.Sprintf("INSERT INTO ledger VALUES ('%s', %d); UPDATE counter SET n = n + 1", name, n)
			if n%5 == 0 {
				statements += fmt.Sprintf("; DELETE FROM bulk WHERE k %% 2 = %d; INSERT INTO bulk %s", n%2, noisyRows(2-n%2, 12000, 2))
			}
			return failure(t, tx, statements)
		}))
		fmt.Println(n)
		if n%7 == 0 {
			exec(t, db, "VACUUM")
		}
	}
}

// killVictim starts a victim, kills it a while after so many commits, and
// returns how many it had acknowledged.
func killVictim(t *testing.T, dir, name string, commits int, delay time.Duration) (acked int, err error) {
	self, err := os.Executable()
	if err != nil {
		return 0, err
	}
	victim := osexec.CommandContext(t.Context(), self, "-test.run=^"+t.Name()+"$")
	victim.Env, victim.Stderr = append(os.Environ(), victimDir+"="+dir, victimName+"="+name), os.Stderr
	if _, err := victim.StdinPipe(); err != nil {
		return 0, err
	}
	out, err := victim.StdoutPipe()
	if err != nil {
		return 0, err
	}
	if err := victim.Start(); err != nil {
		return 0, err
	}
	complaint := ""
	for lines := bufio.NewScanner(out); lines.Scan(); {
		if lines.Text() != strconv.Itoa(acked+1) {
			complaint += lines.Text() + "\n"
		} else if acked++; acked == commits {
			time.Sleep(delay)
			_ = victim.Process.Kill() // If it has ended by itself, it has said why.
		}
	}
	if err := victim.Wait(); acked < commits || complaint != "" {
		return acked, fmt.Errorf("victim %s ended after %d commits: %w\n%s", name, acked, err, complaint)
	}
	return acked, nil
}

func TestKilledProcessesLoseNoCommitAndBlockNoOne(t *testing.T) {
	if dir := os.Getenv(victimDir); dir != "" {
		commitUntilKilled(t, dir, os.Getenv(victimName))
	}
	dir, rng, rounds := t.TempDir(), rand.New(rand.NewPCG(9, 9)), 6
	if testing.Short() {
		rounds = 2
	}
	db := open(t, dir, stele.Options{})
	exec(t, db, `CREATE TABLE ledger (victim TEXT, n INT) PRIMARY INDEX victim, n;
		CREATE TABLE counter AS SELECT 0 AS n;
		CREATE TABLE bulk (k INT, p INT, v BIGINT) PRIMARY INDEX k;
		INSERT INTO bulk `+noisyRows(1, 12000, 1))
	const sums = "SELECT count(*), sum(k), sum(v) FROM bulk"
	wantSums := text(t, db, sums)

	for round := range rounds {
		// Every other round, this process has the database open throughout.
		if round%2 == 0 {
			check(t, db.Close())
		}
		var acked [3]int
		var wg sync.WaitGroup
		for i := range acked {
			commits, delay := 1+rng.IntN(15), time.Duration(rng.IntN(5000))*time.Microsecond
			wg.Go(func() {
				var err error
				if acked[i], err = killVictim(t, dir, fmt.Sprint(round, "-", i), commits, delay); err != nil {
					t.Error(err)
				}
			})
		}
		if wg.Wait(); round%2 == 0 {
			db = open(t, dir, stele.Options{})
		}
		for i, n := range acked {
			got := text(t, db, "SELECT count(*), count(DISTINCT n), max(n) FROM ledger WHERE victim = $1", fmt.Sprint(round, "-", i))
			if got != fmt.Sprint(n, n, n) && got != fmt.Sprint(n+1, n+1, n+1) {
				t.Fatalf("%d commits were acknowledged; rows, distinct rows and the last are %s", n, got)
			}
		}
		wantRows(t, db, text(t, db, "SELECT count(*) FROM ledger"), "SELECT n FROM counter")
		wantRows(t, db, wantSums, sums)
	}

	exec(t, db, "VACUUM WITH (PURGE = TRUE)")
	for pattern, want := range map[string]int{"*.tablet": 1, "*.moves": 0, "log/*.live": 1, "log/*.draft": 0} {
		if left, err := filepath.Glob(filepath.Join(dir, pattern)); len(left) != want || err != nil {
			t.Errorf("%s matches %v, %v; want %d files", pattern, left, err, want)
		}
	}
}
