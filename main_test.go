package stele_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/pages"
)

func TestMain(m *testing.M) {
	flag.Parse()
	pages.Scribble = flag.Lookup("test.bench").Value.String() == ""
	goleak.VerifyTestMain(m)
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t testing.TB, location string, options stele.Options) *stele.DB {
	t.Helper()
	db, err := stele.Open(t.Context(), location, options)
	check(t, err)
	t.Cleanup(func() { check(t, db.Close()) })
	return db
}

func connect(t testing.TB, db *stele.DB) *stele.Conn {
	t.Helper()
	conn, err := db.Conn(t.Context())
	check(t, err)
	t.Cleanup(func() { check(t, conn.Close()) })
	return conn
}

func begin(t testing.TB, db *stele.DB) *stele.Tx {
	t.Helper()
	tx, err := db.Begin(t.Context())
	check(t, err)
	return tx
}

// A handle is a DB, Conn or Tx.
type handle interface {
	Exec(ctx context.Context, query string, args ...any) (stele.Result, error)
	Query(ctx context.Context, query string, args ...any) (*stele.Rows, error)
}

func exec(t testing.TB, h handle, query string, args ...any) stele.Result {
	t.Helper()
	result, err := h.Exec(t.Context(), query, args...)
	if err != nil {
		t.Fatalf("%.200s: %v", query, err)
	}
	return result
}

// rowsText returns a result as "1 a; 2 NULL".
func rowsText(ctx context.Context, h handle, query string, args ...any) (string, error) {
	rows, err := h.Query(ctx, query, args...)
	if err != nil {
		return "", err
	}
	defer rows.Close()
	values := make([]*string, len(rows.Columns()))
	dest := make([]any, len(values))
	for i := range dest {
		dest[i] = &values[i]
	}
	var lines []string
	for rows.Next() {
		if err := rows.Scan(dest...); err != nil {
			return "", err
		}
		texts := make([]string, len(values))
		for i, value := range values {
			if texts[i] = "NULL"; value != nil {
				texts[i] = *value
			}
		}
		lines = append(lines, strings.Join(texts, " "))
	}
	return strings.Join(lines, "; "), rows.Err()
}

func text(t testing.TB, h handle, query string, args ...any) string {
	t.Helper()
	got, err := rowsText(t.Context(), h, query, args...)
	if err != nil {
		t.Fatalf("%s: %v", query, err)
	}
	return got
}

func wantRows(t testing.TB, h handle, want, query string, args ...any) {
	t.Helper()
	if got := text(t, h, query, args...); got != want {
		t.Fatalf("%s %v\ngot  %s\nwant %s", query, args, got, want)
	}
}

// wantError checks that err matches each of wants: an error by errors.Is, a string by its words.
func wantError(t testing.TB, err error, wants ...any) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error, want %v", wants)
	}
	for _, want := range wants {
		target, isError := want.(error)
		if isError && !errors.Is(err, target) || !isError && !strings.Contains(err.Error(), fmt.Sprint(want)) {
			t.Fatalf("got %.500q, want %q", err, want)
		}
	}
}

// failure runs a query to its end, and returns only its error.
func failure(t testing.TB, h handle, query string, args ...any) error {
	_, err := h.Exec(t.Context(), query, args...)
	return err
}

// withLiteral puts text in place of $1, where SQL takes no parameter.
func withLiteral(query, text string) string { return strings.Replace(query, "$1", "'"+text+"'", 1) }
