package agg

import (
	"math"
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/vec/vectest"
)

// plain is each aggregate, a row at a time.
var plain = map[string]func(result vec.Type, values []vec.Value) vec.Value{
	"count": func(_ vec.Type, values []vec.Value) vec.Value {
		return vec.BigIntValue(int64(len(values)))
	},
	"min": plainExtreme(-1),
	"max": plainExtreme(1),
	"sum": func(result vec.Type, values []vec.Value) vec.Value {
		sum := new(big.Int)
		for _, v := range values {
			if v.Type.Kind != vec.Numeric {
				v.Hi = v.Word >> 63
			}
			sum.Add(sum, v.Digits().Big())
		}
		digits, _ := vec.Int128FromBig(sum)
		switch {
		case len(values) == 0:
			return vec.NullValue(result)
		case result.Kind == vec.BigInt:
			return vec.BigIntValue(sum.Int64())
		}
		return vec.NumericValue(result, digits)
	},
}

func plainExtreme(sign int) func(vec.Type, []vec.Value) vec.Value {
	return func(result vec.Type, values []vec.Value) vec.Value {
		best := vec.NullValue(result)
		for _, v := range values {
			if best.Null || v.Compare(best) == sign {
				best = v
			}
		}
		return best
	}
}

// A worker groups batches by one BIGINT key.
type worker struct {
	table *group.Table
	state State
}

func newWorker(call *Call) worker {
	return worker{group.NewTable([]vec.Type{vec.BigIntType}), call.NewState()}
}

func (w worker) add(keys *vec.Vector, inputs ...*vec.Vector) error {
	rows, err := w.table.Insert([]*vec.Vector{keys}, keys.Len())
	if err != nil {
		return err
	}
	return w.state.Add(rows, inputs)
}

func (w worker) merge(other worker) error {
	rows, err := w.table.Insert(other.table.Keys(), other.table.Len())
	if err != nil {
		return err
	}
	return w.state.(Mergeable).Merge(rows, other.state.(Mergeable).Partial(other.table.Len()))
}

// groupKeys returns keys in long runs, of few groups or of many.
func groupKeys(r *rand.Rand, rows, groups int) *vec.Vector {
	v, run := vec.New(vec.BigIntType), vectest.Pick(r, 1, 1, 90)
	v.Grow(rows)
	for i := range v.Words {
		if v.Words[i] = int64(r.IntN(groups)); i%run != 0 {
			v.Words[i] = v.Words[i-1]
		}
	}
	return v
}

func mustResolve(t *testing.T, name string, typ vec.Type) *Call {
	t.Helper()
	call, err := Resolve(name, []*expr.Expr{expr.Column(0, typ)})
	if err != nil {
		t.Fatal(err)
	}
	return call
}

func TestMergedStatesAgreeWithPlainAggregates(t *testing.T) {
	for seed := range uint64(600) {
		r := rand.New(rand.NewPCG(seed, 2))
		name, typ := vectest.Pick(r, "count", "min", "max", "sum", "sum"), vectest.Pick(r, vectest.Types...)
		if name == "sum" {
			typ = vectest.Pick(r, vec.IntegerType, vec.BigIntType, vec.NumericType(12, 2), vec.NumericType(30, 4))
		}
		call, groups := mustResolve(t, name, typ), vectest.Pick(r, 1, 3, 40, 2000)
		total, values := newWorker(call), map[int64][]vec.Value{}
		for range 1 + r.IntN(3) {
			w := newWorker(call)
			for range 1 + r.IntN(4) {
				n := vectest.Pick(r, 1, 100, 600)
				keys, input := groupKeys(r, n, groups), vectest.Vector(r, typ, n)
				for row, key := range keys.Words {
					if !input.IsNull(row) {
						values[key] = append(values[key], input.Value(row))
					}
				}
				if err := w.add(keys, input); err != nil {
					t.Fatalf("seed %d: %v", seed, err)
				}
			}
			if err := total.merge(w); err != nil {
				t.Fatalf("seed %d: %v", seed, err)
			}
		}
		got, err := total.state.Result(t.Context(), total.table.Len())
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		for id, key := range total.table.Keys()[0].Words {
			if want := plain[name](call.Type, values[key]); got.Value(id).Compare(want) != 0 {
				t.Fatalf("seed %d: %s(%s) of group %d is %v, want %v", seed, name, typ, key, got.Value(id), want)
			}
		}
	}
}

// over returns an aggregate of some values, split between two workers.
func over(t *testing.T, name string, typ vec.Type, rows int, value func(int) vec.Value) (vec.Value, error) {
	t.Helper()
	call := mustResolve(t, name, typ)
	total := newWorker(call)
	for half := range 2 {
		w, keys, input := newWorker(call), new(vec.Vector), vec.New(typ)
		for i := half; i < rows; i += 2 {
			input.AppendValue(value(i))
		}
		keys.ResetConst(vec.BigIntValue(0), input.Len())
		if err := w.add(keys, input); err != nil {
			return vec.Value{}, err
		}
		if err := total.merge(w); err != nil {
			return vec.Value{}, err
		}
	}
	result, err := total.state.Result(t.Context(), 1)
	if err != nil {
		return vec.Value{}, err
	}
	return result.Value(0), nil
}

func TestSumOverflowIsAnError(t *testing.T) {
	typ := vec.NumericType(38, 0)
	huge, _ := vec.Pow10(37).Mul(vec.Int128Of(6))
	for _, rows := range []int{2, 3, 6} { // past 38 digits, past 127 bits, and round to a small number
		_, err := over(t, "sum", typ, rows, func(int) vec.Value { return vec.NumericValue(typ, huge) })
		if err == nil || !strings.Contains(err.Error(), "overflow") {
			t.Errorf("%d rows: error %v", rows, err)
		}
	}
}

func TestVarianceKeepsItsDigitsFarFromZero(t *testing.T) {
	got, err := over(t, "var_pop", vec.DoubleType, 1000, func(i int) vec.Value { return vec.DoubleValue(1e9 + float64(i%4)) })
	if err != nil || math.Abs(got.Float()-1.25) > 1e-6 {
		t.Errorf("got %v, %v; want 1.25", got.Float(), err)
	}
}

func TestApproximateCountIsExactWhenSmallAndCloseWhenLarge(t *testing.T) {
	for _, distinct := range []int{3, 2000, 3000, 20000, 50000, 300000} {
		got, err := over(t, "approx_count_distinct", vec.BigIntType, distinct+1001, func(i int) vec.Value {
			return vec.BigIntValue(int64(i % distinct))
		})
		allowed := 0.03 * float64(distinct)
		if distinct <= maxListed {
			allowed = 0
		}
		if err != nil || math.Abs(float64(got.Word-int64(distinct))) > allowed {
			t.Errorf("estimate of %d is %d, %v", distinct, got.Word, err)
		}
	}
}
