package exec

import (
	"cmp"
	"context"
	"math/bits"
	"slices"
	"sync/atomic"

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
	// order lists the rows by partition, and ends has where each partition's end.
	order []int32
	ends  []int
	// onDisk is where the rows go if memory is short.
	onDisk *spilledPartials
}

// merge splits the partials by the hash of their keys, and yields each
// partition's groups as a morsel.
func (a *aggregation) merge(ctx context.Context) (feed, error) {
	partials, err := a.partials(ctx)
	if err != nil {
		return feed{}, err
	}
	if a.hasSpilled() {
		return a.mergeFromDisk(ctx, partials)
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
	var merged atomic.Int32
	return a.feedOfPartitions(radix, func() filler {
		var scratch vec.Batch
		return func(ctx context.Context, g *groups, partition int) error {
			err := g.addPartition(ctx, partials, partition, &scratch)
			if merged.Add(1) == 1<<radix {
				releasePartials(partials)
			}
			return err
		}
	}), nil
}

// A filler is one worker's way to add all of a partition to empty groups.
type filler func(ctx context.Context, g *groups, partition int) error

func (a *aggregation) feedOfPartitions(radix int, newFiller func() filler) feed {
	return feedOf(newTaskSource(1<<radix, func() task {
		var scratch vec.Batch
		fill := newFiller()
		return func(ctx context.Context, partition int, emit func(*vec.Batch) error) error {
			g := a.newGroups()
			defer g.lease.Release()
			if err := fill(ctx, g, partition); err != nil {
				return err
			}
			result, err := g.results(ctx)
			if err != nil {
				return err
			}
			return emitAll(result, &scratch, emit)
		}
	}))
}

func releasePartials(partials []*partial) {
	for _, p := range partials {
		p.lease.Release()
		*p = partial{}
	}
}

// partials returns all that is still in memory.
func (a *aggregation) partials(ctx context.Context) ([]*partial, error) {
	var partials []*partial
	for _, f := range a.folders {
		for _, w := range f.workers.all {
			if w.groups != nil {
				partials = append(partials, f.partialOf(w.groups))
			}
		}
		f.workers.all = nil
	}
	for _, k := range a.keepers {
		if a.hasSpilled() {
			if err := k.rows.empty(ctx, a.run.Workers); err != nil {
				return nil, err
			}
			continue
		}
		rows, err := a.run.concat(ctx, k.rows, k.types)
		if err != nil {
			return nil, err
		}
		partials = append(partials, &partial{rows: rows, uses: k.uses, lease: a.run.Memory.Lease()})
	}
	return partials, nil
}

// partition orders the rows by the top radix bits of their keys' hash.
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
	p.order = make([]int32, n)
	for row, part := range parts {
		p.order[p.ends[part]] = int32(row)
		p.ends[part]++
	}
	return nil
}

func (p *partial) span(partition int) (from, to int) {
	if partition > 0 {
		from = p.ends[partition-1]
	}
	return from, p.ends[partition]
}

// read emits a partition.
func (p *partial) read(partition int, scratch *vec.Batch, emit func(*vec.Batch) error) error {
	if p.order == nil {
		return emitAll(p.rows, scratch, emit)
	}
	from, to := p.span(partition)
	for rows := range slices.Chunk(p.order[from:to], vec.BatchRows) {
		scratch.Gather(p.rows, rows)
		if err := emit(scratch); err != nil {
			return err
		}
	}
	return nil
}

func (g *groups) addPartition(ctx context.Context, partials []*partial, partition int, scratch *vec.Batch) error {
	most := 0
	for _, p := range partials {
		if from, to := p.span(partition); p.states {
			most += to - from
		}
	}
	g.table.Expect(nil, most)
	for _, p := range partials {
		if err := p.read(partition, scratch, g.adder(ctx, p.uses, p.states)); err != nil {
			return err
		}
	}
	return nil
}

// adder returns a function that adds batches to groups that cannot spill.
func (g *groups) adder(ctx context.Context, uses []use, states bool) func(*vec.Batch) error {
	return func(batch *vec.Batch) error {
		if err := g.add(batch, uses, states); err != nil {
			return err
		}
		return cmp.Or(ctx.Err(), g.lease.Resize(g.memorySize()))
	}
}
