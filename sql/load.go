package sql

import (
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/ingest"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/mvcc"
)

// newLoad starts sorting rows into tablets of table. stream says that they may
// be part of a stream of small writes.
func (e *Engine) newLoad(table *schema.Table, workers flow.Workers, memory *mem.Account, stream bool) *ingest.Load {
	return ingest.New(ingest.Config{
		Table: table, Tablets: e.tablets, Workers: workers, Memory: memory, InlineBelow: mvcc.InlineBelow,
		Stream: stream && e.merger.Absorbs(table),
	})
}

// load adds to table the rows that fill pushes.
func (x *execution) load(table *schema.Table, fill func(*ingest.Load) error) (ingest.Result, error) {
	return x.loadAs(table, false, fill)
}

// loadAs is load, of rows that may be part of a stream of small writes.
func (x *execution) loadAs(table *schema.Table, stream bool, fill func(*ingest.Load) error) (ingest.Result, error) {
	if err := x.throttle(table); err != nil {
		return ingest.Result{}, err
	}
	load := x.engine.newLoad(table, x.env.Workers, x.env.Memory, stream)
	defer load.Close()
	if err := fill(load); err != nil {
		return ingest.Result{}, err
	}
	return x.finishLoad(table, load)
}

// throttle waits while merging is too far behind the writes to table.
func (x *execution) throttle(table *schema.Table) error {
	// A statement that is run again has waited once, and others may now be waiting for it.
	if current := x.env.Catalog.TableByID(table.ID); current != nil && x.conflicts == 0 {
		return x.engine.merger.Throttle(x.ctx, current)
	}
	return nil
}

// finishLoad adds the tablets of load to the transaction.
func (x *execution) finishLoad(table *schema.Table, load *ingest.Load) (ingest.Result, error) {
	loaded, err := load.Finish(x.ctx)
	if err != nil {
		return ingest.Result{}, err
	}
	return loaded, x.txn.AddTablets(table.ID, loaded.Tablets...)
}
