package exec

import (
	"context"

	"github.com/steledb/stele/internal/agg"
	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/vec"
)

// groups is one table of groups with their states.
type groups struct {
	*aggregation
	table  *group.Grouper
	states []agg.State // by call; nil until it is first used
	lease  mem.Lease
	args   vec.Batch
}

func (a *aggregation) newGroups() *groups {
	table := group.NewGrouper(a.keyTypes, len(a.calls) == 0)
	return &groups{aggregation: a, table: table, states: make([]agg.State, len(a.calls)), lease: a.run.Memory.Lease()}
}

// reset empties g, and keeps what it can of its memory.
func (g *groups) reset() {
	g.table.Reset()
	for call, state := range g.states {
		if reusable, ok := state.(agg.Reusable); ok {
			reusable.Reset()
		} else {
			g.states[call] = nil
		}
	}
}

// release gives g's memory to others. Neither it nor its results may be used again.
func (g *groups) release() {
	g.table.Release()
	for _, state := range g.states {
		if reusable, ok := state.(agg.Reusable); ok {
			reusable.Release()
		}
	}
	g.lease.Release()
}

func (g *groups) state(call int) agg.State {
	if g.states[call] == nil {
		g.states[call] = g.calls[call].NewState()
	}
	return g.states[call]
}

// add takes a batch of input rows or, if partial is set, of partial states.
func (g *groups) add(batch *vec.Batch, uses []use, partial bool) error {
	rows, err := g.table.Insert(batch.Cols[:len(g.keyTypes)], batch.Rows)
	if err != nil {
		return err
	}
	for _, u := range uses {
		state, inputs := g.state(u.call), pick(&g.args, batch, u.inputs).Cols
		if partial {
			err = state.(agg.Mergeable).Merge(rows, inputs)
		} else {
			err = state.Add(rows, inputs)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (g *groups) memorySize() int64 {
	size := g.table.MemorySize()
	for _, state := range g.states {
		if state != nil {
			size += state.MemorySize()
		}
	}
	return size
}

// results returns the keys and each call's value. Without keys there is always one row.
func (g *groups) results(ctx context.Context) (*vec.Batch, error) {
	out := &vec.Batch{Cols: g.table.Keys(), Rows: g.table.Len()}
	if len(g.keyTypes) == 0 {
		out.Rows = 1
	}
	for call := range g.calls {
		values, err := g.state(call).Result(ctx, out.Rows)
		if err != nil {
			return nil, err
		}
		out.Cols = append(out.Cols, values)
	}
	return out, nil
}
