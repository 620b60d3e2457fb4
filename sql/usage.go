package sql

import (
	"fmt"

	"github.com/steledb/stele/internal/access"
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/meter"
	"github.com/steledb/stele/sql/internal/bind"
)

// The columns of these two are stored, in the archives.
var (
	usageColumns = []Column{
		{"tenant", vec.TextType},
		{"start_time", vec.TimestampTZType},
		{"statements", vec.BigIntType},
		{"rcu", vec.BigIntType},
		{"wcu", vec.BigIntType},
		{"max_rcu_per_second", vec.BigIntType},
		{"max_wcu_per_second", vec.BigIntType},
	}
	meteringColumns = []Column{
		{"engine_name", vec.TextType},
		{"start_hour", vec.TimestampTZType},
		{"end_hour", vec.TimestampTZType},
		{"consumed_fbu", vec.DoubleType},
	}

	usageArchive  = archiveTable(schema.UsageArchive, "usage", usageColumns)
	engineArchive = archiveTable(schema.EngineArchive, "engine_metering_history", meteringColumns)

	archives = map[string]schema.TableID{"usage": schema.UsageArchive, "engine_metering_history": schema.EngineArchive}
)

// archiveTable sorts by time, the second column, so that new tablets overlap no
// old ones and a range of time reads only its own blocks.
func archiveTable(id schema.TableID, name string, columns []Column) *schema.Table {
	table := &schema.Table{ID: id, Name: "information_schema." + name, Key: []expr.ColumnID{2, 1}, NextColumn: expr.ColumnID(len(columns) + 1)}
	for i, c := range columns {
		table.Columns = append(table.Columns, schema.Column{ID: expr.ColumnID(i + 1), Name: c.Name, Type: c.Type, Fill: vec.NullValue(c.Type)})
	}
	return table
}

// archive returns the older rows of the system table called name, as far as the
// session may see them, and whether there are any at all.
func (x *execution) archive(name string) (_ bind.Archive, exists bool) {
	table := x.env.Catalog.TableByID(archives[name])
	if table == nil {
		return bind.Archive{}, false
	}
	grant := x.session.grant
	if grant == nil || grant.Role == access.Admin || table.Def.ID != schema.UsageArchive {
		return bind.Archive{Table: table.Def}, true
	}
	return bind.Archive{Table: table.Def, Tenant: &grant.Tenant}, true
}

func secondValue(second int64) vec.Value { return vec.WordValue(vec.TimestampTZType, second*1_000_000) }

// listRecent returns the rows that are not in the archive. If some went there
// after the snapshot was taken, a lone statement starts again, to miss none.
func (x *execution) listRecent(rows func(*meter.Ledger) *vec.Batch) (*vec.Batch, error) {
	ledger, newest := x.engine.db.LedgerSoFar(x.env.Catalog)
	if !newest && x.within == nil && x.stream == nil {
		return nil, fmt.Errorf("%w: usage was archived meanwhile", fault.ErrConflict)
	}
	return rows(&ledger), nil
}

func usageRows(ledger *meter.Ledger) *vec.Batch {
	rows := newBatch(usageColumns)
	for _, m := range ledger.Minutes() {
		rows.AppendRow(vec.TextValue(m.Tenant), secondValue(m.Second),
			count(m.Statements), count(m.RCU), count(m.WCU), count(m.PeakRCU), count(m.PeakWCU))
	}
	return rows
}

func meteringRows(ledger *meter.Ledger) *vec.Batch {
	rows := newBatch(meteringColumns)
	for _, h := range ledger.Hours() {
		rows.AppendRow(vec.TextValue(h.Engine), secondValue(h.Start), secondValue(h.Start+3600), vec.DoubleValue(h.FBU()))
	}
	return rows
}
