package exec

import (
	"context"
	"slices"
	"sync"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

// A feed is a node's rows: sources to be read one after another.
type feed struct {
	parts []flow.Part
	// fanOut is the most rows that joins can make of one row of a morsel; 0 means 1.
	fanOut float64
}

func feedOf(src flow.Source) feed { return feed{parts: []flow.Part{flow.Ready(src)}} }

func feedOfBatches(batches ...*vec.Batch) feed { return feedOf(flow.FromBatches(batches...)) }

// A step is one worker's operator: it turns a batch into any number of batches.
type step func(ctx context.Context, in *vec.Batch, emit func(*vec.Batch) error) error

// through returns f's rows after a step, of which each worker gets its own.
func (f feed) through(newStep func() step) feed {
	parts := make([]flow.Part, len(f.parts))
	for i, part := range f.parts {
		parts[i] = func(ctx context.Context) (flow.Source, error) {
			src, err := part(ctx)
			return &stepSource{src, newStep}, err
		}
	}
	return feed{parts, f.fanOut}
}

type stepSource struct {
	flow.Source
	newStep func() step
}

func (s *stepSource) NewReader() flow.Reader { return &stepReader{s.Source.NewReader(), s.newStep()} }

type stepReader struct {
	flow.Reader
	step step
}

func (r *stepReader) Read(ctx context.Context, emit func(*vec.Batch) error) error {
	return r.Reader.Read(ctx, func(in *vec.Batch) error { return r.step(ctx, in, emit) })
}

// A taskSource has a known number of morsels, each read by a function.
type taskSource struct {
	queue   *flow.Queue
	workers int
	newTask func() task
}

// A task is one worker's way to read any morsel.
type task func(ctx context.Context, morsel int, emit func(*vec.Batch) error) error

func newTaskSource(morsels int, newTask func() task) *taskSource {
	return &taskSource{flow.NewQueue(morsels), morsels, newTask}
}

func (s *taskSource) Morsels() int           { return s.workers }
func (s *taskSource) NewReader() flow.Reader { return &taskReader{queue: s.queue, task: s.newTask()} }

type taskReader struct {
	queue  *flow.Queue
	task   task
	morsel int
}

func (r *taskReader) Claim(context.Context) (morsel int, ok bool, err error) {
	r.morsel, ok = r.queue.Take()
	return r.morsel, ok, nil
}

func (r *taskReader) Read(ctx context.Context, emit func(*vec.Batch) error) error {
	return r.task(ctx, r.morsel, emit)
}

// emitAll emits a batch of any length, a slice at a time.
func emitAll(all, scratch *vec.Batch, emit func(*vec.Batch) error) error {
	for range all.Parts(scratch) {
		if err := emit(scratch); err != nil {
			return err
		}
	}
	return nil
}

// A pusher is a flow.Writer with nothing to finish, and a sink whose workers all share it.
type pusher func(ctx context.Context, morsel int, batch *vec.Batch) error

func (p pusher) Push(ctx context.Context, morsel int, batch *vec.Batch) error {
	return p(ctx, morsel, batch)
}

func (pusher) Finish(context.Context) error { return nil }

func (p pusher) NewWriter() (flow.Writer, error) { return p, nil }

// A sinkFunc is a flow.Sink given by its NewWriter.
type sinkFunc func() (flow.Writer, error)

func (f sinkFunc) NewWriter() (flow.Writer, error) { return f() }

// A roster collects the state of each worker, to be read once they have stopped.
type roster[T any] struct {
	mu  sync.Mutex
	all []T
}

func (r *roster[T]) add(state T) T {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.all = append(r.all, state)
	return state
}

// pick makes out show the columns of in at the given positions.
func pick(out, in *vec.Batch, positions []int) *vec.Batch {
	out.Rows, out.Cols = in.Rows, out.Cols[:0]
	for _, at := range positions {
		out.Cols = append(out.Cols, in.Cols[at])
	}
	return out
}

// positionOf returns where the column id stands in cols, or -1.
func positionOf(cols []rel.Column, id expr.ColumnID) int {
	return slices.IndexFunc(cols, func(c rel.Column) bool { return c.ID == id })
}

// columnsOf returns the ids that e uses, once each.
func columnsOf(e *expr.Expr) []expr.ColumnID {
	var ids []expr.ColumnID
	e.Columns(func(id expr.ColumnID) {
		if !slices.Contains(ids, id) {
			ids = append(ids, id)
		}
	})
	return ids
}

func typesOf(exprs []*expr.Expr) []vec.Type {
	types := make([]vec.Type, len(exprs))
	for i, e := range exprs {
		types[i] = e.Type
	}
	return types
}
