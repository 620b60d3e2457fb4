package sql

import (
	"strings"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/sql/internal/parse"
)

// tableSQL returns a statement that creates a table like t.
func tableSQL(t *schema.Table) string {
	text := "CREATE TABLE "
	if t.Dimension {
		text = "CREATE DIMENSION TABLE "
	}
	text += parse.Quote(t.Name) + " (" + commaList(t.Columns, columnSQL) + ")"
	if len(t.Key) > 0 {
		text += " PRIMARY INDEX " + primaryIndexSQL(t)
	}
	if len(t.PartitionBy) > 0 {
		text += " PARTITION BY " + commaList(t.PartitionBy, func(f schema.Formula) string { return f.SQL })
	}
	return text
}

func columnSQL(c schema.Column) string {
	text := parse.Quote(c.Name) + " " + c.Type.String()
	if c.NotNull {
		text += " NOT NULL"
	}
	if c.Default.Expr != nil {
		text += " DEFAULT " + c.Default.SQL
	}
	return text
}

func primaryIndexSQL(t *schema.Table) string {
	return commaList(t.Key, func(id expr.ColumnID) string { return parse.Quote(t.Column(id).Name) })
}

func viewSQL(v *schema.View) string {
	if v.External != 0 {
		return v.SQL
	}
	text := "CREATE VIEW " + parse.Quote(v.Name)
	if len(v.Columns) > 0 {
		text += " (" + commaList(v.Columns, parse.Quote) + ")"
	}
	return text + " AS " + v.SQL
}

func commaList[T any](items []T, text func(T) string) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = text(item)
	}
	return strings.Join(texts, ", ")
}

// viewType is the table_type of a view or an external table.
func viewType(v *schema.View) string {
	if v.External != 0 {
		return "EXTERNAL"
	}
	return "VIEW"
}
