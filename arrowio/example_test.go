package arrowio_test

import (
	"context"
	"fmt"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/memory"

	"github.com/steledb/stele"
	"github.com/steledb/stele/arrowio"
)

func ExampleQuery() {
	ctx := context.Background()
	db, err := stele.Open(ctx, "", stele.Options{})
	if err != nil {
		panic(err)
	}
	defer db.Close()

	reader, err := arrowio.Query(ctx, db, "SELECT i * i AS square FROM generate_series(1, $1) g(i)", 4)
	if err != nil {
		panic(err)
	}
	defer reader.Release()
	for reader.Next() {
		fmt.Println(reader.Record().Column(0).(*array.Int64).Int64Values())
	}
	fmt.Println(reader.Err())
	// Output:
	// [1 4 9 16]
	// <nil>
}

func ExampleNewReader() {
	ctx := context.Background()
	db, err := stele.Open(ctx, "", stele.Options{})
	if err != nil {
		panic(err)
	}
	defer db.Close()

	rows, err := db.Query(ctx, "SELECT CAST(19.99 AS NUMERIC(12,2)) AS price")
	if err != nil {
		panic(err)
	}
	allocator := memory.NewCheckedAllocator(memory.NewGoAllocator())
	reader := arrowio.NewReader(rows, allocator)
	for reader.Next() {
		fmt.Println(reader.Schema().Field(0).Type, reader.Record().Column(0).ValueStr(0))
	}
	reader.Release()
	fmt.Println(allocator.CurrentAlloc(), "bytes left")
	// Output:
	// decimal(12, 2) 19.99
	// 0 bytes left
}

func ExampleAppend() {
	ctx := context.Background()
	db, err := stele.Open(ctx, "", stele.Options{})
	if err != nil {
		panic(err)
	}
	defer db.Close()

	schema := arrow.NewSchema([]arrow.Field{
		{Name: "player", Type: arrow.BinaryTypes.String},
		{Name: "points", Type: arrow.PrimitiveTypes.Uint16},
	}, nil)
	records := array.NewJSONReader(strings.NewReader(`{"player": "ada", "points": 70} {"player": "lin", "points": 95}`), schema)
	defer records.Release()

	res, err := arrowio.Append(ctx, db, "scores", records)
	fmt.Println(res.RowsAffected, "rows for", res.Usage.WCU, "WCU:", err)
	// Output: 2 rows for 1 WCU: <nil>
}
