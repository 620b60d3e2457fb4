package stele_test

import (
	"database/sql"
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/steledb/stele"
)

func scanOne(t *testing.T, db *stele.DB, dest any, query string, args ...any) error {
	t.Helper()
	rows, err := db.Query(t.Context(), query, args...)
	check(t, err)
	defer rows.Close()
	if !rows.Next() {
		t.Fatalf("%s: no row: %v", query, rows.Err())
	}
	return rows.Scan(dest)
}

type (
	level int8
	label string
)

func TestScanConverts(t *testing.T) {
	db := open(t, "", stele.Options{})
	day := time.Date(2030, 1, 2, 0, 0, 0, 0, time.UTC)
	for _, c := range []struct {
		expr string
		want any
	}{
		{"7", 7}, {"7", int64(7)}, {"7", uint8(7)}, {"7", level(7)}, {"7", 7.0}, {"7", "7"}, {"7", new(7)},
		{"7.00", 7}, {"1.10", "1.10"}, {"1.10", 1.1}, {"1.5::real", float32(1.5)}, {"'12'", 12},
		{"18446744073709551615", uint64(math.MaxUint64)},
		{"true", true}, {"'x'", label("x")}, {"''", []byte{}}, {`'\x00ff'::bytea`, []byte{0, 255}},
		{"DATE '2030-01-02'", day}, {"DATE '2030-01-02'", "2030-01-02"},
		{"TIMESTAMPTZ '2030-01-02 03:00:00.000001+03'", day.Add(time.Microsecond)},
		{"INTERVAL '1 day 2 seconds'", 24*time.Hour + 2*time.Second},
		{"NULL", (*int)(nil)}, {"NULL", []byte(nil)}, {"NULL", sql.NullString{}},
		{"7", sql.Null[int32]{V: 7, Valid: true}}, {"DATE '2030-01-02'", sql.NullTime{Time: day, Valid: true}},
	} {
		dest := reflect.New(reflect.TypeOf(c.want))
		if err := scanOne(t, db, dest.Interface(), "SELECT "+c.expr); err != nil || !reflect.DeepEqual(dest.Elem().Interface(), c.want) {
			t.Errorf("%s: got %#v, %v; want %#v", c.expr, dest.Elem(), err, c.want)
		}
	}
}

func TestScanRefusesToLoseAnything(t *testing.T) {
	db := open(t, "", stele.Options{})
	for _, c := range []struct {
		expr string
		dest any
	}{
		{"128", new(int8)}, {"-1", new(uint)}, {"1.5", new(int)}, {"1.5::double", new(int64)}, {"1e19::double", new(int64)},
		{"9223372036854775808", new(int64)}, {"1e300::double", new(float32)}, {"'x'", new(float64)}, {"7", new(time.Time)},
		{"INTERVAL '1 month'", new(time.Duration)}, {"NULL", new(int)}, {"NULL", new(string)},
		{"7", 7}, {"7", nil}, {"7", (*int64)(nil)}, {"7", (*any)(nil)}, {"7", (*sql.NullInt64)(nil)}, {"7", new(struct{})}, {"7", new(chan int)},
	} {
		if err := scanOne(t, db, c.dest, "SELECT "+c.expr+" AS c"); err == nil {
			t.Errorf("%s went into a %T", c.expr, c.dest)
		}
	}
}

func TestParametersComeBackAsTheyWent(t *testing.T) {
	db := open(t, "", stele.Options{})
	when := time.Date(1969, 7, 20, 20, 17, 40, 123456000, time.UTC)
	for _, c := range []struct{ arg, want any }{
		{nil, nil}, {true, true}, {math.MinInt64, int64(math.MinInt64)}, {level(3), int64(3)}, {uint16(9), int64(9)},
		{uint64(math.MaxUint64), "18446744073709551615"}, {float32(0.5), 0.5}, {math.Inf(-1), math.Inf(-1)},
		{"it's", "it's"}, {label("x"), "x"}, {[]byte{0, 1}, []byte{0, 1}}, {[]byte(nil), nil},
		{when.In(time.FixedZone("", 3600)), when}, {90 * time.Minute, "01:30:00"},
		{new(5), int64(5)}, {(*int)(nil), nil}, {sql.NullInt32{Int32: 4, Valid: true}, int64(4)}, {(*sql.NullInt32)(nil), nil},
	} {
		var got any
		if err := scanOne(t, db, &got, "SELECT $1", c.arg); err != nil || !reflect.DeepEqual(got, c.want) {
			t.Errorf("%#v: got %#v, %v; want %#v", c.arg, got, err, c.want)
		}
	}
}

func TestStringParametersTakeTheTypeOfTheirPlace(t *testing.T) {
	db := open(t, "", stele.Options{})
	exec(t, db, "CREATE TABLE t (d DATE, n NUMERIC(20,2), ts TIMESTAMP(3)) PRIMARY INDEX d")
	exec(t, db, "INSERT INTO t VALUES (?, ?, ?)", "2030-01-02", "123456789012345678.91", 1667446797450)
	wantRows(t, db, "123456789012345678.91 2022-11-03 03:39:57.45", "SELECT n, ts FROM t WHERE d = $1", "2030-01-02")
	wantRows(t, db, "1", "SELECT count(*) FROM t WHERE d = $1", time.Date(2030, 1, 2, 0, 0, 0, 0, time.UTC))
	wantError(t, failure(t, db, "SELECT n FROM t WHERE d = $1", "soon"), "soon", "DATE")
}

func TestBadParametersAreRefused(t *testing.T) {
	db := open(t, "", stele.Options{})
	var loop any
	loop = &loop
	wantError(t, failure(t, db, "SELECT $1, $2", 1), "2 parameters", "1")
	wantError(t, failure(t, db, "SELECT 1", 1), "0 parameters")
	wantError(t, failure(t, db, "SELECT $1, $2", 1, []int{1}), "$2", "[]int")
	wantError(t, failure(t, db, "SELECT $1", loop), "$1")
	wantError(t, failure(t, db, "SELECT $1", time.Unix(1<<50, 0)), "out of range")
	wantError(t, failure(t, db, "SELECT $1; SELECT 2", 1), "single statement")
}

func TestRowsDescribeTheirColumnsAndRefuseStrayScans(t *testing.T) {
	db := open(t, "", stele.Options{})
	rows, err := db.Query(t.Context(), `SELECT 1::bigint AS "A b", 2::numeric(12,2) AS n`)
	check(t, err)
	defer rows.Close()
	if got := slices.Concat(rows.Columns(), rows.ColumnTypes()); !slices.Equal(got, []string{"A b", "n", "BIGINT", "NUMERIC(12,2)"}) {
		t.Errorf("got %q", got)
	}
	var a, b int
	wantError(t, rows.Scan(&a, &b), "Next")
	if !rows.Next() {
		t.Fatal(rows.Err())
	}
	wantError(t, rows.Scan(&a), "2 columns")
	check(t, rows.Close())
	wantError(t, rows.Scan(&a, &b), "Next")
	if rows.Next() || rows.Err() != nil {
		t.Errorf("closed rows go on: %v", rows.Err())
	}
}

func TestResultsStream(t *testing.T) {
	db := open(t, "", stele.Options{MemoryLimit: 32 << 20})
	rows, err := db.Query(t.Context(), "SELECT i FROM generate_series(1, 1000000000000) g(i)")
	check(t, err)
	defer rows.Close()
	for want := 1; want <= 100000; want++ {
		var got int
		if !rows.Next() || rows.Scan(&got) != nil || got != want {
			t.Fatalf("row %d is %d: %v", want, got, rows.Err())
		}
	}
}

func TestBytesForATextColumnAreItsText(t *testing.T) {
	db := open(t, "", stele.Options{})
	exec(t, db, "CREATE TABLE t (s TEXT)")
	exec(t, db, "INSERT INTO t VALUES ($1)", []byte(`{"a":1}`))
	appender, err := db.NewAppender(t.Context(), "t")
	check(t, err)
	check(t, appender.Append([]byte("é")))
	wantError(t, appender.Append([]byte{0xff}), "not valid UTF-8")
	check(t, appender.Close())
	wantError(t, failure(t, db, "UPDATE t SET s = $1", []byte{0xff}), "not valid UTF-8")
	wantRows(t, db, `{"a":1}; é`, "SELECT s FROM t ORDER BY s")
}
