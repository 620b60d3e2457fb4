package sql

import (
	"strings"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/settings"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/parse"
)

func (x *execution) set(set *parse.Set) error {
	setting, err := settings.Find(set.Name.Text)
	if err != nil {
		return x.stmt.Errorf(set.Name.Pos, "%w", err)
	}
	change := func(values *settings.Values) error {
		if set.Default {
			setting.Copy(values, &x.engine.opened)
			return nil
		}
		return setting.Set(values, expr.FormatValue(set.Value))
	}
	switch setting.Scope {
	case settings.Database:
		return x.engine.changeSettings(change)
	case settings.Connection:
		return change(&x.session.settings)
	}
	return x.stmt.Errorf(set.Name.Pos, "%s can be set only when the database is opened", setting.Name)
}

func (x *execution) settingValue(setting *settings.Setting) vec.Value {
	if setting.Scope == settings.Connection {
		values := x.session.settings
		values.Tenant = x.record.Tenant
		return vec.TextValue(setting.Show(&values))
	}
	return vec.TextValue(setting.Show(x.engine.current.Load()))
}

var settingColumns = []Column{{"name", vec.TextType}, {"value", vec.TextType}, {"scope", vec.TextType}}

func (x *execution) show(show *parse.Show) error {
	switch strings.ToUpper(show.What.Text) {
	case "TABLES":
		return x.showTables()
	case "INDEXES":
		return x.showIndexes()
	case "ENGINES":
		return x.showEngines()
	case "ALL":
		rows := newBatch(settingColumns)
		for _, setting := range settings.All {
			rows.AppendRow(vec.TextValue(setting.Name), x.settingValue(&setting), vec.TextValue(string(setting.Scope)))
		}
		x.answer(settingColumns, rows)
		return nil
	}
	setting, err := settings.Find(show.What.Text)
	if err != nil {
		return x.stmt.Errorf(show.What.Pos, "%w", err)
	}
	columns := []Column{{setting.Name, vec.TextType}}
	rows := newBatch(columns)
	rows.AppendRow(x.settingValue(setting))
	x.answer(columns, rows)
	return nil
}

// showTables is information_schema.tables, as far as fits a terminal.
func (x *execution) showTables() error {
	if err := x.snapshot(); err != nil {
		return err
	}
	rows, err := x.listTables()
	x.answerWith(tablesColumns, rows,
		"table_name", "table_type", "primary_index", "number_of_rows", "compressed_bytes", "number_of_tablets", "fragmentation")
	return err
}

// describe is the rows of information_schema.columns for one table or view.
func (x *execution) describe(describe *parse.Describe) error {
	if err := x.snapshot(); err != nil {
		return err
	}
	table, err := x.describable(describe.Table)
	if err != nil {
		return err
	}
	rows := newBatch(columnsColumns)
	appendColumns(rows, table)
	x.answerWith(columnsColumns, rows,
		"column_name", "data_type", "is_nullable", "column_default", "is_in_primary_index", "is_in_partition_expr")
	return nil
}

func (x *execution) describable(name parse.TableName) (*schema.Table, error) {
	if columns := systemColumns[schema.Fold(name.Text)]; columns != nil && schema.Fold(name.Schema.Text) == "information_schema" {
		return tableOf(name.Text, columns), nil
	}
	if view := x.env.Catalog.View(name.Text); view != nil {
		return x.viewAsTable(view)
	}
	return x.findTable(name)
}

// answerWith answers with the named columns of rows.
func (x *execution) answerWith(columns []Column, rows *vec.Batch, names ...string) {
	var picked []Column
	batch := &vec.Batch{Rows: rows.Rows}
	for _, name := range names {
		for i, column := range columns {
			if column.Name == name {
				picked, batch.Cols = append(picked, column), append(batch.Cols, rows.Cols[i])
			}
		}
	}
	x.answer(picked, batch)
}
