package bind

import (
	"strings"

	"github.com/steledb/stele/internal/formats"
	"github.com/steledb/stele/internal/schema"
	"github.com/steledb/stele/sql/internal/parse"
	"github.com/steledb/stele/sql/internal/rel"
)

func (b *binder) copyFrom(c *parse.Copy) Bound {
	if b.taken(c.Table.Text) == "" {
		return b.copyToNew(c)
	}
	table := b.table(c.Table)
	targets := b.positions(table, c.Columns)
	var options formats.Options
	options.Loading = true
	options.Loaded = func(id string) bool { return b.env.Catalog.HasLoaded(table.ID, id) }
	names := make([]string, len(targets))
	for i, at := range targets {
		names[i] = table.Columns[at].Name
		options.Target = append(options.Target, formats.Column{Name: names[i], Type: table.Columns[at].Type, HasDefault: table.Columns[at].Default.Expr != nil})
	}
	node := &rel.Files{Files: b.open(c.Path.Pos, c.Path.Text, options, c.Options)}
	var filled []int
	for i, field := range b.matchFields(c, node.Files, names) {
		if target := table.Columns[targets[i]]; field >= 0 {
			filled = append(filled, targets[i])
			node.Cols = append(node.Cols, b.newColumn(target.Name, target.Type))
			node.Fields = append(node.Fields, formats.Field{Index: field, Type: target.Type, NotNull: target.NotNull, Name: target.Name})
		}
	}
	insert := b.insertOf(table, node, filled, rel.Exprs(node.Cols))
	insert.Copied = node.Files
	return insert
}

func (b *binder) copyToNew(c *parse.Copy) Bound {
	b.checkFree(c.Table)
	var options formats.Options
	options.Loading = true
	node := b.allFields(c.Path.Pos, b.open(c.Path.Pos, c.Path.Text, options, c.Options))
	if node.Files.Count() == 0 {
		return &Nothing{} // no file is in this SHARD, or has come yet
	}
	cols := storable(node)
	if c.Columns != nil {
		names := make([]string, len(c.Columns))
		for i, name := range c.Columns {
			names[i] = name.Text
		}
		cols = nil
		for i, field := range b.matchFields(c, node.Files, names) {
			cols = append(cols, node.Cols[field])
			cols[i].Name = names[i]
		}
	}
	insert := b.insertIntoNew(c.Table.Pos, &schema.Table{Name: strings.Clone(c.Table.Text)}, node, cols)
	insert.Copied = node.Files
	return insert
}

// matchFields returns the files' column for each of names, or -1 where it takes its default.
// Columns go by name if the files have all those wanted, or have no others; else by position.
func (b *binder) matchFields(c *parse.Copy, files *formats.Files, names []string) []int {
	header := files.Names()
	fields := files.Find(names)
	found, misplaced := 0, -1
	for i := range names {
		if fields[i] >= 0 {
			if found++; fields[i] != i {
				misplaced = i
			}
		}
	}
	switch {
	case found == len(names), found == len(header) && c.Columns == nil:
	case len(header) != len(names):
		b.failf(c.Path.Pos, "the data has %d columns (%s), which match neither by name nor in number the %d to fill (%s); list them, as in COPY t (a, b) FROM",
			len(header), abridged(header), len(names), abridged(names))
	case misplaced >= 0 && c.Columns == nil:
		b.failf(c.Path.Pos, "the data's columns (%s) match the table's only in part, and %q stands elsewhere; list the table's columns in the data's order, as in COPY t (a, b) FROM",
			abridged(header), names[misplaced])
	default:
		fields = rel.UpTo(len(names))
	}
	files.NoteMatch(names, fields)
	return fields
}

func abridged(names []string) string {
	const shown = 8
	if len(names) > shown {
		return strings.Join(names[:shown], ", ") + ", ..."
	}
	return strings.Join(names, ", ")
}
