package exec

import (
	"context"
	"math/bits"

	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/vec"
)

const (
	// partitionRows makes a partition's table fit a core's own cache.
	partitionRows    = 1 << 14
	maxPartitionBits = 10
)

// A partial is rows on their way to the merge: the keys, then either states or inputs.
type partial struct {
	rows   *vec.Batch
	uses   []use
	states bool
	lease  mem.Lease
	// ends has the end of each partition's rows.
	ends []int
}

// merge splits the partials by the hash of their keys, and yields each
// partition's groups as a morsel.
func (a *aggregation) merge(ctx context.Context) (feed, error) {
	partials, err := a.partials(ctx)
	if err != nil {
		return feed{}, err
	}
	total := 0
	for _, p := range partials {
		total += p.rows.Rows
	}
	radix := min(bits.Len(uint(total/partitionRows)), maxPartitionBits)
	if len(a.keyTypes) == 0 {
		radix = 0
	}
	err = a.run.workersFor(total).Each(ctx, len(partials), func(ctx context.Context, _, i int) error {
		return partials[i].partition(ctx, len(a.keyTypes), radix)
	})
	if err != nil {
		return feed{}, err
	}
	return feedOf(newTaskSource(1<<radix, func() task {
		var scratch vec.Batch
		return func(ctx context.Context, partition int, emit func(*vec.Batch) error) error {
			g := a.newGroups()
			defer g.lease.Release()
			result, err := g.mergePartition(ctx, partials, partition)
			if err != nil {
				return err
			}
			return emitAll(result, &scratch, emit)
		}
	})), nil
}

func (a *aggregation) partials(ctx context.Context) ([]*partial, error) {
	var partials []*partial
	for _, f := range a.folders {
		for _, g := range f.workers.all {
			partials = append(partials, f.partialOf(g))
		}
		f.workers.all = nil
	}
	for _, k := range a.keepers {
		rows, err := a.run.concat(ctx, k.rows, k.types)
		if err != nil {
			return nil, err
		}
		partials = append(partials, &partial{rows: rows, uses: k.uses, lease: a.run.Memory.Lease()})
	}
	return partials, nil
}

// partition puts the rows in order of the top radix bits of their keys' hash.
func (p *partial) partition(ctx context.Context, keys, radix int) error {
	n := p.rows.Rows
	if p.ends = make([]int, 1<<radix); radix == 0 {
		p.ends[0] = n
		return nil
	}
	parts := make([]uint16, n)
	var hasher group.Hasher
	var scratch vec.Batch
	at := 0
	err := emitAll(&vec.Batch{Cols: p.rows.Cols[:keys], Rows: n}, &scratch, func(batch *vec.Batch) error {
		for _, hash := range hasher.Hash(batch.Cols, batch.Rows) {
			part := uint64(hash) >> (64 - radix)
			parts[at] = uint16(part)
			p.ends[part]++
			at++
		}
		return ctx.Err()
	})
	if err != nil {
		return err
	}
	start := 0
	for part, size := range p.ends {
		p.ends[part], start = start, start+size
	}
	order := make([]int32, n)
	for row, part := range parts {
		order[p.ends[part]] = int32(row)
		p.ends[part]++
	}
	size := int64(0)
	for i, col := range p.rows.Cols {
		p.rows.Cols[i] = new(vec.Vector)
		p.rows.Cols[i].Gather(col, order)
		size += p.rows.Cols[i].MemorySize() + int64(len(col.Data))
	}
	return p.lease.Resize(size)
}

func (p *partial) span(partition int) (from, to int) {
	if partition > 0 {
		from = p.ends[partition-1]
	}
	return from, p.ends[partition]
}

func (g *groups) mergePartition(ctx context.Context, partials []*partial, partition int) (*vec.Batch, error) {
	var rows, scratch vec.Batch
	most := 0
	for _, p := range partials {
		if from, to := p.span(partition); p.states {
			most += to - from
		}
	}
	g.table.Expect(nil, most)
	for _, p := range partials {
		from, to := p.span(partition)
		rows.Slice(p.rows, from, to)
		err := emitAll(&rows, &scratch, func(batch *vec.Batch) error {
			if err := ctx.Err(); err != nil {
				return err
			}
			return g.add(batch, p.uses, p.states)
		})
		if err != nil {
			return nil, err
		}
	}
	return g.results(ctx)
}
