package bind

import (
	"slices"
	"strconv"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

const valuesClause = "VALUES"

// A valuesList gathers the bound rows of a VALUES.
type valuesList struct {
	rows [][]*expr.Expr
	// joins has an entry for each row that needs columns: its subqueries' or an outer query's.
	joins map[int][]*rel.Join
}

// A cellBinder binds one value of a VALUES, which is in the column at position at.
type cellBinder func(s *scope, at int, e parse.Expr) *expr.Expr

func (s *scope) valueRows(rows [][]parse.Expr, cell cellBinder) valuesList {
	s = s.inner(nil)
	var joins []*rel.Join
	s.clause = clause{name: valuesClause, joins: &joins}
	width := len(rows[0])
	list := valuesList{rows: make([][]*expr.Expr, len(rows)), joins: map[int][]*rel.Join{}}
	cells := make([]*expr.Expr, len(rows)*width)
	for i, row := range rows {
		list.rows[i], cells = cells[:width:width], cells[width:]
		for at, e := range row {
			list.rows[i][at] = cell(s, at, e)
		}
		if slices.ContainsFunc(list.rows[i], func(e *expr.Expr) bool { return e.Op != expr.OpConst && rel.HasColumns(e) }) {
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
	if v.Rows.Long() {
		cols := s.valuesColumns(v.Pos, s.typeSamples(v))
		return s.longValues(v, cols, func(s *scope, at int, e parse.Expr) *expr.Expr {
			return s.at(e.At())(expr.Cast(s.value(e), cols[at].Type))
		})
	}
	list := s.valueRows(v.Rows.First, func(s *scope, _ int, e parse.Expr) *expr.Expr { return s.value(e) })
	columns := make([][]*expr.Expr, len(list.rows[0]))
	for _, row := range list.rows {
		for at, value := range row {
			columns[at] = append(columns[at], value)
		}
	}
	cols := s.valuesColumns(v.Pos, columns)
	for i, row := range list.rows {
		for at, value := range row {
			row[at] = s.at(v.Rows.First[i][at].At())(expr.Cast(value, cols[at].Type))
		}
	}
	return s.valuesNode(v.Pos, cols, list)
}

// valuesColumns returns a column for each list of values.
func (b *binder) valuesColumns(pos parse.Pos, values [][]*expr.Expr) []rel.Column {
	cols := make([]rel.Column, len(values))
	for at := range cols {
		cols[at] = b.newColumn("column"+strconv.Itoa(at+1), b.commonType(pos, valuesClause, at, values[at]))
	}
	return cols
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
