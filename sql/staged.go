package sql

import (
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/ingest"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/mvcc"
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
		s.load = ingest.New(ingest.Config{
			Table: f.table, Tablets: e.tablets, Workers: workers, Memory: s.memory, InlineBelow: mvcc.InlineBelow,
		})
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
	if current := x.env.Catalog.TableByID(table.ID); current != nil && x.conflicts == 0 {
		if err := x.engine.merger.Throttle(x.ctx, current); err != nil {
			return err
		}
	}
	loaded, err := s.load.Finish(x.ctx)
	if err != nil {
		return err
	}
	x.env.Meter.Write(loaded.MeteredBytes - loaded.Rows*s.filling.freeBytes)
	x.record.AffectedRows = loaded.Rows
	return x.txn.AddTablets(table.ID, loaded.Tablets...)
}

func (s *stagedRows) close() {
	_ = s.relay.Wait() // The rows are not wanted, so neither is their failure.
	s.load.Close()
	s.memory.Close()
}
