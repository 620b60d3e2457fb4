package ingest

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/steledb/stele/compaction"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/tablet"
)

const (
	// The runs' shares of the memory limit: for their bytes, and for the cache
	// of their blocks, which neighbouring key ranges and partitions share.
	runsPercent  = 15
	cachePercent = 6
	maxCache     = 64 << 20

	// Short runs are sorted within the caches and touch few fresh pages, but a
	// merge of very many reads thin slices of each. So only the first are short.
	shortRuns    = 48
	shortRunRows = 1 << 17
)

// runs is a load's sorted runs. Each section of one is a tablet, whatever its
// partitions, in a store of their own. It is safe for concurrent use.
type runs struct {
	config *Config

	mu      sync.Mutex
	scratch *scratch
	store   *tablet.Store
	cache   mem.Lease
	count   int
	groups  map[string]*compaction.Group // by the key of their partition
}

func (r *runs) begun() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.store != nil
}

// nextRows returns the most rows that a run begun now should have.
func (r *runs) nextRows() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.count < shortRuns {
		return shortRunRows
	}
	return tablet.MaxRows
}

func (r *runs) begin() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.store != nil {
		return
	}
	limit := r.config.Memory.Pool().Limit()
	cacheSize := min(limit/100*cachePercent, maxCache)
	if r.cache = r.config.Memory.Lease(); r.cache.Resize(cacheSize) != nil {
		cacheSize = 0
	}
	r.scratch = newScratch(r.config.Memory, limit/100*runsPercent)
	r.store = tablet.NewStore(r.scratch, mem.NewCachePool(cacheSize))
	r.groups = map[string]*compaction.Group{}
}

// tiebreak returns the column in which runs keep each row's morsel, or nil if
// there is one worker, whose runs are in the source's order as they stand.
func (r *runs) tiebreak() *schema.Column {
	if r.config.Workers <= 1 {
		return nil
	}
	return &schema.Column{ID: r.config.Table.NextColumn, Type: vec.BigIntType}
}

// write sorts b and adds it as a run.
func (r *runs) write(ctx context.Context, b *buffer) error {
	r.begin()
	sorted, err := b.sort(ctx, r.config.Table, false)
	if err != nil {
		return err
	}
	for _, s := range sorted.sections(r.config.Memory.Pool().Limit()) {
		if err := r.writeSection(ctx, b, &sorted, s); err != nil {
			return err
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.count++
	return nil
}

func (r *runs) writeSection(ctx context.Context, b *buffer, sorted *sortedRows, s section) error {
	w := r.store.NewWriter(tablet.Layout{Rows: s.rows, Effort: tablet.Quick})
	defer w.Abort()
	if err := sorted.writeColumns(ctx, w, r.config.Table, s.order); err != nil {
		return err
	}
	if column := r.tiebreak(); column != nil {
		if err := w.WriteColumn(ctx, column.ID, b.morselNumbers(), s.order); err != nil {
			return err
		}
	}
	run, err := w.Finish(ctx)
	if err != nil {
		return err
	}
	return r.add(run, s.parts)
}

func (r *runs) add(run *tablet.Meta, parts []part) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	var key []byte
	for _, p := range parts {
		key = key[:0]
		for _, value := range p.partition {
			key = value.AppendKey(key)
		}
		group := r.groups[string(key)]
		if group == nil {
			if len(r.groups) == fault.MaxPartitions {
				return errTooManyPartitions()
			}
			group = &compaction.Group{Partition: p.partition}
			r.groups[string(key)] = group
		}
		group.Pieces = append(group.Pieces, compaction.Piece{Tablet: run, From: p.from, To: p.to})
	}
	return nil
}

// merge turns the runs into the table's tablets.
func (r *runs) merge(ctx context.Context) ([]*tablet.Meta, error) {
	job := compaction.Job{
		Table: r.config.Table, Tiebreak: r.tiebreak(), From: r.store, To: r.config.Tablets,
		Workers: r.config.Workers, Memory: r.config.Memory, InlineBelow: r.config.InlineBelow,
	}
	for _, key := range slices.Sorted(maps.Keys(r.groups)) {
		job.Groups = append(job.Groups, *r.groups[key])
	}
	results, err := compaction.Merge(ctx, job)
	var tablets []*tablet.Meta
	for i := range results {
		tablets = append(tablets, results[i].Tablets...)
	}
	return tablets, err
}

func (r *runs) close() {
	if r.store == nil {
		return
	}
	r.store.Close()
	_ = r.scratch.Close() // Nothing in it is needed again.
	r.cache.Release()
	r.store, r.scratch, r.groups = nil, nil, nil
}
