package bind

import (
	"maps"
	"slices"

	"github.com/steledb/stele/sql/internal/parse"
)

func (b *binder) drop(d *parse.Drop) Bound {
	kind := "table"
	if d.View {
		kind = "view"
	}
	listed := nameSet{}
	for _, name := range d.Names {
		switch table, view := b.lookUp(name); {
		case table != nil && (d.View || d.External):
			b.failf(name.Pos, "%q is a table; use DROP TABLE", table.Name)
		case view != nil && view.External != 0 && d.View:
			b.failf(name.Pos, "%q is an external table; use DROP TABLE", view.Name)
		case view != nil && view.External == 0 && !d.View:
			b.failf(name.Pos, "%q is a view; use DROP VIEW", view.Name)
		case table != nil || view != nil:
			listed.add(name.Text)
		case !d.IfExists:
			b.unknownTable(kind, name.Name, b.env.Catalog.Names())
		}
	}
	if len(listed) == 0 {
		return &Nothing{}
	}
	drop, pos := &Drop{}, d.Names[0].Pos
	for _, name := range slices.Sorted(maps.Keys(b.dependents(pos, slices.Collect(maps.Keys(listed))))) {
		view := b.env.Catalog.View(name)
		switch {
		case view == nil:
			drop.Tables = append(drop.Tables, b.env.Catalog.Table(name))
		case listed[name] || d.Cascade:
			drop.Views = append(drop.Views, view)
		default:
			b.failf(pos, "view %q depends on this %s; drop the view first, or add CASCADE", view.Name, kind)
		}
	}
	return drop
}
