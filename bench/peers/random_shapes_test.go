package main

import (
	"fmt"
	"slices"
	"strings"
)

// groupingSets returns three keys and their grouping, a GROUP BY of sets of them, and its most rows.
func (g *generator) groupingSets(from relation) (list []column, sets string, rows int) {
	var keys []string
	for _, i := range g.Perm(max(len(from.columns), 3))[:3] {
		key := from.columns[i%len(from.columns)]
		list, keys = append(list, key), append(keys, key.sql)
	}
	form := g.oneOf("ROLLUP (a, b, c)", "CUBE (a, b), c", "a, ROLLUP (b, c)", "GROUPING SETS ((a, b), (c), ())", "GROUPING SETS ((a), (b), (c))")
	sets = strings.NewReplacer("a", keys[0], "b", keys[1], "c", keys[2]).Replace(form)
	return append(list, column{"grouping(" + strings.Join(keys, ", ") + ")", integer}), sets, 4 * from.rows
}

// lateral joins each row of left with its first few matches.
func (g *generator) lateral(left relation) relation {
	const most = 2
	scope, rest := g.subquerySource(left, 0)
	top := g.selectOf("SELECT", []column{oneOf(g.Rand, scope...), oneOf(g.Rand, scope...)}, rest, most)
	right := g.aliased(fmt.Sprint("LATERAL (", top.sql, g.orderBy(top), " LIMIT ", most, ")"), top)
	return relation{
		sql:     left.sql + g.oneOf(" JOIN ", " LEFT JOIN ") + right.sql + " ON TRUE",
		columns: slices.Concat(left.columns, right.columns),
		rows:    left.rows * most,
	}
}

// recursion walks from some rows to those that link to them, for a few rounds.
func (g *generator) recursion() relation {
	k, first, next := oneOf(g.Rand, text, date, timestamp, double), g.table(20), g.table(20)
	walk := relation{columns: []column{{"c1", integer}, {"c2", k}}, rows: mostRows / 10}
	last := g.aliased("walk", walk)
	start := "SELECT 0, " + g.leaf(k, first.columns) + " FROM " + first.sql + g.where(first, 0)
	step := fmt.Sprintf("SELECT %s + 1, %s FROM %s, %s", last.columns[0].sql, g.leaf(k, next.columns), last.sql, next.sql) +
		g.where(next, 0, last.columns[0].sql+" < 3", g.link(next, last))
	r := g.selectFrom(g.aliased("walk", walk), 0, true)
	r.sql = "WITH RECURSIVE walk (c1, c2) AS (" + start + g.oneOf(" UNION ", " UNION ALL ") + step + ") " + r.sql
	return r
}

// change returns a DELETE or UPDATE that takes other tables, and the query of what it leaves.
func (g *generator) change(depth int) query {
	target, other := g.table(mostShown), g.table(mostShown)
	both := relation{columns: slices.Concat(target.columns, other.columns), rows: target.rows * other.rows}
	q := query{text: "SELECT * FROM " + target.sql}
	switch g.IntN(4) {
	case 0:
		q.change = "DELETE FROM " + target.sql + g.where(target, 0, g.subqueryTest(target, depth/2))
	case 1:
		q.change = "DELETE FROM " + target.sql + " USING " + other.sql + g.where(both, 0, g.link(target, other))
	case 2:
		q.change = "UPDATE " + target.sql + " SET p = " + g.subqueryTest(target, depth/2) + g.where(target, 1)
	default: // Each row has one match at most.
		q.change = fmt.Sprintf("UPDATE %s SET x = %s, d = %s FROM %s", target.sql, g.expr(text, both.columns, 1), g.leaf(date, other.columns), other.sql) +
			g.where(both, 0, g.leaf(integer, target.columns)+" = "+other.key[0])
	}
	q.parts = g.parts
	return q
}
