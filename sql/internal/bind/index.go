package bind

import (
	"slices"
	"strings"

	"github.com/steledb/stele/internal/agg"
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/internal/vec"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

// A CreateIndex adds an aggregating index whose name is free. Def has no ID yet.
type CreateIndex struct {
	statement
	Table *schema.Table
	Def   *schema.Index
}

// A DropIndex removes aggregating indexes, each of the table at its position.
type DropIndex struct {
	statement
	Tables  []*schema.Table
	Indexes []*schema.Index
}

func (b *binder) createIndex(c *parse.CreateIndex) Bound {
	b.checkSchema(c.Index.Schema, false)
	if owner, taken := b.env.Catalog.Index(c.Index.Text); taken != nil && c.IfNotExists {
		return &Nothing{}
	} else if taken != nil {
		b.failf(c.Index.Pos, "aggregating index %q already exists, on table %q", taken.Name, owner.Name)
	}
	table := b.table(c.Table)
	cols := make([]rel.Column, len(table.Columns))
	for i, column := range table.Columns {
		cols[i] = rel.Column{ID: column.ID, Type: column.Type, Name: column.Name}
	}
	b.storing = true
	s := b.root().inner(named(table.Name, cols))
	def := &schema.Index{Name: strings.Clone(c.Index.Text), Measures: []schema.Measure{{Func: "count"}}}
	for _, item := range c.Items {
		if call, ok := item.Expr.(*parse.Call); ok && agg.IsAggregate(call.Name) && call.Over == nil {
			s.indexAggregate(def, call, item.SQL)
		} else {
			s.indexKey(def, item)
		}
	}
	b.checkWidth(c.Index.Pos, len(def.Keys)+max(len(def.Measures), 2))
	return &CreateIndex{Table: table, Def: def}
}

func (s *scope) indexKey(def *schema.Index, item parse.Formula) {
	pos := item.Expr.At()
	key := s.in(clause{name: "a key of an aggregating index"}, item.Expr)
	s.checkSteady(pos, key, item.SQL)
	switch {
	case rel.Set(nil).Covers(key):
		s.failf(pos, "the key %s of an aggregating index uses no column", item.SQL)
	case key.Type.Kind == vec.Interval:
		s.failf(pos, "an aggregating index cannot have the INTERVAL %s as a key; use EXTRACT(EPOCH FROM ...) of it", item.SQL)
	}
	def.Items = append(def.Items, schema.IndexItem{Formula: schema.Formula{Expr: key, SQL: item.SQL}})
	if !slices.ContainsFunc(def.Keys, key.Equal) {
		def.Keys = append(def.Keys, key)
	}
}

// checkSteady refuses an expression that may give a row another value when it is deleted.
func (s *scope) checkSteady(pos parse.Pos, e *expr.Expr, sql string) {
	for e.Volatility() != expr.Immutable {
		at := slices.IndexFunc(e.Args, func(arg *expr.Expr) bool { return arg.Volatility() != expr.Immutable })
		if at < 0 {
			s.failf(pos, "an aggregating index cannot maintain %s: %s() changes from one statement to the next; store its value in a column", sql, e.Func.Name)
		}
		e = e.Args[at]
	}
}

func (s *scope) indexAggregate(def *schema.Index, c *parse.Call, sql string) {
	distinct := c.Distinct && c.Name != "min" && c.Name != "max"
	if !slices.Contains([]string{"count", "sum", "avg", "min", "max"}, c.Name) || distinct && c.Name != "count" {
		s.failf(c.Pos, "an aggregating index cannot maintain %s; it takes count, count(DISTINCT), sum, avg, min and max", sql)
	}
	leave := s.enter(clause{name: "an aggregate of an aggregating index"})
	parts := s.callParts(c)
	if leave(); c.Name == "count" && len(parts.args) > 1 {
		s.failf(c.Pos, "an aggregating index cannot maintain %s, of a row; count one expression, such as a || '|' || b", sql)
	}
	item := schema.IndexItem{Call: c.Name + "(", Formula: schema.Formula{SQL: sql}}
	parts.expand(s.binder, c, func(call *agg.Call) *expr.Expr {
		inputs, err := call.Inputs()
		if s.check(c.Pos, err); len(inputs) > 0 {
			item.Expr = inputs[0]
			s.checkSteady(c.Pos, item.Expr, sql)
		}
		if distinct {
			s.addDistinct(c.Pos, def, &item)
		} else {
			addMeasure(def, schema.Measure{Func: call.Func.Name, Arg: item.Expr})
		}
		return expr.Column(0, call.Type)
	})
	def.Items = append(def.Items, item)
}

func (s *scope) addDistinct(pos parse.Pos, def *schema.Index, item *schema.IndexItem) {
	if item.Expr.Type.Kind == vec.Interval {
		s.failf(pos, "an aggregating index cannot maintain %s, of an INTERVAL; use EXTRACT(EPOCH FROM ...) of it", item.SQL)
	}
	if item.Call += "DISTINCT "; !slices.ContainsFunc(def.Distinct, item.Expr.Equal) {
		def.Distinct = append(def.Distinct, item.Expr)
	}
}

func addMeasure(def *schema.Index, m schema.Measure) {
	if m = m.Plain(); !slices.ContainsFunc(def.Measures, m.Equal) {
		def.Measures = append(def.Measures, m)
	}
	if m.Func == "sum" {
		addMeasure(def, schema.Measure{Func: "count", Arg: m.Arg})
	}
}

func (b *binder) dropIndex(d *parse.DropIndex) Bound {
	drop := &DropIndex{}
	for _, name := range d.Names {
		b.checkSchema(name.Schema, false)
		switch table, def := b.env.Catalog.Index(name.Text); {
		case def != nil && matches(name.Name, def.Name):
			if !slices.Contains(drop.Indexes, def) {
				drop.Tables, drop.Indexes = append(drop.Tables, table), append(drop.Indexes, def)
			}
		case !d.IfExists:
			b.failf(name.Pos, "aggregating index %q does not exist%s", name.Text, fault.Suggest(name.Text, b.indexNames()))
		}
	}
	if drop.Indexes == nil {
		return &Nothing{}
	}
	return drop
}

func (b *binder) indexNames() (names []string) {
	for _, name := range b.env.Catalog.Names() {
		if table := b.env.Catalog.Table(name); table != nil {
			for _, x := range table.Indexes {
				names = append(names, x.Name)
			}
		}
	}
	return names
}

// respellIndexes gives the column id its present name in the SQL of def's indexes.
func respellIndexes(def *schema.Table, id expr.ColumnID) {
	def.Indexes = slices.Clone(def.Indexes)
	for i, old := range def.Indexes {
		x := *old
		x.Items, def.Indexes[i] = slices.Clone(x.Items), &x
		for at, item := range x.Items {
			if !item.Uses(id) {
				continue
			}
			x.Items[at].SQL = item.Call + item.Expr.Format(func(id expr.ColumnID) string { return parse.Quote(def.Column(id).Name) })
			if item.Call != "" {
				x.Items[at].SQL += ")"
			}
		}
	}
}
