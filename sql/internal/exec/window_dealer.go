package exec

import (
	"context"

	"github.com/steledb/stele/internal/agg"
	"github.com/steledb/stele/internal/group"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/vec"
)

// A dealer hands single rows of a source to groups of a state, in batches.
type dealer struct {
	source  *vec.Batch
	partial bool // source has partial states, not inputs
	state   agg.State
	groups  int
	seen    *group.Table // for DISTINCT: the group, then the inputs
	lease   mem.Lease
	err     error

	rows, ids []int32
	unseen    []int32
	batch     vec.Batch
	idColumn  vec.Vector
	assigned  group.Rows
}

func (w *window) newDealer(call *agg.Call, source *vec.Batch, groups int, partial bool) *dealer {
	d := &dealer{source: source, partial: partial, state: call.NewState(), groups: groups, lease: w.run.Memory.Lease()}
	if call.NeedsDistinct() {
		d.seen = group.NewTable(append([]vec.Type{vec.IntegerType}, source.Types()...))
	}
	return d
}

func (d *dealer) deal(ctx context.Context, row int32, id int) {
	if d.rows, d.ids = append(d.rows, row), append(d.ids, int32(id)); len(d.rows) == vec.BatchRows {
		d.flush(ctx)
	}
}

func (d *dealer) flush(ctx context.Context) {
	if d.err == nil && len(d.rows) > 0 {
		if d.err = ctx.Err(); d.err == nil {
			d.err = d.add()
		}
	}
	d.rows, d.ids = d.rows[:0], d.ids[:0]
}

func (d *dealer) add() (err error) {
	var size int64
	if d.batch.Gather(d.source, d.rows); d.seen != nil {
		if err := d.dropRepeats(); err != nil || len(d.rows) == 0 {
			return err
		}
		size = d.seen.MemorySize()
	}
	if d.assigned.Assign(d.ids, d.groups); d.partial {
		err = d.state.(agg.Mergeable).Merge(&d.assigned, d.batch.Cols)
	} else {
		err = d.state.Add(&d.assigned, d.batch.Cols)
	}
	if err != nil {
		return err
	}
	return d.lease.Resize(size + d.state.MemorySize())
}

func (d *dealer) dropRepeats() (err error) {
	d.idColumn.Reset(vec.IntegerType, len(d.ids))
	for i, id := range d.ids {
		d.idColumn.Words[i] = int64(id)
	}
	if d.unseen, err = appendUnseen(d.unseen[:0], d.seen, append([]*vec.Vector{&d.idColumn}, d.batch.Cols...), len(d.ids)); err != nil {
		return err
	}
	for i, at := range d.unseen {
		d.rows[i], d.ids[i] = d.rows[at], d.ids[at]
	}
	d.rows, d.ids = d.rows[:len(d.unseen)], d.ids[:len(d.unseen)]
	d.batch.Gather(d.source, d.rows)
	return nil
}

func (d *dealer) result(ctx context.Context) (*vec.Vector, error) {
	if d.flush(ctx); d.err != nil {
		return nil, d.err
	}
	return d.state.Result(ctx, d.groups)
}
