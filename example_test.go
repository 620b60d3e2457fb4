package stele_test

import (
	"context"
	"errors"
	"fmt"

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
