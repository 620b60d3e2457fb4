package exec

import (
	"context"

	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

// A keeper holds the rows of holistic calls: the keys, then each call's inputs.
// They keep the order of their source, unless memory is short.
type keeper struct {
	*aggregation
	rows    *collector
	types   []vec.Type
	backlog *backlog
}

// newKeeper returns a keeper for the calls, and the input columns that it takes.
func (a *aggregation) newKeeper(uses []use, types []vec.Type) (*keeper, []int) {
	k := &keeper{aggregation: a, rows: newCollector(a.run.Memory)}
	columns := rel.UpTo(len(a.keyTypes))
	var kept []use
	for _, u := range uses {
		first := len(columns)
		columns = append(columns, u.inputs...)
		kept = append(kept, use{u.call, rel.UpTo(len(columns))[first:]})
	}
	for _, at := range columns {
		k.types = append(k.types, types[at])
	}
	if k.backlog = a.newBacklog(kept, false); len(a.keyTypes) > 0 {
		k.rows.overflow = k.scatter
	}
	return k, columns
}

// scatter moves rows to the backlog.
func (k *keeper) scatter(ctx context.Context, batches []*vec.Batch) error {
	return k.backlog.addAll(ctx, batches, k.types, k.newScattering())
}

func (k *keeper) newScattering() scattering { return byHashOf(rel.UpTo(len(k.keyTypes))) }

// deal is scatter on all workers, for rows that have found room in memory.
func (k *keeper) deal(ctx context.Context) error {
	chunks, err := k.run.deal(ctx, k.rows, k.types, k.newScattering)
	if err != nil {
		return err
	}
	for _, chunk := range chunks {
		k.backlog.keep(chunk)
	}
	k.run.Memory.Shrink(k.backlog.size) // From now on they count as the backlog's.
	return k.backlog.lease.Resize(k.backlog.size)
}

// finish moves the rows that are left to the backlog.
func (k *keeper) finish(ctx context.Context, whole bool) error {
	switch {
	case whole:
		for _, batch := range k.rows.batches() {
			k.backlog.addWhole(batch)
		}
		return nil
	case k.backlog.rows == 0:
		return k.deal(ctx)
	}
	batches := k.rows.batches()
	k.rows.release()
	return k.scatter(ctx, batches)
}
