package expr

import (
	"context"
	"errors"
	"testing"

	"github.com/steledb/stele/internal/vec"
)

func TestLongExpressionStopsWithinOneBatch(t *testing.T) {
	column, input := Column(0, vec.BigIntType), []ColumnID{0}
	rows := vec.NewBatch(vec.BigIntType)
	rows.AppendRow(vec.BigIntValue(0))
	var terms []*Expr
	for i := range int64(2 * pollSteps) {
		terms = append(terms, must(Compare(OpGt, column, Const(vec.BigIntValue(-1-i)))))
	}
	all := must(And(terms...))
	ctx, cancel := context.WithCancel(t.Context())
	running, selecting := NewProgramContext(ctx, []*Expr{all}, input), NewPredicateContext(ctx, all, input)
	if kept, err := selecting.Select(rows); err != nil || kept.Count() != 1 {
		t.Fatal(kept, err)
	}
	cancel()
	for _, p := range []*Program{running, NewProgramContext(ctx, []*Expr{all}, input)} {
		if _, err := p.Run(rows); !errors.Is(err, context.Canceled) {
			t.Errorf("Run: %v", err)
		}
	}
	for _, p := range []*Predicate{selecting, NewPredicateContext(ctx, all, input)} {
		if _, err := p.Select(rows); !errors.Is(err, context.Canceled) {
			t.Errorf("Select: %v", err)
		}
	}
}
