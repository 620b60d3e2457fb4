package sqldriver_test

import (
	"context"
	"database/sql"
	"fmt"
	"time"

	"github.com/steledb/stele"
	"github.com/steledb/stele/sqldriver"
)

func Example() {
	ctx := context.Background()
	db, err := sql.Open("stele", "?memory_limit=64MB") // in memory; "data/?..." is a directory
	if err != nil {
		panic(err)
	}
	defer db.Close()

	if _, err := db.ExecContext(ctx, "CREATE TABLE sales (day DATE, price NUMERIC(12,2)) PRIMARY INDEX day"); err != nil {
		panic(err)
	}
	if _, err := db.ExecContext(ctx, "INSERT INTO sales VALUES (?, ?), (?, ?)", "2030-01-02", "0.10", "2030-01-03", 0.2); err != nil {
		panic(err)
	}
	var last time.Time
	var exact string
	var rough float64
	err = db.QueryRowContext(ctx, "SELECT max(day), sum(price), sum(price) FROM sales").Scan(&last, &exact, &rough)
	fmt.Println(last, exact, rough, err)
	// Output: 2030-01-03 00:00:00 +0000 UTC 0.30 0.3 <nil>
}

func ExampleOpenDB() {
	ctx := context.Background()
	native, err := stele.Open(ctx, "", stele.Options{})
	if err != nil {
		panic(err)
	}
	defer native.Close()
	db := sqldriver.OpenDB(native)
	if _, err := db.ExecContext(ctx, "CREATE TABLE numbers (n INTEGER)"); err != nil {
		panic(err)
	}

	app, err := native.NewAppender(ctx, "numbers")
	if err != nil {
		panic(err)
	}
	fmt.Println(app.Append(42), app.Close())

	var n int
	err = db.QueryRowContext(ctx, "SELECT n FROM numbers").Scan(&n)
	fmt.Println(n, err, db.Close())
	res, err := native.Exec(ctx, "DELETE FROM numbers")
	fmt.Println(res.RowsAffected, err)
	// Output:
	// <nil> <nil>
	// 42 <nil> <nil>
	// 1 <nil>
}
