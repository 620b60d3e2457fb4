package plan

import (
	"slices"

	"github.com/steledb/stele/internal/expr"
)

// normalize returns conds as conjuncts, without TRUE, and with what all the
// branches of an OR share taken out of it.
func normalize(conds []*expr.Expr) []*expr.Expr {
	var all []*expr.Expr
	for _, cond := range conds {
		for _, part := range expr.Conjuncts(cond) {
			if part.Op == expr.OpOr && !volatile(part) {
				all = append(all, factor(part)...)
			} else if !isTrue(part) {
				all = append(all, part)
			}
		}
	}
	return all
}

// factor turns (a AND b) OR (a AND c) into a, and b OR c.
func factor(or *expr.Expr) []*expr.Expr {
	common := expr.Conjuncts(or.Args[0])
	// One that can fail may rely on another of its branch to guard it.
	common = slices.DeleteFunc(common[:min(len(common), maxComparedConds)], (*expr.Expr).CanFail)
	for _, branch := range or.Args[1:] {
		parts := expr.Conjuncts(branch)
		common = slices.DeleteFunc(common, func(cond *expr.Expr) bool { return !containsCond(parts, cond) })
		if len(common) == 0 {
			return []*expr.Expr{or}
		}
	}
	rests := make([]*expr.Expr, len(or.Args))
	for i, branch := range or.Args {
		rests[i] = and(slices.DeleteFunc(expr.Conjuncts(branch), func(cond *expr.Expr) bool { return containsCond(common, cond) }))
		if rests[i] == nil {
			return common
		}
	}
	return append(common, must(expr.Or(rests...)))
}

// containsCond reports whether conds has cond, or the same equality written the other way round.
func containsCond(conds []*expr.Expr, cond *expr.Expr) bool {
	return slices.ContainsFunc(conds, func(other *expr.Expr) bool {
		return cond.Equal(other) ||
			cond.Op == expr.OpEq && other.Op == expr.OpEq && cond.Args[0].Equal(other.Args[1]) && cond.Args[1].Equal(other.Args[0])
	})
}
