package main

import (
	"context"
	"database/sql"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
)

var (
	seed    = flag.Uint64("seed", 1, "seed of the random tables and queries")
	queries = flag.Int("queries", 400, "how many random queries to run")
	only    = flag.Int("only", -1, "run just the query of this number")
)

const (
	queriesPerDatabase = 100
	mostFailures       = 2 // for each database
	queryTimeout       = 2 * time.Minute
)

// duckSettings give DuckDB PostgreSQL's meaning where Stele has it, so that
// both can run the same text.
var duckSettings = []string{
	"SET integer_division = true",
	"SET default_null_order = 'nulls_last_on_asc_first_on_desc'",
}

// TestRandomQueriesAgreeWithDuckDB prints each disagreement as a script that
// the shell can run, with the query cut down to the parts that cause it.
func TestRandomQueriesAgreeWithDuckDB(t *testing.T) {
	from, to := 0, *queries
	if *only >= 0 {
		from, to = *only, *only+1
	}
	for from < to {
		first, end := from, min((from/queriesPerDatabase+1)*queriesPerDatabase, to)
		t.Run(fmt.Sprint(first), func(t *testing.T) {
			t.Parallel()
			compareQueries(t, first, end)
		})
		from = end
	}
}

// compareQueries runs some of the queries that share a database.
func compareQueries(t *testing.T, from, to int) {
	db := newComparison(t, randomTables(rand.New(rand.NewPCG(*seed, uint64(from/queriesPerDatabase)))))
	var failures, refused int
	for n := from; n < to && failures < mostFailures; n++ {
		g := &generator{seed: *seed<<32 + uint64(n), tables: db.tables, dropped: map[uint64]bool{}}
		q := g.generate()
		switch err := db.check(t.Context(), q); {
		case errors.Is(err, errDuckRefused):
			refused++
			t.Logf("query %d: %.200v", n, err)
		case err != nil:
			failures++
			q, err = db.shrink(t.Context(), g, q, err)
			t.Errorf("go test -run Random -seed %d -only %d\n%s%s;\n%.1500v", *seed, n, db.script(q), strings.TrimPrefix(q.change+";\n"+q.text, ";\n"), err)
		}
	}
	if refused > 1+(to-from)/20 {
		t.Errorf("DuckDB refused %d queries of %d: too few were compared", refused, to-from)
	}
}

var errDuckRefused = errors.New("DuckDB refused the query")

// A comparison holds the same tables in both engines.
type comparison struct {
	tables                 []randomTable
	duck, pruned, unpruned *sql.Conn
}

func newComparison(t *testing.T, tables []randomTable) *comparison {
	t.Helper()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	var p pair
	for e, threads := range [2]int{stele: 3, duck: 1} {
		db, err := engine(e).open("", threads, false)
		must(err)
		t.Cleanup(func() { must(db.Close()) })
		p[e] = db
	}
	connect := func(e engine, settings ...string) *sql.Conn {
		conn, err := p[e].Conn(t.Context())
		must(err)
		t.Cleanup(func() { must(conn.Close()) })
		must(execAll(t.Context(), conn, settings...))
		return conn
	}
	c := &comparison{tables, connect(duck, duckSettings...), connect(stele, "SET auto_merge = false"), connect(stele, "SET use_pruning = false")}
	for _, table := range tables {
		must(execAll(t.Context(), c.duck, table.statements(duck)...))
		must(execAll(t.Context(), c.pruned, table.statements(stele)...))
	}
	return c
}

func (c *comparison) check(ctx context.Context, q query) error {
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	want, err := q.run(ctx, c.duck)
	if err != nil {
		return fmt.Errorf("%w: %w", errDuckRefused, err)
	}
	for i, conn := range []*sql.Conn{c.pruned, c.unpruned} {
		got, err := q.run(ctx, conn)
		if err == nil {
			err = agree([2]answer{stele: got, duck: want}, q.ordered)
		}
		if err != nil {
			return fmt.Errorf("with use_pruning = %t: %w", i == 0, err)
		}
	}
	return nil
}

// run returns the query's answer. It makes the change first, if there is one, and then takes it back.
func (q query) run(ctx context.Context, conn *sql.Conn) (a answer, err error) {
	if q.change != "" {
		if err := execAll(ctx, conn, "BEGIN"); err != nil {
			return nil, err
		}
		defer func() { err = errors.Join(err, execAll(context.WithoutCancel(ctx), conn, "ROLLBACK")) }()
		if err := execAll(ctx, conn, q.change); err != nil {
			return nil, err
		}
	}
	return fetch(conn.QueryContext(ctx, q.text))
}

// shrink drops each part of the query without which it still fails.
func (c *comparison) shrink(ctx context.Context, g *generator, q query, failure error) (query, error) {
	deadline := time.Now().Add(queryTimeout)
	for i := 0; i < len(q.parts) && time.Now().Before(deadline); i++ {
		part := q.parts[i]
		g.dropped[part] = true
		smaller := g.generate()
		if err := c.check(ctx, smaller); err != nil && !errors.Is(err, errDuckRefused) && len(smaller.change+smaller.text) <= len(q.change+q.text) {
			q, failure = smaller, err
		} else {
			delete(g.dropped, part)
		}
	}
	return q, failure
}

// script returns the statements that make the tables which q reads.
func (c *comparison) script(q query) string {
	var script strings.Builder
	for _, table := range c.tables {
		if strings.Contains(q.change+q.text, table.name+" ") {
			script.WriteString(strings.Join(table.statements(stele), ";\n") + ";\n")
		}
	}
	return script.String()
}
