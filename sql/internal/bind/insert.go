package bind

import (
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

func (b *binder) insert(stmt *parse.Insert) Bound {
	table := b.table(stmt.Table)
	targets := b.positions(table, stmt.Columns)
	if stmt.Source == nil {
		return b.insertOf(table, rel.OneRow(), nil, nil)
	}
	// Without a list of columns, the last ones may be left out.
	fit := func(pos parse.Pos, width int) {
		if width > len(targets) || width < len(targets) && stmt.Columns != nil {
			b.failf(pos, "INSERT has %d values for %d columns", width, len(targets))
		}
		targets = targets[:width]
	}
	s := b.root().with(stmt.With)
	if v, ok := stmt.Source.Rows.(*parse.Values); ok && stmt.Source.Bare() {
		fit(v.Pos, len(v.Rows.First[0]))
		node := s.insertValues(table, targets, v)
		return b.insertOf(table, node, targets, rel.Exprs(node.Columns()))
	}
	r := s.query(stmt.Source)
	values := r.values()
	fit(stmt.Source.Pos, len(values))
	for i, at := range targets {
		values[i] = b.assign(stmt.Source.Pos, values[i], &table.Columns[at])
	}
	return b.insertOf(table, r.node, targets, values)
}

func (s *scope) insertValues(table *schema.Table, targets []int, v *parse.Values) rel.Node {
	cols := make([]rel.Column, len(targets))
	for i, at := range targets {
		cols[i] = s.newColumn(table.Columns[at].Name, table.Columns[at].Type)
	}
	cell := func(s *scope, i int, e parse.Expr) *expr.Expr {
		target := &table.Columns[targets[i]]
		if _, ok := e.(*parse.Default); ok {
			return defaultOf(target)
		}
		return s.assign(e.At(), s.value(e), target)
	}
	if v.Rows.Long() {
		return s.longValues(v, cols, cell)
	}
	return s.valuesNode(v.Pos, cols, s.valueRows(v.Rows.First, cell))
}

func (b *binder) assign(pos parse.Pos, value *expr.Expr, target *schema.Column) *expr.Expr {
	assigned, err := expr.Assign(value, target.Type)
	if err != nil {
		b.failf(pos, "column %q: %w", target.Name, err)
	}
	return assigned
}

func defaultOf(c *schema.Column) *expr.Expr {
	if c.Default.Expr != nil {
		return c.Default.Expr
	}
	return expr.Const(vec.NullValue(c.Type))
}

// insertOf puts values, over the columns of input, at targets, and defaults in the other columns.
func (b *binder) insertOf(table *schema.Table, input rel.Node, targets []int, values []*expr.Expr) *Insert {
	row := &rel.Project{Input: input, Exprs: make([]*expr.Expr, len(table.Columns))}
	for i, at := range targets {
		row.Exprs[at] = values[i]
	}
	insert := &Insert{Table: table, Source: row}
	for at := range table.Columns {
		c := &table.Columns[at]
		row.Cols = append(row.Cols, b.newColumn(c.Name, c.Type))
		if row.Exprs[at] != nil {
			continue
		}
		if row.Exprs[at] = defaultOf(c); c.Default.Expr == nil {
			insert.NullDefaulted = append(insert.NullDefaulted, at)
		}
	}
	return insert
}
