package exec

import (
	"cmp"
	"context"
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/mem"
	"github.com/steledb/stele/mvcc"
	"github.com/steledb/stele/sql/internal/rel"
)

// IndexEnv is what a run needs to answer from aggregating indexes. With the zero value it uses none.
type IndexEnv struct {
	Enabled bool
	Results *ResultCache
	// Used is told the name of each index that answers.
	Used func(name string)
}

// tableAdvantage is how many times fewer bytes a table must read to be
// preferred to an index that costs more than one RCU. That takes an index with
// nearly as many groups as rows, or a filter that prunes only the table.
const tableAdvantage = 4

// An indexChoice is the scans by which one index answers an aggregate.
type indexChoice struct {
	fit   *rel.IndexFit
	scans []*scan // for each of fit.Reads
	// rest reads the tablets that have no piece of the index.
	rest *scan
	// tablets counts those whose pieces are read, and missing those that have none.
	tablets, missing int
	bytes            int64
}

// compare puts the choice that reads less first and, of equals, the narrower index.
func (c *indexChoice) compare(o *indexChoice) int {
	a, b := c.fit.Index, o.fit.Index
	return cmp.Or(cmp.Compare(c.bytes, o.bytes), cmp.Compare(len(a.Keys), len(b.Keys)),
		cmp.Compare(len(a.Distinct), len(b.Distinct)), cmp.Compare(len(a.Measures), len(b.Measures)))
}

// An indexVerdict is the index chosen for an aggregate, if any, and why each other that fits was not.
type indexVerdict struct {
	chosen *indexChoice
	passed []rel.IndexMisfit
}

// tableUnder returns the table of an aggregate that an index fits, or nil if none does.
func (r *run) tableUnder(n *rel.Aggregate) *mvcc.Table {
	if scan, ok := n.Input.(*rel.Scan); ok && n.Indexing != nil && n.Indexing.Fits != nil {
		return r.Catalog.TableByID(scan.Table.ID)
	}
	return nil
}

// chooseIndex prunes each index that fits n, and picks the one that reads least.
func (r *run) chooseIndex(ctx context.Context, n *rel.Aggregate, h hints) (v indexVerdict, err error) {
	table := r.tableUnder(n)
	if table == nil {
		return v, nil
	}
	if len(h.keys) > 0 {
		// EXPLAIN does not know a join's keys. Where it says the table, an index could pass its ceiling.
		if v, err := r.chooseIndex(ctx, n, hints{}); err != nil || v.chosen == nil {
			return v, err
		}
	}
	pass := func(fit *rel.IndexFit, why string) {
		v.passed = append(v.passed, rel.IndexMisfit{Name: fit.Index.Name, Why: why})
	}
	var choices []*indexChoice
	for _, fit := range n.Indexing.Fits {
		if !r.Indexes.Enabled {
			pass(fit, "use_aggregating_indexes is off")
		} else if c, err := r.planIndex(ctx, n, table, fit, h); err != nil {
			return v, err
		} else if c.missing > 0 && c.missing == table.Tablets.Len() {
			pass(fit, "no tablet has a piece of it")
		} else {
			choices = append(choices, c)
		}
	}
	if choices == nil {
		return v, nil
	}
	slices.SortStableFunc(choices, (*indexChoice).compare)
	v.chosen = choices[0]
	why := v.chosen.fit.Index.Name + " is smaller"
	if r.Meter.Quote(v.chosen.bytes) > 1 {
		plain, err := r.planScan(ctx, n.Input.(*rel.Scan), h.renamed(n.Cols, n.Keys).blocking())
		if err != nil {
			return v, err
		}
		if tableAdvantage*plain.planned.bytes < v.chosen.bytes {
			v.chosen, why = nil, "the table has only "+mem.FormatSize(plain.planned.bytes)+" to read"
		}
	}
	for _, c := range choices {
		if c != v.chosen {
			pass(c.fit, why)
		}
	}
	return v, nil
}

func (r *run) planIndex(ctx context.Context, n *rel.Aggregate, table *mvcc.Table, fit *rel.IndexFit, h hints) (*indexChoice, error) {
	c := &indexChoice{fit: fit}
	for i, read := range fit.Reads {
		s := r.newScan(ctx, read.Scan, read.Scan.Table)
		filter, err := s.makeFilter(read.Scan, h.renamed(n.Cols, read.Exprs[:len(n.Keys)]).blocking())
		if err != nil {
			return nil, err
		}
		if err := s.openSegments(ctx, filter, table.Tablets, fit.Index.ID, read.Part); err != nil {
			return nil, err
		}
		for m := range table.Tablets.All() {
			before := len(s.blocks)
			for segment := range m.Part(fit.Index.ID, read.Part) {
				if pending, ok := filter.Admits(segment); ok {
					if err := s.addTablet(ctx, filter, segment, pending); err != nil {
						return nil, err
					}
				}
			}
			if i == 0 && len(s.blocks) > before {
				c.tablets++
			} else if i == 0 && !m.HasPiece(fit.Index.ID) {
				c.missing++
			}
		}
		for _, b := range s.blocks {
			b.tablet.touched.Store(true) // Usage counts tablets of the table, not segments.
		}
		c.scans, c.bytes = append(c.scans, s), c.bytes+s.planned.bytes
	}
	if c.missing == 0 {
		return c, nil
	}
	return c, r.planRest(ctx, n, table, c, h)
}

func (r *run) planRest(ctx context.Context, n *rel.Aggregate, table *mvcc.Table, c *indexChoice, h hints) error {
	input := n.Input.(*rel.Scan)
	c.rest = r.newScan(ctx, input, table.Def)
	filter, err := c.rest.makeFilter(input, h.renamed(n.Cols, n.Keys).blocking())
	if err != nil {
		return err
	}
	for m, pending := range filter.Tablets(table.Tablets) {
		if !m.HasPiece(c.fit.Index.ID) {
			if err := c.rest.addTablet(ctx, filter, m, pending); err != nil {
				return err
			}
		}
	}
	c.bytes += c.rest.planned.bytes
	return nil
}

// openIndexed answers n from an aggregating index, or reports that none is to
// be used. a is ready for n's input rows as exprs gives them.
func (r *run) openIndexed(ctx context.Context, n *rel.Aggregate, h hints, a *aggregation, exprs []*expr.Expr) (_ feed, used bool, err error) {
	table := r.tableUnder(n)
	if table == nil {
		return feed{}, false, nil
	}
	key, keeps := r.resultKey(n, h)
	if keeps {
		if kept := r.Indexes.Results.get(key, table); kept != nil {
			return feedOfBatches(kept.rows), true, r.payFor(kept, table)
		}
	}
	verdict, err := r.chooseIndex(ctx, n, h)
	if r.profile != nil {
		r.profileOf(n).index = &verdict
	}
	c := verdict.chosen
	if c == nil || err != nil {
		return feed{}, false, err
	}
	r.Indexes.Used(c.fit.Index.Name)
	if err := r.Meter.Expect(c.bytes); err != nil {
		return feed{}, true, err
	}
	r.Meter.ReadTable(table.Tablets.Len(), c.tablets)
	if err := r.readIndex(ctx, n, c, a, exprs); err != nil {
		return feed{}, true, err
	}
	keeps = keeps && c.worthKeeping(a)
	f, err := a.finish(ctx)
	if err == nil && keeps {
		f, err = r.keepResult(ctx, f, key, table, c)
	}
	return f, true, err
}

// readIndex gives a the partial states and distinct values that the pieces
// hold, and the rows of the tablets that have none.
func (r *run) readIndex(ctx context.Context, n *rel.Aggregate, c *indexChoice, a *aggregation, exprs []*expr.Expr) error {
	if c.rest == nil {
		a.folders = nil
	} else if err := r.drain(ctx, r.computed(ctx, c.rest.start(), n.Input.Columns(), exprs), fanOut(a.routes)); err != nil {
		return err
	}
	for i, read := range c.fit.Reads {
		var err error
		if f := r.computed(ctx, c.scans[i].start(), read.Scan.Columns(), read.Exprs); i == 0 {
			err = a.addStates(ctx, f, read.Calls)
		} else {
			err = a.addDistinct(ctx, f, c, i)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// addStates takes rows of the keys, and then a partial state for each of calls.
func (a *aggregation) addStates(ctx context.Context, f feed, calls []int) error {
	var uses []use
	for at, call := range calls {
		uses = append(uses, use{call, []int{len(a.keyTypes) + at}})
	}
	states := a.newFolder(uses, true)
	a.folders = append(a.folders, states)
	return a.run.drain(ctx, f, states)
}

// addDistinct takes the rows of one of c's later reads.
func (a *aggregation) addDistinct(ctx context.Context, f feed, c *indexChoice, read int) error {
	calls := c.fit.Reads[read].Calls
	at := slices.IndexFunc(a.distinct, func(d *distinctCalls) bool { return slices.Contains(d.calls, calls[0]) })
	lease := a.run.Memory.Lease()
	defer lease.Release()
	if size := c.countsByMerging(read, a, a.distinct[at]); size == 0 || lease.Resize(size) != nil {
		return a.run.drain(ctx, f, fanOut(a.distinct[at].inner.routes))
	}
	counts, err := a.countRising(ctx, f)
	if err != nil {
		return err
	}
	a.distinct = slices.Delete(a.distinct, at, at+1)
	return a.addStates(ctx, counts, calls)
}
