package bind

import (
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

func orderOf(item parse.OrderItem) vec.Order {
	return vec.Order{Descending: item.Descending, NullsFirst: item.NullsFirst}
}

// sortKeys binds ORDER BY, adding to project what the select list lacks.
func (s *scope) sortKeys(project *rel.Project, items []parse.OrderItem) []rel.SortKey {
	var keys []rel.SortKey
	for _, item := range items {
		id := s.outputColumn(project, item.Expr)
		if !slices.ContainsFunc(keys, func(key rel.SortKey) bool { return key.Column == id }) {
			keys = append(keys, rel.SortKey{Column: id, Order: orderOf(item)})
		}
	}
	return keys
}

// outputColumn returns the column of project that e means: by number, by name, or else as an expression.
func (s *scope) outputColumn(project *rel.Project, e parse.Expr) expr.ColumnID {
	at := s.ordinal(e)
	if ref, ok := e.(*parse.Column); ok {
		at = s.outputNamed(project, ref)
	}
	if at >= 0 {
		e := project.Exprs[at]
		if e.Volatility() != expr.Volatile {
			at = slices.IndexFunc(project.Exprs, e.Equal)
		}
		return project.Cols[at].ID
	}
	value := s.typed(e.At(), s.expr(e))
	if at = slices.IndexFunc(project.Exprs, value.Equal); at >= 0 {
		return project.Cols[at].ID
	}
	col := s.newColumn(s.nameOf(e), value.Type)
	project.Cols, project.Exprs = append(project.Cols, col), append(project.Exprs, value)
	return col.ID
}

func (s *scope) outputNamed(project *rel.Project, ref *parse.Column) int {
	at := s.alias(ref)
	for i := at + 1; at >= 0 && i < len(s.items); i++ {
		switch name := s.items[i].name; {
		case !matches(ref.Name, name) || project.Exprs[i].Equal(project.Exprs[at]):
		case name == s.items[at].name:
			s.failf(ref.Pos, "%s %q is ambiguous; give the columns different names, or use a position", s.clause.name, ref.Name.Text)
		case name == ref.Name.Text:
			at = i
		}
	}
	return at
}

func (s *scope) distinctKeys(project *rel.Project, on []parse.Expr, order []rel.SortKey) []expr.ColumnID {
	var keys []expr.ColumnID
	for _, e := range on {
		if id := s.outputColumn(project, e); !slices.Contains(keys, id) {
			keys = append(keys, id)
		}
	}
	for _, key := range order[:min(len(order), len(keys))] {
		if !slices.Contains(keys, key.Column) {
			s.failf(on[0].At(), "ORDER BY must start with the expressions of DISTINCT ON")
		}
	}
	return keys
}

// firstOfEach keeps the first row, by order, of those with the same keys.
func (s *scope) firstOfEach(pos parse.Pos, node rel.Node, keys []expr.ColumnID, order []rel.SortKey) rel.Node {
	number := s.newColumn("row_number", vec.BigIntType)
	first := s.at(pos)(expr.Compare(expr.OpEq, number.Expr(), expr.Const(vec.BigIntValue(1))))
	return rel.Where(rel.NumberRows(node, keys, order[min(len(order), len(keys)):], number), []*expr.Expr{first})
}
