package plan

import (
	"iter"
	"math/bits"
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/sql/internal/rel"
)

// A group is some of a graph's vertices, a bit each.
type group uint64

// maxVertices is how many inputs are ordered together. The rest of a larger join is one of them.
const maxVertices = 64

func (g group) has(o group) bool { return g&o == o }

func (g group) single() bool { return g != 0 && g&(g-1) == 0 }

func (g group) first() int { return bits.TrailingZeros64(uint64(g)) }

func (g group) all() iter.Seq[int] {
	return func(yield func(int) bool) {
		for rest := g; rest != 0 && yield(rest.first()); {
			rest &= rest - 1
		}
	}
}

// A graph is a tree of joins taken apart, to be put together in a better order.
type graph struct {
	*planner
	vertices []vertex
	edges    []edge
	// classes are sets of expressions that are all equal. Any two can be a key.
	classes  [][]member
	owners   map[expr.ColumnID]group
	attached group
	counted  map[group]float64
}

// A vertex is one input. If it is the build side of a join that is not inner, it
// is attached: it joins by that join alone, to any group that has what it needs.
// Such a join treats each probe row by itself, so it commutes with all the others.
type vertex struct {
	node rel.Node
	rows float64
	// keyed has the vertices that it shares an equality with.
	keyed group

	join   *rel.Join
	needs  group
	factor float64 // the rows that the join yields for each probe row
}

// An edge is a condition, which applies once its vertices have come together.
type edge struct {
	cond  *expr.Expr
	needs group
	share float64
}

// A member of a class is an expression over one vertex that is not attached.
type member struct {
	value  *expr.Expr
	vertex int
	spread
}

// movable reports whether j may run before or after the joins around it. A Single
// join may not: run earlier, it could fail for a row that they would have dropped.
func movable(j *rel.Join) bool {
	steady := true
	rel.EachExpr(j, func(e *expr.Expr) { steady = steady && !volatile(e) })
	return steady && j.Kind != rel.Full && j.Kind != rel.Single
}

func (p *planner) newGraph(top *rel.Join) *graph {
	g := &graph{planner: p, owners: map[expr.ColumnID]group{}, counted: map[group]float64{}}
	for _, cond := range g.collect(top, maxVertices) {
		g.poll()
		g.addCond(cond)
	}
	g.linkClasses()
	g.sortBySize()
	return g
}

// collect adds n as at most room vertices, and returns the conditions between them.
func (g *graph) collect(n rel.Node, room int) []*expr.Expr {
	if filter, ok := n.(*rel.Filter); ok && isJoined(n) && !slices.ContainsFunc(filter.Conds, volatile) {
		return append(g.collect(filter.Input, room), filter.Conds...)
	}
	j, ok := n.(*rel.Join)
	if !ok || room < 2 || !movable(j) {
		g.addVertex(n)
		return nil
	}
	start := len(g.vertices)
	conds := g.collect(j.Probe, room-1)
	if j.Kind == rel.Inner {
		return slices.Concat(conds, g.collect(j.Build, room-(len(g.vertices)-start)), expr.Conjuncts(j.Residual))
	}
	self := g.addVertex(j.Build)
	g.attached |= self
	if j.Kind == rel.Exists || j.Kind == rel.In {
		g.owners[j.Mark.ID] = self
	}
	v := &g.vertices[self.first()]
	v.join, v.factor = j, g.yield(j, v.node)
	rel.EachExpr(j, func(e *expr.Expr) { v.needs |= g.groupOf(e) &^ self })
	if v.needs == 0 {
		v.needs = 1 << start
	}
	return conds
}

func (g *graph) addVertex(n rel.Node) group {
	n = g.order(n)
	self := group(1) << len(g.vertices)
	g.vertices = append(g.vertices, vertex{node: n, rows: g.rows(n)})
	for _, c := range n.Columns() {
		g.owners[c.ID] = self
	}
	return self
}

func (g *graph) groupOf(e *expr.Expr) (of group) {
	e.Columns(func(id expr.ColumnID) { of |= g.owners[id] })
	return of
}

func (g *graph) addCond(cond *expr.Expr) {
	needs := max(g.groupOf(cond), 1)
	if needs.single() && needs&g.attached == 0 {
		g.filterVertex(needs.first(), cond)
		return
	}
	if isEquality(cond) {
		a, b := g.groupOf(cond.Args[0]), g.groupOf(cond.Args[1])
		// What can fail must not be evaluated for rows that the query never pairs.
		if cond.Op == expr.OpEq && a.single() && b.single() && needs&g.attached == 0 && !cond.CanFail() && len(g.classes) < maxKeys {
			g.equate(cond.Args[0], cond.Args[1])
			return
		}
		if a&b == 0 {
			g.link(a, b)
		}
	}
	g.edges = append(g.edges, edge{cond, needs, g.share(cond)})
}

func (g *graph) filterVertex(at int, cond *expr.Expr) {
	v := &g.vertices[at]
	v.node = rel.Where(v.node, []*expr.Expr{cond})
	v.rows = g.rows(v.node)
}

func (g *graph) link(a, b group) {
	for at := range a.all() {
		g.vertices[at].keyed |= b
	}
	for at := range b.all() {
		g.vertices[at].keyed |= a
	}
}

func (g *graph) equate(a, b *expr.Expr) {
	if i, j := g.classOf(a), g.classOf(b); i != j {
		g.classes[i] = append(g.classes[i], g.classes[j]...)
		g.classes = slices.Delete(g.classes, j, j+1)
	}
}

func (g *graph) classOf(value *expr.Expr) int {
	for i, class := range g.classes {
		if slices.ContainsFunc(class, func(m member) bool { return m.value.Equal(value) }) {
			return i
		}
	}
	g.classes = append(g.classes, []member{{value, g.groupOf(value).first(), g.spread(value)}})
	return len(g.classes) - 1
}

// linkClasses leaves each class one member for each vertex: further ones become filters on it.
func (g *graph) linkClasses() {
	for i, class := range g.classes {
		var kept []member
		var all group
		for _, m := range class {
			if at := slices.IndexFunc(kept, func(o member) bool { return o.vertex == m.vertex }); at >= 0 {
				g.filterVertex(m.vertex, must(expr.Compare(expr.OpEq, kept[at].value, m.value)))
				continue
			}
			kept, all = append(kept, m), all|1<<m.vertex
		}
		g.classes[i] = kept
		g.link(all, all)
	}
}
