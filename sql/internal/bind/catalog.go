package bind

import (
	"fmt"
	"maps"
	"slices"

	"github.com/steledb/stele/internal/fault"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

const (
	userSchema   = "public"
	systemSchema = "information_schema"
)

// checkSchema refuses all but the schema of users' tables and, for reading, the system's.
func (b *binder) checkSchema(name parse.Name, reading bool) {
	switch {
	case name.Text == "" || matches(name, userSchema):
	case !matches(name, systemSchema):
		b.fail(fault.NoSuchTable, name.Pos, fmt.Errorf("schema %q does not exist%s", name.Text, fault.Suggest(name.Text, []string{userSchema, systemSchema})))
	case !reading:
		b.failf(name.Pos, "%s can only be read, by SELECT", systemSchema)
	}
}

// lookUp returns the table or the view of that name, if there is one.
func (b *binder) lookUp(name parse.TableName) (*schema.Table, *schema.View) {
	b.checkSchema(name.Schema, false)
	if table := b.env.Catalog.Table(name.Text); table != nil && matches(name.Name, table.Name) {
		return table, nil
	}
	if view := b.env.Catalog.View(name.Text); view != nil && matches(name.Name, view.Name) {
		return nil, view
	}
	return nil, nil
}

func (b *binder) table(name parse.TableName) *schema.Table {
	table, view := b.lookUp(name)
	switch {
	case view != nil && view.External != 0:
		b.failf(name.Pos, "%q is an external table, which can only be read; copy it into a table with CREATE TABLE AS", view.Name)
	case view != nil:
		b.failf(name.Pos, "%q is a view, and this statement needs a table", view.Name)
	case table == nil:
		b.unknownTable("table", name.Name, b.env.Catalog.Names())
	}
	return table
}

func (b *binder) unknownTable(kind string, name parse.Name, known []string) {
	b.fail(fault.NoSuchTable, name.Pos, fmt.Errorf("%s %q does not exist%s", kind, name.Text, fault.Suggest(name.Text, known)))
}

// taken returns the kind of what has that name in any letter case.
func (b *binder) taken(name string) string {
	switch {
	case b.env.Catalog.Table(name) != nil:
		return "table"
	case b.env.Catalog.View(name) != nil:
		return kindOf(b.env.Catalog.View(name))
	}
	return ""
}

func (b *binder) checkFree(name parse.TableName) {
	b.checkSchema(name.Schema, false)
	if kind := b.taken(name.Text); kind != "" {
		b.failf(name.Pos, "%s %q already exists", kind, name.Text)
	}
}

// position returns where the named column stands in table.
func (b *binder) position(table *schema.Table, name parse.Name) int {
	i := slices.IndexFunc(table.Columns, func(c schema.Column) bool { return matches(name, c.Name) })
	if i < 0 {
		known := make([]string, len(table.Columns))
		for i, c := range table.Columns {
			known[i] = c.Name
		}
		b.failf(name.Pos, "column %q does not exist in %q%s", name.Text, table.Name, fault.Suggest(name.Text, known))
	}
	return i
}

// positions is position for a list that may not repeat a column. No list means all columns.
func (b *binder) positions(table *schema.Table, names []parse.Name) []int {
	if names == nil {
		return rel.UpTo(len(table.Columns))
	}
	positions := make([]int, len(names))
	for i, name := range names {
		if positions[i] = b.position(table, name); slices.Contains(positions[:i], positions[i]) {
			b.failf(name.Pos, "column %q is named twice", name.Text)
		}
	}
	return positions
}

func (b *binder) scan(table *schema.Table) *rel.Scan {
	scan := &rel.Scan{Table: table, Output: rel.UpTo(len(table.Columns))}
	for _, c := range table.Columns {
		scan.Cols = append(scan.Cols, b.newColumn(c.Name, c.Type))
		scan.Sources = append(scan.Sources, c.ID)
	}
	return scan
}

// fresh returns columns like cols, with new ids.
func (b *binder) fresh(cols []rel.Column) []rel.Column {
	made := make([]rel.Column, len(cols))
	for i, c := range cols {
		made[i] = b.newColumn(c.Name, c.Type)
	}
	return made
}

func (b *binder) system(name parse.Name) rel.Node {
	folded := schema.Fold(name.Text)
	cols, ok := b.env.System[folded]
	if !ok {
		b.unknownTable(systemSchema+" table", name, slices.Collect(maps.Keys(b.env.System)))
	}
	return b.withArchive(name, &rel.System{Name: folded, Cols: b.fresh(cols), Fields: rel.UpTo(len(cols))})
}

// tableSource binds a name in FROM.
func (s *scope) tableSource(name parse.TableName) source {
	if matches(name.Schema, systemSchema) {
		return sourceOf(name.Text, s.system(name.Name))
	}
	var known []string
	for level := s; level != nil && name.Schema.Text == ""; level = level.outer {
		for _, c := range level.ctes {
			if matches(name.Name, c.Name.Text) {
				return s.rename(sourceOf(c.Name.Text, c.read(name.Pos)), c.Columns)
			}
			known = append(known, c.Name.Text)
		}
	}
	table, view := s.lookUp(name)
	switch {
	case view != nil && view.External != 0:
		return s.readExternal(name.Pos, view)
	case view != nil:
		return s.expand(name.Name, view)
	case table == nil:
		s.unknownTable("table", name.Name, append(known, s.env.Catalog.Names()...))
	}
	return sourceOf(table.Name, s.scan(table))
}

// kindOf returns what messages call a view or an external table.
func kindOf(view *schema.View) string {
	if view.External != 0 {
		return "external table"
	}
	return "view"
}
