package bind

import (
	"slices"
	"strconv"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

// An item is one column of a select list, with stars expanded.
type item struct {
	pos  parse.Pos
	name string
	// Either syntax is still to be bound, or value is set: by a star, or by a GROUP BY that names the item.
	syntax parse.Expr
	value  *expr.Expr
}

// selectFrom binds a SELECT over its bound FROM, in the order in which its clauses run.
func (s *scope) selectFrom(from source, sel *parse.Select, orderBy []parse.OrderItem) result {
	s.spend(sel.Pos, queryWork)
	s = s.inner(from.columns)
	s.expandItems(sel.Items)
	s.windows.named = sel.Windows
	node := s.filter(from.node, "WHERE", sel.Where)
	s.groupBy(sel)
	having := s.conditions(clause{name: "HAVING", aggregates: true, aliases: true}, sel.Having)

	var subqueries []*rel.Join
	s.clause = clause{name: "SELECT", aggregates: true, windows: true, joins: &subqueries}
	project, untyped := s.selectList()
	visible := slices.Clip(project.Cols)
	s.clause.name, s.clause.aliases = "ORDER BY", true
	order := s.sortKeys(project, orderBy)
	if sel.Distinct && len(project.Cols) > len(visible) {
		s.failf(orderBy[0].Expr.At(), "with DISTINCT, each ORDER BY expression must be in the select list")
	}
	s.clause.name = "DISTINCT ON"
	distinctOn := s.distinctKeys(project, sel.DistinctOn, order)

	grouped := sel.Grouped || sel.Having != nil || s.grouping.calls != nil
	if grouped {
		node = having.apply(s.binder, s.aggregate(sel.Pos, node))
	}
	project.Input = s.attach(sel.Pos, s.applyWindows(sel.Pos, node), subqueries...)
	project.Input = s.applySeries(sel.Pos, project.Input)
	if node = project; grouped {
		s.checkGrouped(node)
	}
	switch {
	case sel.Distinct:
		node = rel.Distinct(node)
	case distinctOn != nil:
		node = s.firstOfEach(sel.Pos, node, distinctOn, order)
	}
	if order != nil {
		node = &rel.Sort{Input: node, Keys: order}
	}
	return result{rel.Keep(node, visible), untyped}
}

func (s *scope) expandItems(items []parse.Item) {
	for _, it := range items {
		pos := it.Expr.At()
		if star, ok := it.Expr.(*parse.Star); ok {
			s.expandStar(star)
		} else if it.Alias.Text != "" {
			s.items = append(s.items, item{pos: pos, name: it.Alias.Text, syntax: it.Expr})
		} else {
			s.items = append(s.items, item{pos: pos, name: s.nameOf(it.Expr), syntax: it.Expr})
		}
		s.checkWidth(pos, len(s.items))
	}
}

func (s *scope) expandStar(star *parse.Star) {
	table := star.Table.Name
	switch {
	case table.Text != "" && !hasTable(s.columns, table):
		s.unknownQualifier(table)
	case s.columns == nil:
		s.failf(star.Pos, "SELECT * needs a FROM")
	}
	for _, c := range s.columns {
		if !c.hidden && (table.Text == "" && !c.merged || table.Text != "" && matches(table, c.table)) {
			s.items = append(s.items, item{pos: star.Pos, name: c.Name, value: c.Expr()})
		}
	}
}

const nameless = "?column?"

// nameOf returns the name of an item without an alias, as PostgreSQL chooses it.
func (s *scope) nameOf(e parse.Expr) string {
	switch e := e.(type) {
	case *parse.Column:
		if found := find(s.columns, e.Table.Name, e.Name); found != nil {
			return found[0].Name
		}
		return e.Name.Text
	case *parse.Call:
		return e.Name
	case *parse.Cast:
		if name := s.nameOf(e.Arg); name != nameless {
			return name
		}
		return e.Type.Name
	case *parse.Case:
		return "case"
	case *parse.Exists:
		return "exists"
	case *parse.Subquery:
		if sel, ok := e.Query.Rows.(*parse.Select); ok {
			if alias := sel.Items[0].Alias.Text; alias != "" {
				return alias
			}
			return s.nameOf(sel.Items[0].Expr)
		}
	}
	return nameless
}

// item binds the item at position i.
func (s *scope) item(i int) *expr.Expr {
	it := s.items[i]
	if it.value == nil {
		return s.expr(it.syntax)
	}
	if it.value.Op == expr.OpColumn {
		s.noteUse(it.value.Column, it.pos)
	}
	return it.value
}

// alias returns the position of the first item that ref names, or -1.
func (s *scope) alias(ref *parse.Column) int {
	if ref.Table.Text != "" {
		return -1
	}
	return slices.IndexFunc(s.items, func(it item) bool { return matches(ref.Name, it.name) })
}

// ordinal returns the position of the item that e gives by its number, or -1.
func (s *scope) ordinal(e parse.Expr) int {
	literal, ok := e.(*parse.Literal)
	if !ok || literal.Kind < parse.Number {
		return -1
	}
	n, err := strconv.Atoi(literal.Text)
	switch {
	case literal.Kind == parse.String:
		s.failf(e.At(), "%s a string does nothing; a column's name takes double quotes or none", s.clause.name)
	case err != nil || n < 1 || n > len(s.items):
		s.failf(e.At(), "%s position %s is not in the select list, which has %d columns", s.clause.name, literal.Text, len(s.items))
	}
	return n - 1
}

func (s *scope) selectList() (project *rel.Project, untyped map[int]*expr.Expr) {
	project = &rel.Project{}
	for i, it := range s.items {
		value := s.item(i)
		if value.Type.Kind == vec.Unknown {
			if untyped == nil {
				untyped = map[int]*expr.Expr{}
			}
			untyped[i], value = value, s.typed(it.pos, value)
		}
		project.Cols = append(project.Cols, s.newColumn(it.name, value.Type))
		project.Exprs = append(project.Exprs, value)
	}
	return project, untyped
}
