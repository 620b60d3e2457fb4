package exec

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/steledb/stele/internal/spill"
	"github.com/steledb/stele/internal/vec"
)

// spilledPartials is the partials of one sink that have moved to disk. They
// have the most partitions, since it is not known how large those will grow.
type spilledPartials struct {
	begin  sync.Once
	piles  []spill.Pile // by partition
	uses   []use
	states bool
}

func (a *aggregation) spills() (all []*spilledPartials) {
	for _, f := range a.folders {
		all = append(all, &f.onDisk)
	}
	for _, k := range a.keepers {
		all = append(all, &k.onDisk)
	}
	return slices.DeleteFunc(all, func(s *spilledPartials) bool { return s.piles == nil })
}

// hasSpilled may be asked only while no worker runs.
func (a *aggregation) hasSpilled() bool { return len(a.spills()) > 0 }

// spill moves a partial to disk, a partition at a time.
func (a *aggregation) spill(ctx context.Context, p *partial) error {
	defer releasePartials([]*partial{p})
	if err := p.partition(ctx, len(a.keyTypes), maxPartitionBits); err != nil {
		return err
	}
	s := p.onDisk
	s.begin.Do(func() { s.piles, s.uses, s.states = make([]spill.Pile, len(p.ends)), p.uses, p.states })
	var codec spill.Codec
	var scratch vec.Batch
	for partition := range s.piles {
		err := p.read(partition, &scratch, func(batch *vec.Batch) error {
			return cmp.Or(codec.Push(&a.run.spilled, &s.piles[partition], batch), ctx.Err())
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// mergeFromDisk is merge once anything has spilled. The rest goes to disk too,
// which leaves room for the operators above.
func (a *aggregation) mergeFromDisk(ctx context.Context, rest []*partial) (feed, error) {
	err := a.run.Workers.Each(ctx, len(rest), func(ctx context.Context, _, i int) error { return a.spill(ctx, rest[i]) })
	if err != nil {
		return feed{}, err
	}
	spills := a.spills()
	return a.feedOfPartitions(maxPartitionBits, func() filler {
		var codec spill.Codec
		var rows vec.Batch
		return func(ctx context.Context, g *groups, partition int) error {
			for _, s := range spills {
				if err := codec.Each(&a.run.spilled, &s.piles[partition], &rows, g.adder(ctx, s.uses, s.states)); err != nil {
					return err
				}
			}
			return nil
		}
	}), nil
}
