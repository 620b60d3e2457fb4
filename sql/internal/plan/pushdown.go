package plan

import (
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/sql/internal/rel"
)

// push returns the rows of n that meet conds, with each condition, and each
// filter in n, applied as early as it can be. None of conds is volatile.
// Conditions keep their order, the lower first, since one may guard the next.
func (p *planner) push(n rel.Node, conds []*expr.Expr) rel.Node {
	p.poll()
	switch n := n.(type) {
	case *rel.Filter:
		stay, own := partition(normalize(n.Conds), volatile)
		return rel.Where(p.push(n.Input, append(own, conds...)), stay)
	case *rel.Scan:
		n.Filters = distinctConds(slices.Concat(n.Filters, conds))
		return n
	case *rel.Project:
		return p.pushThrough(n, &n.Input, definitions(n.Cols, n.Exprs), conds)
	case *rel.Aggregate:
		if len(n.Keys) == 0 {
			break // it yields a row even from no rows
		}
		return p.pushThrough(n, &n.Input, groupDefinitions(n.Cols, n.Keys), conds)
	case *rel.Window:
		cols := slices.DeleteFunc(slices.Clone(n.Input.Columns()), func(c rel.Column) bool { return !slices.Contains(n.PartitionBy, c.ID) })
		return p.pushThrough(n, &n.Input, groupDefinitions(cols, rel.Exprs(cols)), conds)
	case *rel.Unroll:
		cols := n.Input.Columns()
		return p.pushThrough(n, &n.Input, definitions(cols, rel.Exprs(cols)), conds)
	case *rel.Join:
		return p.pushJoin(n, conds)
	case *rel.Sort:
		n.Input = p.push(n.Input, conds)
		return n
	case *rel.UnionAll:
		if len(conds)*len(n.Branches) > maxCopiedConds {
			break
		}
		for i, branch := range n.Branches {
			own := definitions(n.Cols, rel.Exprs(branch.Columns())).applyAll(conds)
			n.Branches[i] = keeping(branch, func(branch rel.Node) rel.Node { return p.push(branch, own) })
		}
		return n
	}
	return rel.Where(mapInputs(n, func(input rel.Node) rel.Node { return p.push(input, nil) }), conds)
}

// maxCopiedConds bounds the copies made for the branches of one union.
const maxCopiedConds = 1 << 16

// pushThrough moves below n the conditions on columns that values defines over its input.
func (p *planner) pushThrough(n rel.Node, input *rel.Node, values substitution, conds []*expr.Expr) rel.Node {
	below, above := partition(conds, func(cond *expr.Expr) bool {
		defined := true
		cond.Columns(func(id expr.ColumnID) { defined = defined && values[id] != nil })
		return defined && values.allows(cond)
	})
	*input = p.push(*input, normalize(values.applyAll(below)))
	return rel.Where(n, above)
}

// groupDefinitions leaves out the keys whose equal values a condition could tell
// apart, such as 0 and -0: it would pass a part of a group.
func groupDefinitions(cols []rel.Column, keys []*expr.Expr) substitution {
	values := definitions(cols, keys)
	for id, key := range values {
		if !identicalIfEqual(key.Type) {
			delete(values, id)
		}
	}
	return values
}

// maxComparedConds is how many conditions, the first, are searched for repeats.
const maxComparedConds = 256

func distinctConds(conds []*expr.Expr) []*expr.Expr {
	var kept []*expr.Expr
	for i, cond := range conds {
		if !isTrue(cond) && (i >= maxComparedConds || !slices.ContainsFunc(kept, cond.Equal)) {
			kept = append(kept, cond)
		}
	}
	return kept
}
