package expr

import (
	"flag"
	"maps"
	"math/big"
	"slices"
	"testing"

	"github.com/steledb/stele/internal/simd"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/vec/vectest"
	"github.com/steledb/stele/internal/wire"
)

var seeds = flag.Int("seeds", 1500, "how many random cases each property test tries")

// eachCase visits random expressions that call every function in turn.
func eachCase(visit func(g *generator, exprs []*Expr)) {
	// These turn a random number into that many bytes; limits_test.go has them.
	names := slices.DeleteFunc(slices.Sorted(maps.Keys(forms)), func(name string) bool {
		return name == "repeat" || name == "lpad" || name == "rpad"
	})
	count := *seeds
	if testing.Short() {
		count /= 5
	}
	for seed := range count {
		g := newGenerator(seed + seed/len(names))
		visit(g, g.expressions(names[seed%len(names)]))
	}
}

func rowsOf(b *vec.Batch) [][]vec.Value {
	rows := make([][]vec.Value, b.Rows)
	for i := range rows {
		rows[i] = make([]vec.Value, len(b.Cols))
		for c, col := range b.Cols {
			if col != nil {
				rows[i][c] = col.Value(i)
			}
		}
	}
	return rows
}

func same(a, b vec.Value) bool {
	return a.Type == b.Type && FormatValue(a) == FormatValue(b) && a.Null == b.Null
}

// checkVector checks what package vec promises of every vector.
func checkVector(t *testing.T, e *Expr, v *vec.Vector, rows int) {
	t.Helper()
	if v.Len() != rows || v.Type != e.Type || v.Hi != nil && !v.Type.MayBeWide() || v.Nulls != nil && len(v.Nulls) != vec.BitmapWords(len(v.Words)) {
		t.Fatalf("%s: malformed vector %+v", e, v)
	}
	if v.Dict != nil {
		if v.Dict.Nulls != nil || !v.Dict.IsFlat() {
			t.Fatalf("%s: malformed dictionary %+v", e, v.Dict)
		}
		checkVector(t, e, v.Dict, v.Dict.Len())
	}
	lo, hi := simd.MinMax(v.Words)
	if promisedLo, promisedHi := v.Bounds(); rows > 0 && v.Hi == nil && (lo < promisedLo || hi > promisedHi) {
		t.Fatalf("%s: words from %d to %d, but bounds from %d to %d", e, lo, hi, promisedLo, promisedHi)
	}
	for i := range v.Words {
		if v.Type.IsBytes() && v.Dict == nil && vec.ViewOffset(v.Words[i])+vec.ViewLen(v.Words[i]) > len(v.Data) {
			t.Fatalf("%s: view %d is out of range", e, i)
		}
	}
}

func TestProgramsAgreeWithTheTwin(t *testing.T) {
	compared, failed := 0, 0
	eachCase(func(g *generator, exprs []*Expr) {
		exprs = exprs[g.IntN(len(exprs)):]
		program, batch := NewProgram(exprs, columnIDs), vec.NewBatch(columnTypes...)
		for range 4 {
			batch = g.batch(batch, exprs...)
			out, err := program.Run(batch)
			var twinErr error
			for c, e := range exprs {
				if err == nil {
					checkVector(t, e, out.Cols[c], batch.Rows)
				}
				for i, row := range rowsOf(batch) {
					want, rowErr := twin(e, row)
					switch {
					case rowErr != nil && (err == nil || !e.CanFail()):
						t.Fatalf("%s of %v: got %v and CanFail %v, want %v", e, row, err, e.CanFail(), rowErr)
					case rowErr != nil:
						twinErr = rowErr
					case err == nil && !same(out.Cols[c].Value(i), want):
						t.Fatalf("%s of %v: got %+v, want %+v", e, row, out.Cols[c].Value(i), want)
					}
				}
			}
			if err != nil && twinErr == nil {
				t.Fatalf("%s: spurious error: %v", exprs, err)
			}
			compared, failed = compared+1, failed+int(bit(err != nil))
		}
	})
	if failed == 0 || failed > compared/3 {
		t.Errorf("%d of %d batches failed, which tests too little", failed, compared)
	}
}

func TestPredicatesAgreeWithTheTwin(t *testing.T) {
	eachCase(func(g *generator, _ []*Expr) {
		cond, _ := And(g.condition(), g.condition())
		p, batch := NewPredicate(cond, columnIDs), vec.NewBatch(columnTypes...)
		for range 3 {
			batch = g.batch(batch, cond)
			want, wantErr := vec.Bitmap(nil).All(batch.Rows), error(nil)
			for i, row := range rowsOf(batch) {
				for _, conjunct := range Conjuncts(cond) {
					v, err := twin(conjunct, row)
					if err != nil {
						wantErr = err
					}
					if v != vec.BoolValue(true) {
						want.Clear(i)
						break
					}
				}
			}
			if got, err := p.Select(batch); (err != nil) != (wantErr != nil) || err == nil && !slices.Equal(got, want) {
				t.Fatalf("%s: got %x, %v, want %x, %v", cond, got, err, want, wantErr)
			}
		}
	})
}

// TestProperties checks what the planner and pruning are told, and that
// folding and storing keep an expression's meaning.
func TestProperties(t *testing.T) {
	eachCase(func(g *generator, exprs []*Expr) {
		for _, e := range exprs {
			var w wire.Writer
			e.Encode(&w)
			r := wire.NewReader(w.Buf)
			if decoded := Decode(r); r.Err() != nil || r.Len() > 0 || !decoded.Equal(e) {
				t.Fatalf("%s decodes as %s, %v", e, decoded, r.Err())
			}
			row := make([]vec.Value, len(columnTypes))
			for c, typ := range columnTypes {
				row[c] = vectest.Pick(g.Rand, g.value(typ), g.value(typ), vec.NullValue(typ))
			}
			want, err := twin(e, row)
			if err != nil {
				continue
			}
			isNull := func(id ColumnID) bool { return row[id].Null }
			if e.Strict(isNull) && !want.Null || e.RejectsNulls(isNull) && want == vec.BoolValue(true) {
				t.Fatalf("%s of %v is %v, though it is strict", e, row, want)
			}
			folded := e.Replace(func(n *Expr) *Expr {
				if n.Op == OpColumn && n.Column%2 == 0 {
					return Const(row[n.Column])
				}
				return nil
			})
			if got, err := twin(folded, row); err != nil || !same(got, want) {
				t.Fatalf("%s of %v is %v, but %s is %v, %v", e, row, want, folded, got, err)
			}
			checkMonotone(t, g, e)
		}
	})
}

func checkMonotone(t *testing.T, g *generator, e *Expr) {
	t.Helper()
	arg, ok := e.Monotone()
	if !ok {
		return
	}
	inputs := make([]vec.Value, 12)
	for i := range inputs {
		if inputs[i] = g.value(e.Args[arg].Type); isExact(inputs[i].Type) && !limitsOf(inputs[i].Type).hold(digitsOf(inputs[i])) {
			return
		}
	}
	slices.SortFunc(inputs, vec.Value.Compare)
	var results []vec.Value
	for _, input := range inputs {
		call := *e
		call.Args = slices.Clone(e.Args)
		call.Args[arg] = Const(input)
		if result, err := call.Eval(); err == nil {
			results = append(results, result)
		}
	}
	if !slices.IsSortedFunc(results, vec.Value.Compare) || len(results) > 0 && results[len(results)-1].Null {
		t.Fatalf("%s is not monotone: %v give %v", e, inputs, results)
	}
}

func TestComparisonsWithConstantsLeaveTheColumnUncast(t *testing.T) {
	exact := []vec.Type{vec.SmallIntType, integer, bigint, vec.NumericType(12, 2), vec.NumericType(18, 9), vec.NumericType(38, 0), vec.NumericType(38, 18)}
	number := func(v vec.Value) *big.Rat {
		switch v.Type.Kind {
		case vec.Double:
			return new(big.Rat).SetFloat64(v.Float())
		case vec.Date:
			return big.NewRat(v.Word*vec.MicrosPerDay, 1)
		}
		return toRat(v)
	}
	for seed := range 4 * *seeds {
		g := newGenerator(seed)
		x, c := g.value(vectest.Pick(g.Rand, exact...)), g.value(vectest.Pick(g.Rand, exact...))
		switch {
		case seed%5 == 0:
			x, c = g.value(date), g.value(timestamp)
		case seed%5 == 1 && x.Type.IsInteger():
			c = vec.DoubleValue(float64(g.IntN(80)-20) / 4)
		}
		if !limitsOf(x.Type).hold(digitsOf(x)) || isExact(c.Type) && !limitsOf(c.Type).hold(digitsOf(c)) {
			continue
		}
		op, column := OpEq+Op(g.IntN(7)), Column(0, x.Type)
		constant := vectest.Pick(g.Rand, Const(c), Param(0, c.Type))
		e, err := Compare(op.Mirror(), constant, column)
		if op == OpEq && g.IntN(2) == 0 {
			e, err = In(column, []*Expr{constant, constant})
		}
		if err != nil {
			t.Fatal(err)
		}
		e = e.Resolve(Env{Params: []vec.Value{c}})
		if !e.IsConst() && (!e.Args[0].Equal(column) || !e.Args[1].IsConst() || e.Args[1].Type != x.Type) {
			t.Fatalf("%s %s %s became %s", x.Type, symbols[op], literal(c), e)
		}
		if got, err := twin(e, []vec.Value{x}); err != nil || got != vec.BoolValue(holds(op, number(x).Cmp(number(c)))) {
			t.Fatalf("%s %s %s became %s, which is %v, %v", literal(x), symbols[op], literal(c), e, got, err)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for seed, name := range everyday {
		for _, e := range newGenerator(seed).expressions(name) {
			var w wire.Writer
			e.Encode(&w)
			f.Add(w.Buf)
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		r := wire.NewReader(data)
		e := Decode(r)
		if r.Err() != nil {
			return
		}
		g := newGenerator(1)
		e = e.Replace(func(n *Expr) *Expr {
			if n.Op == OpColumn {
				return Const(g.value(n.Type))
			}
			return nil
		})
		if v, err := e.Eval(); err == nil && v.Type != e.Type {
			t.Errorf("%s has type %s, but its value has %s", e, e.Type, v.Type)
		}
	})
}
