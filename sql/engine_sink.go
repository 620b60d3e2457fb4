package sql

import (
	"context"

	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/meter"
)

// onEngine is for work outside any statement, as an appender's between flushes.
// It returns a sink whose every Push takes a worker of the engine called name,
// and how many may push at once.
func (e *Engine) onEngine(name string, sink func(flow.Workers) flow.Sink) (flow.Sink, flow.Workers) {
	workers := flow.Workers(e.current.Load().Threads)
	if name == meter.SystemEngine {
		return sink(workers), workers
	}
	workers = max(1, min(workers, flow.Workers(e.db.Latest().Ledger().Engine(name).Workers())))
	return engineSink{sink(workers), e, name}, workers
}

type engineSink struct {
	flow.Sink
	engine *Engine
	name   string
}

func (s engineSink) NewWriter() (flow.Writer, error) {
	w, err := s.Sink.NewWriter()
	return engineWriter{w, s}, err
}

type engineWriter struct {
	flow.Writer
	sink engineSink
}

func (w engineWriter) Push(ctx context.Context, morsel int, batch *vec.Batch) error {
	e := w.sink.engine
	cluster, err := e.tab.Fleet.Acquire(w.sink.name, e.now())
	if err != nil {
		// Failing would lose the rows. The flush is refused instead, and keeps them.
		return w.Writer.Push(ctx, morsel, batch)
	}
	defer func() { e.tab.Fleet.Release(cluster, e.now()) }()
	return flow.Workers(1).Start(flow.WithSlots(ctx, cluster.Slots), 1, func(ctx context.Context, _ int) error {
		return w.Writer.Push(ctx, morsel, batch)
	})
}
