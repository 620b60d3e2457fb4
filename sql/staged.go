package sql

import (
	"slices"

	"github.com/steledb/stele/compaction"
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/ingest"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/tablet"
)

// The batches that wait to be sorted take this share of the memory limit, at most.
const (
	relayPercent  = 3
	maxRelayBytes = 16 << 20
)

// stagedRows are a Loader's rows between two flushes: a load that no statement owns yet.
type stagedRows struct {
	filling *filling
	memory  *mem.Account
	load    *ingest.Load
	relay   *flow.Relay
}

func (e *Engine) newStagedRows(f *filling, engineName string) *stagedRows {
	s := &stagedRows{filling: f, memory: e.memory.NewAccount()}
	sink, workers := e.onEngine(engineName, func(workers flow.Workers) flow.Sink {
		s.load = e.newLoad(f.table, workers, s.memory, false)
		return f.into(s.load)
	})
	s.relay = flow.NewRelay(sink, int(workers), min(e.memory.Limit()/100*relayPercent, maxRelayBytes))
	return s
}

// insert adds the rows to table, which may have been altered since they were
// staged. Tablets know columns by id, so the rows then read as if they had
// been inserted just before that. It may be called again after a conflict.
func (s *stagedRows) insert(x *execution, table *schema.Table) error {
	if err := s.relay.Wait(); err != nil {
		return err
	}
	if err := s.relay.Finish(x.ctx, x.env.Workers); err != nil {
		return err
	}
	if err := x.throttle(table); err != nil {
		return err
	}
	loaded, err := x.finishLoad(table, s.load)
	if err != nil {
		return err
	}
	x.env.Meter.Write(loaded.MeteredBytes - loaded.Rows*s.filling.freeBytes)
	x.record.AffectedRows = loaded.Rows
	if slices.Equal(table.Indexes, s.filling.table.Indexes) {
		return nil
	}
	return x.indexAdded(table, loaded.Tablets)
}

// indexAdded gives tablets the pieces of the indexes that were created after their rows were staged.
func (x *execution) indexAdded(table *schema.Table, added []*tablet.Meta) error {
	tablets := x.txn.Catalog().TableByID(table.ID).Tablets
	current := make([]*tablet.Meta, len(added))
	for i, m := range added {
		current[i] = tablets.Get(m.ID)
	}
	return compaction.AddPieces(x.ctx, x.txn, table.ID, x.env.Workers, current, x.keeper(table, len(added)).Missing)
}

func (s *stagedRows) close() {
	_ = s.relay.Wait() // The rows are not wanted, so neither is their failure.
	s.load.Close()
	s.memory.Close()
}
