package sql

import (
	"fmt"
	"slices"
	"strings"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/history"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/bind"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

// systemColumns is information_schema as the binder sees it.
var systemColumns = map[string][]rel.Column{
	"tables":               relColumns(tablesColumns),
	"columns":              relColumns(columnsColumns),
	"tablets":              relColumns(tabletsColumns),
	"indexes":              relColumns(indexesColumns),
	"engine_query_history": relColumns(historyColumns()),

	"usage":                   relColumns(usageColumns),
	"tenants":                 relColumns(tenantsColumns),
	"engines":                 relColumns(enginesColumns),
	"engine_metering_history": relColumns(meteringColumns),
}

// systemTable returns all of a table of information_schema, as of the statement's snapshot.
func (x *execution) systemTable(name string) (*vec.Batch, error) {
	switch name {
	case "tables":
		return x.listTables()
	case "columns":
		return x.listColumns()
	case "tablets":
		return x.listTablets()
	case "indexes":
		return x.listIndexes(), nil
	case "engine_query_history":
		return x.listHistory(), nil
	case "usage":
		return x.listRecent(usageRows)
	case "tenants":
		return x.listTenants(), nil
	case "engines":
		return x.listEngines(), nil
	case "engine_metering_history":
		return x.listRecent(meteringRows)
	}
	return nil, fmt.Errorf("information_schema has no table %q", name)
}

func relColumns(columns []Column) []rel.Column {
	converted := make([]rel.Column, len(columns))
	for i, column := range columns {
		converted[i] = rel.Column{Name: column.Name, Type: column.Type}
	}
	return converted
}

var (
	publicSchema = vec.TextValue("public")

	nullText   = vec.NullValue(vec.TextType)
	nullCount  = vec.NullValue(vec.BigIntType)
	nullDouble = vec.NullValue(vec.DoubleType)
)

func count[T int | int64 | uint8](n T) vec.Value { return vec.BigIntValue(int64(n)) }

func textOrNull(s string) vec.Value {
	if s == "" {
		return nullText
	}
	return vec.TextValue(s)
}

func yesOrNo(yes bool) vec.Value {
	if yes {
		return vec.TextValue("YES")
	}
	return vec.TextValue("NO")
}

var tablesColumns = []Column{
	{"table_name", vec.TextType},
	{"table_type", vec.TextType},
	{"primary_index", vec.TextType},
	{"number_of_rows", vec.BigIntType},
	{"compressed_bytes", vec.BigIntType},
	{"uncompressed_bytes", vec.BigIntType},
	{"compression_ratio", vec.DoubleType},
	{"number_of_tablets", vec.BigIntType},
	{"fragmentation", vec.DoubleType},
	{"ddl", vec.TextType},
	{"table_schema", vec.TextType},
}

func (x *execution) listTables() (*vec.Batch, error) {
	rows := newBatch(tablesColumns)
	for _, table := range x.env.Catalog.Tables() {
		totals := table.Tablets.Totals()
		rows.AppendRow(vec.TextValue(table.Def.Name), vec.TextValue("BASE TABLE"), textOrNull(primaryIndexSQL(table.Def)),
			count(totals.LiveRows()), count(totals.StoredBytes), count(totals.MeteredBytes),
			vec.DoubleValue(float64(totals.MeteredBytes)/float64(max(totals.StoredBytes, 1))),
			count(table.Tablets.Len()), vec.DoubleValue(totals.Fragmentation()), vec.TextValue(tableSQL(table.Def)), publicSchema)
	}
	for _, view := range x.env.Catalog.Views() {
		rows.AppendRow(vec.TextValue(view.Name), vec.TextValue(viewType(view)), nullText,
			nullCount, nullCount, nullCount, nullDouble, nullCount, nullDouble, vec.TextValue(viewSQL(view)), publicSchema)
	}
	return rows, nil
}

var columnsColumns = []Column{
	{"table_catalog", vec.TextType},
	{"table_schema", vec.TextType},
	{"table_name", vec.TextType},
	{"column_name", vec.TextType},
	{"ordinal_position", vec.BigIntType},
	{"column_default", vec.TextType},
	{"is_nullable", vec.TextType},
	{"data_type", vec.TextType},
	{"numeric_precision", vec.BigIntType},
	{"numeric_scale", vec.BigIntType},
	{"datetime_precision", vec.BigIntType},
	{"is_in_primary_index", vec.TextType},
	{"is_in_partition_expr", vec.TextType},
}

func (x *execution) listColumns() (*vec.Batch, error) {
	rows := newBatch(columnsColumns)
	for _, table := range x.env.Catalog.Tables() {
		appendColumns(rows, table.Def)
	}
	for _, view := range x.env.Catalog.Views() {
		// A view whose tables or files are gone has no columns; DESCRIBE says why.
		if table, err := x.viewAsTable(view); err == nil {
			appendColumns(rows, table)
		}
	}
	return rows, x.ctx.Err()
}

func appendColumns(rows *vec.Batch, table *schema.Table) {
	var partitioning []expr.ColumnID
	for _, key := range table.PartitionBy {
		key.Expr.Columns(func(id expr.ColumnID) { partitioning = append(partitioning, id) })
	}
	for i, c := range table.Columns {
		precision, scale, timePrecision := nullCount, nullCount, nullCount
		switch {
		case c.Type.Kind == vec.Numeric:
			precision, scale = count(c.Type.Precision), count(c.Type.Scale)
		case c.Type.IsTimestamp():
			timePrecision = count(c.Type.Precision)
		}
		rows.AppendRow(vec.TextValue("stele"), publicSchema, vec.TextValue(table.Name), vec.TextValue(c.Name),
			count(i+1), textOrNull(c.Default.SQL), yesOrNo(!c.NotNull), vec.TextValue(c.Type.String()), precision, scale, timePrecision,
			yesOrNo(slices.Contains(table.Key, c.ID)), yesOrNo(slices.Contains(partitioning, c.ID)))
	}
}

// viewAsTable binds a view to learn its columns.
func (x *execution) viewAsTable(view *schema.View) (*schema.Table, error) {
	if view.External != 0 {
		return bind.ExternalColumns(x.ctx, view)
	}
	parsed, err := parse.Parse(x.ctx, "SELECT * FROM "+parse.Quote(view.Name), nil)
	if err != nil {
		return nil, err
	}
	bound, err := bind.Statement(x.ctx, x.bindEnv(), parsed[0])
	if err != nil {
		return nil, err
	}
	return tableOf(view.Name, (*rootOf(bound)).Columns()), nil
}

func tableOf(name string, columns []rel.Column) *schema.Table {
	table := &schema.Table{Name: name}
	for _, column := range columns {
		table.Columns = append(table.Columns, schema.Column{Name: column.Name, Type: column.Type})
	}
	return table
}

var tabletsColumns = []Column{
	{"table_name", vec.TextType},
	{"tablet_id", vec.TextType},
	{"partition", vec.TextType},
	{"number_of_rows", vec.BigIntType},
	{"deleted_rows", vec.BigIntType},
	{"compressed_bytes", vec.BigIntType},
	{"min_key", vec.TextType},
	{"max_key", vec.TextType},
	{"location", vec.TextType},
}

func (x *execution) listTablets() (*vec.Batch, error) {
	rows := newBatch(tabletsColumns)
	for _, table := range x.env.Catalog.Tables() {
		keyTypes := table.Def.KeyTypes()
		for meta := range table.Tablets.All() {
			if err := x.ctx.Err(); err != nil {
				return nil, err
			}
			rows.AppendRow(vec.TextValue(table.Def.Name), vec.TextValue(meta.ID.String()), valueList(meta.Partition),
				count(meta.Rows), count(meta.Deletes.Len()), count(meta.Size),
				keyText(meta.MinKey, keyTypes), keyText(meta.MaxKey, keyTypes), vec.TextValue(x.env.Tablets.Location(meta)))
		}
	}
	return rows, nil
}

func valueList(values []vec.Value) vec.Value {
	if len(values) == 0 {
		return nullText
	}
	texts := make([]string, len(values))
	for i, value := range values {
		texts[i] = "NULL"
		if !value.Null {
			texts[i] = expr.FormatValue(value)
		}
	}
	return vec.TextValue(strings.Join(texts, ", "))
}

func keyText(key []byte, types []vec.Type) vec.Value {
	values, whole := vec.DecodeKey(key, types)
	text := valueList(values)
	if !whole {
		// The cut may fall inside a character.
		text = vec.TextValue(strings.ToValidUTF8(text.Str, "") + "...")
	}
	return text
}

func historyColumns() []Column {
	columns := make([]Column, len(history.Columns))
	for i, column := range history.Columns {
		columns[i] = Column{column.Name, column.Type}
	}
	return columns
}

func (x *execution) listHistory() *vec.Batch {
	records := x.engine.history.Records()
	rows := newBatch(historyColumns())
	rows.Rows = len(records)
	for i, column := range history.Columns {
		for r := range records {
			rows.Cols[i].AppendValue(column.Value(&records[r]))
		}
	}
	return rows
}
