package bind

import (
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/sql/internal/parse"
)

// An expression takes far more memory than its text, so those of a long statement
// count against memory_limit: with their copies in the plan, and one worker's state for running them.
const (
	leafBytes      = 256
	operatorBytes  = 1 << 10
	conditionBytes = 3 << 10 // a comparison that the binder makes, with its state

	// freeExprs is how many a statement may have and not be long.
	freeExprs = 4096
	// pollExprs is how many are bound between looks at memory and cancellation.
	pollExprs = 256
)

// A footprint is the memory of what has been bound.
type footprint struct {
	exprCount int
	// need falls again when expressions are let go. paid is what the statement's account holds of it.
	need, paid int64
}

func (s *scope) countExpr(pos parse.Pos, e *expr.Expr) {
	switch {
	case len(e.Args) == 0:
		s.need += leafBytes
	case s.clause.name == valuesClause: // it is run once, for one row
		s.need += 2 * leafBytes
	default:
		s.need += operatorBytes + e.StateBytes()
	}
	if s.exprCount++; s.exprCount%pollExprs == 0 {
		s.poll(pos)
	}
}

// poll notices cancellation, and that the statement has outgrown memory_limit.
func (b *binder) poll(pos parse.Pos) {
	if b.spend(pos, 0); b.exprCount >= freeExprs {
		b.check(pos, b.pay())
	}
}

func (b *binder) pay() error {
	switch {
	case b.env.Memory == nil:
	case b.need < b.paid:
		b.env.Memory.Shrink(b.paid - b.need)
	default:
		if err := b.env.Memory.Grow(b.need - b.paid); err != nil {
			return err
		}
	}
	b.paid = b.need
	return nil
}
