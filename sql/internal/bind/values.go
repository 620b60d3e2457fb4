package bind

import (
	"slices"
	"strconv"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

// A valuesList gathers the bound rows of a VALUES.
type valuesList struct {
	rows [][]*expr.Expr
	// joins has an entry for each row that needs columns: its subqueries' or an outer query's.
	joins map[int][]*rel.Join
}

// valueRows binds each value of v with cell, which is told the value's column.
func (s *scope) valueRows(v *parse.Values, cell func(s *scope, at int, e parse.Expr) *expr.Expr) valuesList {
	s = s.inner(nil)
	var joins []*rel.Join
	s.clause = clause{name: "VALUES", joins: &joins}
	width := len(v.Rows[0])
	list := valuesList{rows: make([][]*expr.Expr, len(v.Rows)), joins: map[int][]*rel.Join{}}
	cells := make([]*expr.Expr, len(v.Rows)*width)
	for i, row := range v.Rows {
		if i%1024 == 0 {
			s.spend(v.Pos, 0)
		}
		list.rows[i], cells = cells[:width:width], cells[width:]
		for at, e := range row {
			list.rows[i][at] = cell(s, at, e)
		}
		if slices.ContainsFunc(list.rows[i], func(e *expr.Expr) bool { return e.Op != expr.OpConst && hasColumns(e) }) {
			list.joins[i] = joins
		}
		joins = nil
	}
	return list
}

// value binds one value of VALUES, where a name in double quotes that is no column is a string.
func (s *scope) value(e parse.Expr) *expr.Expr {
	if ref, ok := e.(*parse.Column); ok && ref.Name.Quoted && ref.Table.Text == "" && s.resolve(ref) == nil {
		e = &parse.Literal{Pos: ref.Pos, Kind: parse.String, Text: ref.Name.Text}
	}
	return s.expr(e)
}

// values binds VALUES as a query, whose columns take the type that their values have in common.
func (s *scope) values(v *parse.Values) rel.Node {
	list := s.valueRows(v, func(s *scope, _ int, e parse.Expr) *expr.Expr { return s.value(e) })
	cols := make([]rel.Column, len(v.Rows[0]))
	column := make([]*expr.Expr, len(v.Rows))
	for at := range cols {
		s.spend(v.Pos, 0)
		for i, row := range list.rows {
			column[i] = row[at]
		}
		cols[at] = s.newColumn("column"+strconv.Itoa(at+1), s.commonType(v.Pos, "VALUES", at, column))
		for i, row := range list.rows {
			row[at] = s.at(v.Rows[i][at].At())(expr.Cast(row[at], cols[at].Type))
		}
	}
	return s.valuesNode(v.Pos, cols, list)
}

// valuesNode returns the rows of list. Those that need columns become queries of their own.
func (b *binder) valuesNode(pos parse.Pos, cols []rel.Column, list valuesList) rel.Node {
	if len(list.joins) == 0 {
		return &rel.Values{Cols: cols, Rows: list.rows}
	}
	union := &rel.UnionAll{Cols: cols}
	var plain *rel.Values
	for i, row := range list.rows {
		if joins, ok := list.joins[i]; ok {
			b.spend(pos, queryWork)
			plain = nil
			union.Branches = append(union.Branches, &rel.Project{Input: b.attach(pos, rel.OneRow(), joins...), Cols: b.fresh(cols), Exprs: row})
			continue
		}
		if plain == nil {
			plain = &rel.Values{Cols: b.fresh(cols)}
			union.Branches = append(union.Branches, plain)
		}
		plain.Rows = append(plain.Rows, row)
	}
	return union
}
