package stele_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/vfs"
	"github.com/steledb/stele/internal/vfs/crashfs"
)

// A modelRow is a row of the table under test. Its id names this version of
// it: an update gives it a new one, so two transactions that remove the same id conflict.
type modelRow struct {
	id, part, value int
	key             int // negative for NULL
}

func (r modelRow) keySQL() string {
	if r.key < 0 {
		return "NULL"
	}
	return strconv.Itoa(r.key)
}

// A modelTxn is an open transaction beside the rows that it should see.
type modelTxn struct {
	tx             *stele.Tx
	snapshot, rows []modelRow
}

// A model makes random changes to a database and to plain slices.
type model struct {
	t      *testing.T
	random *rand.Rand
	disk   *crashfs.Disk
	db     *stele.DB
	rows   []modelRow
	txns   []*modelTxn
	nextID int
}

func TestRandomChangesAgreeWithAModel(t *testing.T) {
	seeds, steps := 4, 400
	if testing.Short() {
		seeds = 2
	}
	for seed := range seeds {
		t.Run(strconv.Itoa(seed), func(t *testing.T) {
			t.Parallel()
			m := &model{t: t, random: rand.New(rand.NewPCG(uint64(seed), 0)), disk: crashfs.New()}
			m.reopen()
			layouts := []string{"PRIMARY INDEX key, value PARTITION BY part", "PRIMARY INDEX key", "", "PRIMARY INDEX part, key"}
			exec(t, m.db, "CREATE TABLE t (key INT, part INT NOT NULL, value BIGINT) "+layouts[seed%len(layouts)])
			exec(t, m.db, "CREATE AGGREGATING INDEX by_both ON t (part, key, "+modelAggregates+")")
			for range steps {
				m.step()
			}
			m.reopen()
			wantSound(t, m.disk)
			m.compare(m.db, m.rows, everyRow)
		})
	}
}

func (m *model) step() {
	switch n := m.random.IntN(100); {
	case n < 2:
		m.reopen()
	case n < 4:
		m.crash()
	case n < 6:
		exec(m.t, m.db, []string{
			"CREATE AGGREGATING INDEX IF NOT EXISTS by_part ON t (part, " + modelAggregates + ")",
			"DROP AGGREGATING INDEX IF EXISTS by_part",
		}[m.random.IntN(3)/2])
	case n < 11:
		exec(m.t, m.db, "VACUUM t")
	case n < 17 && len(m.txns) < 3:
		m.txns = append(m.txns, &modelTxn{begin(m.t, m.db), m.rows, m.rows})
	case n < 25 && len(m.txns) > 0:
		m.endTransaction(m.random.IntN(len(m.txns)))
	case n < 60 && len(m.txns) > 0:
		txn := m.txns[m.random.IntN(len(m.txns))]
		txn.rows = m.change(txn.tx, txn.rows)
		m.compare(txn.tx, txn.rows, m.filter())
	default:
		m.rows = m.change(m.db, m.rows)
	}
	m.compare(m.db, m.rows, m.filter())
}

func (m *model) reopen() {
	if m.db != nil {
		check(m.t, m.db.Close())
	}
	m.txns = nil
	db, err := stele.Open(vfs.With(m.t.Context(), m.disk.Mount()), "/db", stele.Options{DisableAutoMerge: m.random.IntN(3) == 0})
	check(m.t, err)
	m.t.Cleanup(func() { check(m.t, db.Close()) })
	m.db = db
}

// crash cuts the power, whatever the background is in the middle of.
func (m *model) crash() {
	m.disk = m.disk.AfterPowerCut(rand.New(rand.NewPCG(m.random.Uint64(), 0)))
	m.reopen()
	wantSound(m.t, m.disk)
}

func (m *model) endTransaction(i int) {
	txn := m.txns[i]
	m.txns = slices.Delete(m.txns, i, i+1)
	if m.random.IntN(5) == 0 {
		check(m.t, txn.tx.Rollback())
		return
	}
	removed, added := without(txn.snapshot, txn.rows), without(txn.rows, txn.snapshot)
	err := txn.tx.Commit(m.t.Context())
	if len(without(removed, m.rows)) > 0 {
		wantError(m.t, err, stele.ErrConflict)
		return
	}
	check(m.t, err)
	m.rows = append(without(m.rows, removed), added...)
}

func without(rows, others []modelRow) []modelRow {
	ids := map[int]bool{}
	for _, r := range others {
		ids[r.id] = true
	}
	return slices.DeleteFunc(slices.Clone(rows), func(r modelRow) bool { return ids[r.id] })
}

// A filter is one condition in SQL and in Go.
type filter struct {
	sql   string
	holds func(modelRow) bool
}

func (f filter) keep(rows []modelRow) (kept []modelRow) {
	for _, r := range rows {
		if f.holds(r) {
			kept = append(kept, r)
		}
	}
	return kept
}

var everyRow = filter{"true", func(modelRow) bool { return true }}

const modelKeys = 200

func (m *model) filter() filter {
	key, part := m.random.IntN(modelKeys), m.random.IntN(3)
	filters := []filter{
		{fmt.Sprintf("key = %d", key), func(r modelRow) bool { return r.key == key }},
		{fmt.Sprintf("key BETWEEN %d AND %d", key, key+20), func(r modelRow) bool { return r.key >= key && r.key <= key+20 }},
		{fmt.Sprintf("key IN (%d, %d, NULL)", key, key/2), func(r modelRow) bool { return r.key == key || r.key == key/2 }},
		{fmt.Sprintf("part = %d AND key > %d", part, key), func(r modelRow) bool { return r.part == part && r.key > key }},
		{fmt.Sprintf("part = %d AND NOT (key <> %d)", part, key), func(r modelRow) bool { return r.part == part && r.key == key }},
		{fmt.Sprintf("key IS NULL OR key < %d", key/10), func(r modelRow) bool { return r.key < key/10 }},
		{fmt.Sprintf("value %% 11 = %d", key%11), func(r modelRow) bool { return r.value%11 == key%11 }},
		{fmt.Sprintf("part = %d", part), func(r modelRow) bool { return r.part == part }},
	}
	if m.random.IntN(30) == 0 {
		return everyRow
	}
	return filters[m.random.IntN(len(filters))]
}

// change runs one statement on h, and returns what it should make of rows.
func (m *model) change(h handle, rows []modelRow) []modelRow {
	where := m.filter()
	kept := slices.DeleteFunc(slices.Clone(rows), where.holds)
	matched := where.keep(rows)
	var query string
	var added []modelRow
	affected := len(matched)
	switch n := m.random.IntN(100); {
	case n < 45:
		query, added = m.insertion(n == 0)
		kept, affected = slices.Clone(rows), len(added)
	case n < 50:
		wantError(m.t, failure(m.t, h, "INSERT INTO t VALUES (1, 1, 1), (2, NULL, 2)"), "NULL")
		return rows
	case n < 70:
		query = "DELETE FROM t WHERE " + where.sql
	default:
		query = fmt.Sprintf("UPDATE t SET key = (key + %d) %% %d, part = (part + %d) %% 3, value = value + 1 WHERE %s", n, modelKeys, n, where.sql)
		for _, r := range matched {
			if r.key >= 0 {
				r.key = (r.key + n) % modelKeys
			}
			added = append(added, m.newRow(r.key, (r.part+n)%3, r.value+1))
		}
	}
	if got := exec(m.t, h, query).RowsAffected; got != int64(affected) {
		m.t.Fatalf("%s: affected %d rows, want %d", query, got, affected)
	}
	return append(kept, added...)
}

func (m *model) newRow(key, part, value int) modelRow {
	m.nextID++
	return modelRow{id: m.nextID, key: key, part: part, value: value}
}

// insertion returns a few rows, or if large, enough for several blocks in a file of their own.
func (m *model) insertion(large bool) (query string, rows []modelRow) {
	if large {
		const n = 18000
		for i := 1; i <= n; i++ {
			rows = append(rows, m.newRow(i%modelKeys, i%3, i*i))
		}
		return fmt.Sprintf("INSERT INTO t SELECT i %% %d, i %% 3, i * i FROM generate_series(1, %d) g(i)", modelKeys, n), rows
	}
	var tuples []string
	for range 1 + m.random.IntN(12) {
		r := m.newRow(m.random.IntN(modelKeys+20)-20, m.random.IntN(3), m.random.IntN(1000))
		rows, tuples = append(rows, r), append(tuples, fmt.Sprintf("(%s, %d, %d)", r.keySQL(), r.part, r.value))
	}
	return "INSERT INTO t VALUES " + strings.Join(tuples, ", "), rows
}

// modelAggregates has a sum of floats that is exact in any order.
const modelAggregates = "count(*), count(key), sum(value), avg(key / 4.0), min(value), max(value), max(key::TEXT), count(DISTINCT value % 50)"

// compareIndexes checks that indexes answer as the table does.
func (m *model) compareIndexes(h handle, where filter) {
	keys := []string{"part", "key % 7, part", "part + 1", "key IS NULL"}[m.random.IntN(4)]
	if strings.Contains(where.sql, "value") || m.random.IntN(2) == 0 {
		where = everyRow
	}
	wantSameWithoutIndex(m.t, h, fmt.Sprintf("SELECT %s, %s FROM t WHERE %s GROUP BY %[1]s ORDER BY 1, 2", keys, modelAggregates, where.sql))
}

// compare checks the rows that match, with pruning and without, and their
// aggregates, with indexes and without. Many rows are compared by a checksum.
func (m *model) compare(h handle, rows []modelRow, where filter) {
	rows = where.keep(rows)
	query, want := "SELECT *", []string(nil)
	if len(rows) > 500 {
		sum := 0
		for _, r := range rows {
			sum += (max(r.key, -1) + 2) * (r.part + 1) * (r.value%1009 + 1)
		}
		query, want = "SELECT count(*), sum((coalesce(key, -1) + 2) * (part + 1) * (value % 1009 + 1))", []string{fmt.Sprint(len(rows), sum)}
	} else {
		for _, r := range rows {
			want = append(want, fmt.Sprint(r.keySQL(), " ", r.part, r.value))
		}
		slices.Sort(want)
	}
	if h == handle(m.db) {
		conn := connect(m.t, m.db)
		defer conn.Close()
		h = conn
	}
	m.compareIndexes(h, where)
	for _, pruning := range []string{"false", "true"} {
		exec(m.t, h, "SET use_pruning = "+pruning)
		got := strings.Split(text(m.t, h, query+" FROM t WHERE "+where.sql), "; ")
		if slices.Sort(got); strings.Join(got, "; ") != strings.Join(want, "; ") {
			m.t.Fatalf("%s WHERE %s, use_pruning = %s\ngot  %q\nwant %q", query, where.sql, pruning, got, want)
		}
	}
}
