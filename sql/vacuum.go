package sql

import (
	"errors"
	"math"

	"github.com/steledb/stele/compaction"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/parse"
)

var vacuumColumns = []Column{
	{"table_name", vec.TextType},
	{"tablets_before", vec.BigIntType},
	{"tablets_after", vec.BigIntType},
	{"fragmentation_before", vec.DoubleType},
	{"fragmentation_after", vec.DoubleType},
	{"bytes_freed", vec.BigIntType},
}

func (x *execution) vacuum(vacuum *parse.Vacuum) error {
	if err := x.checkWritable(); err != nil {
		return err
	}
	if x.within != nil {
		return errors.New("VACUUM cannot run inside a transaction; COMMIT or ROLLBACK first")
	}
	tables, err := x.tablesToVacuum(vacuum.Table)
	if err != nil {
		return err
	}
	rows := newBatch(vacuumColumns)
	options := compaction.VacuumOptions{Purge: vacuum.Purge, Workers: x.env.Workers, Meter: x.env.Meter}
	for _, table := range tables {
		report, err := x.engine.merger.Vacuum(x.ctx, table.ID, options)
		if err != nil {
			return err
		}
		rows.AppendRow(vec.TextValue(table.Name),
			count(report.TabletsBefore), count(report.TabletsAfter),
			hundredths(report.FragmentationBefore), hundredths(report.FragmentationAfter),
			count(report.BytesFreed))
	}
	if len(tables) == 0 && vacuum.Purge {
		// Tables that were dropped still have values in the log.
		if _, err := x.engine.db.Purge(x.ctx); err != nil {
			return err
		}
	}
	x.storeCost()
	x.answer(vacuumColumns, rows)
	return nil
}

// tablesToVacuum lets its snapshot go, which would pin the files that VACUUM is to free.
func (x *execution) tablesToVacuum(name *parse.TableName) ([]*schema.Table, error) {
	if err := x.snapshot(); err != nil {
		return nil, err
	}
	defer x.releaseSnapshot()
	if err := x.admit(); err != nil {
		return nil, err
	}
	if name != nil {
		table, err := x.findTable(*name)
		return []*schema.Table{table}, err
	}
	var tables []*schema.Table
	for _, table := range x.env.Catalog.Tables() {
		tables = append(tables, table.Def)
	}
	return tables, nil
}

// hundredths rounds a percentage for a report that people read.
func hundredths(f float64) vec.Value { return vec.DoubleValue(math.Round(f*100) / 100) }
