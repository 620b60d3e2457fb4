package mvcc

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"

	"go.uber.org/goleak"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/vfs"
	"github.com/steledb/stele/internal/vfs/crashfs"
	"github.com/steledb/stele/objstore"
	"github.com/steledb/stele/tablet"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A process is a DB with what it takes to keep sets of numbers in tables.
type process struct {
	*DB
	t testing.TB
	// inlineBelow is 0 to give every tablet a file.
	inlineBelow int
}

func openProcess(t testing.TB, objects objstore.Store, readOnly bool) (*process, error) {
	tablets := tablet.NewStore(objects, mem.NewPool(64<<20))
	db, err := Open(t.Context(), Config{Objects: objects, Tablets: tablets, ReadOnly: readOnly})
	if err != nil {
		return nil, err
	}
	t.Cleanup(func() {
		_ = db.Close() // Tests that care have closed it already.
		tablets.Close()
	})
	return &process{DB: db, t: t}, nil
}

func join(t testing.TB, objects objstore.Store) *process {
	t.Helper()
	p, err := openProcess(t, objects, false)
	must(t, err)
	return p
}

func openDir(ctx context.Context, t testing.TB, dir string) *process {
	t.Helper()
	objects, err := objstore.Open(ctx, dir, objstore.Options{})
	must(t, err)
	return join(t, objects)
}

func must(t testing.TB, err error) {
	if err != nil {
		t.Helper()
		t.Fatal(err)
	}
}

func wantError(t testing.TB, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got error %v, want %v", err, want)
	}
}

func (p *process) begin() *Txn {
	p.t.Helper()
	tx, err := p.Begin(p.t.Context())
	must(p.t, err)
	return tx
}

// A step is a part of a transaction.
type step func(p *process, tx *Txn) error

func (p *process) perform(tx *Txn, steps []step) error {
	for _, s := range steps {
		if err := s(p, tx); err != nil {
			return err
		}
	}
	return nil
}

// start returns a transaction that has taken steps and is ready to commit.
func (p *process) start(steps ...step) *Txn {
	p.t.Helper()
	tx := p.begin()
	must(p.t, p.perform(tx, steps))
	return tx
}

// try runs steps as the SQL layer runs a lone statement, and returns its conflicts.
func (p *process) try(steps ...step) (conflicts int, err error) {
	for ; ; conflicts++ {
		tx, err := p.BeginAgain(p.t.Context(), conflicts)
		if err != nil {
			return conflicts, err
		}
		if err = p.perform(tx, steps); err == nil {
			err = tx.Commit(p.t.Context())
		}
		if tx.Rollback(); !errors.Is(err, fault.ErrConflict) {
			return conflicts, err
		}
	}
}

func (p *process) run(steps ...step) {
	p.t.Helper()
	must(p.t, p.start(steps...).Commit(p.t.Context()))
}

func create(name string) step {
	return func(_ *process, tx *Txn) error {
		_, err := tx.CreateTable(&schema.Table{Name: name, Columns: []schema.Column{{Name: "n", Type: vec.BigIntType}}, NextColumn: 1})
		return err
	}
}

func drop(name string) step {
	return func(_ *process, tx *Txn) error { return tx.DropTable(tx.Catalog().Table(name).Def.ID) }
}

func rename(name, to string) step {
	return func(_ *process, tx *Txn) error {
		def := *tx.Catalog().Table(name).Def
		def.Name = to
		return tx.AlterTable(&def)
	}
}

func (p *process) write(values []int64) (*tablet.Meta, error) {
	column := vec.New(vec.BigIntType)
	column.Reset(vec.BigIntType, len(values))
	copy(column.Words, values)
	w := p.tablets.NewWriter(tablet.Layout{Rows: len(values), InlineBelow: p.inlineBelow})
	defer w.Abort()
	if err := w.WriteColumn(p.t.Context(), 0, column, nil); err != nil {
		return nil, err
	}
	return w.Finish(p.t.Context())
}

func insert(name string, values ...int64) step {
	return func(p *process, tx *Txn) error {
		m, err := p.write(values)
		if err != nil {
			return err
		}
		return tx.AddTablets(tx.Catalog().Table(name).Def.ID, m)
	}
}

// A storedRow is a live row; input counts tablets in the order of All.
type storedRow struct {
	value      int64
	input, row int
}

// scan reads from the files, not the cache, so that it fails if one is gone.
func (p *process) scan(table *Table) (metas []*tablet.Meta, rows []storedRow, err error) {
	ctx, values := p.t.Context(), vec.New(vec.BigIntType)
	uncached := tablet.NewStore(p.objects, mem.NewPool(64<<20))
	defer uncached.Close()
	for m := range table.Tablets.All() {
		reader, err := uncached.Open(ctx, m)
		if err != nil {
			return nil, nil, err
		}
		for b := range reader.Blocks() {
			block, err := reader.Column(0).Block(ctx, b)
			if err == nil {
				err = block.Decode(values, 0, reader.BlockRows(b))
			}
			if err != nil {
				return nil, nil, err
			}
			for i := range values.Len() {
				if row := b*tablet.BlockRows + i; !m.Deletes.Contains(uint32(row)) {
					rows = append(rows, storedRow{values.Value(i).Word, len(metas), row})
				}
			}
		}
		metas = append(metas, m)
	}
	slices.SortStableFunc(rows, func(a, b storedRow) int { return int(a.value - b.value) })
	return metas, rows, nil
}

// remove deletes the rows with the given values, by whole tablets where it can.
func remove(name string, values ...int64) step {
	return func(p *process, tx *Txn) error {
		table := tx.Catalog().Table(name)
		metas, rows, err := p.scan(table)
		doomed := make([][]vec.Row, len(metas))
		for _, r := range rows {
			if slices.Contains(values, r.value) {
				doomed[r.input] = append(doomed[r.input], vec.Row(r.row))
			}
		}
		for i, m := range metas {
			if len(doomed[i]) == m.LiveRows() {
				err = errors.Join(err, tx.DropTablet(table.Def.ID, m.ID))
			} else {
				err = errors.Join(err, tx.DeleteRows(table.Def.ID, m.ID, tablet.NewDeleteLog(doomed[i])))
			}
		}
		return err
	}
}

// mergeAll sorts a table into tablets of at most size rows.
func mergeAll(name string, size int) step {
	return func(p *process, tx *Txn) error {
		table := tx.Catalog().Table(name)
		inputs, rows, err := p.scan(table)
		if err != nil {
			return err
		}
		var outputs []*tablet.Meta
		var moves Moves
		for part := range slices.Chunk(rows, size) {
			for _, r := range part {
				moves.Add(r.input, r.row, 1)
			}
			m, err := p.write(valuesOf(part))
			if err != nil {
				return err
			}
			outputs = append(outputs, m)
		}
		return tx.ReplaceTablets(table.Def.ID, inputs, outputs, &moves)
	}
}

func valuesOf(rows []storedRow) (values []int64) {
	for _, r := range rows {
		values = append(values, r.value)
	}
	return values
}

// holds is the step that fails the test unless a table has just these values.
func holds(name string, want ...int64) step {
	return func(p *process, tx *Txn) error {
		_, rows, err := p.scan(tx.Catalog().Table(name))
		if got := valuesOf(rows); err == nil && !slices.Equal(got, want) {
			return fmt.Errorf("table %s holds %.200s, want %.200s", name, fmt.Sprint(got), fmt.Sprint(want))
		}
		return err
	}
}

const dbPath = "/db"

func tryDisk(t testing.TB, files vfs.FS, readOnly bool) (*process, error) {
	objects, err := objstore.Open(vfs.With(t.Context(), files), dbPath, objstore.Options{ReadOnly: readOnly})
	if err != nil {
		return nil, err
	}
	return openProcess(t, objects, readOnly)
}

func openDisk(t testing.TB, disk *crashfs.Disk) *process {
	t.Helper()
	return openDir(vfs.With(t.Context(), disk.Mount()), t, dbPath)
}

// inOneAndTwoProcesses runs test on a new database, with a and b the same process and not.
func inOneAndTwoProcesses(t *testing.T, name string, test func(t *testing.T, a, b *process)) {
	t.Run(name+"/one process", func(t *testing.T) {
		p := join(t, objstore.NewMemory())
		test(t, p, p)
	})
	t.Run(name+"/two processes", func(t *testing.T) {
		disk := crashfs.New()
		test(t, openDisk(t, disk), openDisk(t, disk))
	})
}

func (p *process) cleanUp() int64 {
	p.t.Helper()
	freed, err := p.Clean(p.t.Context())
	must(p.t, err)
	return freed
}

func (p *process) wantFiles(n int) {
	p.t.Helper()
	if objects, err := p.objects.List(p.t.Context()); err != nil || len(objects) != n {
		p.t.Fatalf("the store holds %v, %v; want %d files", objects, err, n)
	}
}

func series(from, to, stride int64) (values []int64) {
	for ; from < to; from += stride {
		values = append(values, from)
	}
	return values
}
