package exec

import (
	"cmp"
	"context"

	"github.com/steledb/stele/internal/agg"
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/vec"
)

// groups is one table of groups with their states.
type groups struct {
	*aggregation
	table  *group.Table
	states []agg.State // by call; nil until it is first used
	lease  mem.Lease
	inputs vec.Batch
}

func (a *aggregation) newGroups() *groups {
	return &groups{aggregation: a, table: group.NewTable(a.keyTypes), states: make([]agg.State, len(a.calls)), lease: a.run.Memory.Lease()}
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
		state, inputs := g.state(u.call), pick(&g.inputs, batch, u.inputs).Cols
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

// A folder is the sink in which each worker folds rows into groups of its own.
type folder struct {
	*aggregation
	uses    []use
	workers roster[*foldWorker]
	onDisk  spilledPartials
}

type foldWorker struct {
	*folder
	groups *groups // nil until there are rows, so that an idle worker leaves nothing to merge
}

func (f *folder) NewWriter() (flow.Writer, error) {
	return pusher(f.workers.add(&foldWorker{folder: f}).push), nil
}

func (w *foldWorker) push(ctx context.Context, _ int, batch *vec.Batch) error {
	if w.groups == nil {
		w.groups = w.newGroups()
	}
	g := w.groups
	if err := g.add(batch, w.uses, false); err != nil {
		return err
	}
	if len(w.keyTypes) == 0 {
		return g.lease.Resize(g.memorySize())
	}
	if mustSpill, err := g.lease.ResizeOrSpill(g.memorySize()); !mustSpill {
		return err
	}
	w.groups = nil
	return w.spill(ctx, w.partialOf(g))
}

// only returns the groups if one worker has them all, else nil.
func (f *folder) only() (only *groups) {
	for _, w := range f.workers.all {
		if w.groups != nil && only != nil {
			return nil
		}
		only = cmp.Or(only, w.groups)
	}
	return only
}

// partialOf returns a worker's groups as rows.
func (f *folder) partialOf(g *groups) *partial {
	p := &partial{rows: &vec.Batch{Cols: g.table.Keys(), Rows: g.table.Len()}, states: true, lease: g.lease, onDisk: &f.onDisk}
	for _, u := range f.uses {
		first := len(p.rows.Cols)
		p.rows.Cols = append(p.rows.Cols, g.state(u.call).(agg.Mergeable).Partial(p.rows.Rows)...)
		p.uses = append(p.uses, use{u.call, firstPositions(len(p.rows.Cols))[first:]})
	}
	return p
}

// A keeper holds the rows of holistic calls: the keys, then each call's inputs.
type keeper struct {
	rows   *collector
	types  []vec.Type
	uses   []use
	onDisk spilledPartials
}

// newKeeper returns a keeper for the calls, and the input columns that it takes.
func (a *aggregation) newKeeper(uses []use, types []vec.Type) (*keeper, []int) {
	k := &keeper{rows: newCollector(a.run.Memory)}
	columns := firstPositions(len(a.keyTypes))
	for _, u := range uses {
		first := len(columns)
		columns = append(columns, u.inputs...)
		k.uses = append(k.uses, use{u.call, firstPositions(len(columns))[first:]})
	}
	for _, at := range columns {
		k.types = append(k.types, types[at])
	}
	if len(a.keyTypes) > 0 {
		k.rows.overflow = func(ctx context.Context, batches []*vec.Batch) error {
			rows, err := joinBatches(ctx, batches, k.types)
			if err != nil {
				return err
			}
			return a.spill(ctx, &partial{rows: rows, uses: k.uses, lease: a.run.Memory.Lease(), onDisk: &k.onDisk})
		}
	}
	return k, columns
}
