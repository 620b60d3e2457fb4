package exec

import (
	"fmt"
	"strings"

	"github.com/steledb/stele/internal/agg"
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/sql/internal/rel"
)

// describe returns a node's line, and learns the names of its columns.
func (e *explainer) describe(node rel.Node) string {
	defer e.learn(node.Columns())
	switch n := node.(type) {
	case *rel.Scan:
		return clause("Scan "+n.Table.Name, ": ", e.columns(n.Columns()))
	case *rel.Values:
		return fmt.Sprintf("Values: %d rows", len(n.Rows))
	case *rel.Constants:
		return fmt.Sprintf("Values: %d rows", n.Rows())
	case *rel.Series:
		return "generate_series(" + e.list([]*expr.Expr{n.Start, n.Stop, n.Step}, ", ") + ")"
	case *rel.Files:
		return clause("Read "+n.Files.Location(), ": ", e.columns(n.Cols))
	case *rel.System:
		return clause("Scan information_schema."+n.Name, ": ", e.columns(n.Cols))
	case *rel.Shared:
		return clause("Shared", " ", n.Source.Name)
	case *rel.Filter:
		return "Filter: " + e.list(n.Conds, " AND ")
	case *rel.Project:
		line := clause("Project", ": ", e.list(n.Exprs, ", "))
		for i, col := range n.Cols {
			e.define(col, e.text(n.Exprs[i]))
		}
		return line
	case *rel.Aggregate:
		return e.aggregate(n)
	case *rel.Sort:
		return "Sort: " + e.sortKeys(n.Keys)
	case *rel.Limit:
		return clause(clause("Limit", " ", e.text(n.Count)), " offset ", e.text(n.Offset))
	case *rel.Join:
		return e.join(n)
	case *rel.UnionAll:
		return "Union all"
	case *rel.Unroll:
		return "For each row: generate_series(" + e.list([]*expr.Expr{n.Start, n.Stop, n.Step}, ", ") + ")"
	case *rel.Recursive:
		return "Recursive " + n.Name
	case *rel.LastRound:
		return "Last round of " + n.Name
	case *rel.Window:
		return e.window(n)
	}
	return fmt.Sprintf("%T", node)
}

func (e *explainer) aggregate(n *rel.Aggregate) string {
	line := clause("Aggregate", ": ", joinMapped(n.Calls, ", ", func(c *agg.Call) string { return c.Format(e.name) }))
	line = clause(line, " by ", e.list(n.Keys, ", "))
	for i, key := range n.Keys {
		e.define(n.Cols[i], e.text(key))
	}
	for i, call := range n.Calls {
		e.names[n.Cols[len(n.Keys)+i].ID] = call.Format(e.name)
	}
	return line
}

func (e *explainer) join(n *rel.Join) string {
	line := clause("Join "+n.Kind.String(), " on ", joinMapped(n.Keys, " AND ", func(key rel.JoinKey) string {
		if key.NullsEqual {
			return e.text(key.Probe) + " IS NOT DISTINCT FROM " + e.text(key.Build)
		}
		return e.text(key.Probe) + " = " + e.text(key.Build)
	}))
	return clause(line, " where ", e.text(n.Residual))
}

func (e *explainer) window(n *rel.Window) string {
	line := "Window: " + joinMapped(n.Funcs, ", ", func(f rel.WindowFunc) string {
		if f.Agg != nil {
			return f.Agg.Format(e.name)
		}
		return f.Name + "(" + e.list(f.Args, ", ") + ")"
	})
	return clause(clause(line, " partition by ", joinMapped(n.PartitionBy, ", ", e.name)), " order by ", e.sortKeys(n.OrderBy))
}

func (e *explainer) sortKeys(keys []rel.SortKey) string {
	return joinMapped(keys, ", ", func(key rel.SortKey) string {
		text := e.name(key.Column)
		if key.Descending {
			text += " DESC"
		}
		switch {
		case key.NullsFirst == key.Descending:
			return text
		case key.NullsFirst:
			return text + " NULLS FIRST"
		}
		return text + " NULLS LAST"
	})
}

// learn notes the names of the columns that have none yet.
func (e *explainer) learn(cols []rel.Column) {
	for _, col := range cols {
		e.define(col, fmt.Sprintf("#%d", col.ID))
	}
}

// maxNameLength keeps expressions built on expressions from growing without end.
const maxNameLength = 60

// define names a new column by its own name or, failing that, by a description.
func (e *explainer) define(col rel.Column, description string) {
	switch {
	case e.names[col.ID] != "":
	case col.Name != "" && col.Name != "?column?":
		e.names[col.ID] = col.Name
	case len(description) <= maxNameLength:
		e.names[col.ID] = description
	}
}

func (e *explainer) name(id expr.ColumnID) string { return e.names[id] }

func (e *explainer) columns(cols []rel.Column) string {
	e.learn(cols)
	return joinMapped(rel.IDs(cols), ", ", e.name)
}

func (e *explainer) text(x *expr.Expr) string {
	if x == nil {
		return ""
	}
	return x.Format(e.name)
}

func (e *explainer) list(exprs []*expr.Expr, separator string) string {
	return joinMapped(exprs, separator, func(x *expr.Expr) string {
		if x.Op == expr.OpOr && len(exprs) > 1 {
			return "(" + e.text(x) + ")"
		}
		return e.text(x)
	})
}

// clause adds a lead-in and text to line, unless text is empty.
func clause(line, leadIn, text string) string {
	if text == "" {
		return line
	}
	return line + leadIn + text
}

func joinMapped[T any](items []T, separator string, text func(T) string) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = text(item)
	}
	return strings.Join(texts, separator)
}
