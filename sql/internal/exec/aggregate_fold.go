package exec

import (
	"context"
	"slices"

	"github.com/steledb/stele/internal/agg"
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

const (
	// All the workers' tables together take at most one tableShare of the memory limit.
	tableShare = 8
	// Rows that bypass the table are partitioned when there are chunkRows or
	// chunkBytes of them, which the processor's caches still hold.
	chunkRows  = 1 << 17
	chunkBytes = 4 << 20
	// After a table that did not pay, this many times its rows bypass it.
	bypassRatio = 32
)

// A folder is the sink in which each worker folds rows into groups of its own.
//
// A table that outgrows the processor's caches costs a miss for each row, so a
// full one is emptied into a backlog. If it has folded few rows together, the
// next rows go to a backlog as they are.
type folder struct {
	*aggregation
	uses             []use
	workers          roster[*foldWorker]
	partials, inputs *backlog
}

// newFolder returns a folder of input rows or, if states is set, of partial states.
func (a *aggregation) newFolder(uses []use, states bool) *folder {
	return &folder{aggregation: a, uses: uses, inputs: a.newBacklog(uses, states), partials: a.newBacklog(nil, true)}
}

// stateUses returns where each call's state stands in a partial. Only a merge needs to know.
func (f *folder) stateUses() (uses []use) {
	next := len(f.keyTypes)
	for _, u := range f.uses {
		width := len(f.calls[u.call].NewState().(agg.Mergeable).Partial(0))
		uses, next = append(uses, use{u.call, rel.UpTo(next + width)[next:]}), next+width
	}
	return uses
}

func (f *folder) NewWriter() (flow.Writer, error) {
	return pusher(f.workers.add(&foldWorker{folder: f, room: f.run.room(), lease: f.run.Memory.Lease()}).push), nil
}

// room returns the memory that one worker's table may take.
func (r *run) room() int64 {
	return r.Memory.Pool().Limit() / tableShare / int64(max(r.Workers, 1))
}

// only returns the groups if one worker has them all, else nil.
func (f *folder) only() *groups {
	busy := slices.DeleteFunc(slices.Clone(f.workers.all), func(w *foldWorker) bool { return w.groups == nil })
	if len(busy) != 1 || f.hasBacklog() {
		return nil
	}
	return busy[0].groups
}

type foldWorker struct {
	*folder
	groups *groups // nil until there are rows, so that an idle worker leaves nothing to merge
	room   int64
	folded int // rows, since the table was empty

	bypassing int // rows still to come
	bypassed  *vec.Batch
	scatterer group.Scatterer
	lease     mem.Lease
}

func (w *foldWorker) push(ctx context.Context, _ int, batch *vec.Batch) error {
	if w.bypassing > 0 {
		return w.bypass(ctx, batch)
	}
	if w.groups == nil {
		w.groups = w.newGroups()
	}
	g := w.groups
	if err := g.add(batch, w.uses, w.inputs.states); err != nil {
		return err
	}
	w.folded += batch.Rows
	size := g.memorySize()
	if err := g.lease.Resize(size); len(w.keyTypes) == 0 || err == nil && size <= w.room && g.table.FitsCache() {
		return err
	}
	if 2*g.table.Len() > w.folded {
		w.bypassing = bypassRatio * w.folded
	}
	return w.flushTable(ctx)
}

func (w *foldWorker) bypass(ctx context.Context, batch *vec.Batch) error {
	if w.bypassed == nil {
		w.bypassed = vec.NewBatch(batch.Types()...)
		w.bypassed.Borrow(0)
	}
	w.bypassed.Append(batch)
	if err := w.lease.Resize(w.bypassed.MemorySize()); err != nil {
		return err
	}
	if w.bypassing -= batch.Rows; w.bypassed.Rows < chunkRows && group.SizeOf(w.bypassed) < min(chunkBytes, w.room/2) {
		return nil
	}
	return w.flushBypassed(ctx)
}

// partial returns the table's groups as rows. It ends the life of the states.
func (w *foldWorker) partial() *vec.Batch {
	rows := &vec.Batch{Cols: w.groups.table.Keys(), Rows: w.groups.table.Len()}
	for _, u := range w.uses {
		rows.Cols = append(rows.Cols, w.groups.state(u.call).(agg.Mergeable).Partial(rows.Rows)...)
	}
	return rows
}

func (w *foldWorker) flushTable(ctx context.Context) error {
	if w.groups == nil || w.groups.table.Len() == 0 {
		return nil
	}
	chunk := w.scatterer.Scatter(w.partial(), len(w.keyTypes))
	if w.folded = 0; w.groups.memorySize() <= w.room && w.bypassing <= 0 {
		w.groups.reset()
	} else {
		w.dropTable()
	}
	return w.partials.add(ctx, chunk)
}

func (w *foldWorker) dropTable() {
	if w.groups != nil {
		w.groups.release()
	}
	w.groups = nil
}

func (w *foldWorker) flushBypassed(ctx context.Context) error {
	if w.bypassed == nil || w.bypassed.Rows == 0 {
		return nil
	}
	chunk := w.scatterer.Scatter(w.bypassed, len(w.keyTypes))
	w.bypassed.Clear()
	return w.inputs.add(ctx, chunk)
}

func (w *foldWorker) rowsHeld() (rows int) {
	if w.groups != nil {
		rows += w.groups.table.Len()
	}
	if w.bypassed != nil {
		rows += w.bypassed.Rows
	}
	return rows
}

// finish moves all that w holds to the backlogs.
func (w *foldWorker) finish(ctx context.Context) error {
	defer w.release()
	if err := w.flushTable(ctx); err != nil {
		return err
	}
	return w.flushBypassed(ctx)
}

func (w *foldWorker) release() {
	if w.dropTable(); w.bypassed != nil {
		w.bypassed.Recycle()
	}
	w.scatterer.Release()
	w.lease.Release()
}
