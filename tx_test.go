package stele_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"strconv"
	"sync"
	"testing"

	"github.com/steledb/stele"
)

func openAccounts(t *testing.T, location string) *stele.DB {
	db := open(t, location, stele.Options{})
	exec(t, db, "CREATE TABLE accounts (id BIGINT, balance BIGINT NOT NULL) PRIMARY INDEX id")
	exec(t, db, "INSERT INTO accounts SELECT i, 100 FROM generate_series(0, 9) g(i)")
	return db
}

func TestLaterCommitOnTheSameRowConflictsAndLeavesNothing(t *testing.T) {
	db := openAccounts(t, "")
	winner, loser, bystander := begin(t, db), begin(t, db), begin(t, db)
	exec(t, winner, "UPDATE accounts SET balance = 1 WHERE id = 0")
	exec(t, loser, "DELETE FROM accounts WHERE id = 0; INSERT INTO accounts VALUES (50, 5); CREATE TABLE other (a INT)")
	exec(t, bystander, "UPDATE accounts SET balance = 2 WHERE id = 1")
	check(t, winner.Commit(t.Context()))
	exec(t, db, "VACUUM")
	wantRows(t, bystander, "100; 2", "SELECT balance FROM accounts WHERE id < 2 ORDER BY id")
	wantError(t, loser.Commit(t.Context()), stele.ErrConflict)
	check(t, bystander.Commit(t.Context()))
	wantRows(t, db, "10 803", "SELECT count(*), sum(balance) FROM accounts")
	wantRows(t, db, "accounts", "SELECT table_name FROM information_schema.tables")
}

func TestUpdateRollsBackOnErrorAndPanic(t *testing.T) {
	db := openAccounts(t, "")
	mine := errors.New("mine")
	wantError(t, db.Update(t.Context(), func(tx *stele.Tx) error {
		exec(t, tx, "DELETE FROM accounts")
		return mine
	}), mine)
	func() {
		defer func() {
			if cause := recover(); cause != "mine" {
				t.Errorf("recovered %v", cause)
			}
		}()
		check(t, db.Update(t.Context(), func(tx *stele.Tx) error {
			exec(t, tx, "DELETE FROM accounts")
			panic("mine")
		}))
	}()
	wantRows(t, db, "10", "SELECT count(*) FROM accounts")
	exec(t, db, "DELETE FROM accounts WHERE id = 0; VACUUM WITH (PURGE = TRUE)") // which an open snapshot would fail
}

func TestRowsOfATransactionDoNotSeeItsLaterChanges(t *testing.T) {
	db := open(t, t.TempDir(), stele.Options{})
	tx := begin(t, db)
	exec(t, tx, "CREATE TABLE t AS SELECT i::BIGINT * i AS a FROM generate_series(1, 300000) g(i)")
	rows, err := tx.Query(t.Context(), "SELECT a FROM t")
	check(t, err)
	exec(t, tx, "DROP TABLE t")
	n := 0
	for rows.Next() {
		n++
	}
	if n != 300000 || rows.Err() != nil {
		t.Errorf("read %d rows: %v", n, rows.Err())
	}
	check(t, tx.Commit(t.Context()))
}

// together runs work on n goroutines and waits for them.
func together(t *testing.T, n int, work func(worker int) error) {
	var group sync.WaitGroup
	for worker := range n {
		group.Go(func() {
			if err := work(worker); err != nil {
				t.Error(err)
			}
		})
	}
	group.Wait()
}

func TestHotCounterLosesNothingAndPaysOnce(t *testing.T) {
	const workers, each = 16, 20
	db := openAccounts(t, t.TempDir())
	const increment = "UPDATE accounts SET balance = balance + 1 WHERE id = 3"
	together(t, workers, func(worker int) (err error) {
		for i := 0; i < each && err == nil; i++ {
			if worker%4 > 0 {
				_, err = db.Exec(t.Context(), increment)
				continue
			}
			err = db.Update(t.Context(), func(tx *stele.Tx) error {
				_, err := tx.Exec(stele.WithTenant(t.Context(), "in Update"), increment)
				return err
			})
		}
		return err
	})
	wantRows(t, db, "420", "SELECT balance FROM accounts WHERE id = 3")
	wantRows(t, db, "240 1 24 true", `SELECT count(*), max(affected_rows), max(written_bytes), max(scanned_bytes) <= 11 * 16 + 320 * 16
		FROM information_schema.engine_query_history WHERE query_text = $1 AND tenant = 'default'`, increment)
}

func TestTransfersKeepTheTotalWhileVacuumRuns(t *testing.T) {
	db := openAccounts(t, t.TempDir())
	ctx := t.Context()
	transferring, done := context.WithCancel(ctx)
	var background sync.WaitGroup
	for _, query := range []string{"VACUUM accounts", "SELECT count(*), sum(balance) FROM accounts"} {
		background.Go(func() {
			for transferring.Err() == nil {
				got, err := rowsText(ctx, db, query)
				if err != nil || query[0] == 'S' && got != "10 1000" {
					t.Errorf("%s: got %s, %v", query, got, err)
					return
				}
			}
		})
	}
	var mu sync.Mutex
	want := [10]int{100, 100, 100, 100, 100, 100, 100, 100, 100, 100}
	together(t, 6, func(worker int) error {
		random := rand.New(rand.NewPCG(1, uint64(worker)))
		for range 40 {
			from, to, amount := random.IntN(10), random.IntN(10), random.IntN(50)
			if err := db.Update(ctx, func(tx *stele.Tx) error { return transfer(ctx, tx, from, to, amount) }); err != nil {
				return err
			}
			mu.Lock()
			want[from] -= amount
			want[to] += amount
			mu.Unlock()
		}
		return nil
	})
	done()
	background.Wait()
	for id, balance := range want {
		wantRows(t, db, strconv.Itoa(balance), "SELECT balance FROM accounts WHERE id = $1", id)
	}
}

func transfer(ctx context.Context, tx *stele.Tx, from, to, amount int) error {
	const add = "UPDATE accounts SET balance = balance + $1 WHERE id = $2"
	if _, err := tx.Exec(ctx, add, -amount, from); err != nil {
		return err
	}
	if _, err := tx.Exec(ctx, add, amount, to); err != nil {
		return err
	}
	total, err := rowsText(ctx, tx, "SELECT sum(balance) FROM accounts")
	if err == nil && total != "1000" {
		return errors.New("a transaction sees a total of " + total)
	}
	return err
}
