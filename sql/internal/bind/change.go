package bind

import (
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

// A target is the table of a DELETE or UPDATE, with the other tables of its USING or FROM.
type target struct {
	*scope
	table  *schema.Table
	scan   *rel.Scan // the table's columns, then rowID
	rowID  rel.Column
	others rel.Node // nil if there are none
}

func (b *binder) target(t *parse.Target) target {
	outer := b.root().with(t.With)
	table := b.table(t.Table)
	scan := b.scan(table)
	name := table.Name
	if t.Alias.Text != "" {
		name = t.Alias.Text
	}
	bound := target{scope: outer.inner(named(name, scan.Cols)), table: table, scan: scan, rowID: b.newColumn("row_id", vec.BigIntType)}
	scan.Output = append(scan.Output, len(scan.Cols))
	scan.Cols, scan.Sources = append(scan.Cols, bound.rowID), append(scan.Sources, rel.RowID)
	if t.From != nil {
		from := outer.from(t.From)
		bound.others, bound.columns = from.node, b.sideBySide(t.From[0].At(), bound.columns, from.columns)
	}
	return bound
}

func (b *binder) deleteRows(d *parse.Delete) Bound {
	t := b.target(&d.Target)
	var rows rel.Node
	if t.others == nil {
		rows = t.filter(t.scan, "WHERE", d.Where)
	} else {
		// USING is EXISTS, so that a row with several matches comes once.
		rows = b.join(d.Table.Pos, rel.Semi, t.scan, t.filter(t.others, "WHERE", d.Where), nil)
	}
	return &Delete{Table: t.table, Source: rel.Keep(rows, []rel.Column{t.rowID})}
}

func (b *binder) update(u *parse.Update) Bound {
	t := b.target(&u.Target)
	var rows rel.Node = t.scan
	if t.others != nil {
		rows = b.join(u.Table.Pos, rel.Inner, rows, t.others, nil)
	}
	rows = t.filter(rows, "WHERE", u.Where)

	names := make([]parse.Name, len(u.Set))
	for i, set := range u.Set {
		names[i] = set.Column
	}
	old := t.scan.Cols[:len(t.table.Columns)]
	values := rel.Exprs(old)
	var subqueries []*rel.Join
	for i, at := range b.positions(t.table, names) {
		column, value := &t.table.Columns[at], u.Set[i].Value
		if _, ok := value.(*parse.Default); ok {
			values[at] = defaultOf(column)
		} else {
			values[at] = b.assign(value.At(), t.in(clause{name: "SET", joins: &subqueries}, value), column)
		}
	}
	return &Update{Table: t.table, Source: &rel.Project{
		Input: b.attach(u.Table.Pos, rows, subqueries...),
		Cols:  slices.Concat([]rel.Column{t.rowID}, b.fresh(old)),
		Exprs: slices.Concat([]*expr.Expr{t.rowID.Expr()}, values),
	}}
}
