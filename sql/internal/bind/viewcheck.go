package bind

import (
	"maps"
	"slices"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

// An altered is a catalog in which one table has a new definition under its old name.
type altered struct {
	Catalog
	def *schema.Table
}

func (a altered) Table(name string) *schema.Table {
	if sameName(name, a.def.Name) {
		return a.def
	}
	return a.Catalog.Table(name)
}

// checkViews refuses a table's new definition if a view that works now would
// fail under it. Views are kept as text, so they cannot follow a new name.
func (b *binder) checkViews(pos parse.Pos, def *schema.Table) {
	after := altered{b.env.Catalog, def}
	for _, name := range slices.Sorted(maps.Keys(b.dependents(pos, []string{def.Name}))) {
		view := b.env.Catalog.View(name)
		if view == nil {
			continue
		}
		was, err := b.tryView(b.env.Catalog, view)
		if err != nil {
			continue
		}
		// A view's own column names go by position, so none of them may move.
		now, err := b.tryView(after, view)
		moved := len(view.Columns) > 0 && !slices.EqualFunc(was, now[:min(len(was), len(now))], func(a, b rel.Column) bool { return a.Name == b.Name })
		if b.spend(pos, 0); err != nil || moved {
			b.failf(pos, "view %q needs the table's columns as they are; drop the view first", view.Name)
		}
	}
}

// tryView returns the columns of a view's query, before the view renames them.
func (b *binder) tryView(catalog Catalog, view *schema.View) (cols []rel.Column, err error) {
	defer fault.Catch(&err)
	trial := &binder{ctx: b.ctx, env: b.env, stmt: b.stmt}
	trial.env.Catalog = catalog
	return trial.expand(parse.Name{Text: view.Name}, view).node.Columns(), nil
}
