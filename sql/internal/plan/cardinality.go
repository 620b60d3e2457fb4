package plan

import (
	"cmp"
	"math"
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/sql/internal/rel"
)

// leastAntiShare guards against taking an anti join to leave nothing: users write them to find something.
const leastAntiShare = 0.25

// sortBySize puts the members of each class in order of their tables' sizes,
// so that the first of any two is the side that a foreign key would be on.
func (g *graph) sortBySize() {
	for _, class := range g.classes {
		slices.SortStableFunc(class, func(a, b member) int {
			return cmp.Or(cmp.Compare(b.rows, a.rows), cmp.Compare(a.vertex, b.vertex))
		})
	}
}

// size returns about how many rows the join of a group has, whatever its order.
func (g *graph) size(of group) float64 {
	if rows, ok := g.counted[of]; ok {
		return rows
	}
	// Logarithms, since the product of many tables' sizes is beyond a float.
	total := -g.logKeyValues(of)
	for at := range of.all() {
		if v := &g.vertices[at]; v.join == nil {
			total += math.Log(v.rows)
		} else {
			total += math.Log(v.factor)
		}
	}
	for _, e := range g.edges {
		if of.has(e.needs) {
			total += math.Log(e.share)
		}
	}
	const largest = 200
	rows := math.Exp(min(max(total, 0), largest))
	g.counted[of] = rows
	return rows
}

// logKeyValues returns the logarithm of what the classes divide a group's cross product by.
func (g *graph) logKeyValues(of group) (total float64) {
	// Several keys between two tables are taken as one key of the smaller, which
	// has no more values than that table has rows.
	type pair struct {
		from, to     int
		values, most float64
	}
	var pairs []pair
	for _, class := range g.classes {
		first, fewest := -1, 0.0
		for _, m := range class {
			if !of.has(1 << m.vertex) {
				continue
			}
			if first < 0 {
				first, fewest = m.vertex, m.distinct
				continue
			}
			values := max(fewest, m.distinct)
			fewest = min(fewest, m.distinct)
			if at := slices.IndexFunc(pairs, func(p pair) bool { return p.from == first && p.to == m.vertex }); at >= 0 {
				p := &pairs[at]
				p.most = max(p.most, values)
				p.values = min(p.values*values, p.most)
			} else {
				pairs = append(pairs, pair{first, m.vertex, values, max(values, m.rows)})
			}
		}
	}
	for _, p := range pairs {
		total += math.Log(p.values)
	}
	return total
}

// yield returns about how many rows j, over the ordered tree build, yields for each probe row.
func (e *estimates) yield(j *rel.Join, build rel.Node) float64 {
	rows, buildCols := e.rows(build), rel.SetOf(build.Columns())
	matches, matched := rows, 1.0
	for _, cond := range expr.Conjuncts(j.Residual) {
		matches *= e.share(cond)
		if own, _, ok := sides(cond, buildCols.Covers, func(x *expr.Expr) bool { return !buildCols.Touches(x) }); ok && isEquality(cond) {
			matched = min(matched, min(rows, e.spread(own).distinct)*e.share(cond))
		}
	}
	switch j.Kind {
	case rel.Semi:
		return matched
	case rel.Anti:
		return max(1-matched, leastAntiShare)
	case rel.Inner:
		return matches
	case rel.Left, rel.Full:
		return max(matches, 1)
	}
	return 1
}
