package index

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/sorting"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/vec/vectest"
	"github.com/steledb/stele/objstore"
	"github.com/steledb/stele/tablet"
)

var columnIDs = []expr.ColumnID{0, 1, 2}

// A fixture is a table of three columns, keyed by the first two, and its rows.
type fixture struct {
	t     *testing.T
	r     *rand.Rand
	table *schema.Table
	store *tablet.Store
	all   Tablets
	rows  map[tablet.ID]*vec.Batch
}

func newFixture(t *testing.T, seed uint64, types ...vec.Type) *fixture {
	f := &fixture{t: t, r: rand.New(rand.NewPCG(seed, 8)), rows: map[tablet.ID]*vec.Batch{}}
	f.store = tablet.NewStore(objstore.NewMemory(), mem.NewPool(1<<28))
	t.Cleanup(f.store.Close)
	f.table = &schema.Table{Key: columnIDs[:2]}
	for _, id := range columnIDs {
		typ := vectest.Pick(f.r, vectest.Types...)
		if types != nil {
			typ = types[id]
		}
		f.table.Columns = append(f.table.Columns, schema.Column{ID: id, Type: typ})
	}
	return f
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func (f *fixture) add(rows *vec.Batch, partition ...vec.Value) {
	ctx := f.t.Context()
	order, _, err := new(sorting.Sorter).Sort(ctx, []sorting.Key{{Values: rows.Cols[0]}, {Values: rows.Cols[1]}}, rows.Rows)
	w := f.store.NewWriter(tablet.Layout{Rows: rows.Rows, Partition: partition})
	w.SetKeys(rows.Cols[:2], order)
	for _, id := range columnIDs {
		if err == nil {
			err = w.WriteColumn(ctx, id, rows.Cols[id], order)
		}
	}
	if err != nil {
		f.t.Fatal(err)
	}
	meta, sorted := must(w.Finish(ctx)), new(vec.Batch)
	sorted.Gather(rows, order)
	f.all, f.rows[meta.ID] = f.all.With(meta), sorted
}

// constant returns a value that some row has, or now and then any value.
func (f *fixture) constant(id expr.ColumnID) *expr.Expr {
	if f.r.IntN(5) == 0 {
		return expr.Const(vectest.Value(f.r, f.table.Columns[id].Type))
	}
	rows := f.rows[vectest.Pick(f.r, slices.Collect(f.all.All())...).ID]
	return expr.Const(rows.Cols[id].Value(f.r.IntN(rows.Rows)))
}

func (f *fixture) predicate(depth int) *expr.Expr {
	id := vectest.Pick[expr.ColumnID](f.r, 0, 0, 1, 2)
	column := expr.Column(id, f.table.Columns[id].Type)
	switch choice := f.r.IntN(12); {
	case depth > 0 && choice < 2:
		return must(expr.And(f.predicate(depth-1), f.predicate(depth-1)))
	case depth > 0 && choice < 4:
		return must(expr.Or(f.predicate(depth-1), f.predicate(depth-1)))
	case depth > 0 && choice < 6:
		return must(expr.Not(f.predicate(depth - 1)))
	case choice == 6:
		return expr.IsNull(column)
	case choice == 7 && f.r.IntN(8) == 0:
		return f.longList(column, f.constant(id), f.constant(id), f.constant(id))
	case choice == 7:
		return must(expr.In(column, []*expr.Expr{f.constant(id), f.constant(id), f.constant(id)}))
	case choice == 8 && column.Type.Kind == vec.Text:
		text := []rune(f.constant(id).Value.Str)
		pattern := string(text[:f.r.IntN(len(text)+1)]) + vectest.Pick(f.r, "%", "_%", "%a")
		return must(expr.Call("like", column, expr.Const(vec.TextValue(pattern))))
	case choice == 8 && column.Type.IsNumber():
		return must(expr.Compare(expr.OpLe, must(expr.Cast(column, vec.DoubleType)), must(expr.Cast(f.constant(id), vec.DoubleType))))
	}
	op := vectest.Pick(f.r, expr.OpEq, expr.OpEq, expr.OpNe, expr.OpLt, expr.OpLe, expr.OpGt, expr.OpGe, expr.OpSame)
	return must(expr.Compare(op, column, f.constant(id)))
}

// longList returns column IN a list that repeats constants until it is kept as Members.
func (f *fixture) longList(column *expr.Expr, constants ...*expr.Expr) *expr.Expr {
	chain, in := expr.NewChain(true), must(expr.In(column, slices.Repeat(constants, 100)))
	for range 30 {
		chain.Add(in)
	}
	terms, _, err := chain.Terms(f.t.Context())
	if err != nil {
		f.t.Fatal(err)
	}
	return must(expr.Or(terms...))
}

type blockName struct {
	tablet tablet.ID
	block  int
}

func (f *fixture) survivors(filter *Filter) map[blockName]Pending {
	left := map[blockName]Pending{}
	for meta, pending := range filter.Tablets(f.all) {
		for zone, pending := range filter.Blocks(meta, must(f.store.Open(f.t.Context(), meta)), pending) {
			left[blockName{meta.ID, zone.Block}] = pending
		}
	}
	return left
}

// check compares every claim of a filter with the rows themselves.
func (f *fixture) check(conjuncts []*expr.Expr) {
	filter := must(NewFilter(f.table, conjuncts, true))
	left, whole := f.survivors(filter), must(expr.And(conjuncts...))
	for id, rows := range f.rows {
		for from := 0; from < rows.Rows; from += tablet.BlockRows {
			var block vec.Batch
			block.Slice(rows, from, min(from+tablet.BlockRows, rows.Rows))
			passing := func(e *expr.Expr) vec.Bitmap { return must(expr.NewPredicate(e, columnIDs).Select(&block)) }
			pending, kept := left[blockName{id, from / tablet.BlockRows}]
			if !kept && passing(whole).Any() {
				f.t.Fatalf("%v on %v: a block with a passing row is pruned", whole, f.table.Types())
			}
			for i, term := range filter.Terms {
				pass := passing(term.Expr)
				if kept && !pending.Has(i) && pass.Count() != block.Rows {
					f.t.Fatalf("%v on %v: proved for a block where it fails", term.Expr, f.table.Types())
				}
				if row := f.r.IntN(block.Rows); term.Set != nil {
					value := block.Cols[term.cond.(*columnIn).column].Value(row)
					if term.Set.Contains(value) != pass.Get(row) {
						f.t.Fatalf("%v: its set disagrees on %v", term.Expr, value)
					}
				}
			}
		}
	}
}

func TestPruningNeverContradictsTheRows(t *testing.T) {
	for seed := range uint64(120) {
		f := newFixture(t, seed)
		for i := range 8 {
			rows := &vec.Batch{Rows: vectest.Pick(f.r, 1, 1, 2, 5, 40)}
			if i == 0 && seed%10 == 0 {
				rows.Rows = 2*tablet.BlockRows + 100
			}
			for _, column := range f.table.Columns {
				rows.Cols = append(rows.Cols, vectest.Vector(f.r, column.Type, rows.Rows))
			}
			f.add(rows)
		}
		for range 40 {
			f.check([]*expr.Expr{f.predicate(2), f.predicate(0), f.predicate(0)}[:1+f.r.IntN(3)])
		}
	}
}

func TestKeyPrefixesPartitionsAndMonotoneFunctionsPrune(t *testing.T) {
	f := newFixture(t, 0, vec.BigIntType, vec.BigIntType, vec.DateType)
	a, b, day := expr.Column(0, vec.BigIntType), expr.Column(1, vec.BigIntType), expr.Column(2, vec.DateType)
	extract := func(part string) *expr.Expr { return must(expr.Call("extract", expr.Const(vec.TextValue(part)), day)) }
	f.table.PartitionBy = []schema.Formula{{Expr: extract("month")}}
	// Four blocks a month. a changes inside blocks, where bounds on b alone prove nothing.
	for month := range int64(2) {
		rows := vec.NewBatch(f.table.Types()...)
		for i := range int64(4 * tablet.BlockRows) {
			rows.AppendRow(vec.BigIntValue(3*month+i/12000), vec.BigIntValue(i%12000), vec.WordValue(vec.DateType, 31*month+365*(i/20000)))
		}
		f.add(rows, vec.BigIntValue(month+1))
	}
	equals := func(e *expr.Expr, n int64) *expr.Expr {
		return must(expr.Compare(expr.OpEq, e, expr.Const(vec.BigIntValue(n))))
	}
	for _, c := range []struct {
		conjuncts []*expr.Expr
		blocks    int
	}{
		{[]*expr.Expr{equals(a, 1)}, 2},
		{[]*expr.Expr{equals(a, 1), equals(b, 11000)}, 1},
		{[]*expr.Expr{equals(extract("month"), 2)}, 4},
		{[]*expr.Expr{equals(extract("year"), 1971)}, 4},
	} {
		f.check(c.conjuncts)
		if got := len(f.survivors(must(NewFilter(f.table, c.conjuncts, true)))); got != c.blocks {
			t.Errorf("%v leaves %d blocks, want %d", c.conjuncts, got, c.blocks)
		}
		if got := len(f.survivors(must(NewFilter(f.table, c.conjuncts, false)))); got != 8 {
			t.Errorf("%v leaves %d blocks with pruning off", c.conjuncts, got)
		}
	}
}
