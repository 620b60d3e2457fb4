package schema

import (
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/internal/wire"
)

// Encode writes t. The file that holds it gives the format's version.
func (t *Table) Encode(w *wire.Writer) {
	w.Uint(uint64(t.ID))
	w.Text(t.Name)
	w.Bool(t.Dimension)
	wire.WriteList(w, t.Columns, Column.encode)
	wire.WriteList(w, t.Key, encodeColumnID)
	wire.WriteList(w, t.PartitionBy, Formula.encode)
	encodeColumnID(t.NextColumn, w)
	wire.WriteList(w, t.Indexes, (*Index).Encode)
}

// DecodeTable reads what Table.Encode wrote. The caller checks r.Err.
func DecodeTable(r *wire.Reader) *Table {
	t := &Table{
		ID:          TableID(r.Uint()),
		Name:        r.Text(),
		Dimension:   r.Bool(),
		Columns:     wire.ReadList(r, decodeColumn),
		Key:         wire.ReadList(r, decodeColumnID),
		PartitionBy: wire.ReadList(r, decodeFormula),
		NextColumn:  decodeColumnID(r),
		Indexes:     wire.ReadList(r, DecodeIndex),
	}
	for _, id := range t.Key {
		if t.Position(id) < 0 {
			r.Failf("the primary index of %q names column %d, which it lacks", t.Name, id)
		}
	}
	return t
}

func encodeColumnID(id expr.ColumnID, w *wire.Writer) { w.Int(int64(id)) }

func decodeColumnID(r *wire.Reader) expr.ColumnID { return expr.ColumnID(r.Int()) }

func (c Column) encode(w *wire.Writer) {
	encodeColumnID(c.ID, w)
	w.Text(c.Name)
	c.Type.Encode(w)
	w.Bool(c.NotNull)
	c.Default.encode(w)
	c.Fill.Type.Encode(w)
	c.Fill.Encode(w)
}

func decodeColumn(r *wire.Reader) Column {
	return Column{
		ID:      decodeColumnID(r),
		Name:    r.Text(),
		Type:    vec.DecodeType(r),
		NotNull: r.Bool(),
		Default: decodeFormula(r),
		Fill:    vec.DecodeValue(r, vec.DecodeType(r)),
	}
}

func (f Formula) encode(w *wire.Writer) {
	w.Text(f.SQL)
	w.Bool(f.Expr != nil)
	if f.Expr != nil {
		f.Expr.Encode(w)
	}
}

func decodeFormula(r *wire.Reader) Formula {
	f := Formula{SQL: r.Text()}
	if r.Bool() {
		f.Expr = expr.Decode(r)
	}
	return f
}

// Encode writes v.
func (v *View) Encode(w *wire.Writer) {
	w.Text(v.Name)
	wire.WriteList(w, v.Columns, func(name string, w *wire.Writer) { w.Text(name) })
	w.Text(v.SQL)
	w.Uint(v.External)
}

// DecodeView reads what View.Encode wrote. The caller checks r.Err.
func DecodeView(r *wire.Reader) *View {
	return &View{Name: r.Text(), Columns: wire.ReadList(r, (*wire.Reader).Text), SQL: r.Text(), External: r.Uint()}
}
