package plan

import (
	"slices"

	"github.com/steledb/stele/internal/agg"
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

// mirrors has, for each kind whose sides can change places, the kind that it then is.
var mirrors = map[rel.JoinKind]rel.JoinKind{
	rel.Inner: rel.Inner, rel.Full: rel.Full, rel.Left: rel.Right, rel.Semi: rel.BuildSemi, rel.Anti: rel.BuildAnti,
}

// maxKeys bounds the keys of a join, each of which is a column of its build side. Further equalities are tested for each pair.
const maxKeys = fault.MaxColumns

// hashJoin turns the equalities of j's condition into keys, and builds on the smaller side if it can.
func (p *planner) hashJoin(j *rel.Join, rows float64) rel.Node {
	p.poll()
	probeCols, buildCols := rel.SetOf(j.Probe.Columns()), rel.SetOf(j.Build.Columns())
	var keys []rel.JoinKey
	var rest []*expr.Expr
	for _, cond := range expr.Conjuncts(j.Residual) {
		if probe, build, ok := sides(cond, probeCols.Covers, buildCols.Covers); ok && isEquality(cond) && !volatile(cond) && len(keys) < maxKeys {
			keys = append(keys, rel.JoinKey{Probe: probe, Build: build, NullsEqual: cond.Op == expr.OpSame})
		} else {
			rest = append(rest, cond)
		}
	}
	if keys == nil {
		// A test of the probe row alone, as a key, saves trying a row that fails it with every other.
		var own []*expr.Expr
		if own, rest = partition(rest, func(cond *expr.Expr) bool { return probeCols.Covers(cond) && !volatile(cond) }); own != nil {
			keys = []rel.JoinKey{{Probe: and(own), Build: expr.Const(vec.BoolValue(true))}}
		}
		if asksOnlyWhether(j.Kind) {
			rest = p.shrinkBuild(j, rest, probeCols, buildCols)
		}
	}
	j.Keys, j.Residual = slices.Concat(keys, j.Keys), and(rest)
	if mirror, ok := mirrors[j.Kind]; ok && p.rows(j.Build) > p.rows(j.Probe) {
		j.Kind, j.Probe, j.Build = mirror, j.Build, j.Probe
		for i, key := range j.Keys {
			j.Keys[i].Probe, j.Keys[i].Build = key.Build, key.Probe
		}
	}
	p.sizes[j] = rows
	return refresh(j)
}

// shrinkBuild cuts down to one row, where that is enough, the build side of a
// join that has no equality and asks only whether there is a match.
func (p *planner) shrinkBuild(j *rel.Join, conds []*expr.Expr, probeCols, buildCols rel.Set) []*expr.Expr {
	if len(conds) == 0 {
		j.Build = &rel.Limit{Input: j.Build, Count: expr.Const(vec.BigIntValue(1))}
		return nil
	}
	cond := conds[0]
	own, other, ok := sides(cond, buildCols.Covers, probeCols.Covers)
	if len(conds) > 1 || !ok || !isOrdering(cond.Op) || volatile(cond) {
		return conds
	}
	// Some value is below x if the least is.
	op, extreme := cond.Op, "min"
	if own != cond.Args[0] {
		op = op.Mirror()
	}
	if op == expr.OpGt || op == expr.OpGe {
		extreme = "max"
	}
	call, err := agg.Resolve(extreme, []*expr.Expr{own})
	if err != nil {
		fault.Abort(err)
	}
	col := p.newColumn(extreme, call.Type)
	j.Build = &rel.Aggregate{Input: j.Build, Calls: []*agg.Call{call}, Cols: []rel.Column{col}}
	return []*expr.Expr{must(expr.Compare(op, col.Expr(), other))}
}
