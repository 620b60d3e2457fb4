package plan

import (
	"math"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/sql/internal/rel"
)

// maxExhaustive is the most vertices for which every order is tried: 3^n steps.
const maxExhaustive = 10

// The cost of a row in each part of a hash join, and of a pair in one without keys.
const (
	buildCost  = 4
	probeCost  = 1
	outputCost = 1
	pairCost   = 4
)

// order chooses the order and the sides of the joins in n, and gives them their keys.
func (p *planner) order(n rel.Node) rel.Node {
	p.poll()
	j, ok := n.(*rel.Join)
	switch {
	case !ok:
		return mapInputs(n, p.order)
	case !movable(j):
		mapInputs(j, p.order)
		rows := p.rows(j.Probe) * p.yield(j, j.Build)
		return p.hashJoin(j, max(rows, 1))
	}
	g := p.newGraph(j)
	if len(g.vertices) <= maxExhaustive {
		return g.assemble(g.exhaustive())
	}
	return g.assemble(g.greedy())
}

// A shape is one way to join a group. It has no halves if that is a single vertex.
type shape struct {
	group       group
	left, right *shape
	rows, cost  float64
	keyed       group
}

func (g *graph) leaf(at int) shape {
	return shape{group: 1 << at, rows: g.vertices[at].rows, keyed: g.vertices[at].keyed}
}

// attachment returns the vertex if s is an attached one by itself.
func (g *graph) attachment(s *shape) *vertex {
	if s.left == nil && s.group&g.attached != 0 {
		return &g.vertices[s.group.first()]
	}
	return nil
}

func (g *graph) joinable(left, right *shape) bool {
	v := g.attachment(right)
	return g.attachment(left) == nil && (v == nil || left.group.has(v.needs))
}

// combine joins two joinable shapes whose result has the given rows.
func (g *graph) combine(left, right *shape, rows float64) shape {
	probe, build := left.rows, right.rows
	v := g.attachment(right)
	if build > probe && (v == nil || v.join.Kind != rel.Exists && v.join.Kind != rel.In) {
		probe, build = build, probe
	}
	cost := left.cost + right.cost + buildCost*build + probeCost*probe + outputCost*rows
	if v == nil && left.keyed&right.group == 0 && build > 1 {
		cost += pairCost * probe * build
	}
	return shape{left.group | right.group, left, right, rows, cost, left.keyed | right.keyed}
}

// exhaustive finds the cheapest shape of each group from those of its subgroups.
func (g *graph) exhaustive() *shape {
	best := make([]shape, 1<<len(g.vertices))
	for all := group(1); all < group(len(best)); all++ {
		if all.single() {
			best[all] = g.leaf(all.first())
			continue
		}
		g.poll()
		rows := g.size(all)
		for part := (all - 1) & all; part != 0; part = (part - 1) & all {
			left, right := &best[part], &best[all&^part]
			if left.group == 0 || right.group == 0 || !g.joinable(left, right) {
				continue
			}
			if s := g.combine(left, right, rows); best[all].group == 0 || s.cost < best[all].cost {
				best[all] = s
			}
		}
	}
	return &best[len(best)-1]
}

// greedy joins, again and again, the two shapes whose result is smallest. It makes a cross product only if it must.
func (g *graph) greedy() *shape {
	var shapes []*shape
	for at := range g.vertices {
		shapes = append(shapes, new(g.leaf(at)))
	}
	for len(shapes) > 1 {
		g.poll()
		left, right := g.smallestPair(shapes, true)
		if left < 0 {
			left, right = g.smallestPair(shapes, false)
		}
		shapes[left] = new(g.combine(shapes[left], shapes[right], g.size(shapes[left].group|shapes[right].group)))
		shapes = append(shapes[:right], shapes[right+1:]...)
	}
	return shapes[0]
}

func (g *graph) smallestPair(shapes []*shape, related bool) (left, right int) {
	left, least := -1, math.Inf(1)
	for i, a := range shapes {
		for j, b := range shapes {
			if i == j || !g.joinable(a, b) || related && a.keyed&b.group == 0 && g.attachment(b) == nil {
				continue
			}
			if rows := g.size(a.group | b.group); left < 0 || rows < least {
				left, right, least = i, j, rows
			}
		}
	}
	return left, right
}

// assemble returns the tree of joins that s describes.
func (g *graph) assemble(s *shape) rel.Node {
	if s.left == nil {
		return g.vertices[s.group.first()].node
	}
	left, right := g.assemble(s.left), g.assemble(s.right)
	v := g.attachment(s.right)
	var conds []*expr.Expr
	for _, e := range g.edges {
		if s.group.has(e.needs) && !s.left.group.has(e.needs) && (v != nil || !s.right.group.has(e.needs)) {
			conds = append(conds, e.cond)
		}
	}
	if v == nil {
		conds = append(g.keysBetween(s.left.group, s.right.group), conds...)
		return g.hashJoin(rel.NewJoin(rel.Inner, left, right, and(conds)), s.rows)
	}
	v.join.Probe, v.join.Build = left, right
	n := rel.Where(g.hashJoin(v.join, s.rows), conds)
	g.sizes[n] = s.rows
	return n
}

// keysBetween returns an equality for each class that spans two groups. On each
// side it takes the largest table's member, whose scan has most to gain from being pruned.
func (g *graph) keysBetween(left, right group) (conds []*expr.Expr) {
	for _, class := range g.classes {
		var a, b *expr.Expr
		for _, m := range class {
			switch {
			case a == nil && left.has(1<<m.vertex):
				a = m.value
			case b == nil && right.has(1<<m.vertex):
				b = m.value
			}
		}
		if a != nil && b != nil {
			conds = append(conds, must(expr.Compare(expr.OpEq, a, b)))
		}
	}
	return conds
}
