package exec

import (
	"container/list"
	"context"
	"sync"
	"weak"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/wire"
	"github.com/steledb/stele/mvcc"
	"github.com/steledb/stele/sql/internal/rel"
)

const (
	// The cache has at most 1/resultsShare of the memory limit, and maxResultsBytes.
	resultsShare    = 64
	maxResultsBytes = 32 << 20
	// resultOverhead stands for an entry, and the plan that it keeps alive.
	resultOverhead = 16 << 10
	// A result is kept if it took minKeptBytes to make, and has at most maxKeptGroups.
	minKeptBytes  = 16 << 10
	maxKeptGroups = 1 << 16
)

// A ResultCache keeps what aggregates made of indexes, for as long as their
// tables do not change. It is safe for concurrent use, and its zero value is empty.
type ResultCache struct {
	mu      sync.Mutex
	memory  *mem.Account
	entries map[resultKey]*list.Element
	recent  list.List // of *keptResult, the latest first
}

// A resultKey is all that a result and its cost depend on, but the table.
type resultKey struct {
	node    *rel.Aggregate
	params  string
	pruning bool
}

// A keptResult never changes.
type keptResult struct {
	key resultKey
	// Any change to a table makes another mvcc.Table. The old one is not kept alive.
	table weak.Pointer[mvcc.Table]
	rows  *vec.Batch
	size  int64
	// What making it cost, which is what using it does.
	index   string
	tablets int
	bytes   int64
}

// resultKey returns the key of n's result, or false if that must not be kept.
func (r *run) resultKey(n *rel.Aggregate, h hints) (resultKey, bool) {
	steady := true
	for _, node := range [...]rel.Node{n, n.Input} {
		rel.EachExpr(node, func(e *expr.Expr) { steady = steady && e.Volatility() == expr.Immutable })
	}
	if !steady || !r.Indexes.Enabled || r.profile != nil || len(h.keys) > 0 {
		return resultKey{}, false
	}
	var params wire.Writer
	for _, value := range r.Values.Params {
		value.Type.Encode(&params)
		value.Encode(&params)
	}
	return resultKey{n, string(params.Buf), r.Pruning}, true
}

// worthKeeping follows the last of a's input.
func (c *indexChoice) worthKeeping(a *aggregation) bool {
	groups := 0
	for _, f := range a.folders {
		if f.hasBacklog() {
			return false
		}
		for _, w := range f.workers.all {
			groups += w.rowsHeld()
		}
	}
	return c.bytes >= minKeptBytes && groups <= maxKeptGroups && int64(groups*len(a.calls))*16 <= roomForResults(a.run.Memory.Pool())
}

func (r *run) keepResult(ctx context.Context, f feed, key resultKey, table *mvcc.Table, c *indexChoice) (feed, error) {
	collected := newCollector(r.Memory)
	if err := r.drain(ctx, f, collected); err != nil {
		return feed{}, err
	}
	// One batch is one morsel, so reading a small result starts no goroutine.
	rows := vec.NewBatch(rel.Types(key.node.Cols)...)
	for _, batch := range collected.batches() {
		rows.Append(batch)
	}
	kept := &keptResult{
		key: key, table: weak.Make(table), rows: rows, size: heldBy(rows) + resultOverhead + int64(len(key.params)),
		index: c.fit.Index.Name, tablets: c.tablets, bytes: c.bytes,
	}
	if c.rest != nil {
		kept.tablets += c.rest.planned.tablets
	}
	r.Indexes.Results.put(kept, r.Memory.Pool())
	return feedOfBatches(rows), nil
}

func (r *run) payFor(kept *keptResult, table *mvcc.Table) error {
	r.Indexes.Used(kept.index)
	if err := r.Meter.Expect(kept.bytes); err != nil {
		return err
	}
	r.Meter.ReadTable(table.Tablets.Len(), kept.tablets)
	return r.Meter.Scan(kept.bytes)
}

func roomForResults(pool *mem.Pool) int64 { return min(pool.Limit()/resultsShare, maxResultsBytes) }

func (c *ResultCache) get(key resultKey, table *mvcc.Table) *keptResult {
	c.mu.Lock()
	defer c.mu.Unlock()
	entry := c.entries[key]
	if entry == nil || entry.Value.(*keptResult).table.Value() != table {
		return nil
	}
	c.recent.MoveToFront(entry)
	return entry.Value.(*keptResult)
}

func (c *ResultCache) put(kept *keptResult, pool *mem.Pool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.memory == nil {
		c.memory, c.entries = pool.NewAccount(), map[resultKey]*list.Element{}
	}
	if old := c.entries[kept.key]; old != nil {
		c.remove(old)
	}
	room := roomForResults(pool) - kept.size
	if room < 0 {
		return
	}
	if c.shrink(room); c.memory.Grow(kept.size) == nil {
		c.entries[kept.key] = c.recent.PushFront(kept)
	}
}

// Clear gives back all the memory, as when the limit has changed.
func (c *ResultCache) Clear() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.shrink(0)
}

func (c *ResultCache) shrink(size int64) {
	for c.recent.Len() > 0 && c.memory.Held() > size {
		c.remove(c.recent.Back())
	}
}

func (c *ResultCache) remove(entry *list.Element) {
	kept := c.recent.Remove(entry).(*keptResult)
	delete(c.entries, kept.key)
	c.memory.Shrink(kept.size)
}
