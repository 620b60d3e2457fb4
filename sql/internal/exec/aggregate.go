package exec

import (
	"context"
	"slices"

	"github.com/steledb/stele/internal/agg"
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/flow"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/rel"
)

// An aggregation turns rows into a row a group, in two steps: each worker
// groups its own rows, and then their partial results are merged. When groups
// are many, that is done by partitions of the keys, which can wait on disk.
//
// Its input has the keys first. Each of its calls gets there in one of three
// ways: folded into the workers' states; kept as rows until the merge, if it
// is holistic; or, if DISTINCT, through an inner aggregation that has the
// call's inputs as further keys.
type aggregation struct {
	run      *run
	keyTypes []vec.Type
	calls    []*agg.Call

	routes   []route
	folders  []*folder
	keepers  []*keeper
	distinct []*distinctCalls
	backlogs []*backlog
}

// A use is a call of the aggregation, and where its inputs stand in a batch.
type use struct {
	call   int
	inputs []int
}

// A route is a sink that takes some columns of the input.
type route struct {
	sink    flow.Sink
	columns []int
}

// distinctCalls are the DISTINCT calls that have the same inputs.
type distinctCalls struct {
	columns []int
	inner   *aggregation
	calls   []int
}

func (r *run) openAggregate(ctx context.Context, n *rel.Aggregate, h hints) (feed, error) {
	exprs := slices.Clone(n.Keys)
	uses := make([]use, len(n.Calls))
	for i, call := range n.Calls {
		inputs, err := call.Inputs()
		if err != nil {
			return feed{}, err
		}
		uses[i].call = i
		for _, input := range inputs {
			uses[i].inputs = append(uses[i].inputs, internExpr(&exprs, input))
		}
	}
	a := &aggregation{run: r, keyTypes: typesOf(n.Keys), calls: n.Calls}
	a.plan(uses, typesOf(exprs))
	if f, used, err := r.openIndexed(ctx, n, h, a, exprs); used || err != nil {
		return f, err
	}
	f, err := r.openComputed(ctx, n.Input, h.renamed(n.Cols, n.Keys).blocking(), exprs)
	if err != nil {
		return feed{}, err
	}
	if err := r.drain(ctx, f, fanOut(a.routes)); err != nil {
		return feed{}, err
	}
	return a.finish(ctx)
}

// internExpr returns where e stands in exprs, adding it if it is new.
func internExpr(exprs *[]*expr.Expr, e *expr.Expr) int {
	if at := slices.IndexFunc(*exprs, e.Equal); at >= 0 {
		return at
	}
	*exprs = append(*exprs, e)
	return len(*exprs) - 1
}

// plan lays out the routes for an input of the given types.
func (a *aggregation) plan(uses []use, types []vec.Type) {
	var direct []use
	for _, u := range uses {
		if !a.calls[u.call].NeedsDistinct() {
			direct = append(direct, u)
			continue
		}
		columns := append(rel.UpTo(len(a.keyTypes)), u.inputs...)
		at := slices.IndexFunc(a.distinct, func(d *distinctCalls) bool { return slices.Equal(d.columns, columns) })
		if at < 0 {
			at = len(a.distinct)
			a.distinct = append(a.distinct, a.newDistinct(columns, types))
		}
		a.distinct[at].calls = append(a.distinct[at].calls, u.call)
	}
	if len(direct) > 0 || len(a.distinct) == 0 {
		a.routes = append(a.routes, a.routesFor(direct, types)...)
	}
}

func (a *aggregation) newDistinct(columns []int, types []vec.Type) *distinctCalls {
	inner := &aggregation{run: a.run}
	for _, at := range columns {
		inner.keyTypes = append(inner.keyTypes, types[at])
	}
	inner.plan(nil, inner.keyTypes)
	a.routes = append(a.routes, route{fanOut(inner.routes), columns})
	return &distinctCalls{columns: columns, inner: inner}
}

// routesFor returns the routes by which all rows of an input reach the given calls.
func (a *aggregation) routesFor(uses []use, types []vec.Type) []route {
	var folded, kept []use
	for _, u := range uses {
		if a.calls[u.call].Holistic() {
			kept = append(kept, u)
		} else {
			folded = append(folded, u)
		}
	}
	var routes []route
	if len(kept) > 0 {
		k, columns := a.newKeeper(kept, types)
		a.keepers, routes = append(a.keepers, k), append(routes, route{k.rows, columns})
	}
	if len(folded) > 0 || len(kept) == 0 {
		f := a.newFolder(folded, false)
		a.folders, routes = append(a.folders, f), append(routes, route{f, rel.UpTo(len(types))})
	}
	return routes
}

// finish follows the last input row, and returns the groups.
func (a *aggregation) finish(ctx context.Context) (feed, error) {
	for _, d := range a.distinct {
		rows, err := d.inner.finish(ctx)
		if err != nil {
			return feed{}, err
		}
		uses := make([]use, len(d.calls))
		for i, call := range d.calls {
			uses[i] = use{call, rel.UpTo(len(d.columns))[len(a.keyTypes):]}
		}
		if err := a.run.drain(ctx, rows, fanOut(a.routesFor(uses, d.inner.keyTypes))); err != nil {
			return feed{}, err
		}
	}
	var only *groups
	if len(a.keepers) == 0 && len(a.folders) == 1 {
		only = a.folders[0].only()
	}
	if only == nil {
		return a.merge(ctx)
	}
	a.run.onSuccess(only.release)
	result, err := only.results(ctx)
	if err != nil {
		return feed{}, err
	}
	return feedOfBatches(result), nil
}

// fanOut is a sink that hands each route its columns.
type fanOut []route

func (f fanOut) NewWriter() (flow.Writer, error) {
	writers := make([]flow.Writer, len(f))
	for i, route := range f {
		var err error
		if writers[i], err = route.sink.NewWriter(); err != nil {
			return nil, err
		}
	}
	var part vec.Batch
	return pusher(func(ctx context.Context, morsel int, batch *vec.Batch) error {
		for i, route := range f {
			if err := writers[i].Push(ctx, morsel, pick(&part, batch, route.columns)); err != nil {
				return err
			}
		}
		return nil
	}), nil
}
