// Package exec runs a relational tree.
//
// Opening a node does the work that must precede its first row (a join's
// build, a grouping, a sort) and returns a feed: sources of morsels that
// workers push through the operators above, a batch at a time, each with state
// of its own. What a consumer knows about the rows it wants goes down as hints,
// which scans turn into pruning.
package exec

import (
	"context"
	"fmt"
	"sync"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/internal/spill"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/meter"
	"github.com/steledb/stele/mvcc"
	"github.com/steledb/stele/sql/internal/rel"
	"github.com/steledb/stele/tablet"
)

// Env is what one run of a statement reads and pays with.
type Env struct {
	Catalog *mvcc.Catalog
	Tablets *tablet.Store
	Workers flow.Workers
	Memory  *mem.Account
	Meter   *meter.Meter
	Values  expr.Env
	Pruning bool
	Indexes IndexEnv
	// System returns all of a table of information_schema.
	System func(name string) (*vec.Batch, error)

	// profile is set under EXPLAIN.
	profile map[rel.Node]*nodeProfile
}

// A run is the state of one execution. Nodes are opened by one goroutine at a time.
type run struct {
	*Env
	shared map[*rel.SharedSource][]*vec.Batch
	// latest has the last round's rows of each recursion that this run is a round of.
	latest map[*rel.Recursion][]*vec.Batch
	// addressed lists the tablets that row ids name.
	addressed []*tablet.Meta

	spilled spill.File
	// drained says that the last row has been consumed.
	drained bool

	mu        sync.Mutex
	closers   []func()
	recyclers []func()
}

// Into runs root and moves all its rows into sink.
func Into(ctx context.Context, env *Env, root rel.Node, sink flow.Sink) error {
	r := &run{Env: env}
	defer r.close()
	err := r.drainNode(ctx, root, hints{}, sink)
	r.drained = err == nil
	return err
}

func (r *run) drainNode(ctx context.Context, node rel.Node, h hints, sink flow.Sink) error {
	f, err := r.open(ctx, node, h)
	if err != nil {
		return err
	}
	return r.drain(ctx, f, sink)
}

func (r *run) drain(ctx context.Context, f feed, sink flow.Sink) error {
	return flow.NewPump(r.Workers, sink, f.parts...).Drain(ctx)
}

func (r *run) open(ctx context.Context, node rel.Node, h hints) (feed, error) {
	if err := ctx.Err(); err != nil {
		return feed{}, err
	}
	f, err := r.openNode(ctx, node, h)
	if r.profile != nil && err == nil {
		f = r.profileOf(node).count(f)
	}
	return f, err
}

func (r *run) openNode(ctx context.Context, node rel.Node, h hints) (feed, error) {
	switch n := node.(type) {
	case *rel.Scan:
		return r.openScan(ctx, n, h)
	case *rel.Values:
		return r.openValues(n)
	case *rel.Constants:
		return feedOfBatches(n.Batches...), nil
	case *rel.Series:
		return r.openSeries(ctx, n)
	case *rel.Files:
		return r.openFiles(n, h)
	case *rel.System:
		return r.openSystem(n)
	case *rel.Shared:
		return r.openShared(ctx, n)
	case *rel.Filter:
		return r.openFilter(ctx, n, h)
	case *rel.Project:
		return r.openProject(ctx, n, h)
	case *rel.Aggregate:
		return r.openAggregate(ctx, n, h)
	case *rel.Sort:
		return r.openSort(ctx, n, h)
	case *rel.Limit:
		return r.openLimit(ctx, n)
	case *rel.Join:
		return r.openJoin(ctx, n, h)
	case *rel.UnionAll:
		return r.openUnion(ctx, n, h)
	case *rel.Unroll:
		return r.openUnroll(ctx, n, h)
	case *rel.Recursive:
		return r.openRecursive(ctx, n, h)
	case *rel.LastRound:
		return feedOfBatches(r.latest[n.Recursion]...), nil
	case *rel.Window:
		return r.openWindow(ctx, n, h)
	}
	return feed{}, fmt.Errorf("no operator runs a %T", node)
}

// resolve puts this run's parameters and time into expressions.
func (r *run) resolve(exprs []*expr.Expr) []*expr.Expr {
	resolved := make([]*expr.Expr, len(exprs))
	for i, e := range exprs {
		resolved[i] = e.Resolve(r.Values)
	}
	return resolved
}

// constant evaluates an expression without columns.
func (r *run) constant(e *expr.Expr) (vec.Value, error) {
	if e.Op == expr.OpConst {
		return e.Value, nil
	}
	return e.Resolve(r.Values).Eval()
}

// onClose has release called at the end of the run.
func (r *run) onClose(release func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.closers = append(r.closers, release)
}

// onSuccess has recycle called after the closers, if the run was drained. Otherwise
// the caller may still be reading a batch, so memory is left to the collector.
func (r *run) onSuccess(recycle func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.recyclers = append(r.recyclers, recycle)
}

func (r *run) close() {
	for i := len(r.closers) - 1; i >= 0; i-- {
		r.closers[i]()
	}
	for i := 0; i < len(r.recyclers) && r.drained; i++ {
		r.recyclers[i]()
	}
	r.closers, r.recyclers = nil, nil
	_ = r.spilled.Close() // Nothing in it is needed again.
}
