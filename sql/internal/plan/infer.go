package plan

import (
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/sql/internal/rel"
)

// maxCarried bounds the conditions that carry adds for one join.
const maxCarried = 1024

// carry returns, for each of conds that compares a column with constants, the
// same test of every column that equalities make equal to it.
func carry(equalities, conds []*expr.Expr) []*expr.Expr {
	equal := map[expr.ColumnID][]*expr.Expr{}
	for _, cond := range equalities {
		if cond.Op == expr.OpEq && cond.Args[0].Op == expr.OpColumn && cond.Args[1].Op == expr.OpColumn {
			a, b := cond.Args[0], cond.Args[1]
			equal[a.Column], equal[b.Column] = append(equal[a.Column], b), append(equal[b.Column], a)
		}
	}
	var carried []*expr.Expr
	for _, cond := range conds {
		if !comparesWithConstants(cond) {
			continue
		}
		seen := rel.Set{cond.Args[0].Column: true}
		for queue := slices.Clone(equal[cond.Args[0].Column]); len(queue) > 0 && len(carried) < maxCarried; queue = queue[1:] {
			other := queue[0]
			if seen[other.Column] {
				continue
			}
			seen[other.Column] = true
			queue = append(queue, equal[other.Column]...)
			if cond.Op == expr.OpIn {
				carried = append(carried, must(expr.In(other, cond.Args[1:])))
			} else {
				carried = append(carried, must(expr.Compare(cond.Op, other, cond.Args[1])))
			}
		}
	}
	return slices.DeleteFunc(carried, (*expr.Expr).CanFail)
}

func comparesWithConstants(cond *expr.Expr) bool {
	return (cond.Op.IsComparison() || cond.Op == expr.OpIn) && cond.Args[0].Op == expr.OpColumn && !slices.ContainsFunc(cond.Args[1:], rel.HasColumns)
}

// implied returns what the ORs among conds demand of cols alone: from
// (a1 AND b1) OR (a2 AND b2) follows a1 OR a2, which can run before the join.
func implied(conds []*expr.Expr, cols rel.Set) []*expr.Expr {
	var found []*expr.Expr
	for _, cond := range conds {
		if cond.Op != expr.OpOr {
			continue
		}
		var branches []*expr.Expr
		for _, branch := range cond.Args {
			own, _ := partition(expr.Conjuncts(branch), func(part *expr.Expr) bool { return cols.Covers(part) && !part.CanFail() })
			if own == nil {
				branches = nil
				break
			}
			branches = append(branches, and(own))
		}
		if branches != nil {
			found = append(found, must(expr.Or(branches...)))
		}
	}
	return normalize(found)
}
