package sql

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/history"
	"github.com/steledb/stele/internal/ingest"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/parse"
)

// TimeColumn is where a point's time goes.
const TimeColumn = "ts"

// A Series is the points of a write that have the same table, tags and fields.
type Series struct {
	Table string
	// Names are those of the tags, then the fields, then TimeColumn. They differ in more than letter case.
	Names []string
	Tags  int
	// Rows has a flat vector for each of Names. Only joinSmall puts NULLs in them.
	Rows *vec.Batch
	// Lines has the line that each row came from.
	Lines []int32
}

func (s *Series) errorf(row int, format string, args ...any) error {
	return fmt.Errorf("line %d: %w", s.Lines[row], fmt.Errorf(format, args...))
}

// firstWith returns the first row that has a value in a column.
func (s *Series) firstWith(column int) (row int) {
	for s.Rows.Cols[column].IsNull(row) {
		row++
	}
	return row
}

// WritePoints inserts all of series as one statement, which also creates the
// tables and columns that are missing. Like any other, it is run again if it
// loses to a concurrent change of those tables.
func (s *Session) WritePoints(ctx context.Context, series []*Series) (Outcome, error) {
	if err := s.enter(); err != nil {
		return Outcome{}, err
	}
	defer s.leave()
	tables := byTable(series)
	if len(tables) > fault.MaxPartitions {
		return Outcome{}, fault.Limitf("one write has at most %d measurements; send fewer at a time", fault.MaxPartitions)
	}
	stmt := controlStatement(history.Redact(pointsText(tables)), new(parse.Insert))
	stmt.direct = func(x *execution) error { return x.writePoints(tables) }
	return s.execAll(ctx, []*statement{stmt}, nil)
}

func byTable(all []*Series) (tables [][]*Series) {
	positions := map[string]int{}
	for _, series := range all {
		name := schema.Fold(series.Table)
		at, ok := positions[name]
		if !ok {
			at, positions[name], tables = len(tables), len(tables), append(tables, nil)
		}
		tables[at] = append(tables[at], series)
	}
	return tables
}

// pointsText is what the history shows of a write.
func pointsText(tables [][]*Series) string {
	const shown = 8
	names := commaList(tables[:min(shown, len(tables))], func(series []*Series) string { return parse.Quote(series[0].Table) })
	if len(tables) > shown {
		names += ", ..."
	}
	return "WRITE POINTS TO " + names
}

func (x *execution) writePoints(tables [][]*Series) error {
	var rows int64
	for _, series := range tables {
		table, err := x.tableFor(series)
		if err != nil {
			return err
		}
		var free int64
		loaded, err := x.loadAs(table, true, func(load *ingest.Load) (err error) {
			free, err = x.pushSeries(load, table, series)
			return err
		})
		if err != nil {
			return err
		}
		x.env.Meter.Write(loaded.MeteredBytes - free)
		rows += loaded.Rows
	}
	x.record.AffectedRows = rows
	return nil
}

// tableFor returns the table of all, once it has a column for each of their names.
func (x *execution) tableFor(all []*Series) (*schema.Table, error) {
	first := all[0]
	if x.env.Catalog.View(first.Table) != nil {
		return nil, first.errorf(0, "%q is a view or an external table, and points need a stored table", first.Table)
	}
	def := schema.Table{Name: first.Table}
	if stored := x.env.Catalog.Table(first.Table); stored != nil {
		def = *stored.Def
		def.Columns = slices.Clip(def.Columns)
	}
	had, have := len(def.Columns), columnPositions(&def)
	// Tags come first, then fields, then the time, whichever line brings them.
	for part := range 3 {
		for _, s := range all {
			bounds := [...]int{0, s.Tags, len(s.Names) - 1, len(s.Names)}
			for i := bounds[part]; i < bounds[part+1]; i++ {
				name, t := s.Names[i], s.Rows.Cols[i].Type
				if _, ok := have[schema.Fold(name)]; ok {
					continue
				}
				if len(def.Columns) == fault.MaxColumns {
					return nil, s.errorf(0, "%w", fault.Limitf("table %q may have %d columns", def.Name, fault.MaxColumns))
				}
				if isField := part == 1; had == 0 && !isField {
					def.Key = append(def.Key, def.NextColumn)
				}
				have[schema.Fold(name)] = len(def.Columns)
				def.Columns = append(def.Columns, schema.Column{ID: def.NextColumn, Name: strings.Clone(name), Type: t, Fill: vec.NullValue(t)})
				def.NextColumn++
			}
		}
	}
	switch had {
	case 0:
		return x.txn.CreateTable(&def)
	case len(def.Columns):
		return &def, nil
	}
	return &def, x.txn.AlterTable(&def)
}

func columnPositions(table *schema.Table) map[string]int {
	positions := make(map[string]int, len(table.Columns))
	for i, column := range table.Columns {
		positions[schema.Fold(column.Name)] = i
	}
	return positions
}

// pushSeries returns the bytes that the load counts for the NULLs of columns left out, which are free.
func (x *execution) pushSeries(load *ingest.Load, table *schema.Table, all []*Series) (free int64, err error) {
	writer, err := load.NewWriter()
	if err != nil {
		return 0, err
	}
	positions := columnPositions(table)
	var part vec.Batch
	for series := range joinSmall(table, positions, all) {
		program, freePerRow, err := x.rowProgram(table, positions, series)
		if err != nil {
			return 0, err
		}
		free += int64(freePerRow) * int64(series.Rows.Rows)
		for i, values := range series.Rows.Cols {
			if values.Nulls != nil {
				free += int64(values.Nulls.Count() * table.Columns[positions[schema.Fold(series.Names[i])]].Type.MeteredSize())
			}
		}
		for from := range series.Rows.Parts(&part) {
			if err := x.ctx.Err(); err != nil {
				return 0, err
			}
			rows, err := program.Run(&part)
			if err != nil {
				return 0, series.locate(program, from, err)
			}
			if err := writer.Push(x.ctx, 0, rows); err != nil {
				return 0, err
			}
		}
	}
	return free, writer.Finish(x.ctx)
}

// locate finds the row, from the given one on, at which program failed with err.
func (s *Series) locate(program *expr.Program, from int, err error) error {
	var one vec.Batch
	for row := from; row < min(from+vec.BatchRows, s.Rows.Rows); row++ {
		one.Slice(s.Rows, row, row+1)
		if _, err := program.Run(&one); err != nil {
			return s.errorf(row, "%w", err)
		}
	}
	return s.errorf(from, "%w", err)
}

// rowProgram turns the rows of s into whole rows of table.
func (x *execution) rowProgram(table *schema.Table, positions map[string]int, s *Series) (_ *expr.Program, freePerRow int, err error) {
	values, inputs := make([]*expr.Expr, len(table.Columns)), make([]expr.ColumnID, len(s.Names))
	for i, name := range s.Names {
		at, from := positions[schema.Fold(name)], s.Rows.Cols[i].Type
		column := &table.Columns[at]
		if i >= s.Tags && !holdsField(column.Type, from) {
			return nil, 0, s.errorf(s.firstWith(i), "%q is %s here, but that column of table %q is %s", name, fieldKind(from), table.Name, column.Type)
		}
		inputs[i] = expr.ColumnID(i)
		if values[at], err = expr.Cast(expr.Column(inputs[i], from), column.Type); err != nil {
			return nil, 0, s.errorf(s.firstWith(i), "%q: %w", name, err)
		}
	}
	for at := range table.Columns {
		switch column := &table.Columns[at]; {
		case values[at] != nil:
		case column.Default.Expr != nil:
			values[at] = column.Default.Expr.Resolve(x.env.Values)
		case column.NotNull:
			return nil, 0, s.errorf(0, "column %q of table %q is NOT NULL, and the line has no value for it", column.Name, table.Name)
		default:
			values[at] = expr.Const(vec.NullValue(column.Type))
			freePerRow += column.Type.MeteredSize()
		}
	}
	return expr.NewProgram(values, inputs), freePerRow, nil
}

// holdsField reports whether a column may take a field. A field's suffix is its
// writer's word on its type, so it is never made into something else: no float is rounded to an integer.
func holdsField(column, field vec.Type) bool {
	switch {
	case field.IsTimestamp():
		return column.IsTimestamp()
	case field.IsFloat():
		return column.IsFloat() || column.Kind == vec.Numeric && column.Scale > 0
	case field.IsNumber():
		return column.IsNumber()
	case field.IsBytes():
		return !column.IsNumber() && column.Kind != vec.Boolean
	}
	return column == field
}

func fieldKind(t vec.Type) string {
	switch {
	case t.IsTimestamp():
		return "the point's time"
	case t.IsFloat():
		return "a float (an integer ends in i)"
	case t.IsNumber():
		return "an integer"
	case t.IsBytes():
		return "a string"
	}
	return "a boolean"
}
