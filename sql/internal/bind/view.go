package bind

import (
	"slices"
	"strings"

	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/sql/internal/parse"
)

// expand binds a view's query where name refers to it.
func (b *binder) expand(name parse.Name, view *schema.View) source {
	if slices.ContainsFunc(b.views, func(outer parse.Name) bool { return sameName(outer.Text, view.Name) }) {
		b.failf(name.Pos, "view %q refers to itself", view.Name)
	}
	b.views = append(b.views, name)
	defer func() { b.views = b.views[:len(b.views)-1] }()
	b.spend(name.Pos, len(view.SQL)/queryWork)

	query, ok := b.definition(name.Pos, view).Body.(*parse.Query)
	if !ok {
		b.failf(name.Pos, "its definition is not a query")
	}
	names := make([]parse.Name, len(view.Columns))
	for i, text := range view.Columns {
		names[i].Text = text
	}
	return b.rename(sourceOf(view.Name, b.root().query(query).node), names)
}

func (b *binder) definition(pos parse.Pos, view *schema.View) parse.Statement {
	statements := b.parse(pos, view.SQL)
	if len(statements) != 1 {
		b.failf(pos, "the definition of view %q is not one statement", view.Name)
	}
	return statements[0]
}

// parse parses stored text, which the statement refers to at pos.
func (b *binder) parse(pos parse.Pos, text string) []parse.Statement {
	before := b.need
	statements, err := parse.Parse(b.ctx, text, func(bytes int64) error {
		b.need = before + bytes
		return b.pay()
	})
	b.spend(pos, 0) // cancellation is no fault of the text
	b.check(pos, err)
	return statements
}

func (b *binder) createView(c *parse.CreateView) Bound {
	replace := c.Replace && b.taken(c.View.Text) == "view"
	if !replace {
		if c.IfNotExists && b.taken(c.View.Text) != "" {
			return &Nothing{}
		}
		b.checkFree(c.View)
	}
	if replace && slices.ContainsFunc(b.stmt.Reads, b.dependents(c.View.Pos, []string{c.View.Text}).contains) {
		b.failf(c.View.Pos, "view %q would refer to itself", c.View.Text)
	}
	view := &schema.View{Name: strings.Clone(c.View.Text), SQL: c.SQL}
	seen := nameSet{}
	for i, col := range b.rename(sourceOf("", b.root().query(c.Query).node), c.Columns).columns {
		if !seen.add(col.Name) {
			b.failf(c.View.Pos, "the view has two columns named %q; give them different names with AS", col.Name)
		}
		if i < len(c.Columns) {
			view.Columns = append(view.Columns, strings.Clone(col.Name))
		}
	}
	return &CreateView{View: view, Replace: replace}
}

// dependents returns names, and the views that read them directly or through others.
func (b *binder) dependents(pos parse.Pos, names []string) nameSet {
	readers := map[string][]string{}
	for _, name := range b.env.Catalog.Names() {
		if view := b.env.Catalog.View(name); view != nil {
			for _, read := range b.definition(pos, view).Reads {
				readers[schema.Fold(read)] = append(readers[schema.Fold(read)], name)
			}
		}
	}
	found := nameSet{}
	for queue := slices.Clone(names); len(queue) > 0; queue = queue[1:] {
		if found.add(queue[0]) {
			queue = append(queue, readers[schema.Fold(queue[0])]...)
		}
	}
	return found
}
