package bind

import (
	"slices"
	"strings"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

func (b *binder) createTable(c *parse.CreateTable) Bound {
	if c.External {
		return b.createExternal(c)
	}
	if c.IfNotExists && b.taken(c.Table.Text) != "" {
		return &Nothing{}
	}
	b.checkFree(c.Table)
	def := &schema.Table{Name: strings.Clone(c.Table.Text), Dimension: c.Dimension}
	var bound Bound = &CreateTable{Def: def}
	for _, column := range c.Columns {
		b.addColumn(column.Name.Pos, def, b.columnDef(column))
	}
	if c.As != nil {
		src := b.rename(sourceOf("", b.root().query(c.As).node), c.Names)
		cols := make([]rel.Column, len(src.columns))
		for i, col := range src.columns {
			cols[i] = col.Column
		}
		bound = b.insertIntoNew(c.As.Pos, def, src.node, cols)
	}
	if c.PrimaryIndex != nil {
		for _, at := range b.positions(def, c.PrimaryIndex) {
			def.Key = append(def.Key, def.Columns[at].ID)
		}
	}
	for _, key := range c.PartitionBy {
		def.PartitionBy = append(def.PartitionBy, b.partitionKey(def, key))
	}
	return bound
}

// insertIntoNew gives def a column for each of cols, and fills it from node.
func (b *binder) insertIntoNew(pos parse.Pos, def *schema.Table, node rel.Node, cols []rel.Column) *Insert {
	for _, col := range cols {
		b.addColumn(pos, def, schema.Column{Name: col.Name, Type: col.Type, Fill: vec.NullValue(col.Type)})
	}
	insert := b.insertOf(def, node, rel.UpTo(len(cols)), rel.Exprs(cols))
	insert.Create = true
	return insert
}

func (b *binder) columnDef(def parse.ColumnDef) schema.Column {
	c := schema.Column{Name: def.Name.Text, Type: b.typeOf(def.Type), NotNull: def.NotNull}
	c.Fill = vec.NullValue(c.Type)
	if e := def.Default.Expr; e != nil {
		b.storing = true
		if value := b.assign(e.At(), b.constant("DEFAULT", e), &c); value.Op != expr.OpConst || !value.Value.Null {
			c.Default = schema.Formula{Expr: value, SQL: def.Default.SQL}
		}
	}
	return c
}

func (b *binder) addColumn(pos parse.Pos, def *schema.Table, c schema.Column) {
	b.checkColumnFree(pos, def.Columns, c.Name)
	b.checkWidth(pos, len(def.Columns)+1)
	if c.Type.Kind == vec.Interval {
		b.failf(pos, "column %q: a table cannot store an INTERVAL; store EXTRACT(EPOCH FROM ...) of it", c.Name)
	}
	// A name must not keep the whole script alive.
	c.ID, c.Name = def.NextColumn, strings.Clone(c.Name)
	def.NextColumn++
	def.Columns = append(def.Columns, c)
}

func (b *binder) checkColumnFree(pos parse.Pos, columns []schema.Column, name string) {
	if slices.ContainsFunc(columns, func(c schema.Column) bool { return sameName(c.Name, name) }) {
		b.failf(pos, "column %q already exists; each needs a name of its own", name)
	}
}

func (b *binder) partitionKey(def *schema.Table, key parse.Formula) schema.Formula {
	cols := make([]rel.Column, len(def.Columns))
	for i, c := range def.Columns {
		cols[i] = rel.Column{ID: c.ID, Type: c.Type, Name: c.Name}
	}
	value := b.root().inner(named(def.Name, cols)).in(clause{name: "PARTITION BY"}, key.Expr)
	if !isPartitionKey(key.Expr) {
		b.failf(key.Expr.At(), "PARTITION BY takes a column, EXTRACT(part FROM column) or DATE_TRUNC('part', column)")
	}
	return schema.Formula{Expr: value, SQL: key.SQL}
}

func isPartitionKey(e parse.Expr) bool {
	if call, ok := e.(*parse.Call); ok && len(call.Args) == 2 && (call.Name == "extract" || call.Name == "date_part" || call.Name == "date_trunc") {
		if part, ok := call.Args[0].(*parse.Literal); ok && part.Kind == parse.String {
			e = call.Args[1]
		}
	}
	_, ok := e.(*parse.Column)
	return ok
}
