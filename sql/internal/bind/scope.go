package bind

import (
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

// A scope is one level of names, and what the SELECT at that level has gathered.
type scope struct {
	*binder
	outer   *scope
	columns []column
	ctes    []*cte
	clause  clause

	items    []item
	grouping grouping
	windows  windows
	// unrolled is the generate_series of the select list, if it has one.
	unrolled *rel.Unroll
}

// A column is one that expressions may name.
type column struct {
	rel.Column
	table string
	// merged is set if USING has put another in its place, so that it needs its table's name.
	merged bool
	// hidden is set for one that * leaves out.
	hidden bool
}

// A clause is where expressions stand, and so what they may hold.
type clause struct {
	name                         string
	aggregates, windows, aliases bool
	// joins collects the clause's subqueries, their Probe still nil. If it is nil they are refused.
	joins *[]*rel.Join
	guard *guard
}

func (b *binder) root() *scope { return &scope{binder: b} }

func (s *scope) inner(columns []column) *scope {
	return &scope{binder: s.binder, outer: s, columns: columns}
}

// in binds e under c.
func (s *scope) in(c clause, e parse.Expr) *expr.Expr {
	defer s.enter(c)()
	return s.expr(e)
}

func (s *scope) enter(c clause) (leave func()) {
	before := s.clause
	s.clause = c
	return func() { s.clause = before }
}

// constant binds an expression that may refer to no column.
func (b *binder) constant(clauseName string, e parse.Expr) *expr.Expr {
	return b.root().in(clause{name: clauseName}, e)
}

// matches reports whether name means what was created as spelling. A quoted name
// also matches in lower case, since that is how PostgreSQL would have stored it.
func matches(name parse.Name, spelling string) bool {
	return name.Text == spelling || name.Quoted && name.Text == schema.Fold(spelling) ||
		!name.Quoted && sameName(name.Text, spelling)
}

// sameName is schema.Fold(a) == schema.Fold(b), without allocating for ASCII.
func sameName(a, b string) bool {
	for i := range min(len(a), len(b)) {
		x, y := a[i], b[i]
		if x|y >= 0x80 {
			return schema.Fold(a) == schema.Fold(b)
		}
		if x != y && (x|0x20 != y|0x20 || (x|0x20)-'a' >= 26) {
			return false
		}
	}
	return len(a) == len(b)
}

// find returns the columns that a name may mean. Of several, those spelled exactly so win.
func find(columns []column, table, name parse.Name) []column {
	var found []column
	for _, c := range columns {
		if matches(name, c.Name) && (table.Text == "" && !c.merged || table.Text != "" && matches(table, c.table)) {
			found = append(found, c)
		}
	}
	// Tables that spell a name differently still both have it.
	if len(found) > 1 && (name.Quoted || !slices.ContainsFunc(found, func(c column) bool { return c.table != found[0].table })) {
		if exact := slices.DeleteFunc(slices.Clone(found), func(c column) bool { return c.Name != name.Text }); len(exact) > 0 {
			return exact
		}
	}
	return found
}

func hasTable(columns []column, table parse.Name) bool {
	return slices.ContainsFunc(columns, func(c column) bool { return matches(table, c.table) })
}

func (s *scope) has(id expr.ColumnID) bool {
	return slices.ContainsFunc(s.columns, func(c column) bool { return c.ID == id })
}

// resolve returns the column that ref names in the nearest scope that has one, or nil.
func (s *scope) resolve(ref *parse.Column) *expr.Expr {
	s.checkSchema(ref.Table.Schema, true)
	for level := s; level != nil; level = level.outer {
		found := find(level.columns, ref.Table.Name, ref.Name)
		switch {
		case len(found) > 1 && found[0].table != found[1].table && found[0].table != "" && found[1].table != "":
			s.failf(ref.Pos, "column %q is ambiguous; write %s.%[1]s or %[3]s.%[1]s", ref.Name.Text, found[0].table, found[1].table)
		case len(found) > 1:
			s.failf(ref.Pos, "column %q is ambiguous; give the columns different names", ref.Name.Text)
		case len(found) == 1:
			level.noteUse(found[0].ID, ref.Pos)
			return found[0].Expr()
		case ref.Table.Text != "" && hasTable(level.columns, ref.Table.Name):
			return nil
		}
	}
	return nil
}

func (s *scope) column(ref *parse.Column) *expr.Expr {
	if e := s.resolve(ref); e != nil {
		return e
	}
	if i := s.alias(ref); i >= 0 && s.clause.aliases {
		c := s.clause
		c.aliases = false
		defer s.enter(c)()
		return s.reused(ref.Pos, s.item(i))
	}
	s.unknownColumn(ref)
	return nil
}

func (s *scope) unknownColumn(ref *parse.Column) {
	var known []string
	for level := s; level != nil; level = level.outer {
		for _, c := range level.columns {
			if ref.Table.Text == "" || matches(ref.Table.Name, c.table) {
				known = append(known, c.Name)
			}
		}
	}
	switch {
	case ref.Table.Text != "" && known == nil:
		s.unknownQualifier(ref.Table.Name)
	case ref.Table.Text != "":
		s.failf(ref.Name.Pos, "column %q does not exist in %q%s", ref.Name.Text, ref.Table.Text, fault.Suggest(ref.Name.Text, known))
	case s.alias(ref) >= 0 && s.items[s.alias(ref)].syntax != parse.Expr(ref):
		s.failf(ref.Pos, "column %q does not exist; %s cannot use an alias of the select list, so repeat its expression", ref.Name.Text, s.clause.name)
	case known == nil && s.clause.joins == nil:
		s.failf(ref.Pos, "column %q does not exist; %s cannot refer to columns", ref.Name.Text, s.clause.name)
	case s.clause.aliases:
		for _, item := range s.items {
			known = append(known, item.name)
		}
	}
	s.failf(ref.Pos, "column %q does not exist%s", ref.Name.Text, fault.Suggest(ref.Name.Text, known))
}

func (s *scope) unknownQualifier(table parse.Name) {
	var known []string
	for level := s; level != nil; level = level.outer {
		for _, c := range level.columns {
			if c.table != "" && !slices.Contains(known, c.table) {
				known = append(known, c.table)
			}
		}
	}
	s.failf(table.Pos, "no table %q is in scope here%s", table.Text, fault.Suggest(table.Text, known))
}

// named returns cols as the columns of a table.
func named(table string, cols []rel.Column) []column {
	columns := make([]column, len(cols))
	for i, c := range cols {
		columns[i] = column{Column: c, table: table}
	}
	return columns
}
