package main

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// A query has one right answer: whatever it orders, it orders totally.
type query struct {
	change  string // a DELETE or UPDATE that comes first, if any
	text    string
	ordered bool
	parts   []uint64
}

// A relation is a FROM item or a SELECT.
type relation struct {
	sql     string
	columns []column
	key     []string // columns that tell its rows apart, if any are known to
	rows    int      // at most
}

const (
	// mostRows bounds a join, as if its condition were always true.
	mostRows = 500_000
	// mostShown bounds most answers, because fetching them is the slow part.
	mostShown = 3000
)

func (g *generator) generate() query {
	g.Rand, g.parts, g.names, g.lastLeaf = rand.New(rand.NewPCG(g.seed, 1)), nil, 0, ""
	depth := oneOf(g.Rand, 0, 0, 1, 1, 1, 2)
	var r relation
	switch style := g.IntN(16); {
	case style == 0:
		return g.change(depth)
	case style == 1:
		r = g.recursion()
	case style < 4 && depth > 0:
		r = g.withCommonTable(depth - 1)
	default:
		r = g.body(mostRows, depth, true)
	}
	q := query{text: r.sql}
	if r.rows > mostShown && g.IntN(20) > 0 {
		q.text, q.ordered = r.sql+g.orderBy(r)+g.limit(), true
	} else {
		g.maybe(50, func() { q.text, q.ordered = r.sql+g.orderBy(r)+g.oneOf("", g.limit()), true })
	}
	q.parts = g.parts
	return q
}

func (g *generator) orderBy(r relation) string {
	var keys, last []string
	for _, i := range g.Perm(len(r.columns)) {
		if key := fmt.Sprint(i+1, g.direction()); r.columns[i].kind == inexact {
			last = append(last, key)
		} else {
			keys = append(keys, key)
		}
	}
	return " ORDER BY " + strings.Join(append(keys, last...), ", ")
}

func (g *generator) limit() string {
	return g.fill(" LIMIT [0|1|1|5|5|5|40|40|40|300|300|300|2500][||||||| OFFSET 1| OFFSET 3| OFFSET 2100]", 0, nil, 0)
}

// body returns a SELECT, or a set operation, without ORDER BY.
func (g *generator) body(budget, depth int, shown bool) relation {
	if depth > 0 && g.IntN(7) == 0 {
		return g.setOperation(budget, depth-1)
	}
	return g.selectFrom(g.from(budget, depth), depth, shown)
}

// selectOf returns a SELECT of the list, whose columns it names.
func (g *generator) selectOf(keyword string, list []column, rest string, rows int) relation {
	r := relation{rows: rows}
	var items []string
	for i, c := range list {
		name := fmt.Sprint("c", i+1)
		items, r.columns = append(items, c.sql+" AS "+name), append(r.columns, column{name, c.kind})
	}
	r.sql = keyword + " " + strings.Join(items, ", ") + rest
	return r
}

func (g *generator) selectFrom(from relation, depth int, shown bool) relation {
	rest := " FROM " + from.sql + g.where(from, depth)
	var list []column
	several := func(most int, item func() column) {
		for range most {
			g.maybe(60, func() { list = append(list, item()) })
		}
	}
	plain := func() column {
		k := g.kind()
		return column{g.expr(k, from.columns, 2), k}
	}
	keyword, rows := "SELECT", from.rows
	switch style := g.IntN(10); {
	case style < 2:
		several(4, func() column { return g.aggregate(from.columns, shown) })
		list, rows = append(list, column{"count(*)", integer}), 1
	case style < 5:
		list = append(list, plain())
		several(oneOf(g.Rand, 0, 1, 3), plain)
		keys := strings.Join([]string{"1", "2", "3", "4"}[:len(list)], ", ")
		g.maybe(25, func() { list, keys, rows = g.groupingSets(from) })
		rest += " GROUP BY " + keys
		several(4, func() column { return g.aggregate(from.columns, shown) })
		g.maybe(25, func() { rest += " HAVING " + g.condition(g.aggregate(from.columns, false)) })
	case style < 7 && depth > 0:
		list = append(list, plain())
		several(3, func() column { return g.window(from, shown) })
	default:
		list = append(list, plain())
		several(3, plain)
		if depth > 0 {
			g.maybe(30, func() { list = append(list, column{g.subqueryTest(from, depth-1), boolean}) })
			g.maybe(30, func() { list = append(list, g.scalarSubquery(from, depth-1)) })
		}
		g.maybe(25, func() { keyword = "SELECT DISTINCT" })
	}
	return g.selectOf(keyword, list, rest, rows)
}

// condition compares c with a literal.
func (g *generator) condition(c column) string {
	return c.sql + g.fill(" [=|<>|<|>|>=] {x}", c.kind, nil, 0)
}

// where returns a WHERE clause with the given conditions and more, or nothing.
func (g *generator) where(from relation, depth int, conditions ...string) string {
	for _, percent := range []int{45, 15} {
		g.maybe(percent, func() { conditions = append(conditions, g.expr(boolean, from.columns, g.IntN(3))) })
	}
	if depth > 0 {
		g.maybe(35, func() {
			test := g.subqueryTest(from, depth-1)
			g.maybe(20, func() { test = "(" + test + " OR " + g.expr(boolean, from.columns, 0) + ")" })
			conditions = append(conditions, test)
		})
	}
	if len(conditions) == 0 {
		return ""
	}
	return " WHERE " + strings.Join(conditions, " AND ")
}

func (g *generator) from(budget, depth int) relation {
	r := g.source(budget, depth)
	for range 2 * min(depth, 1) {
		g.maybe(35, func() { r = g.join(r, budget, depth-1) })
	}
	return r
}

// source returns a table or a subquery of at most budget rows.
func (g *generator) source(budget, depth int) relation {
	r := g.table(budget)
	if depth > 0 {
		g.maybe(25, func() {
			inner := g.body(min(budget, mostRows/10), depth-1, false)
			g.maybe(20, func() { inner.sql += g.orderBy(inner) + g.limit() })
			r = g.aliased("("+inner.sql+")", inner)
		})
	}
	return r
}

func (g *generator) table(budget int) relation {
	fits := slices.IndexFunc(g.tables, func(t randomTable) bool { return t.rows <= max(budget, 2) })
	t := g.tables[min(fits+oneOf(g.Rand, 0, 0, 0, 0, 0, 0, 1, 1, 1, 2), len(g.tables)-1)]
	r := relation{columns: []column{{"id", integer}}, rows: max(t.rows, 1)}
	for _, c := range tableColumns {
		r.columns = append(r.columns, column{c.name, c.kind})
	}
	r = g.aliased(t.name, r)
	r.key = []string{r.columns[0].sql}
	return r
}

// aliased returns a FROM item with the columns of r.
func (g *generator) aliased(item string, r relation) relation {
	alias := g.name("t")
	result := relation{sql: item + " " + alias, rows: r.rows}
	for _, c := range r.columns {
		result.columns = append(result.columns, column{alias + "." + c.sql, c.kind})
	}
	return result
}

// link returns a condition on two relations, most often an equality.
func (g *generator) link(a, b relation) string {
	right, operator := oneOf(g.Rand, b.columns...), g.oneOf(" = ", " = ", " = ", " = ", " = ", " = ", " < ", " <> ", " IS NOT DISTINCT FROM ")
	// Columns of one name have the most values in common.
	name := right.sql[max(strings.Index(right.sql, "."), 0):]
	twin := slices.IndexFunc(a.columns, func(c column) bool { return c.kind == right.kind && strings.HasSuffix(c.sql, name) })
	if twin >= 0 && g.IntN(3) > 0 {
		return "(" + a.columns[twin].sql + operator + right.sql + ")"
	}
	return "(" + g.expr(right.kind, a.columns, g.IntN(3)-1) + operator + g.expr(right.kind, b.columns, g.IntN(3)-1) + ")"
}

func (g *generator) join(left relation, budget, depth int) relation {
	if left.rows <= mostShown && g.IntN(8) == 0 {
		return g.lateral(left)
	}
	var right relation
	var on string
	var rows int
	if g.IntN(3) == 0 { // At most one match for each row, so the table may be large.
		right = g.table(budget)
		on, rows = g.leaf(integer, left.columns)+" = "+right.key[0], left.rows+right.rows
	} else {
		right = g.source(budget/left.rows, depth)
		on, rows = g.link(left, right), left.rows*right.rows+1
	}
	r := relation{columns: slices.Concat(left.columns, right.columns), rows: rows}
	if left.key != nil && right.key != nil {
		r.key = slices.Concat(left.key, right.key)
	}
	g.maybe(20, func() { on += " AND " + g.link(left, right) })
	g.maybe(30, func() { on += " AND " + g.expr(boolean, r.columns, 1) })
	r.sql = left.sql + g.oneOf(" JOIN ", " JOIN ", " LEFT JOIN ", " LEFT JOIN ", " RIGHT JOIN ", " FULL JOIN ") + right.sql + " ON " + on
	return r
}

// subquerySource returns a subquery's columns and its text from FROM on. It
// is usually correlated with outer.
func (g *generator) subquerySource(outer relation, depth int) (scope []column, rest string) {
	inner := g.from(mostRows/outer.rows, depth)
	var conditions []string
	for _, percent := range []int{65, 15} {
		g.maybe(percent, func() { conditions = append(conditions, g.link(outer, inner)) })
	}
	g.maybe(10, func() {
		conditions = append(conditions, g.expr(boolean, slices.Concat(outer.columns, inner.columns), 1))
	})
	inner.rows *= outer.rows
	return inner.columns, " FROM " + inner.sql + g.where(inner, depth, conditions...)
}

func (g *generator) subqueryTest(outer relation, depth int) string {
	if g.IntN(4) == 0 {
		c := g.scalarSubquery(outer, depth)
		return "(" + g.leaf(c.kind, outer.columns) + g.oneOf(" = ", " < ", " >= ") + c.sql + ")"
	}
	scope, rest := g.subquerySource(outer, depth)
	if g.IntN(2) == 0 {
		return g.oneOf("", "NOT ") + "EXISTS (SELECT 1" + rest + ")"
	}
	k := g.kind()
	operator := g.oneOf("IN", "IN", "IN", "NOT IN", "NOT IN", "> ANY", "<= ALL")
	return fmt.Sprintf("(%s %s (SELECT %s%s))", g.expr(k, outer.columns, 0), operator, g.expr(k, scope, 1), rest)
}

func (g *generator) scalarSubquery(outer relation, depth int) column {
	scope, rest := g.subquerySource(outer, depth)
	if g.IntN(5) == 0 {
		c := oneOf(g.Rand, scope...)
		return column{"(SELECT " + c.sql + rest + " ORDER BY 1" + g.direction() + " LIMIT 1)", c.kind}
	}
	c := g.aggregate(scope, false)
	return column{"(SELECT " + c.sql + rest + ")", c.kind}
}

func (g *generator) setOperation(budget, depth int) relation {
	columnKinds := []kind{g.kind()}
	g.maybe(50, func() { columnKinds = append(columnKinds, g.kind()) })
	branch := func() relation {
		from := g.from(budget/3, depth)
		var list []column
		for _, k := range columnKinds {
			list = append(list, column{g.expr(k, from.columns, 1), k})
		}
		return g.selectOf("SELECT", list, " FROM "+from.sql+g.where(from, depth), from.rows)
	}
	r := part(g, func(bool) relation { return branch() })
	for _, percent := range []int{100, 25} {
		g.maybe(percent, func() {
			next := branch()
			r.sql += g.fill(" [UNION|UNION|INTERSECT|EXCEPT][| ALL] ", 0, nil, 0) + next.sql
			r.rows += next.rows
		})
	}
	return r
}

// withCommonTable reads one WITH query twice.
func (g *generator) withCommonTable(depth int) relation {
	common := part(g, func(bool) relation { return g.body(500, depth, false) })
	a, b := g.aliased("shared", common), g.aliased("shared", common)
	both := relation{
		sql:     a.sql + g.oneOf(" JOIN ", " LEFT JOIN ") + b.sql + " ON " + g.link(a, b),
		columns: slices.Concat(a.columns, b.columns),
		rows:    a.rows * b.rows,
	}
	r := g.selectFrom(both, depth, true)
	r.sql = "WITH shared AS (" + common.sql + ") " + r.sql
	return r
}
