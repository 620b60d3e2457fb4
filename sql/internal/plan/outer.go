package plan

import (
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/sql/internal/rel"
)

// strengthen stops an outer join from keeping lone rows that conds, above it, would drop.
func strengthen(j *rel.Join, conds []*expr.Expr) {
	if j.Kind != rel.Left && j.Kind != rel.Full {
		return
	}
	needsBuild := rejectNulls(conds, j.Build)
	needsProbe := j.Kind == rel.Left || rejectNulls(conds, j.Probe)
	switch {
	case needsProbe && needsBuild:
		j.Kind = rel.Inner
	case needsProbe:
		j.Kind = rel.Left
	case needsBuild:
		j.Kind, j.Probe, j.Build = rel.Left, j.Build, j.Probe
	}
}

// strengthenBelow is strengthen for the joins in n, by conditions that must stay above n.
func strengthenBelow(n rel.Node, conds []*expr.Expr) {
	if len(conds) == 0 {
		return
	}
	switch n := n.(type) {
	case *rel.Filter:
		strengthenBelow(n.Input, conds)
	case *rel.Join:
		if strengthen(n, conds); n.Kind != rel.Full {
			strengthenBelow(n.Probe, conds)
		}
		if n.Kind == rel.Inner {
			strengthenBelow(n.Build, conds)
		}
	}
}

// rejectNulls reports whether conds drop a row in which all the columns of side are NULL.
func rejectNulls(conds []*expr.Expr, side rel.Node) bool {
	cols := rel.SetOf(side.Columns())
	return slices.ContainsFunc(conds, func(cond *expr.Expr) bool {
		return cond.RejectsNulls(func(id expr.ColumnID) bool { return cols[id] })
	})
}
