package bind

import (
	"maps"
	"slices"
	"strings"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

func (b *binder) alterTable(a *parse.AlterTable) Bound {
	if a.IfExists && b.taken(a.Table.Text) == "" {
		return &Nothing{}
	}
	table := b.table(a.Table)
	def := *table
	def.Columns, def.PartitionBy = slices.Clone(def.Columns), slices.Clone(def.PartitionBy)
	changed := false
	for _, change := range a.Changes {
		name := change.Column.Name
		exists := slices.ContainsFunc(def.Columns, func(c schema.Column) bool { return sameName(c.Name, name.Text) })
		if change.Optional && exists == (change.Kind == parse.AddColumn) {
			continue
		}
		switch changed = true; change.Kind {
		case parse.AddColumn:
			b.addColumn(name.Pos, &def, b.addedColumn(change.Column))
		case parse.DropColumn:
			b.dropColumn(&def, name)
		case parse.RenameColumn:
			b.renameColumn(&def, name, change.NewName)
		case parse.RenameTable:
			b.renameTable(&def, change.NewName)
		case parse.DropPartition:
			return b.dropPartition(table, change)
		}
	}
	if !changed {
		return &Nothing{}
	}
	b.checkViews(a.Table.Pos, &def)
	return &AlterTable{Def: &def}
}

// addedColumn is columnDef with the value that the table's present rows take.
func (b *binder) addedColumn(def parse.ColumnDef) schema.Column {
	c := b.columnDef(def)
	if value := c.Default.Expr; value != nil {
		if value.Volatility() == expr.Volatile {
			b.lacks(def.Default.Expr.At(), "adding a column whose default differs from row to row")
		}
		var err error
		c.Fill, err = value.Resolve(expr.Env{Now: b.env.Now}).Eval()
		b.check(def.Default.Expr.At(), err)
	}
	if c.NotNull && c.Fill.Null {
		b.failf(def.Name.Pos, "column %q is NOT NULL, so it needs a DEFAULT for the rows already there", c.Name)
	}
	return c
}

func partitionsBy(key schema.Formula, id expr.ColumnID) bool {
	return rel.Set{id: true}.Touches(key.Expr)
}

func (b *binder) dropColumn(def *schema.Table, name parse.Name) {
	at := b.position(def, name)
	switch id := def.Columns[at].ID; {
	case slices.Contains(def.Key, id):
		b.failf(name.Pos, "column %q is in the primary index, so it cannot be dropped; make a new table with CREATE TABLE AS", name.Text)
	case slices.ContainsFunc(def.PartitionBy, func(key schema.Formula) bool { return partitionsBy(key, id) }):
		b.failf(name.Pos, "column %q is in PARTITION BY, so it cannot be dropped; make a new table with CREATE TABLE AS", name.Text)
	case def.IndexUsing(id) != nil:
		b.failf(name.Pos, "column %q is used by the aggregating index %q, so it cannot be dropped; drop the index first", name.Text, def.IndexUsing(id).Name)
	case len(def.Columns) == 1:
		b.failf(name.Pos, "column %q is the table's only column; use DROP TABLE", name.Text)
	}
	def.Columns = slices.Delete(def.Columns, at, at+1)
}

func (b *binder) renameColumn(def *schema.Table, from, to parse.Name) {
	at := b.position(def, from)
	b.checkColumnFree(to.Pos, slices.Concat(def.Columns[:at], def.Columns[at+1:]), to.Text)
	def.Columns[at].Name = strings.Clone(to.Text)
	respellIndexes(def, def.Columns[at].ID)
	for i, key := range def.PartitionBy {
		if partitionsBy(key, def.Columns[at].ID) {
			def.PartitionBy[i].SQL = b.respell(to, key.SQL)
		}
	}
}

// respell returns a partition key's SQL with name for its column.
func (b *binder) respell(name parse.Name, sql string) string {
	statements := b.parse(name.Pos, "SELECT "+sql)
	call, ok := statements[0].Body.(*parse.Query).Rows.(*parse.Select).Items[0].Expr.(*parse.Call)
	if !ok {
		return parse.Quote(name.Text)
	}
	part := call.Args[0].(*parse.Literal).Text
	if call.Name == "extract" {
		return "EXTRACT(" + strings.ToUpper(part) + " FROM " + parse.Quote(name.Text) + ")"
	}
	return strings.ToUpper(call.Name) + "('" + part + "', " + parse.Quote(name.Text) + ")"
}

func (b *binder) renameTable(def *schema.Table, to parse.Name) {
	if !sameName(def.Name, to.Text) {
		b.checkFree(parse.TableName{Name: to})
		readers := b.dependents(to.Pos, []string{def.Name})
		if delete(readers, schema.Fold(def.Name)); len(readers) > 0 {
			b.failf(to.Pos, "view %q reads this table by its name; drop the view first", slices.Min(slices.Collect(maps.Keys(readers))))
		}
	}
	def.Name = strings.Clone(to.Text)
}

func (b *binder) dropPartition(table *schema.Table, change parse.Change) Bound {
	given := change.Values
	if len(given) == 1 {
		given = itemsOf(given[0])
	}
	switch {
	case len(table.PartitionBy) == 0:
		b.failf(change.Pos, "table %q has no PARTITION BY", table.Name)
	case len(given) != len(table.PartitionBy):
		b.failf(change.Pos, "DROP PARTITION has %d values, but table %q is partitioned by %d", len(given), table.Name, len(table.PartitionBy))
	}
	drop := &DropPartition{Table: table}
	for i, e := range given {
		value := b.constant("DROP PARTITION", e)
		assigned := b.at(e.At())(expr.Assign(value, table.PartitionBy[i].Expr.Type))
		// Rounding must not pick another partition than the one named.
		if same, err := expr.Compare(expr.OpSame, value, assigned); err == nil && same.Op == expr.OpConst && same.Value.Word == 0 {
			b.failf(e.At(), "%s is no value of %s, which is %s", expr.FormatValue(value.Value), table.PartitionBy[i].SQL, assigned.Type)
		}
		drop.Values = append(drop.Values, assigned)
	}
	return drop
}
