package ingest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/tabletest"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/vec/vectest"
	"github.com/steledb/stele/objstore"
	"github.com/steledb/stele/tablet"
)

var must = tabletest.Must

func newConfig(t testing.TB, table *schema.Table, objects objstore.Store, limit int64) Config {
	pool := mem.NewPool(limit)
	config := Config{Table: table, Tablets: tablet.NewStore(objects, pool), Workers: 2, Memory: pool.NewAccount()}
	t.Cleanup(func() {
		config.Tablets.Close()
		if held := config.Memory.Held(); held != 0 {
			t.Errorf("%d bytes are still held", held)
		}
	})
	return config
}

func load(ctx context.Context, config Config, batches ...*vec.Batch) (Result, error) {
	l := New(config)
	defer l.Close()
	if err := flow.Run(ctx, config.Workers, flow.FromBatches(batches...), l); err != nil {
		return Result{}, err
	}
	return l.Finish(ctx)
}

func partitionBy(table *schema.Table, id expr.ColumnID) {
	table.PartitionBy = append(table.PartitionBy, schema.Formula{Expr: expr.Column(id, table.Column(id).Type)})
}

// words returns a batch with a BIGINT column for each function of the row number.
func words(rows int, columns ...func(i int) int) *vec.Batch {
	batch := vec.NewBatch(slices.Repeat([]vec.Type{vec.BigIntType}, len(columns))...)
	batch.Rows = rows
	for c, column := range columns {
		batch.Cols[c].Grow(rows)
		for i := range rows {
			batch.Cols[c].Words[i] = int64(column(i))
		}
	}
	return batch
}

func identity(i int) int  { return i }
func scattered(i int) int { return i * 2654435761 % 1000003 }

func pairs() *schema.Table { return tabletest.Table(1, vec.BigIntType, vec.BigIntType) }

func TestLoadAgreesWithStableSort(t *testing.T) {
	for seed := range uint64(48) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r := rand.New(rand.NewPCG(seed, 5))
			table := tabletest.Table(r.IntN(3), vectest.Pick(r, vectest.Types...), vectest.Pick(r, vectest.Types...), vec.BooleanType, vec.TextType)
			order := table.Key
			if seed%3 == 0 {
				partitionBy(table, 2)
				order = slices.Insert(slices.Clone(order), 0, 2)
			}
			config := newConfig(t, table, objstore.NewMemory(), vectest.Pick[int64](r, 3<<20, 8<<20, 1<<30))
			config.Workers = flow.Workers(1 + r.IntN(3))
			var batches []*vec.Batch
			var want []tabletest.Row
			var metered int64
			for range r.IntN(12) {
				batch := tabletest.RandomBatch(r, table, 1+r.IntN(vectest.Pick(r, 2, 100, 3000, 9000)))
				batches, want = append(batches, batch), append(want, tabletest.Rows(batch)...)
				for _, column := range batch.Cols {
					metered += column.MeteredSize()
				}
			}
			result, err := load(t.Context(), config, batches...)
			must(t, err)
			if result.Rows != int64(len(want)) || result.MeteredBytes != metered {
				t.Errorf("counted %d rows of %d bytes, want %d of %d", result.Rows, result.MeteredBytes, len(want), metered)
			}
			var got []tabletest.Row
			for _, m := range result.Tablets {
				rows := tabletest.Read(t, config.Tablets, table, m)
				if got = append(got, rows...); table.PartitionBy != nil && slices.ContainsFunc(rows, func(row tabletest.Row) bool { return row[2] != m.Partition[0] }) {
					t.Fatalf("partition %v has a row of another", m.Partition)
				}
			}
			tabletest.Sort(table, order, want)
			tabletest.Equal(t, got, want)
		})
	}
}

func TestSourceOrderSurvivesWorkersThatTakeTurns(t *testing.T) {
	for _, limit := range []int64{1 << 20, 1 << 30} {
		config := newConfig(t, tabletest.Table(0, vec.BigIntType), objstore.NewMemory(), limit)
		l := New(config)
		first, _ := l.NewWriter()
		second, _ := l.NewWriter()
		for i := range 30 {
			morsel := i / 3
			must(t, []flow.Writer{second, first}[morsel%2].Push(t.Context(), morsel, words(1000, func(row int) int { return -1000*i - row })))
		}
		must(t, errors.Join(first.Finish(t.Context()), second.Finish(t.Context())))
		result, err := l.Finish(t.Context())
		must(t, err)
		l.Close()
		slices.SortFunc(result.Tablets, func(a, b *tablet.Meta) int { return a.ID.Compare(b.ID) })
		tabletest.Equal(t, tabletest.Read(t, config.Tablets, config.Table, result.Tablets...), tabletest.Rows(words(30000, func(i int) int { return -i })))
	}
}

func TestLargeLoadMakesEvenDisjointTablets(t *testing.T) {
	if testing.Short() {
		t.Skip("loads two million rows")
	}
	const rows = 2*tablet.MaxRows + 1
	result, err := load(t.Context(), newConfig(t, pairs(), objstore.NewMemory(), 1<<30), words(rows, scattered, identity))
	must(t, err)
	for i, m := range result.Tablets {
		if even := rows / len(result.Tablets); m.Rows < max(even, tablet.MaxRows/2)*98/100 || i > 0 && bytes.Compare(result.Tablets[i-1].MaxKey, m.MinKey) > 0 {
			t.Errorf("tablet %d of %d has %d rows from key %x", i, len(result.Tablets), m.Rows, m.MinKey)
		}
	}
	if result.Rows != rows {
		t.Errorf("got %d rows", result.Rows)
	}
}

func setTempDir(t *testing.T, dir string) {
	t.Setenv("TMPDIR", dir)
	t.Setenv("TMP", dir)
}

func TestSpillIsRemoved(t *testing.T) {
	dir := t.TempDir()
	config, rows := newConfig(t, pairs(), objstore.NewMemory(), 2<<20), words(200000, scattered, identity)
	setTempDir(t, filepath.Join(dir, "missing"))
	if _, err := load(t.Context(), config, rows); !errors.Is(err, os.ErrNotExist) || !strings.Contains(err.Error(), "TMPDIR") {
		t.Fatalf("with nowhere to spill: %v", err)
	}
	setTempDir(t, dir)
	result, err := load(t.Context(), config, rows)
	must(t, err)
	if left, _ := os.ReadDir(dir); len(left) > 0 || result.Rows != 200000 {
		t.Fatalf("%d rows loaded, and %v left", result.Rows, left)
	}
}

func TestLoadMakesDoWhenOthersTakeTheMemory(t *testing.T) {
	config := newConfig(t, pairs(), objstore.NewMemory(), 16<<20)
	config.Workers = 1
	l := New(config)
	defer l.Close()
	w, _ := l.NewWriter()
	other := config.Memory.Pool().NewAccount()
	must(t, other.Grow(15<<20))
	for morsel := range 40 {
		must(t, w.Push(t.Context(), morsel, words(vec.BatchRows, scattered, identity)))
	}
	other.Close()
	must(t, w.Finish(t.Context()))
	if result, err := l.Finish(t.Context()); err != nil || result.Rows != 40*vec.BatchRows {
		t.Fatalf("%d rows, error %v", result.Rows, err)
	}
}

func TestNullInNotNullColumn(t *testing.T) {
	table, rows := pairs(), words(5000, identity, identity)
	table.Columns[1].NotNull = true
	rows.Cols[1].SetNull(4999)
	if _, err := load(t.Context(), newConfig(t, table, objstore.NewMemory(), 1<<30), rows); err == nil || !strings.Contains(err.Error(), `"c1" of table "t" is NOT NULL`) {
		t.Fatalf("got %v", err)
	}
}

func TestPartitionLimit(t *testing.T) {
	table := pairs()
	partitionBy(table, 1)
	for _, limit := range []int64{2 << 20, 1 << 30} {
		config := newConfig(t, table, objstore.NewMemory(), limit)
		result, err := load(t.Context(), config, words(2*fault.MaxPartitions, scattered, func(i int) int { return i / 2 }))
		if err != nil || len(result.Tablets) != fault.MaxPartitions {
			t.Fatalf("at the limit: %d tablets, error %v", len(result.Tablets), err)
		}
		if _, err = load(t.Context(), config, words(2*fault.MaxPartitions+1, scattered, func(i int) int { return i / 2 })); !errors.Is(err, fault.ErrLimit) {
			t.Fatalf("past the limit: %v", err)
		}
	}
}

func TestManyPartitionsDoNotSwellTheCommitRecord(t *testing.T) {
	table := pairs()
	partitionBy(table, 1)
	r := rand.New(rand.NewPCG(1, 1))
	for _, c := range []struct {
		tiny   int
		inline bool
	}{{1, true}, {2000, false}} {
		config := newConfig(t, table, objstore.NewMemory(), 1<<30)
		config.InlineBelow = 32 << 10
		// One partition of some 20 KB, beside those of a row each.
		result, err := load(t.Context(), config, words(3000+c.tiny, func(int) int { return r.Int() }, func(i int) int { return max(0, c.tiny-i) }))
		must(t, err)
		if inline := !slices.ContainsFunc(result.Tablets, func(m *tablet.Meta) bool { return m.Inline == nil }); inline != c.inline {
			t.Errorf("%d tablets: all inline is %t", len(result.Tablets), inline)
		}
	}
}

func TestBatchThatCannotFitIsErrLimit(t *testing.T) {
	batch := vec.NewBatch(vec.TextType)
	batch.AppendRow(vec.TextValue(strings.Repeat("x", 2<<20)))
	if _, err := load(t.Context(), newConfig(t, tabletest.Table(0, vec.TextType), objstore.NewMemory(), 1<<20), batch); !errors.Is(err, fault.ErrLimit) {
		t.Fatalf("got %v", err)
	}
}

// fullDisk has room for so many objects.
type fullDisk struct {
	objstore.Store
	room atomic.Int32
}

var errFull = errors.New("disk full")

func (d *fullDisk) Create(ctx context.Context, name string) (objstore.Writer, error) {
	if d.room.Add(-1) < 0 {
		return nil, errFull
	}
	return d.Store.Create(ctx, name)
}

func TestFailedLoadLeavesNoTablet(t *testing.T) {
	table := pairs()
	partitionBy(table, 1)
	for _, limit := range []int64{2 << 20, 1 << 30} {
		disk := &fullDisk{Store: objstore.NewMemory()}
		disk.room.Store(3)
		_, err := load(t.Context(), newConfig(t, table, disk, limit), words(50000, scattered, func(i int) int { return i % 7 }))
		if left, _ := disk.List(t.Context()); !errors.Is(err, errFull) || len(left) > 0 {
			t.Fatalf("error %v, and %d files left", err, len(left))
		}
	}
}

func BenchmarkOneRow(b *testing.B) {
	table := tabletest.Table(2, vec.IntegerType, vec.TextType, vec.DoubleType, vec.BigIntType, vec.DateType)
	config, row := newConfig(b, table, objstore.NewMemory(), 1<<30), tabletest.RandomBatch(rand.New(rand.NewPCG(1, 1)), table, 1)
	config.InlineBelow = 4096
	b.ReportAllocs()
	for b.Loop() {
		if _, err := load(b.Context(), config, row); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkRandomKeys(b *testing.B) {
	const rows = 4 << 20
	batch := words(rows, scattered, identity)
	for b.Loop() {
		if _, err := load(b.Context(), newConfig(b, pairs(), objstore.NewMemory(), 1<<30), batch); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N)/rows, "ns/row")
}

// longRows has a repeating key, a partition, and 20 MB of text in which a third of the values are long.
func longRows() (*schema.Table, *vec.Batch) {
	table := tabletest.Table(1, vec.BigIntType, vec.BooleanType, vec.TextType)
	partitionBy(table, 1)
	batch := vec.NewBatch(table.Types()...)
	for i := range 600 {
		text := strings.Repeat(fmt.Sprintf("%5d", i), []int{20_000, 1, 0}[i%3])
		batch.AppendRow(vec.BigIntValue(int64(scattered(i)%50)), vec.BoolValue(i%7 == 0), vec.TextValue(text))
	}
	return table, batch
}

func TestRunsOfLongValuesHaveSmallBlocks(t *testing.T) {
	table, rows := longRows()
	config := newConfig(t, table, objstore.NewMemory(), 32<<20)
	l := New(config)
	defer l.Close()
	var batches []*vec.Batch
	for from := 0; from < rows.Rows; from += 100 {
		batches = append(batches, new(vec.Batch))
		batches[len(batches)-1].Slice(rows, from, from+100)
	}
	must(t, flow.Run(t.Context(), config.Workers, flow.FromBatches(batches...), l))
	result, err := l.Finish(t.Context())
	must(t, err)
	if len(l.runs.groups) != 2 {
		t.Fatalf("the runs have %d partitions, want 2", len(l.runs.groups))
	}
	for _, group := range l.runs.groups {
		for _, p := range group.Pieces {
			if size := p.Tablet.Column(2).Bytes; size > leastBlockBytes {
				t.Errorf("a run has a block of %d bytes", size)
			}
		}
	}
	want := tabletest.Rows(rows)
	tabletest.Sort(table, []expr.ColumnID{1, 0}, want)
	tabletest.Equal(t, tabletest.Read(t, config.Tablets, table, result.Tablets...), want)
}
