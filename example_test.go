package stele_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	"github.com/steledb/stele"
)

func Example() {
	ctx := context.Background()
	db, err := stele.Open(ctx, "", stele.Options{})
	if err != nil {
		panic(err)
	}
	defer db.Close()

	res, err := db.Exec(ctx, `
		CREATE TABLE scores (game INTEGER, player TEXT, points BIGINT) PRIMARY INDEX game;
		INSERT INTO scores VALUES (1, 'ada', 70), (1, 'lin', 95), (2, 'ada', 40)`)
	if err != nil {
		panic(err)
	}
	fmt.Println(res.RowsAffected, "rows for", res.Usage.WCU, "WCU")

	rows, err := db.Query(ctx, "SELECT player, points FROM scores WHERE game = $1 ORDER BY points DESC", 1)
	if err != nil {
		panic(err)
	}
	defer rows.Close()
	for rows.Next() {
		var player string
		var points int
		if err := rows.Scan(&player, &points); err != nil {
			panic(err)
		}
		fmt.Println(player, points)
	}
	fmt.Println(rows.Err(), rows.Usage().RCU, "RCU")
	// Output:
	// 3 rows for 1 WCU
	// lin 95
	// ada 70
	// <nil> 1 RCU
}

// bank returns a database in memory with two accounts.
func bank(ctx context.Context) *stele.DB {
	db, err := stele.Open(ctx, "", stele.Options{})
	if err == nil {
		_, err = db.Exec(ctx, `
			CREATE TABLE accounts (id INTEGER, balance NUMERIC(12,2)) PRIMARY INDEX id;
			INSERT INTO accounts VALUES (1, 100), (2, 0)`)
	}
	if err != nil {
		panic(err)
	}
	return db
}

// printColumn prints a result of one column.
func printColumn(rows *stele.Rows, err error) {
	if err != nil {
		panic(err)
	}
	defer rows.Close()
	for rows.Next() {
		var value string
		if err := rows.Scan(&value); err != nil {
			panic(err)
		}
		fmt.Println(value)
	}
	if err := rows.Err(); err != nil {
		panic(err)
	}
}

func ExampleDB_Update() {
	ctx := context.Background()
	db := bank(ctx)
	defer db.Close()

	err := db.Update(ctx, func(tx *stele.Tx) error {
		if _, err := tx.Exec(ctx, "UPDATE accounts SET balance = balance - $1 WHERE id = 1", 25); err != nil {
			return err
		}
		_, err := tx.Exec(ctx, "UPDATE accounts SET balance = balance + $1 WHERE id = 2", 25)
		return err
	})
	if err != nil {
		panic(err)
	}
	printColumn(db.Query(ctx, "SELECT balance FROM accounts ORDER BY id"))
	// Output:
	// 75.00
	// 25.00
}

func ExampleDB_Prepare() {
	ctx := context.Background()
	db := bank(ctx)
	defer db.Close()

	lookup, err := db.Prepare(ctx, "SELECT balance FROM accounts WHERE id = ?")
	if err != nil {
		panic(err)
	}
	defer lookup.Close()
	printColumn(lookup.Query(ctx, 1))
	printColumn(lookup.Query(ctx, 2))
	// Output:
	// 100.00
	// 0.00
}

func ExampleConn() {
	ctx := context.Background()
	db := bank(ctx)
	defer db.Close()

	conn, err := db.Conn(ctx)
	if err != nil {
		panic(err)
	}
	defer conn.Close()
	_, err = conn.Exec(ctx, `
		CREATE TABLE numbers AS SELECT i FROM generate_series(1, 300000) g(i);
		SET max_rcu = 1;
		SELECT count(*) FROM numbers WHERE i % 7 = 0`)
	fmt.Println(errors.Is(err, stele.ErrBudget))
	// Output: true
}

func ExampleWithTenant() {
	ctx := context.Background()
	db := bank(ctx)
	defer db.Close()

	if _, err := db.Exec(stele.WithTenant(ctx, "acme"), "INSERT INTO accounts VALUES (3, 5)"); err != nil {
		panic(err)
	}
	printColumn(db.Query(ctx, `
		SELECT tenant || ' wrote ' || sum(written_bytes) || ' bytes'
		FROM information_schema.engine_query_history GROUP BY tenant ORDER BY tenant`))
	// Output:
	// acme wrote 12 bytes
	// default wrote 24 bytes
}

func ExampleOpen() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)

	writer, err := stele.Open(ctx, dir, stele.Options{MemoryLimit: 256 << 20})
	if err != nil {
		panic(err)
	}
	defer writer.Close()
	if _, err := writer.Exec(ctx, "CREATE TABLE notes AS SELECT 'durable' AS note"); err != nil {
		panic(err)
	}

	// This could as well be another process.
	reader, err := stele.Open(ctx, dir, stele.Options{ReadOnly: true})
	if err != nil {
		panic(err)
	}
	defer reader.Close()
	printColumn(reader.Query(ctx, "SELECT note FROM notes"))
	_, err = reader.Exec(ctx, "DROP TABLE notes")
	fmt.Println(errors.Is(err, stele.ErrReadOnly))
	// Output:
	// durable
	// true
}

func ExampleDB_Exec() {
	ctx := context.Background()
	db := bank(ctx)
	defer db.Close()

	res, err := db.Exec(ctx, "DELETE FROM accounts WHERE id = $1", 2)
	fmt.Println(res.RowsAffected, "row,", res.Usage.RCU, "RCU,", res.Usage.WCU, "WCU:", err)
	_, err = db.Exec(ctx, "UPDATE accounts SET balnce = 0")
	fmt.Println(err)
	// Output:
	// 1 row, 1 RCU, 1 WCU: <nil>
	// line 1, column 21: column "balnce" does not exist in "accounts"; did you mean "balance"?
}

func ExampleDB_Exec_copy() {
	ctx := context.Background()
	db := bank(ctx)
	defer db.Close()
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	file := filepath.Join(dir, "accounts.csv")
	if err := os.WriteFile(file, []byte("Balance;ID\r\n1.234,50;3\r\n"), 0o644); err != nil {
		panic(err)
	}

	res, err := db.Exec(ctx, "COPY accounts FROM '"+file+"'")
	if err != nil {
		panic(err)
	}
	fmt.Println(strings.Contains(res.Report, "delimiter ';'")) // the report has all that COPY detected
	printColumn(db.Query(ctx, "SELECT balance FROM accounts WHERE id = 3"))
	// Output:
	// true
	// 1234.50
}

func ExampleRows_Scan() {
	ctx := context.Background()
	db := bank(ctx)
	defer db.Close()

	rows, err := db.Query(ctx, "SELECT balance, DATE '2030-01-02' AS day, nullif(id, 1) AS other FROM accounts ORDER BY id")
	if err != nil {
		panic(err)
	}
	defer rows.Close()
	fmt.Println(rows.Columns(), rows.ColumnTypes())
	for rows.Next() {
		var (
			balance string // exact; a float64 would do too
			day     time.Time
			other   sql.Null[int] // or an *int
		)
		if err := rows.Scan(&balance, &day, &other); err != nil {
			panic(err)
		}
		fmt.Println(balance, day.Weekday(), other.V, other.Valid)
	}
	fmt.Println(rows.Err())
	// Output:
	// [balance day other] [NUMERIC(12,2) DATE INTEGER]
	// 100.00 Wednesday 0 false
	// 0.00 Wednesday 2 true
	// <nil>
}

func ExampleDB_Begin() {
	ctx := context.Background()
	db := bank(ctx)
	defer db.Close()

	tx, err := db.Begin(ctx)
	if err != nil {
		panic(err)
	}
	defer tx.Rollback()
	if _, err := tx.Exec(ctx, "UPDATE accounts SET balance = 1 WHERE id = 1"); err != nil {
		panic(err)
	}
	// Another transaction changes the same row, and commits first.
	if _, err := db.Exec(ctx, "UPDATE accounts SET balance = 2 WHERE id = 1"); err != nil {
		panic(err)
	}
	printColumn(tx.Query(ctx, "SELECT balance FROM accounts WHERE id = 1"))
	fmt.Println(errors.Is(tx.Commit(ctx), stele.ErrConflict))
	// Output:
	// 1.00
	// true
}

func ExampleAppender() {
	ctx := context.Background()
	db := bank(ctx)
	defer db.Close()

	app, err := db.NewAppender(ctx, "accounts")
	if err != nil {
		panic(err)
	}
	defer app.Close()
	for id := 3; id <= 1000; id++ {
		if err := app.Append(id, 9.99); err != nil {
			panic(err)
		}
	}
	fmt.Println(app.Append(1001, "plenty")) // only this row is left out
	if err := app.Flush(); err != nil {
		panic(err)
	}
	printColumn(db.Query(ctx, "SELECT count(*) FROM accounts"))
	fmt.Println(app.Usage().WCU, "WCU")
	// Output:
	// column "balance": invalid input: "plenty" is not a NUMERIC(12,2)
	// 1000
	// 12 WCU
}

func ExampleRetryAfter() {
	ctx, now := context.Background(), time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	var waited atomic.Int64
	db, err := stele.Open(ctx, "", stele.Options{Clock: func() time.Time { return now.Add(time.Duration(waited.Load())) }})
	if err != nil {
		panic(err)
	}
	defer db.Close()
	if _, err := db.Exec(ctx, "CREATE TABLE files (data BYTEA); CREATE TENANT acme WITH WCU_PER_SECOND = 1"); err != nil {
		panic(err)
	}

	app, err := db.NewAppender(stele.WithTenant(ctx, "acme"), "files")
	if err != nil {
		panic(err)
	}
	defer app.Close()
	for range 2 {
		if err := app.Append(make([]byte, 15<<10)); err != nil {
			panic(err)
		}
		err := app.Flush()
		if wait, ok := stele.RetryAfter(err); ok {
			fmt.Println("waiting", wait.Round(time.Second))
			waited.Add(int64(wait)) // time.Sleep(wait), on a real clock
			err = app.Flush()
		}
		fmt.Println(app.Usage().WCU, "WCU:", err)
	}
	// Output:
	// 15 WCU: <nil>
	// waiting 5s
	// 30 WCU: <nil>
}

func ExampleWithEngine() {
	ctx := context.Background()
	db, err := stele.Open(ctx, "", stele.Options{OnUsage: func(e stele.UsageEvent) { fmt.Println(e.Tenant, "on", e.Engine, "wrote", e.WCU, "WCU") }})
	if err != nil {
		panic(err)
	}
	defer db.Close()

	if _, err := db.Exec(ctx, "CREATE ENGINE reports WITH TYPE = S NODES = 1"); err != nil {
		panic(err)
	}
	if _, err := db.Exec(stele.WithEngine(ctx, "reports"), "CREATE TABLE daily AS SELECT 1 AS visits"); err != nil {
		panic(err)
	}
	// Output:
	// default on system wrote 0 WCU
	// default on reports wrote 1 WCU
}
