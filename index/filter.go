package index

import (
	"iter"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/tablet"
)

// A Term is one conjunct of a filter.
type Term struct {
	Expr *expr.Expr
	// Set is the values that pass, if the term is just that for one column.
	Set  *Set
	cond condition
}

// Pending has a bit for each term that bounds have not proved.
type Pending uint64

const maxTerms = 64

// Has reports whether term i must be tried on the rows.
func (p Pending) Has(i int) bool { return p>>i&1 != 0 }

// A Filter prunes the partitions, tablets and blocks of one table. It is for
// one goroutine.
type Filter struct {
	Terms []Term

	table  *schema.Table
	prune  bool
	limits []*columnIn // from Restrict
	lo, hi []byte      // the range of keys; nil is open
}

// NewFilter returns the filter for conjuncts over the table's column ids,
// without parameters. Unless prune is set it rules nothing out and proves nothing.
func NewFilter(table *schema.Table, conjuncts []*expr.Expr, prune bool) (*Filter, error) {
	f := &Filter{table: table, prune: prune, Terms: make([]Term, 0, min(len(conjuncts), maxTerms))}
	// What later conjuncts add to each term is joined at the end, so that many are not copied for each.
	var added map[int][]Term
	for i, e := range conjuncts {
		term := Term{Expr: e, cond: unknown}
		if prune && i < maxAnalyzed {
			term.cond = analyze(e, true)
		}
		at := f.placeOf(term.cond)
		if at == len(f.Terms) {
			f.Terms = append(f.Terms, term)
			continue
		}
		if added == nil {
			added = map[int][]Term{}
		}
		added[at] = append(added[at], term)
	}
	for i := range f.Terms {
		term := &f.Terms[i]
		if err := term.join(added[i]); err != nil {
			return nil, err
		}
		if in, ok := term.cond.(*columnIn); ok {
			term.Set = &in.set
		}
	}
	return f, nil
}

// placeOf returns the term that already bounds the column of cond, or else a new one, or the last that there may be.
func (f *Filter) placeOf(cond condition) int {
	if in, ok := cond.(*columnIn); ok {
		for i, term := range f.Terms {
			if other, ok := term.cond.(*columnIn); ok && other.column == in.column {
				return i
			}
		}
	}
	return min(len(f.Terms), maxTerms-1)
}

func (t *Term) join(others []Term) (err error) {
	if others == nil {
		return nil
	}
	exprs, conds := []*expr.Expr{t.Expr}, []condition{t.cond}
	for _, other := range others {
		if exprs = append(exprs, other.Expr); other.cond != unknown || conds[len(conds)-1] != unknown {
			conds = append(conds, other.cond)
		}
	}
	t.cond = combine(conds, true)
	t.Expr, err = expr.And(exprs...)
	return err
}

// Restrict says that rows whose column is not in set are of no use, so that
// zones with only such rows are ruled out. It adds no term.
func (f *Filter) Restrict(column expr.ColumnID, set Set) {
	if f.prune {
		f.limits = append(f.limits, &columnIn{column, set})
	}
}

// Tablets yields the tablets that may hold a passing row, in key order.
func (f *Filter) Tablets(all Tablets) iter.Seq2[*tablet.Meta, Pending] {
	f.lo, f.hi = f.keyRange()
	return func(yield func(*tablet.Meta, Pending) bool) {
		zone := Zone{Table: f.table}
		for meta := range all.overlapping(f.lo, f.hi) {
			zone.Tablet = meta
			pending, ok := f.judge(&zone, 1<<len(f.Terms)-1)
			if ok {
				pending, ok = f.judgePartition(&zone, pending)
			}
			if ok && !yield(meta, pending) {
				return
			}
		}
	}
}

// Admits is Tablets for one tablet that is in no set, and has no partition.
func (f *Filter) Admits(meta *tablet.Meta) (Pending, bool) {
	if f.lo == nil && f.hi == nil {
		f.lo, f.hi = f.keyRange()
	}
	return f.judge(&Zone{Table: f.table, Tablet: meta}, 1<<len(f.Terms)-1)
}

// Blocks yields the blocks that may hold a passing row, of a tablet that Tablets gave.
func (f *Filter) Blocks(meta *tablet.Meta, reader *tablet.Reader, pending Pending) iter.Seq2[*Zone, Pending] {
	return func(yield func(*Zone, Pending) bool) {
		zone := Zone{Table: f.table, Tablet: meta, Reader: reader}
		from, to := reader.BlockRange(f.lo, f.hi)
		for zone.Block = from; zone.Block < to; zone.Block++ {
			if left, ok := f.judge(&zone, pending); ok && !yield(&zone, left) {
				return
			}
		}
	}
}

// judge returns the terms still pending in z, or false if no row can pass.
func (f *Filter) judge(z *Zone, pending Pending) (Pending, bool) {
	for _, limit := range f.limits {
		if limit.judge(z) == None {
			return 0, false
		}
	}
	return f.settle(pending, func(term *Term) Verdict { return term.cond.judge(z) })
}

func (f *Filter) settle(pending Pending, judge func(*Term) Verdict) (Pending, bool) {
	for i := range f.Terms {
		if !pending.Has(i) {
			continue
		}
		switch judge(&f.Terms[i]) {
		case None:
			return 0, false
		case All:
			pending &^= 1 << i
		case Some:
		}
	}
	return pending, true
}

// judgePartition tries the terms again with the tablet's partition values in
// place of their expressions. That settles what bounds cannot, such as
// EXTRACT(month FROM day) = 3.
func (f *Filter) judgePartition(z *Zone, pending Pending) (Pending, bool) {
	if !f.prune || len(f.table.PartitionBy) == 0 {
		return pending, true
	}
	substitute := func(e *expr.Expr) *expr.Expr {
		for i, formula := range f.table.PartitionBy {
			// 0 and -0 share a partition, but some expressions tell them apart.
			if !e.Type.IsFloat() && e.Equal(formula.Expr) {
				return expr.Const(z.Tablet.Partition[i])
			}
		}
		return nil
	}
	return f.settle(pending, func(term *Term) Verdict {
		if known := term.Expr.Replace(substitute); known != term.Expr {
			return analyze(known, true).judge(z)
		}
		return Some
	})
}
