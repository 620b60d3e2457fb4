package expr

import (
	"slices"
	"testing"

	"github.com/steledb/stele/internal/vec"
)

func TestChainsAgreeWithTheirTerms(t *testing.T) {
	for id, typ := range columnTypes {
		for seed, repeats := range []int{1, 1, maxPlainList, maxPlainList} {
			g, or := newGenerator(3*id+seed), seed%2 == 0
			subject := Column(ColumnID(id), typ)
			rows := &vec.Batch{Cols: make([]*vec.Vector, len(columnTypes)), Rows: 70}
			rows.Cols[id] = g.vector(typ, rows.Rows, nil)
			var list []*Expr
			for range 4 {
				list = append(list, Const(g.value(typ)), Const(rows.Cols[id].Value(g.IntN(rows.Rows))))
			}
			chain, op, junction := NewChain(or), OpEq, OpOr
			term := must(In(subject, list))
			if !or {
				op, junction, term = OpNe, OpAnd, must(Not(term))
			}
			single := must(Compare(op, subject, Const(g.value(typ))))
			for _, e := range append(slices.Repeat([]*Expr{term}, repeats), single) {
				chain.Add(e)
			}
			terms, _, err := chain.Terms(t.Context())
			if err != nil {
				t.Fatal(err)
			}
			plain := must(connect(junction, []*Expr{term, single}))
			out, err := NewProgram([]*Expr{must(connect(junction, terms)), plain}, columnIDs).Run(rows)
			if err != nil {
				t.Fatal(err)
			}
			for row := range rows.Rows {
				if got, want := out.Cols[0].Value(row), out.Cols[1].Value(row); got != want {
					t.Fatalf("%v of %v: got %v, want %v", plain, rows.Cols[id].Value(row), got, want)
				}
			}
		}
	}
}

func TestFoldedCastsAgreeWithPrograms(t *testing.T) {
	for seed := range 30 {
		g := newGenerator(seed)
		for _, from := range columnTypes {
			for _, to := range columnTypes {
				value := g.value(from)
				if from.Kind == vec.Text {
					value = vec.TextValue(FormatValue(g.value(to)))
				}
				if value.Null || from == to || to.IsBytes() || !castable(from, to) {
					continue
				}
				cast := &Expr{Op: OpCast, Type: to, Args: []*Expr{Const(value)}}
				want, err := cast.Eval()
				if got := fold(cast); got.IsConst() != (err == nil) || err == nil && got.Value != want {
					t.Fatalf("%v: folded to %v, but a program gives %v, %v", cast, got, want, err)
				}
			}
		}
	}
}
