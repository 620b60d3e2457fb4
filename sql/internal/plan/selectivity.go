package plan

import (
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/sql/internal/rel"
)

// Guesses at the share of rows that pass, where statistics say nothing.
const (
	rangeShare    = 0.3
	matchShare    = 0.1  // LIKE and other functions
	computedShare = 0.02 // at least, for a function's result being one value
	nullShare     = 0.01 // at least, since an outer join may have added NULLs
	flagShare     = 0.5
)

// narrow returns the share of rows that meet conds, and shrinks the spread of
// each column that one of them tests alone.
func (e *estimates) narrow(conds []*expr.Expr) float64 {
	total := 1.0
	for _, cond := range conds {
		share := e.share(cond)
		total *= share
		cols := rel.Set{}
		if cols.Add(cond); len(cols) != 1 {
			continue
		}
		for id := range cols {
			s := e.spreads[id]
			s.distinct, s.rows = max(s.distinct*share, 1), max(s.rows*share, 1)
			if at, ok := boundOf(cond); ok && (cond.Op == expr.OpLt || cond.Op == expr.OpLe) {
				s.hi = min(s.hi, at)
			} else if ok {
				s.lo = max(s.lo, at)
			}
			e.spreads[id] = s
		}
	}
	return total
}

func isOrdering(op expr.Op) bool {
	return op == expr.OpLt || op == expr.OpLe || op == expr.OpGt || op == expr.OpGe
}

// boundOf returns the constant that cond keeps a column above or below.
func boundOf(cond *expr.Expr) (float64, bool) {
	if !isOrdering(cond.Op) || cond.Args[0].Op != expr.OpColumn {
		return 0, false
	}
	return position(cond.Args[1])
}

// share returns the share of rows, or of pairs of rows, for which cond is TRUE.
func (e *estimates) share(cond *expr.Expr) float64 {
	switch cond.Op {
	case expr.OpAnd:
		share := 1.0
		for _, arg := range cond.Args {
			share *= e.share(arg)
		}
		return share
	case expr.OpOr:
		none := 1.0
		for _, arg := range cond.Args {
			none *= 1 - e.share(arg)
		}
		return 1 - none
	case expr.OpNot:
		return max(1-e.share(cond.Args[0]), computedShare)
	case expr.OpIsNull:
		return max(e.spread(cond.Args[0]).nulls, nullShare)
	case expr.OpEq, expr.OpSame:
		return e.equalShare(cond.Args[0], cond.Args[1])
	case expr.OpNe:
		return max(1-e.equalShare(cond.Args[0], cond.Args[1]), flagShare)
	case expr.OpIn:
		return min(float64(len(cond.Args)-1)*e.equalShare(cond.Args[0], cond.Args[1]), 1)
	case expr.OpLt, expr.OpLe, expr.OpGt, expr.OpGe:
		return e.boundShare(cond)
	case expr.OpCall:
		if cond.Members != nil {
			return min(float64(cond.Members.Len())/e.spread(cond.Args[0]).distinct, 1)
		}
		return matchShare
	}
	return flagShare
}

func (e *estimates) equalShare(a, b *expr.Expr) float64 {
	share := 1 / max(e.spread(a).distinct, e.spread(b).distinct)
	if a.Op != expr.OpColumn && !rel.HasColumns(b) {
		return max(share, computedShare)
	}
	return share
}

func (e *estimates) boundShare(cond *expr.Expr) float64 {
	s := e.spread(cond.Args[0])
	at, ok := boundOf(cond)
	if !ok || !s.ranged || s.hi <= s.lo {
		return rangeShare
	}
	share := (at - s.lo) / (s.hi - s.lo)
	if cond.Op == expr.OpGt || cond.Op == expr.OpGe {
		share = 1 - share
	}
	return min(max(share, 1/s.distinct), 1)
}
