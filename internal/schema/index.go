package schema

import (
	"slices"

	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/wire"
)

// An Index is an aggregating index. Its expressions are over the table's column ids.
type Index struct {
	// ID names it for life, and is never used again.
	ID   uint64
	Name string
	// Items are what it was declared with; the rest is what they come to.
	Items []IndexItem
	Keys  []*expr.Expr
	// Measures are kept for each group. The first counts its rows, and each sum
	// has a count of the same argument, which tells when it becomes NULL.
	Measures []Measure
	// Distinct are the arguments whose every value is counted in each group.
	Distinct []*expr.Expr
}

// An IndexItem is a key or an aggregate as it was declared.
type IndexItem struct {
	// Call is what stands before the argument, such as "count(DISTINCT ". A key has none.
	Call string
	// Formula has the key or argument, and the SQL of the whole item.
	Formula
}

// A Measure is an aggregate that an index stores.
type Measure struct {
	// Func is count, sum, min or max.
	Func string
	// Arg is nil for count(*).
	Arg *expr.Expr
}

// Equal reports whether m and o are the same aggregate.
func (m Measure) Equal(o Measure) bool { return m.Func == o.Func && m.Arg.Equal(o.Arg) }

// Plain returns m without a cast from REAL to DOUBLE PRECISION, which avg adds
// and which changes neither a count nor the stored state of a sum.
func (m Measure) Plain() Measure {
	if (m.Func == "sum" || m.Func == "count") && m.Arg != nil && m.Arg.Op == expr.OpCast && m.Arg.Type.Kind == vec.Double && m.Arg.Args[0].Type.Kind == vec.Real {
		m.Arg = m.Arg.Args[0]
	}
	return m
}

// Uses reports whether the item refers to the column id.
func (item IndexItem) Uses(id expr.ColumnID) (uses bool) {
	if item.Expr != nil {
		item.Expr.Columns(func(used expr.ColumnID) { uses = uses || used == id })
	}
	return uses
}

// Uses reports whether the index refers to the column id.
func (x *Index) Uses(id expr.ColumnID) bool {
	return slices.ContainsFunc(x.Items, func(item IndexItem) bool { return item.Uses(id) })
}

// Index returns t's aggregating index with the given ID, or nil.
func (t *Table) Index(id uint64) *Index {
	if at := slices.IndexFunc(t.Indexes, func(x *Index) bool { return x.ID == id }); at >= 0 {
		return t.Indexes[at]
	}
	return nil
}

// IndexUsing returns one of t's aggregating indexes that refers to the column id, or nil.
func (t *Table) IndexUsing(id expr.ColumnID) *Index {
	if at := slices.IndexFunc(t.Indexes, func(x *Index) bool { return x.Uses(id) }); at >= 0 {
		return t.Indexes[at]
	}
	return nil
}

// Encode writes x.
func (x *Index) Encode(w *wire.Writer) {
	w.Uint(x.ID)
	w.Text(x.Name)
	wire.WriteList(w, x.Items, func(item IndexItem, w *wire.Writer) {
		w.Text(item.Call)
		item.encode(w)
	})
	wire.WriteList(w, x.Keys, (*expr.Expr).Encode)
	wire.WriteList(w, x.Measures, func(m Measure, w *wire.Writer) { Formula{m.Arg, m.Func}.encode(w) })
	wire.WriteList(w, x.Distinct, (*expr.Expr).Encode)
}

// DecodeIndex reads what Index.Encode wrote. The caller checks r.Err.
func DecodeIndex(r *wire.Reader) *Index {
	x := &Index{
		ID:       r.Uint(),
		Name:     r.Text(),
		Items:    wire.ReadList(r, func(r *wire.Reader) IndexItem { return IndexItem{r.Text(), decodeFormula(r)} }),
		Keys:     wire.ReadList(r, expr.Decode),
		Measures: wire.ReadList(r, decodeMeasure),
		Distinct: wire.ReadList(r, expr.Decode),
	}
	if len(x.Measures) == 0 || x.Measures[0].Arg != nil {
		r.Failf("index %q does not count its rows", x.Name)
	}
	return x
}

func decodeMeasure(r *wire.Reader) Measure {
	f := decodeFormula(r)
	if f.SQL != "count" && (f.Expr == nil || !slices.Contains([]string{"sum", "min", "max"}, f.SQL)) {
		r.Failf("no index keeps the aggregate %q", f.SQL)
	}
	return Measure{f.SQL, f.Expr}
}
