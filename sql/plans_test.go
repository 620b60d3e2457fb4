package sql

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/settings"
	"github.com/steledb/stele/internal/vec"
)

func openSession(t *testing.T) *Session {
	e, err := Open(t.Context(), "", settings.Values{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := e.Close(); err != nil {
			t.Error(err)
		}
	})
	s, err := e.NewSession(Connection)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// planOf runs text and returns the plan that it keeps for params, if any.
func planOf(t *testing.T, s *Session, text string, params ...vec.Value) *compiled {
	t.Helper()
	script, err := s.Prepare(t.Context(), text)
	if err == nil {
		_, err = s.Exec(t.Context(), script, params)
	}
	if err != nil {
		t.Fatal(err)
	}
	if plans := script.statements[0].plans.Load(); plans != nil {
		return (*plans)[slices.IndexFunc(*plans, func(p *compiled) bool { return p.takes(params) })]
	}
	return nil
}

func TestPlanIsKeptUntilTypesOrSchemaChange(t *testing.T) {
	s := openSession(t)
	planOf(t, s, "CREATE TABLE t (a BIGINT) PRIMARY INDEX a")
	const lookup = "SELECT a FROM t WHERE a = $1"
	first := planOf(t, s, lookup, vec.BigIntValue(1))
	planOf(t, s, "INSERT INTO t VALUES (1)")
	if planOf(t, s, lookup, vec.DoubleValue(1)) == first {
		t.Error("one plan serves two types")
	}
	if planOf(t, s, lookup, vec.BigIntValue(2)) != first {
		t.Error("planned again for no reason")
	}
	planOf(t, s, "ALTER TABLE t ADD COLUMN b INT")
	if planOf(t, s, lookup, vec.BigIntValue(2)) == first {
		t.Error("the plan outlived its schema")
	}
}

func TestJoinIsPlannedAgainWhenATableGrows(t *testing.T) {
	s := openSession(t)
	planOf(t, s, "CREATE TABLE t AS SELECT 1 AS a; CREATE TABLE u AS SELECT 1 AS a")
	const join = "EXPLAIN SELECT count(*) FROM t JOIN u ON t.a = u.a"
	small := planOf(t, s, join)
	planOf(t, s, "INSERT INTO u SELECT i FROM generate_series(1, 5000) g(i)")
	large := planOf(t, s, join)
	planOf(t, s, "INSERT INTO u SELECT i FROM generate_series(1, 5000) g(i)")
	if large == small || planOf(t, s, join) != large {
		t.Error("want a new plan for 5,000 times the rows, and none for twice")
	}
}

func TestScriptCacheIsBoundedAndKeepsWhatIsUsed(t *testing.T) {
	var cache scriptCache
	add := func(text string) *Script {
		script, err := cache.add(t.Context(), text, mem.NewPool(1<<30))
		if err != nil {
			t.Fatal(err)
		}
		return script
	}
	hot := add("SELECT 'hot'")
	for i := range 5000 {
		add(fmt.Sprint("SELECT ", i))
		if i%100 == 0 && cache.get("SELECT 'hot'") != hot {
			t.Fatalf("lost a script in use after %d others", i)
		}
	}
	long := "SELECT '" + strings.Repeat("x", maxCachedText) + "'"
	add(long)
	if n := len(cache.young) + len(cache.old); n > 2*generationBytes/minCachedWeight || cache.get("SELECT 0") != nil || cache.get(long) != nil {
		t.Errorf("the cache keeps too much: %d scripts", n)
	}
}
