package sql

import (
	"context"
	"strings"

	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/history"
	"github.com/steledb/stele/internal/ingest"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/bind"
	"github.com/steledb/stele/sql/internal/parse"
)

// TableRows are rows for one table, already in columns.
type TableRows struct {
	Table string
	// Columns names the batches' columns; the table's others take their
	// defaults. Nil names all, in order.
	Columns []string
	// Batches have any lengths and all the same types, which are converted as
	// by INSERT; TEXT is parsed.
	Batches []*vec.Batch
}

// Append inserts rows into any number of tables, as one statement: it joins
// the session's transaction if there is one, and rounds its WCU up once.
func (s *Session) Append(ctx context.Context, rows ...TableRows) (Outcome, error) {
	tables := make([]string, len(rows))
	for i := range rows {
		tables[i] = rows[i].Table
	}
	return s.runAppend(ctx, tables, func(x *execution) error {
		x.record.AffectedRows = 0
		for _, r := range rows {
			if err := x.append(r); err != nil {
				return err
			}
		}
		return nil
	})
}

// runAppend runs work as a statement that inserts into tables. After a conflict it calls work again.
func (s *Session) runAppend(ctx context.Context, tables []string, work func(*execution) error) (Outcome, error) {
	if err := s.enter(); err != nil {
		return Outcome{}, err
	}
	defer s.leave()
	for i, table := range tables {
		tables[i] = parse.Quote(table)
	}
	stmt := controlStatement(history.Redact("APPEND TO "+strings.Join(tables, ", ")), new(parse.Insert))
	stmt.direct = work
	return s.execAll(ctx, []*statement{stmt}, nil)
}

func (x *execution) append(rows TableRows) error {
	table, positions, err := bind.TableToFill(x.bindEnv(), rows.Table, rows.Columns)
	if err != nil || len(rows.Batches) == 0 {
		return err
	}
	f, err := newFilling(table, positions, rows.Batches[0].Types(), x.env.Values.Now)
	if err != nil {
		return err
	}
	loaded, err := x.load(table, func(load *ingest.Load) error {
		return flow.Run(x.ctx, x.env.Workers, flow.FromBatches(rows.Batches...), f.into(load))
	})
	x.env.Meter.Write(loaded.MeteredBytes - loaded.Rows*f.freeBytes)
	x.record.AffectedRows += loaded.Rows
	return err
}
