package sql

import (
	"context"
	"slices"

	"github.com/steledb/stele/index"
	"github.com/steledb/stele/internal/formats"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/mvcc"
	"github.com/steledb/stele/sql/internal/bind"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/plan"
	"github.com/steledb/stele/sql/internal/rel"
)

const (
	// maxPlans bounds the plans of one statement. They differ by their
	// parameters' types, so mostly by which parameters are nil.
	maxPlans = 16
	// A plan is made again once a table that it was costed on has grown or shrunk
	// by replanFactor. Below smallTable rows, any plan is quick.
	replanFactor = 3
	smallTable   = 1000
)

// A compiled is a bound and optimized statement. It never changes.
type compiled struct {
	bound   bind.Bound
	columns []Column // of a Query
	bytes   int64    // what it counts for against memory_limit, which is 0 unless it is long
	// workerBytes is what each worker past the first adds to that.
	workerBytes int64

	schemaVersion uint64
	params        []vec.Type
	sizes         []tableSize
	readsFiles    bool
	readsArchive  bool
}

type tableSize struct {
	id   schema.TableID
	rows int64
}

// plan returns the statement's plan for this snapshot and these parameters.
func (x *execution) plan() (*compiled, error) {
	var kept []*compiled
	if plans := x.stmt.plans.Load(); plans != nil {
		kept = *plans
	}
	at := slices.IndexFunc(kept, func(p *compiled) bool { return p.takes(x.env.Values.Params) })
	if at >= 0 && kept[at].suits(x.env.Catalog) {
		return kept[at], x.hold(kept[at].bytes)
	}
	fresh, err := x.compile()
	// DDL has no tree to reuse, and its binding may hold the time.
	if err != nil || fresh.readsFiles || fresh.readsArchive || x.stmt.forgetful || rootOf(fresh.bound) == nil {
		return fresh, err
	}
	// Of two goroutines that plan at once one overwrites the other, which costs only time.
	plans := []*compiled{fresh}
	for i, p := range kept {
		if i != at && p.schemaVersion == fresh.schemaVersion && len(plans) < maxPlans {
			plans = append(plans, p)
		}
	}
	x.stmt.plans.Store(&plans)
	return fresh, nil
}

func (p *compiled) takes(params []vec.Value) bool {
	for i, t := range p.params {
		if params[i].Type != t {
			return false
		}
	}
	return true
}

func (p *compiled) suits(catalog *mvcc.Catalog) bool {
	if p.schemaVersion != catalog.SchemaVersion() {
		return false
	}
	for _, then := range p.sizes {
		if changedMuch(then.rows, catalog.TableByID(then.id).Tablets.Totals().LiveRows()) {
			return false
		}
	}
	return true
}

func changedMuch(then, now int64) bool {
	return max(then, now) > max(smallTable, replanFactor*min(then, now))
}

func (x *execution) compile() (*compiled, error) {
	catalog := x.env.Catalog
	p := &compiled{schemaVersion: catalog.SchemaVersion()}
	for _, param := range x.env.Values.Params {
		p.params = append(p.params, param.Type)
	}
	env := x.bindEnv()
	env.Params = p.params
	env.OpenFiles = func(ctx context.Context, path string, options formats.Options) (*formats.Files, error) {
		p.readsFiles = true
		return x.openFiles(ctx, path, options)
	}
	env.Archive = func(name string) bind.Archive {
		archive, exists := x.archive(name)
		p.readsArchive = p.readsArchive || exists
		return archive
	}
	stmt, err := x.withStdin()
	if err != nil {
		return nil, err
	}
	held := x.env.Memory.Held()
	if p.bound, err = bind.Statement(x.ctx, env, stmt); err != nil {
		return nil, err
	}
	p.bytes = x.env.Memory.Held() - held
	root := rootOf(p.bound)
	if root == nil {
		return p, nil
	}
	if _, ok := p.bound.(*bind.Query); ok {
		p.columns = resultColumns(*root)
	}
	*root, err = plan.Optimize(x.ctx, *root, func(id schema.TableID) index.Tablets {
		tablets := catalog.TableByID(id).Tablets
		if size := (tableSize{id, tablets.Totals().LiveRows()}); !slices.Contains(p.sizes, size) {
			p.sizes = append(p.sizes, size)
		}
		return tablets
	})
	if err == nil && p.bytes > 0 {
		p.workerBytes = rel.StateBytes(*root)
	}
	return p, err
}

// rootOf returns where a statement keeps its relational tree, or nil if it has none.
func rootOf(bound bind.Bound) *rel.Node {
	switch bound := bound.(type) {
	case *bind.Query:
		return &bound.Root
	case *bind.Insert:
		return &bound.Source
	case *bind.Export:
		return &bound.Source
	case *bind.Delete:
		return &bound.Source
	case *bind.Update:
		return &bound.Source
	case *bind.Explain:
		return rootOf(bound.Inner)
	}
	return nil
}

func resultColumns(root rel.Node) []Column {
	var columns []Column
	for _, column := range root.Columns() {
		columns = append(columns, Column{column.Name, column.Type})
	}
	return columns
}

func (x *execution) bindEnv() bind.Env {
	return bind.Env{
		Catalog:   definitions{x.env.Catalog},
		System:    systemColumns,
		OpenFiles: x.openFiles,
		Keys:      x.engine.outside.keysOf,
		Workers:   x.env.Workers,
		Memory:    x.env.Memory,
		Now:       x.env.Values.Now,
	}
}

func (x *execution) findTable(name parse.TableName) (*schema.Table, error) {
	return bind.Table(x.ctx, x.bindEnv(), x.stmt.Statement, name)
}

// definitions is a catalog as the binder sees it.
type definitions struct{ *mvcc.Catalog }

func (d definitions) Table(name string) *schema.Table {
	if table := d.Catalog.Table(name); table != nil {
		return table.Def
	}
	return nil
}

func (d definitions) Names() []string {
	var names []string
	for _, table := range d.Tables() {
		names = append(names, table.Def.Name)
	}
	for _, view := range d.Views() {
		names = append(names, view.Name)
	}
	return names
}
